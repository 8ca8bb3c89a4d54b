//! FPT's `cuda` device: bootstraps and key switches on NVIDIA GPUs from sm_80 up. The driver and
//! NVRTC are loaded at run time, so building needs no CUDA toolkit. `docs/reference/cuda.md` is its manual.
//!
//! Use it through `fpt-backend`, as `Backend::open("cuda")`. This crate's own API is not stable.

mod compiler;
mod device;
mod driver;
mod fault;
mod gpu;
mod graph;
mod jobs;
mod key;
mod loaded;
mod plan;
mod pool;
mod settings;
mod speed;
mod threads;
mod tuning;
mod unit;
mod width;
mod workspaces;

pub use compiler::{Compiled, Nvrtc};
pub use device::Cuda;
pub use fault::Fault;
pub use plan::Plan;
pub use settings::Settings;
pub use tuning::Tuning;
pub use unit::Unit;
