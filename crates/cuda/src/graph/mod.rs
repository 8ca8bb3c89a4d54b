//! Whole graphs on GPUs. `fpt-graph` schedules them and checks for repeats, and the ciphertexts
//! stay where they are computed: only inputs, outputs and the start of each mask cross the bus.

mod arena;
mod round;
mod spread;
mod store;

pub(crate) use spread::run;
