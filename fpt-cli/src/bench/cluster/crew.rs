//! Starts a benchmark's workers, and opens a client that has them all and no others.

use crate::failure::Failure;
use fpt_backend::cluster::{Connection, Worker, WorkerSettings};
use fpt_backend::device::DeviceSpec;
use fpt_backend::{Backend, Error};
use std::time::{Duration, Instant};

const PATIENCE: Duration = Duration::from_secs(60);

pub struct Crew {
    pub client: Backend,
    workers: Vec<Worker>,
}

impl Crew {
    pub fn start(
        url: &str,
        count: usize,
        open: impl Fn() -> Result<Backend, Error>,
    ) -> Result<Self, Failure> {
        let settings = WorkerSettings::new(Connection::new(url)?);
        let workers = (0..count).map(|_| open()?.serve(settings.clone()));
        let crew = Self {
            workers: workers.collect::<Result<_, _>>()?,
            client: Backend::open_spec(&DeviceSpec::new("cluster").with_option("url", url))?,
        };
        let start = Instant::now();
        while crew.listed() < count && start.elapsed() < PATIENCE {
            std::thread::sleep(Duration::from_millis(10));
        }
        match crew.listed() {
            listed if listed == count => Ok(crew),
            listed => Err(Failure::Failed(format!(
                "the server has {listed} workers, not the benchmark's {count}; give it one of its own"
            ))),
        }
    }

    fn listed(&self) -> usize {
        let list = self.client.property("workers").unwrap_or_default();
        serde_json::from_str::<Vec<serde_json::Value>>(&list).map_or(0, |list| list.len())
    }
}

impl Drop for Crew {
    /// Each takes up to a second, so they stop side by side.
    fn drop(&mut self) {
        std::thread::scope(|scope| {
            for worker in self.workers.drain(..) {
                // One whose thread cannot start is dropped, which also ends it.
                let _ = std::thread::Builder::new().spawn_scoped(scope, || worker.stop());
            }
        });
    }
}
