//! Shortint, integer and high-level keys, each set against stock TFHE-rs.
//!
//! Full-size forms are ignored: `cargo test --release --test integer -- --ignored --nocapture`.

#[path = "../boolean/process.rs"]
mod process;

mod casts;
mod differential;
mod doubles;
#[cfg(unix)]
mod fork;
mod high_level;
mod key_size;
mod keys;
mod lists;
mod lookups;
#[cfg(target_os = "linux")]
mod memory;
mod modulus_switch;
mod multi_bit;
mod noise;
mod proofs;
mod random;
mod same_bytes;
mod server;
mod sets;
#[cfg(target_os = "linux")]
mod thread_budget;
mod threads;
