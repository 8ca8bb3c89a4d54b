//! `BooleanKey`, the `cpu` device and the queue, as a user meets them.

#[path = "../../examples/custom_device.rs"]
mod custom_device;

mod broken;
mod erratic;
mod keys;
mod mock;
mod process;
mod spy;

mod awaited;
mod bad_input;
mod bad_keys;
mod callers;
mod chaos;
mod circuit;
mod correlated;
mod deadlines;
mod faults;
mod forms;
mod heir;
mod jobs;
mod life;
mod noise;
mod queue;
mod registry;
mod same_bits;
mod sets;
mod settings;
mod suite;
mod tenants;

// HEIR's output imports this from the root of its crate.
use fpt_backend::heir as server_key_enum;
