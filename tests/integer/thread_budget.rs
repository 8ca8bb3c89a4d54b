//! Threads and stacks stay bounded, however calls loop and nest. Each test counts the threads of a
//! process of its own, whose rayon pools are those of two cores.

use crate::doubles::cpu;
use crate::process::apart;
use crate::sets::*;
use crate::threads::within_deadline;
use fpt_backend::device::{Device, Job, KeyMaterial, LoadedKey, Output};
use fpt_backend::queue::KeyQueue;
use fpt_backend::{Backend, Error, FptKey};
use rayon::prelude::*;
use std::sync::Barrier;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::time::{Duration, Instant};
use tfhe::prelude::*;
use tfhe::{ClientKey, FheBool, ServerKey};

static MOST_THREADS: AtomicUsize = AtomicUsize::new(0);

fn count_threads() -> usize {
    let status = std::fs::read_to_string("/proc/self/status").unwrap();
    let count = status
        .lines()
        .find_map(|line| line.strip_prefix("Threads:"));
    let count = count.unwrap().trim().parse().unwrap();
    MOST_THREADS.fetch_max(count, Relaxed);
    count
}

/// Holds `test` to 300 threads on two cores. The budget is 96 more for each core up to eight.
fn bounded(test: impl FnOnce() + Send + 'static) {
    let report = apart(&[("RAYON_NUM_THREADS", "2")], || {
        within_deadline(test);
        let cores = std::thread::available_parallelism().unwrap().get();
        let most = MOST_THREADS.load(Relaxed);
        eprintln!("at most {most} threads");
        assert!((1..108 + 96 * cores.clamp(2, 8)).contains(&most));
    });
    print!("{report}");
}

/// Keys that differ in their tags, which TFHE-rs copies from the thread's key to each result.
struct Tenants {
    backend: Backend,
    client: ClientKey,
    bit: FheBool,
    keys: Vec<ServerKey>,
}

impl Tenants {
    fn new(backend: Backend, count: u64) -> Self {
        let (client, stock) = keys(config(SMALL).use_dedicated_oprf_key(false));
        let load = |tenant| {
            let mut key = backend.server_key(&stock).unwrap();
            key.tag_mut().set_u64(tenant);
            key
        };
        Self {
            keys: (0..count).map(load).collect(),
            bit: FheBool::encrypt(true, &client),
            backend,
            client,
        }
    }

    /// One bootstrap, which must be right and use the key of `tenant`.
    fn compute(&self, tenant: usize) {
        let result = &self.bit & self.bit.clone();
        assert!(result.decrypt(&self.client));
        assert_eq!(result.tag().as_u64(), tenant as u64);
        count_threads();
    }

    fn install(&self, tenant: usize, work: impl FnOnce() + Send) {
        self.backend.install(&self.keys[tenant], work);
    }

    fn with_stock(&self, tenant: usize, work: impl FnOnce() + Send) {
        self.backend.with_stock(&self.keys[tenant], work);
    }

    /// A tree of calls that is `depth` deep. Each loops over `breadth` others, of both kinds and
    /// with keys that its ancestors have too.
    fn nest(&self, tenant: usize, depth: usize, breadth: usize) {
        self.compute(tenant);
        if depth == 0 {
            return;
        }
        (0..breadth).into_par_iter().for_each(|branch| {
            let next = (tenant + branch + 1) % self.keys.len();
            let work = || self.nest(next, depth - 1, breadth);
            if (depth + branch).is_multiple_of(3) {
                self.with_stock(next, work);
            } else {
                self.install(next, work);
            }
            self.compute(tenant);
        });
    }
}

/// Passes its jobs to a key on `cpu`, and has a round of 16,384.
#[derive(Clone)]
struct Vast(KeyQueue);

impl Device for Vast {
    fn name(&self) -> &str {
        "vast"
    }

    fn load(&self, _: &KeyMaterial) -> Result<Box<dyn LoadedKey>, Error> {
        Ok(Box::new(self.clone()))
    }

    fn batch_size(&self) -> usize {
        1024
    }

    fn batches_per_run(&self) -> usize {
        8
    }
}

impl LoadedKey for Vast {
    fn run(&self, jobs: &[Job]) -> Result<Vec<Output>, Error> {
        self.0.run(jobs.to_vec()).collect()
    }
}

const LONG_LOOP: usize = 10_000;

#[test]
fn install_in_a_long_rayon_loop_keeps_its_stack() {
    bounded(|| {
        let tenants = Tenants::new(cpu(), 1);
        let call = |_| tenants.install(0, || tenants.compute(0));
        (0..LONG_LOOP).into_par_iter().for_each(call);
    });
}

#[test]
fn with_stock_in_a_long_loop_inside_install_keeps_its_stack() {
    bounded(|| {
        let tenants = Tenants::new(cpu(), 1);
        let call = |_| tenants.with_stock(0, || tenants.compute(0));
        tenants.install(0, || (0..LONG_LOOP).into_par_iter().for_each(call));
    });
}

fn serve_a_hundred_keys(backend: Backend) {
    let tenants = Tenants::new(backend, 100);
    let serve = |tenant| {
        let work = |_| tenants.compute(tenant);
        tenants.install(tenant, || (0..8).into_par_iter().for_each(work));
    };
    (0..100).into_par_iter().for_each(serve);
    tenants.install(0, || (0..100).into_par_iter().for_each(serve));
}

#[test]
fn a_hundred_keys_share_one_budget_of_threads() {
    bounded(|| serve_a_hundred_keys(cpu()));
}

#[test]
fn a_device_with_a_vast_round_stays_within_the_budget() {
    bounded(|| {
        // Keys are seeded, so this one is the tenants'.
        let key = Tenants::new(cpu(), 1).keys.remove(0);
        let device = Vast(key.queue().unwrap().clone());
        serve_a_hundred_keys(Backend::new(device).unwrap());
    });
}

#[test]
fn calls_nest_in_any_order_and_each_task_has_its_own_key() {
    bounded(|| {
        let tenants = Tenants::new(cpu(), 3);
        for (depth, breadth) in [(2, 30), (6, 3), (30, 1)] {
            tenants.install(0, || tenants.nest(0, depth, breadth));
        }
    });
}

#[test]
fn calls_nest_deeper_than_the_budget_has_threads() {
    apart(&[], || {
        within_deadline(|| {
            let tenants = Tenants::new(cpu(), 2);
            tenants.install(0, || tenants.nest(0, 250, 1));
        });
    });
}

#[test]
fn calls_from_the_programs_own_threads_never_wait_for_one_another() {
    bounded(|| {
        let tenants = &Tenants::new(cpu(), 16);
        let all_inside = &Barrier::new(16);
        std::thread::scope(|scope| {
            for tenant in 0..16 {
                let work = move || {
                    all_inside.wait();
                    tenants.with_stock(tenant, || tenants.compute(tenant));
                    all_inside.wait();
                };
                scope.spawn(move || tenants.install(tenant, work));
            }
        });
    });
}

#[test]
fn keys_that_each_come_from_the_environment_share_the_workers() {
    bounded(|| {
        let (_, stock) = keys(config(SMALL).use_dedicated_oprf_key(false));
        let load = |_| Backend::from_env().unwrap().server_key(&stock).unwrap();
        let _keys = Vec::from_iter((0..200).map(load));
        count_threads();
    });
}

#[test]
fn backends_that_are_dropped_leave_no_threads() {
    bounded(|| {
        let (_, stock) = keys(config(SMALL));
        let before = count_threads();
        for _ in 0..100 {
            let backend = Backend::from_env().unwrap();
            let key = backend.server_key(&stock).unwrap();
            backend.install(&key, count_threads);
        }
        let deadline = Instant::now() + Duration::from_secs(60);
        while count_threads() > before {
            assert!(
                Instant::now() < deadline,
                "{} threads stay",
                count_threads()
            );
            std::thread::sleep(Duration::from_millis(10));
        }
    });
}
