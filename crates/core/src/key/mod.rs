//! A server key as devices read it, and the checks that it passes first.

mod check;
mod material;
mod transform;

pub use check::check_sizes;
pub use material::{KeyMaterial, KeyPolynomial, KeySource};
pub use transform::Transform;
