//! A device that shows a test the sums that are bootstrapped.

use crate::keys::cpu;
use fpt_backend::Error;
use fpt_backend::device::{Device, Job, KeyMaterial, LoadedKey, Output};
use fpt_backend::noise::NoiseBudget;
use fpt_backend::queue::KeyQueue;
use std::sync::{Arc, Mutex};
use tfhe::boolean::prelude::ServerKey;

/// The cpu device, which keeps the input of each of its jobs.
#[derive(Clone)]
pub struct Spy {
    inner: KeyQueue,
    inputs: Arc<Mutex<Vec<Vec<u64>>>>,
}

impl Device for Spy {
    fn name(&self) -> &str {
        "spy"
    }

    fn load(&self, _: &KeyMaterial) -> Result<Box<dyn LoadedKey>, Error> {
        Ok(Box::new(self.clone()))
    }

    fn noise(&self, stock: &NoiseBudget) -> Result<NoiseBudget, Error> {
        Ok(stock.clone())
    }

    /// One at a time, so that the inputs are kept in the order of their jobs.
    fn runs_in_flight(&self) -> usize {
        1
    }
}

impl LoadedKey for Spy {
    fn run(&self, jobs: &[Job]) -> Result<Vec<Output>, Error> {
        let inputs = jobs.iter().map(|job| job.input().to_vec());
        self.inputs.lock().unwrap().extend(inputs);
        self.inner.run(jobs.iter().cloned()).collect()
    }
}

impl Spy {
    pub fn new(stock: &ServerKey) -> Self {
        Self {
            inner: cpu().boolean_key(stock).unwrap().queue().clone(),
            inputs: Arc::default(),
        }
    }

    pub fn take(&self) -> Vec<Vec<u64>> {
        std::mem::take(&mut self.inputs.lock().unwrap())
    }
}
