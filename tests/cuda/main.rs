//! The `cuda` device through the public API, on TFHE-rs's own keys with a short n. The driver is a
//! stand-in that emulates the kernels, unless `FPT_TEST_GPU` is set: then the tests of results and
//! noise take the real one, and those that steer the stand-in are skipped.

mod graphs;
#[allow(dead_code)]
#[path = "../integer/sets.rs"]
mod integer_sets;
mod noise;
mod programs;
mod rig;
mod sets;
