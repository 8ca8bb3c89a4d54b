//! AMD's XRT, loaded at run time, so that building needs no XRT. An implementation detail of
//! `fpt-backend`.
//!
//! `raw` is bindgen's view of the C API. The handles over it check what XRT does not: it aborts on
//! a bad environment, crashes on a bad xclbin, and waits for ever on a kernel that hangs. Each
//! handle keeps its parent alive, so runs, buffers, the kernels and the device close in that order.

mod buffer;
mod card;
mod device;
mod error;
mod handle;
mod kernel;
mod library;
mod line;
mod program;
#[allow(warnings, unsafe_code, clippy::all, clippy::undocumented_unsafe_blocks)]
mod raw;
mod run;
mod xclbin;

pub use buffer::Buffer;
pub use device::Device;
pub use error::Error;
pub use kernel::Kernel;
pub use run::{Argument, Run};
pub use xclbin::Xclbin;
