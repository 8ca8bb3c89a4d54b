//! A graph on ciphertexts, wherever they are kept: in the host's memory, with each bootstrap a job,
//! or on a device. This is where repeats are found and refreshed.

mod engine;
mod jobs;
mod refresh;
mod repeats;
mod store;
#[cfg(test)]
mod tests;

pub use engine::run;
pub use jobs::{JobRunner, JobStore};
pub use store::{Rotated, StoredSum, ValueStore};
