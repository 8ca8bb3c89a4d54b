//! The jobs that wait for one key, and a worker's turn at them.
//! The lane's lock is held only to move jobs in or out: nobody is woken and no device runs under it.

use super::guarded::Guarded;
use super::sync::{Condvar, Mutex, lock, wait};
use super::ticket::Promise;
use super::workers::Queue;
use crate::device::{Job, KeyShape, LoadedKey, Output};
use crate::error::{Error, contain};
use std::collections::VecDeque;
use std::sync::Arc;
use std::time::Instant;

pub(super) type Entry = (Job, Promise);

pub(super) struct Lane {
    pub(super) shape: KeyShape,
    /// Before `queue`, so that the key is dropped before its device.
    pub(super) key: Guarded<dyn LoadedKey>,
    pub(super) queue: Arc<Queue>,
    waiting: Mutex<Waiting>,
    room: Condvar,
}

#[derive(Default)]
struct Waiting {
    /// The lane has one turn while there are any, and else none.
    entries: VecDeque<Entry>,
    /// The producers that sleep until there is room.
    producers: usize,
}

impl Lane {
    pub(super) fn new(queue: Arc<Queue>, shape: KeyShape, key: Box<dyn LoadedKey>) -> Self {
        Self {
            shape,
            key: Guarded::new(key),
            queue,
            waiting: Mutex::default(),
            room: Condvar::new(),
        }
    }

    /// Adds jobs, all at once if they fit, and waits while there is no room.
    pub(super) fn push(self: &Arc<Self>, mut entries: impl ExactSizeIterator<Item = Entry>) {
        let limit = self.queue.sizes.lane();
        while entries.len() > 0 {
            let mut waiting = lock(&self.waiting);
            while waiting.entries.len() == limit {
                waiting.producers += 1;
                waiting = wait(&self.room, waiting);
                waiting.producers -= 1;
            }
            let before = waiting.entries.len();
            waiting
                .entries
                .extend(entries.by_ref().take(limit - before));
            // A worker wakes one producer only, so each passes on the room that it leaves.
            let wake_next = waiting.producers > 0 && waiting.entries.len() < limit;
            drop(waiting);
            if before == 0 {
                self.offer(None);
            }
            if wake_next {
                self.room.notify_one();
            }
        }
    }

    fn offer(self: &Arc<Self>, share: Option<Share>) {
        let lane = self.clone();
        self.queue.hand_over(move || Turn { lane, share }.take());
    }

    fn run(&self, jobs: &[Job]) -> Result<Vec<Output>, Error> {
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
        queue
            .counters
            .record(jobs, queue.sizes.batch, result.is_ok(), start.elapsed());
        result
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
        let (jobs, promises) = self.take_jobs();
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

    fn take_jobs(&self) -> (Vec<Job>, Vec<Promise>) {
        let lane = &self.lane;
        let sizes = lane.queue.sizes;
        let mut waiting = lock(&lane.waiting);
        let count = waiting.entries.len();
        let (each, runs) = match self.share {
            _ if !sizes.scales_with_fill => (sizes.run, 1),
            Some(share) if count <= share.jobs_left => (share.each, share.runs_left),
            _ => (count.div_ceil(sizes.workers).min(sizes.run), sizes.workers),
        };
        let taken = waiting.entries.drain(..each.min(count)).unzip();
        let jobs_left = waiting.entries.len();
        let wake_producer = waiting.producers > 0;
        drop(waiting);
        if jobs_left > 0 {
            lane.offer((runs > 1).then(|| Share {
                each,
                runs_left: runs - 1,
                jobs_left,
            }));
        }
        if wake_producer {
            lane.room.notify_one();
        }
        taken
    }
}
