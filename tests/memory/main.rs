//! The memory that keys, the queue and long computations take.
#![cfg(target_os = "linux")]

mod heap;

mod bounds;
mod soak;
mod soak_programs;

#[allow(dead_code)]
#[path = "../integer/sets.rs"]
mod sets;
