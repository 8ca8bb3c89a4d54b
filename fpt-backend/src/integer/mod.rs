//! The integer and high-level front ends: TFHE-rs's keys, rebuilt around our shortint key.

mod compressed;
mod install;
mod key;
