//! What the formats, the model and the hardware all compute with: fixed-point numbers and their
//! one rounding rule, exact roots of unity, and the stages of the FFT.

pub(crate) mod circle;
mod fixed;
mod stages;

pub use fixed::{Complex, Format, from_torus, round, to_torus, wrap};
pub(crate) use fixed::{MAX_WIDTH, Word};
pub(crate) use stages::twiddle;
pub use stages::{Stage, forward_stages, inverse_stages, reverse_bits};
