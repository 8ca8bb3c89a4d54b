//! The real queue under `shuttle`, which picks the thread that goes on at every lock and wake-up.
//! A schedule in which a caller or a worker never ends fails as a deadlock.

use super::account::Account;
use super::deadline::Deadline;
use super::key::KeyQueue;
use super::sync::{Condvar, Mutex, lock, thread, wait};
use super::ticket::Ticket;
use super::workers::Queue;
use crate::Error;
use crate::device::{Device, Encoding, Job, KeyMaterial, LoadedKey, Output};
use crate::stock_key::StockKey;
use fpt_core::modulus_switch::Method;
use shuttle::scheduler::{DfsScheduler, PctScheduler, RandomScheduler};
use shuttle::{Config, Runner};
use std::ops::Range;
use std::pin::pin;
use std::sync::{Arc, LazyLock};
use std::task::{Context, Waker};
use tfhe::core_crypto::prelude::*;

/// For each of the two schedulers.
const SCHEDULES: usize = 10_000;

const SIZE: usize = 32;

/// A key of zeros, with n = k = 1.
fn load(queue: &Arc<Queue>) -> KeyQueue {
    static KEYS: LazyLock<(FourierLweBootstrapKeyOwned, LweKeyswitchKeyOwned<u32>)> =
        LazyLock::new(|| {
            let (n, size) = (LweDimension(1), PolynomialSize(SIZE));
            let (base, levels) = (DecompositionBaseLog(4), DecompositionLevelCount(1));
            let modulus = CiphertextModulus::new_native();
            (
                FourierLweBootstrapKey::new(n, GlweSize(2), size, base, levels),
                LweKeyswitchKey::new(0, base, levels, LweDimension(SIZE), n, modulus),
            )
        });
    let (order, encoding) = (PBSOrder::BootstrapKeyswitch, Encoding::Boolean);
    let key = StockKey::new(&KEYS.0, &KEYS.1, order, encoding).unwrap();
    let key = key.into_material(Method::Nearest, None);
    let loaded = queue.device.load(&key).unwrap();
    KeyQueue::new(queue.clone(), Account::default(), None, &key, loaded)
}

/// Answers each job with its tag, after `on_run` has seen the run's tags.
#[derive(Clone)]
struct Tags {
    batch: usize,
    workers: usize,
    on_run: Arc<OnRun>,
}

type OnRun = dyn Fn(&[u64]) -> Result<(), Error> + Send + Sync;

impl Device for Tags {
    fn name(&self) -> &str {
        "tags"
    }

    fn load(&self, _: &KeyMaterial) -> Result<Box<dyn LoadedKey>, Error> {
        Ok(Box::new(self.clone()))
    }

    fn batch_size(&self) -> usize {
        self.batch
    }

    fn runs_in_flight(&self) -> usize {
        self.workers
    }

    fn scales_with_fill(&self) -> bool {
        self.workers > 1
    }
}

impl LoadedKey for Tags {
    fn run(&self, jobs: &[Job]) -> Result<Vec<Output>, Error> {
        let tags: Vec<_> = jobs.iter().map(|job| job.input()[0]).collect();
        assert!((1..=self.batch).contains(&tags.len()));
        (self.on_run)(&tags)?;
        Ok(tags.into_iter().map(|tag| vec![vec![tag; 2]]).collect())
    }
}

fn open(
    batch: usize,
    workers: usize,
    on_run: impl Fn(&[u64]) -> Result<(), Error> + Send + Sync + 'static,
) -> Arc<Queue> {
    let on_run = Arc::new(on_run);
    let device = Tags {
        batch,
        workers,
        on_run,
    };
    Arc::new(Queue::start(Box::new(device)).unwrap())
}

fn job(tag: u64) -> Job {
    Job::key_switch(vec![tag; SIZE + 1])
}

fn submit(queue: &KeyQueue, tags: Range<u64>) -> Vec<Ticket> {
    let tickets = queue.submit_together(tags.map(job).collect());
    tickets.into_iter().map(Result::unwrap).collect()
}

fn answers(tickets: Vec<Ticket>) -> Vec<u64> {
    let tag = |ticket: Ticket| ticket.wait().unwrap()[0][0];
    tickets.into_iter().map(tag).collect()
}

/// Numbers that threads have reached, for others to wait on.
#[derive(Clone, Default)]
struct Marks(Arc<(Mutex<Vec<u64>>, Condvar)>);

impl Marks {
    fn reach(&self, marks: &[u64]) {
        lock(&self.0.0).extend(marks);
        self.0.1.notify_all();
    }

    /// Returns all that were reached, sorted.
    fn until(&self, marks: Range<u64>) -> Vec<u64> {
        let mut reached = lock(&self.0.0);
        for mark in marks {
            while !reached.contains(&mark) {
                reached = wait(&self.0.1, reached);
            }
        }
        reached.sort();
        reached.clone()
    }
}

fn config() -> Config {
    let mut config = Config::new();
    config.stack_size = 1 << 20;
    config
}

fn explore(scenario: fn()) {
    Runner::new(RandomScheduler::new_from_seed(8, SCHEDULES), config()).run(scenario);
    Runner::new(PctScheduler::new_from_seed(8, 4, SCHEDULES), config()).run(scenario);
}

#[test]
fn a_lone_job_is_answered_in_every_interleaving() {
    let schedules = Runner::new(DfsScheduler::new(None, false), config()).run(|| {
        let tickets = submit(&load(&open(1, 1, |_| Ok(()))), 7..8);
        assert_eq!(answers(tickets), [7]);
    });
    println!("{schedules} schedules");
}

#[test]
fn producers_that_overfill_a_lane_all_get_their_own_answers() {
    explore(|| {
        let queue = load(&open(1, 1, |_| Ok(())));
        for tags in [0..6, 10..13] {
            let queue = queue.clone();
            thread::spawn(move || {
                assert!(answers(submit(&queue, tags.clone())).into_iter().eq(tags))
            });
        }
        let outputs = queue.run((20..26).map(job));
        assert!(outputs.map(|output| output.unwrap()[0][0]).eq(20..26));
    });
}

#[test]
fn no_job_waits_while_a_worker_is_idle() {
    explore(|| {
        // No run ends before all three have begun.
        let begun = Marks::default();
        let queue = load(&open(2, 3, move |tags| {
            begun.reach(tags);
            begun.until(0..3);
            Ok(())
        }));
        let other = queue.clone();
        thread::spawn(move || assert_eq!(answers(submit(&other, 2..3)), [2]));
        assert_eq!(answers(submit(&queue, 0..2)), [0, 1]);
    });
}

#[test]
fn no_producer_waits_while_there_is_room() {
    explore(|| {
        // The first run leaves room for two in a lane of eight, and lasts until both are in.
        let queued = Marks::default();
        let late = queued.clone();
        let queue = load(&open(2, 1, move |_| {
            late.until(8..10);
            Ok(())
        }));
        let tickets = submit(&queue, 0..8);
        for tag in 8..10 {
            let (queue, queued) = (queue.clone(), queued.clone());
            thread::spawn(move || {
                let ticket = queue.submit(job(tag)).unwrap();
                queued.reach(&[tag]);
                assert_eq!(answers(vec![ticket]), [tag]);
            });
        }
        assert!(answers(tickets).into_iter().eq(0..8));
    });
}

#[test]
fn each_job_runs_once_though_runs_fail_and_every_handle_is_dropped() {
    explore(|| {
        let ran = Marks::default();
        let seen = ran.clone();
        let device = open(1, 2, move |tags| {
            seen.reach(tags);
            match tags[0] % 3 {
                0 => Ok(()),
                1 => Err(Error::device("tags", "too hot")),
                _ => std::panic::resume_unwind(Box::new("too hot")),
            }
        });
        let (one, other) = (load(&device), load(&device));
        for (queue, first) in [(one.clone(), 0), (one, 4), (other, 8)] {
            thread::spawn(move || {
                let mut tickets = submit(&queue, first..first + 4);
                drop((tickets.pop(), queue));
                for (tag, ticket) in (first..).zip(tickets) {
                    let answer = ticket.wait().map(|output| output[0][0]);
                    assert_eq!(answer.ok(), (tag % 3 == 0).then_some(tag));
                }
            });
        }
        drop(device);
        assert!(ran.until(0..12).into_iter().eq(0..12));
    });
}

#[test]
fn tasks_are_woken_for_room_and_for_answers_though_another_gives_up() {
    explore(|| {
        let queue = load(&open(1, 1, |_| Ok(())));
        let tickets = submit(&queue, 0..4);
        let (patient, hasty) = (queue.clone(), queue.clone());
        thread::spawn(move || {
            let call = async { patient.submit_async(job(7)).await?.await };
            assert_eq!(shuttle::future::block_on(call).unwrap()[0][0], 7);
        });
        thread::spawn(move || {
            let context = &mut Context::from_waker(Waker::noop());
            drop(pin!(hasty.submit_async(job(8))).poll(context));
        });
        assert_eq!(answers(submit(&queue, 4..6)), [4, 5]);
        assert!(answers(tickets).into_iter().eq(0..4));
    });
}

#[test]
fn every_graph_passes_the_turnstile_and_no_more_than_fit_at_once() {
    explore(|| {
        let queue = load(&open(2, 1, |_| Ok(())));
        let inside = Arc::new(Mutex::new(0));
        for width in [2, 1, 2, 1, 2] {
            let (turnstile, inside) = (queue.turnstile.clone(), inside.clone());
            thread::spawn(move || {
                let _pass = turnstile.enter(width, Deadline::after(None)).unwrap();
                *lock(&inside) += width;
                assert!(*lock(&inside) <= 4);
                *lock(&inside) -= width;
            });
        }
    });
}
