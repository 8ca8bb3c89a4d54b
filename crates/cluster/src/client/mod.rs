//! The `cluster` device. Callers cut their work into tasks and wait, and the session's threads
//! answer the workers from the ledger of those tasks.

mod blob;
mod device;
mod graphs;
mod jobs;
mod key;
mod lane;
mod ledger;
mod promises;
mod roster;
mod session;
mod settings;
mod task;

pub use device::Cluster;
pub use settings::Settings;
