//! What a worker computes on: a device behind its queue, which any number of threads may call.

use fpt_core::device::{Arithmetic, Speed};
use fpt_core::graph::{Graph, RoundDone, Value};
use fpt_core::{Error, Job, KeyMaterial, NoiseBudget, Output};

/// What a worker tells of its device.
#[derive(Clone, Debug)]
pub struct Profile {
    /// The device's name.
    pub device: String,
    /// What it runs on, with all options that bear on its noise.
    pub description: String,
    /// How it computes.
    pub arithmetic: Arithmetic,
    /// The independent jobs that keep it busy.
    pub jobs_to_fill: usize,
}

/// A worker's device.
pub trait Local: Send + Sync + 'static {
    /// It is read once.
    fn profile(&self) -> Profile;

    /// Loads a key. [`Error::UnsupportedKey`] means that another try would not help.
    fn load(&self, key: &KeyMaterial) -> Result<Box<dyn LocalKey>, Error>;
}

/// A key on a worker's device.
pub trait LocalKey: Send + Sync {
    /// The noise of its results.
    fn noise_budget(&self) -> Result<NoiseBudget, Error>;

    /// The device's estimate for it.
    fn speed(&self) -> Option<Speed>;

    /// Does jobs that suit the key's shape.
    fn run(&self, jobs: Vec<Job>) -> Result<Vec<Output>, Error>;

    /// Checks a graph and its inputs, and runs it. The inputs may come from noisier workers, so it
    /// goes by `budget` and not by its own.
    fn run_graph(
        &self,
        graph: &Graph,
        instances: Vec<Vec<Value>>,
        budget: Option<NoiseBudget>,
        report: &mut dyn FnMut(RoundDone),
    ) -> Result<Vec<Vec<Value>>, Error>;
}
