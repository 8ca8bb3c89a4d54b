//! A server key as devices read it, and the checks that it passes first.

mod check;
mod material;

pub use check::check_sizes;
pub use material::{KeyMaterial, KeyPolynomial, KeySource};
