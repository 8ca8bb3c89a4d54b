//! The fixed-point bootstrapping kernel of FPT, in the order to read it:
//!
//! 1. [`arithmetic`] defines the numbers, and [`formats`] chooses their widths for a parameter set.
//! 2. [`model`] lays the FFT out in those formats, rounds keys to them, and computes in them.
//! 3. [`rtl`] builds the same computation with [`fpt_hdl`], and [`shell`] gives it memory ports.
//! 4. [`card`] drives a shell, [`fit`] chooses one for a card's dies, and [`kit`] packages it.
//!
//! This crate is an implementation detail of `fpt-backend` and promises no stable interface.

pub mod arithmetic;
pub mod card;
mod error;
pub mod fit;
pub mod formats;
pub mod kit;
pub mod model;
pub mod rtl;
pub mod shell;

pub use arithmetic::{Complex, Format};
pub use error::Error;
pub use formats::{Formats, Workload, solve};
