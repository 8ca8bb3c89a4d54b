//! Counts of the work that a device has done.

use super::sync::{Mutex, lock};
use crate::device::{Job, KeyShape, KeySwitch};
use fpt_graph::RoundDone;
use std::time::Duration;

/// A device's work for a backend or for one key. A run is counted before its tickets are answered.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Stats {
    /// Jobs that were given to the device.
    pub jobs: u64,
    /// Those of them whose run failed.
    pub failed_jobs: u64,
    /// Blind rotations that were done.
    pub bootstraps: u64,
    /// Key switches that were done.
    pub key_switches: u64,
    /// Batches, full or not.
    pub batches: u64,
    /// The jobs that those batches had room for.
    pub slots: u64,
    /// The time that runs took, summed over runs that overlap.
    pub busy: Duration,
}

impl Stats {
    /// The share of slots that held a job, or 0 before the first batch.
    pub fn slot_fill(&self) -> f64 {
        self.jobs as f64 / self.slots.max(1) as f64
    }

    /// The work done since `earlier` was read.
    pub fn since(&self, earlier: &Self) -> Self {
        Self {
            jobs: self.jobs.saturating_sub(earlier.jobs),
            failed_jobs: self.failed_jobs.saturating_sub(earlier.failed_jobs),
            bootstraps: self.bootstraps.saturating_sub(earlier.bootstraps),
            key_switches: self.key_switches.saturating_sub(earlier.key_switches),
            batches: self.batches.saturating_sub(earlier.batches),
            slots: self.slots.saturating_sub(earlier.slots),
            busy: self.busy.saturating_sub(earlier.busy),
        }
    }

    pub(super) fn of_run(jobs: &[Job], batch_size: usize, done: bool, time: Duration) -> Self {
        let mut stats = Self::of_batches(jobs.len(), batch_size, time);
        let switches = |job: &Job| {
            usize::from(job.switches_before())
                + usize::from(job.switches_after()) * job.output_count()
        };
        if done {
            stats.bootstraps = jobs.iter().filter(|job| job.table().is_some()).count() as u64;
            stats.key_switches = jobs.iter().map(switches).sum::<usize>() as u64;
        } else {
            stats.failed_jobs = stats.jobs;
        }
        stats
    }

    /// A round of a graph that the device runs by itself.
    pub(super) fn of_round(
        done: RoundDone,
        shape: &KeyShape,
        batch_size: usize,
        time: Duration,
    ) -> Self {
        let key_switches = match shape.order() {
            KeySwitch::Before => done.bootstraps,
            KeySwitch::After => done.results,
            _ => 0,
        };
        Self {
            bootstraps: done.bootstraps as u64,
            key_switches: key_switches as u64,
            ..Self::of_batches(done.bootstraps, batch_size, time)
        }
    }

    fn of_batches(jobs: usize, batch_size: usize, busy: Duration) -> Self {
        let batches = jobs.div_ceil(batch_size);
        Self {
            jobs: jobs as u64,
            batches: batches as u64,
            slots: (batches * batch_size) as u64,
            busy,
            ..Self::default()
        }
    }
}

/// The lock is held for a few additions, once a run.
#[derive(Default)]
pub(super) struct Counters(Mutex<Stats>);

impl Counters {
    pub(super) fn add(&self, work: &Stats) {
        let mut total = lock(&self.0);
        total.jobs += work.jobs;
        total.failed_jobs += work.failed_jobs;
        total.bootstraps += work.bootstraps;
        total.key_switches += work.key_switches;
        total.batches += work.batches;
        total.slots += work.slots;
        total.busy += work.busy;
    }

    pub(super) fn read(&self) -> Stats {
        *lock(&self.0)
    }
}
