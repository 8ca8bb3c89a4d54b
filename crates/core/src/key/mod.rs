//! A server key as devices read it, the checks that it passes first, and its stored form.

mod check;
mod material;
mod stored;
mod transform;

pub use check::check_sizes;
pub use material::{KeyMaterial, KeyPolynomial, KeySource};
pub use stored::StoredKey;
pub use transform::Transform;
