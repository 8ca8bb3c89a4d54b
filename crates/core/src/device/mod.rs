//! The offload trait. A device loads a key once, and then takes runs: one or more batches of jobs
//! for that key. It sees public evaluation keys and ciphertexts, never a secret key.

mod capabilities;
mod options;
mod spec;
mod steps;

pub use capabilities::{Arithmetic, KeyKind, SIZE_LIMIT, Speed};
pub use options::Options;
pub use spec::DeviceSpec;
pub use steps::Steps;

use crate::error::Error;
use crate::graph::{GraphRun, Value};
use crate::job::{Job, Output};
use crate::key::KeyMaterial;
use crate::noise::NoiseBudget;
use crate::shape::KeyShape;

/// Something that bootstraps. Pass one to `Backend::new`.
///
/// The sizes that it reports are read once, and must be from 1 to 1,024.
pub trait Device: Send + Sync + 'static {
    /// The name used in errors and reports.
    fn name(&self) -> &str;

    /// Makes the device's own copy of a key, which lives until the result is dropped.
    fn load(&self, key: &KeyMaterial) -> Result<Box<dyn LoadedKey>, Error>;

    /// The kinds of key that it takes. It is never given another. The default is the two classic
    /// kinds, and will stay so when more are added.
    fn key_kinds(&self) -> &[KeyKind] {
        &[KeyKind::Boolean, KeyKind::Shortint]
    }

    /// How it computes.
    fn arithmetic(&self) -> Arithmetic {
        Arithmetic::Unstated
    }

    /// An estimate of its latency and rate on keys of this shape, if it has one.
    fn speed(&self, _shape: &KeyShape) -> Option<Speed> {
        None
    }

    /// The noise of this device's results, on a parameter set that has the budget `stock` under
    /// stock TFHE-rs. A device that is as exact as stock returns a copy.
    fn noise(&self, _stock: &NoiseBudget) -> Result<NoiseBudget, Error> {
        let reason = format!("the device `{}` does not report what it adds", self.name());
        Err(Error::UnknownNoise(reason))
    }

    /// Jobs in a full batch.
    fn batch_size(&self) -> usize {
        12
    }

    /// The most batches in one run.
    fn batches_per_run(&self) -> usize {
        1
    }

    /// How many calls of [`LoadedKey::run`] may be under way at once, each on a thread of the
    /// queue's. With two, one run is packed or unpacked while the other computes.
    fn runs_in_flight(&self) -> usize {
        2
    }

    /// Whether runs compute side by side and a half-empty batch takes about half the time. If so,
    /// the queue shares out jobs that are too few to fill every run.
    fn scales_with_fill(&self) -> bool {
        false
    }

    /// The jobs that keep it busy now, if that changes while it is open, as a cluster's size does.
    /// Its three sizes then state the most that it can grow to.
    fn present_room(&self) -> Option<usize> {
        None
    }

    /// A fact for reports, by name. The list of devices shows `description`.
    fn property(&self, _name: &str) -> Option<String> {
        None
    }

    /// Why the device is much slower than it could be.
    fn warnings(&self) -> Vec<String> {
        Vec::new()
    }
}

/// A key on a device.
pub trait LoadedKey: Send + Sync {
    /// Does one run and returns each job's output, in order. Every [`Device::batch_size`] jobs are
    /// a batch, and the last may be short. The queue has checked each job against the key's shape.
    ///
    /// An error or a panic fails the jobs of this run and no others. The call must return: a device
    /// that can stall keeps a deadline of its own.
    fn run(&self, jobs: &[Job]) -> Result<Vec<Output>, Error>;

    /// Whether [`Self::run_graph`] is to be called. If not, the host turns graphs into jobs.
    fn takes_graphs(&self) -> bool {
        false
    }

    /// Runs a whole graph, and returns the outputs of each instance. It is called beside any other
    /// runs, and must let them in between its rounds. The device must make the run-time check for
    /// repeats, as `fpt_backend::device::graph::run` does for any device that can hold values.
    fn run_graph(&self, _run: GraphRun) -> Result<Vec<Vec<Value>>, Error> {
        Err(Error::UnsupportedKey(
            "its device takes jobs, and no whole graphs".into(),
        ))
    }
}
