//! A worker's device that a test can hold, break or make noisy. Its secret is zero, so a phase is a
//! ciphertext's body. Each result's mask tells which input and which key it came from.

use fpt_cluster::{Local, LocalKey, Profile};
use fpt_core::device::{Arithmetic, Speed};
use fpt_core::graph::{Graph, GraphRun, RoundDone, Value};
use fpt_core::key::KeySource;
use fpt_core::modulus_switch::Method;
use fpt_core::{Error, Job, KeyMaterial, KeyPolynomial, KeyShape, Noise, NoiseBudget, Output};
use fpt_graph::encrypted::{self, JobRunner, JobStore};
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::sync::{Arc, Condvar, Mutex};
use std::time::Duration;

pub const SHAPE: KeyShape = KeyShape::new(8, 1, 64, (8, 2), (4, 4));
pub const FILL: usize = 4;

/// A job whose mask starts with this fails on every mock, and one with the next panics.
pub const FAILS: u64 = 0xbad << 32;
pub const PANICS: u64 = 0xdead << 32;

/// A key of this shape, every word of whose key switching key is `tag`.
pub fn key(shape: KeyShape, tag: u32) -> KeyMaterial<'static> {
    let noise = Noise::new(1e-7, 1e-9, -40.0).ok();
    KeyMaterial::new(shape, noise, Method::Nearest, Tagged { shape, tag })
}

struct Tagged {
    shape: KeyShape,
    tag: u32,
}

impl KeySource for Tagged {
    fn bootstrap_spectrum(&self, which: KeyPolynomial) -> Vec<[f64; 2]> {
        vec![[which.step as f64 / 1024.0, 0.0]; self.shape.points()]
    }

    fn bootstrap_polynomial(&self, _: KeyPolynomial) -> Vec<u64> {
        unreachable!("only spectra are stored")
    }

    fn key_switch_row(&self, _: usize, _: usize, out: &mut [u64]) {
        out.fill(u64::from(self.tag) << 32);
    }

    fn key_switch_bits(&self) -> usize {
        32
    }
}

/// What a job with its key switch last gives under the key with `tag`.
pub fn output(job: &Job, tag: u32) -> Output {
    let (body, mask) = job.input().split_last().unwrap();
    let table = job.table().unwrap();
    let size = table.polynomial().len();
    let step = (1 << 63) / size as u64;
    let rotation = (body.wrapping_add(step / 2) / step) as usize;
    let lwe = |coefficient: &usize| {
        let place = (rotation + coefficient) % (2 * size);
        let word = table.polynomial()[place % size];
        let phase = if place < size {
            word
        } else {
            word.wrapping_neg()
        };
        let mix = |word: &u64| (word ^ u64::from(tag) << 32).wrapping_mul(0x9e37_79b9);
        mask.iter().map(mix).chain([phase]).collect()
    };
    table.outputs().iter().map(lwe).collect()
}

/// Clones share one device.
#[derive(Clone, Default)]
pub struct Mock {
    /// What it adds to the variance of a rotation.
    pub noise: f64,
    pub is_broken: bool,
    pub state: Arc<State>,
}

#[derive(Default)]
pub struct State {
    is_held: Mutex<bool>,
    released: Condvar,
    loads: AtomicUsize,
    keys: AtomicUsize,
    jobs: AtomicUsize,
    instances: AtomicUsize,
}

impl Mock {
    /// One whose jobs do not end until [`Self::release`].
    pub fn held() -> Self {
        let mock = Self::default();
        *mock.state.is_held.lock().unwrap() = true;
        mock
    }

    pub fn release(&self) {
        *self.state.is_held.lock().unwrap() = false;
        self.state.released.notify_all();
    }

    pub fn loads(&self) -> usize {
        self.state.loads.load(SeqCst)
    }

    /// The keys that it has now.
    pub fn keys(&self) -> usize {
        self.state.keys.load(SeqCst)
    }

    /// The jobs that it has begun.
    pub fn jobs(&self) -> usize {
        self.state.jobs.load(SeqCst)
    }

    /// The whole instances that it has begun.
    pub fn instances(&self) -> usize {
        self.state.instances.load(SeqCst)
    }
}

impl Local for Mock {
    fn profile(&self) -> Profile {
        Profile {
            device: "mock".into(),
            description: format!("noise {}", self.noise),
            arithmetic: Arithmetic::Unstated,
            jobs_to_fill: FILL,
        }
    }

    fn load(&self, key: &KeyMaterial) -> Result<Box<dyn LocalKey>, Error> {
        let mut row = vec![0; key.shape().lwe_dimension + 1];
        key.key_switch_row(0, 0, &mut row);
        let budget = key.stock_budget()?.with_added_variance(self.noise, 0.0);
        self.state.loads.fetch_add(1, SeqCst);
        self.state.keys.fetch_add(1, SeqCst);
        Ok(Box::new(MockKey {
            mock: self.clone(),
            tag: (row[0] >> 32) as u32,
            budget,
        }))
    }
}

struct MockKey {
    mock: Mock,
    tag: u32,
    budget: NoiseBudget,
}

impl Drop for MockKey {
    fn drop(&mut self) {
        self.mock.state.keys.fetch_sub(1, SeqCst);
    }
}

impl LocalKey for MockKey {
    fn noise_budget(&self) -> Result<NoiseBudget, Error> {
        Ok(self.budget.clone())
    }

    fn speed(&self) -> Option<Speed> {
        Some(Speed::new(Duration::from_millis(10), 100.0))
    }

    fn run(&self, jobs: Vec<Job>) -> Result<Vec<Output>, Error> {
        let state = &self.mock.state;
        state.jobs.fetch_add(jobs.len(), SeqCst);
        let is_held = state.is_held.lock().unwrap();
        drop(state.released.wait_while(is_held, |is_held| *is_held));

        let has = |mark| jobs.iter().any(|job| job.input()[0] == mark);
        assert!(!has(PANICS), "a fuse has blown");
        if self.mock.is_broken || has(FAILS) {
            return Err(Error::device("mock", "a cog has slipped"));
        }
        Ok(jobs.iter().map(|job| output(job, self.tag)).collect())
    }

    fn run_graph(
        &self,
        graph: &Graph,
        instances: Vec<Vec<Value>>,
        budget: Option<NoiseBudget>,
        report: &mut dyn FnMut(RoundDone),
    ) -> Result<Vec<Vec<Value>>, Error> {
        self.mock.state.instances.fetch_add(instances.len(), SeqCst);
        let (shape, instances) = (self.budget.shape(), &mut instances.into_iter());
        let run = GraphRun::new(graph, instances, shape, budget.as_ref(), false, report);
        encrypted::run(run, &mut JobStore::new(self, shape))
    }
}

impl JobRunner for &MockKey {
    type Tickets = Vec<Job>;

    fn round(&self) -> usize {
        FILL
    }

    fn submit(&mut self, jobs: Vec<Job>) -> Result<Vec<Job>, Error> {
        Ok(jobs)
    }

    fn wait(&mut self, jobs: Vec<Job>) -> Result<Vec<Output>, Error> {
        self.run(jobs)
    }
}
