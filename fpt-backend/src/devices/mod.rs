//! The built-in devices, and the registry that opens any device by name.

mod card;
mod cluster;
mod cpu;
mod cuda;
mod environment;
mod fixed;
mod model;
mod registry;
mod sim;
mod turns;
mod xrt;

pub(crate) use environment::variable;
pub use registry::DeviceStatus;
pub(crate) use registry::{open, register, survey};
