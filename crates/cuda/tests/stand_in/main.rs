//! The real host code and the real kernels' source, on the stand-in driver and its emulator.
//! Every test also fails if the driver is misused, or if anything is left allocated.

mod checksums;
mod client;
mod faults;
mod graphs;
mod multi_bit;
mod opening;
mod rig;
mod shapes;
mod sharing;
