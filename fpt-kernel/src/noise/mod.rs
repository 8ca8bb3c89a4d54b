//! The analytic noise model: the variance that each source adds to a job, and from that the
//! probability that the next bootstrap fails. `docs/noise.md` derives it.

mod sources;
mod transform;

pub use fpt_core::noise::{Combination, Source, Variances as Noise};
pub use sources::NoiseModel;
