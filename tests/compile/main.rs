//! `compile`, against plain Rust and stock TFHE-rs.
//!
//! Full-size forms are ignored: `cargo test --release --test compile -- --ignored --nocapture`.

mod awaited;
mod forms;
mod high_level;
mod inputs;
mod keys;
mod multi_bit;
mod noise;
mod operators;
mod programs;
mod random;
mod repeats;
mod saved;
mod strings;
mod traps;
mod types;

#[allow(dead_code)]
#[path = "../../fpt-cli/src/bench/programs/closures.rs"]
mod closures;
#[allow(dead_code)]
#[path = "../integer/sets.rs"]
mod sets;
