//! The jobs that wait for one key, and a worker's turn at them.
//! The lane's lock is held only to move jobs in or out: nobody is woken and no device runs under it.

use super::account::Account;
use super::deadline::Deadline;
use super::guarded::{Guarded, drop_within};
use super::promise::{self, Claim, Promise};
use super::stats::{Counters, Stats};
use super::sync::{Mutex, lock};
use super::workers::Queue;
use crate::device::{Job, KeyShape, LoadedKey, Output};
use crate::error::{Error, contain};
use std::collections::{BTreeMap, VecDeque};
use std::sync::Arc;
use std::time::{Duration, Instant};

pub(super) type Entry = (Job, Promise<Output>);

pub(super) struct Lane {
    pub(super) shape: KeyShape,
    /// Before `queue`, so that the key is dropped before its device.
    pub(super) key: Guarded<dyn LoadedKey>,
    pub(super) queue: Arc<Queue>,
    pub(super) counters: Arc<Counters>,
    backend_counters: Arc<Counters>,
    /// The longest that freeing the key may keep a caller.
    deadline: Option<Duration>,
    waiting: Mutex<Waiting>,
}

#[derive(Default)]
struct Waiting {
    /// The lane has one turn while there are any, and else none.
    entries: VecDeque<Entry>,
    /// Those who found the lane full, in the order of their coming. It is full while there are any.
    producers: BTreeMap<u64, Producer>,
    producers_so_far: u64,
}

/// A thread or a task that waits for room.
struct Producer {
    entries: std::vec::IntoIter<Entry>,
    all_in: Promise<()>,
}

/// A producer's place in the line for room. Dropping it takes back the jobs that are not in yet.
pub(super) struct Place<'a> {
    lane: &'a Lane,
    number: u64,
    pub(super) all_in: Claim<()>,
}

impl Drop for Place<'_> {
    fn drop(&mut self) {
        let producer = lock(&self.lane.waiting).producers.remove(&self.number);
        drop(producer);
    }
}

impl Waiting {
    /// Moves the jobs of producers into the room that there is, and gives those who are done.
    fn refill(&mut self, limit: usize) -> Vec<Promise<()>> {
        let mut done = Vec::new();
        while let Some(mut first) = self.producers.first_entry() {
            let rest = &mut first.get_mut().entries;
            let room = limit - self.entries.len();
            self.entries.extend(rest.by_ref().take(room));
            if rest.len() > 0 {
                break;
            }
            done.push(first.remove().all_in);
        }
        done
    }
}

impl Lane {
    pub(super) fn new(
        queue: Arc<Queue>,
        account: &Account,
        shape: KeyShape,
        key: Box<dyn LoadedKey>,
    ) -> Self {
        Self {
            shape,
            key: Guarded::new(key),
            queue,
            counters: account.owner.clone().unwrap_or_default(),
            backend_counters: account.counters.clone(),
            deadline: account.deadline,
            waiting: Mutex::default(),
        }
    }

    /// Adds jobs, all at once if they fit. If not, workers move the rest in as they make room.
    pub(super) fn push(
        self: &Arc<Self>,
        entries: Vec<Entry>,
        deadline: Deadline,
    ) -> Option<Place<'_>> {
        if entries.is_empty() {
            return None;
        }
        let mut entries = entries.into_iter();
        let mut waiting = lock(&self.waiting);
        let before = waiting.entries.len();
        let room = self.queue.sizes.lane() - before;
        waiting.entries.extend(entries.by_ref().take(room));
        let place = (entries.len() > 0).then(|| {
            let (all_in, claim) = promise::pair(self.queue.device.origin(), deadline);
            waiting.producers_so_far += 1;
            let number = waiting.producers_so_far;
            let producer = Producer { entries, all_in };
            waiting.producers.insert(number, producer);
            Place {
                lane: self,
                number,
                all_in: claim,
            }
        });
        drop(waiting);
        if before == 0 {
            self.offer(None);
        }
        place
    }

    pub(super) fn count(&self, work: &Stats) {
        self.counters.add(work);
        self.backend_counters.add(work);
    }

    fn offer(self: &Arc<Self>, share: Option<Share>) {
        let lane = self.clone();
        self.queue.hand_over(move || Turn { lane, share }.take());
    }

    fn run(&self, jobs: &[Job]) -> Result<Vec<Output>, Error> {
        if jobs.is_empty() {
            return Ok(Vec::new());
        }
        let queue = &self.queue;
        let start = Instant::now();
        let result = contain(&queue.name, || self.key.run(jobs)).and_then(|outputs| {
            let fits = |(job, output): (&Job, &Output)| job.admits(output, &self.shape);
            if outputs.len() == jobs.len() && jobs.iter().zip(&outputs).all(fits) {
                return Ok(outputs);
            }
            Err(Error::device(
                &queue.name,
                "its results are of the wrong number or size",
            ))
        });
        let (batch, time) = (queue.sizes.batch, start.elapsed());
        self.count(&Stats::of_run(jobs, batch, result.is_ok(), time));
        result
    }
}

impl Drop for Lane {
    /// A device that has stalled on one key may not return from freeing another.
    fn drop(&mut self) {
        if let Some(limit) = self.deadline {
            drop_within(limit, (self.key.take(), self.queue.clone()));
        }
    }
}

/// An even cut of the waiting jobs into one run for each worker. It holds until more arrive.
#[derive(Clone, Copy)]
struct Share {
    each: usize,
    runs_left: usize,
    jobs_left: usize,
}

/// The sole right to take jobs from a lane.
struct Turn {
    lane: Arc<Lane>,
    share: Option<Share>,
}

impl Turn {
    /// Takes a run's jobs, passes the turn on, runs them and answers every one.
    fn take(self) {
        let timely = self.take_entries().into_iter().filter_map(fail_if_late);
        let (jobs, promises): (Vec<_>, Vec<_>) = timely.unzip();
        let result = self.lane.run(&jobs);
        // Whoever has the last answer and drops the last handle must find the key freed.
        drop((jobs, self));
        match result {
            // Last to first, so that a stream that sleeps on the first job wakes once for the run.
            Ok(outputs) => {
                for (promise, output) in promises.into_iter().zip(outputs).rev() {
                    promise.keep(Ok(output));
                }
            }
            Err(error) => {
                for promise in promises {
                    promise.keep(Err(error.clone()));
                }
            }
        }
    }

    fn take_entries(&self) -> Vec<Entry> {
        let lane = &self.lane;
        let sizes = lane.queue.sizes;
        let mut waiting = lock(&lane.waiting);
        let count = waiting.entries.len();
        let (each, runs) = match self.share {
            _ if !sizes.scales_with_fill => (sizes.run, 1),
            Some(share) if count <= share.jobs_left => (share.each, share.runs_left),
            _ => (count.div_ceil(sizes.workers).min(sizes.run), sizes.workers),
        };
        let taken = waiting.entries.drain(..each.min(count)).collect();
        let jobs_left = waiting.entries.len();
        let producers = waiting.refill(sizes.lane());
        let is_empty = waiting.entries.is_empty();
        drop(waiting);
        if !is_empty {
            lane.offer((runs > 1).then(|| Share {
                each,
                runs_left: runs - 1,
                jobs_left,
            }));
        }
        for all_in in producers {
            all_in.keep(Ok(()));
        }
        taken
    }
}

/// Nobody waits any more for a job that is past its deadline, so the device is spared it.
fn fail_if_late((job, promise): Entry) -> Option<Entry> {
    match promise.deadline.check() {
        Ok(()) => Some((job, promise)),
        Err(late) => {
            promise.keep(Err(late));
            None
        }
    }
}
