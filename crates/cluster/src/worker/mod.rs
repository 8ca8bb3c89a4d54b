//! A worker: it answers roll calls, pulls tickets from the lanes that they name, and does their
//! tasks on a local device.

mod cache;
mod errand;
mod lane;
mod local;
mod metrics;
mod prepare;
mod service;
mod settings;
mod shop;

pub use local::{Local, LocalKey, Profile};
pub use service::Worker;
pub use settings::WorkerSettings;
