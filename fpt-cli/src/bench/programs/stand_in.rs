//! A simulated device with the pace of a fast accelerator. It bootstraps rightly under the secret
//! key of all zeros, whose ciphertexts show their phase in their body, and sleeps for the rest.

use fpt_backend::Error;
use fpt_backend::device::{Device, Job, KeyMaterial, KeyShape, LoadedKey, Output, Speed};
use fpt_backend::noise::NoiseBudget;
use rand::prelude::*;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

pub const LATENCY: Duration = Duration::from_millis(4);
pub const JOBS_PER_SECOND: f64 = 50_000.0;

/// A run enters in a millisecond and leaves four later, so five would just fill the pipeline.
const BATCH: usize = 50;
const RUNS_IN_FLIGHT: usize = 8;

/// The words of each result's mask that are drawn anew, so that no rotation looks like a repeat.
const FRESH_WORDS: usize = 16;

/// A pipeline that jobs enter one after the other, and leave [`LATENCY`] later.
#[derive(Clone)]
pub struct StandIn {
    /// When the last job so far will have entered.
    entry: Arc<Mutex<Instant>>,
}

impl StandIn {
    pub fn new() -> Self {
        Self {
            entry: Arc::new(Mutex::new(Instant::now())),
        }
    }

    /// When `jobs` that arrive now will have left.
    fn admit(&self, jobs: usize) -> Instant {
        let mut entry = self.entry.lock().unwrap_or_else(PoisonError::into_inner);
        *entry =
            Instant::now().max(*entry) + Duration::from_secs_f64(jobs as f64 / JOBS_PER_SECOND);
        *entry + LATENCY
    }
}

impl Device for StandIn {
    fn name(&self) -> &str {
        "stand-in"
    }

    fn load(&self, _: &KeyMaterial) -> Result<Box<dyn LoadedKey>, Error> {
        Ok(Box::new(self.clone()))
    }

    fn noise(&self, stock: &NoiseBudget) -> Result<NoiseBudget, Error> {
        Ok(stock.clone())
    }

    fn speed(&self, _: &KeyShape) -> Option<Speed> {
        Some(Speed::new(LATENCY, JOBS_PER_SECOND))
    }

    fn batch_size(&self) -> usize {
        BATCH
    }

    fn runs_in_flight(&self) -> usize {
        RUNS_IN_FLIGHT
    }
}

impl LoadedKey for StandIn {
    fn run(&self, jobs: &[Job]) -> Result<Vec<Output>, Error> {
        let end = self.admit(jobs.len());
        let outputs = jobs.iter().map(bootstrap).collect();
        std::thread::sleep(end.saturating_duration_since(Instant::now()));
        outputs
    }
}

/// Each result is a whole new ciphertext, as the host would get from a real device.
fn bootstrap(job: &Job) -> Result<Output, Error> {
    let table = job
        .table()
        .ok_or_else(|| Error::device("stand-in", "it only bootstraps"))?;
    let (polynomial, body) = (table.polynomial(), job.input().len() - 1);
    let size = polynomial.len();
    let rotation = (job.input()[body] >> (63 - size.ilog2())) as usize;
    let extract = |coefficient: &usize| {
        let mut words = job.input().to_vec();
        thread_rng().fill(&mut words[..FRESH_WORDS]);
        let place = (rotation + coefficient) % (2 * size);
        let value = polynomial[place % size];
        words[body] = if place < size {
            value
        } else {
            value.wrapping_neg()
        };
        words
    };
    Ok(table.outputs().iter().map(extract).collect())
}
