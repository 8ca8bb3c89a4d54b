//! The analytic noise model: the variance that each source adds to a job, and from that the
//! probability that the next bootstrap fails. `docs/internals/noise.md` sets it beside
//! measurements.

mod budget;
mod combination;
mod model;
mod narrow_key_switch;
mod short_spectrum;
mod variances;

pub use budget::NoiseBudget;
pub use combination::Combination;
pub use model::{NoiseModel, exp2, rounding};
pub use narrow_key_switch::{
    NarrowWords, narrow_key_switch_is_harmless, narrow_words_are_harmless,
};
pub use short_spectrum::{SHORT_DOUBLE_ERROR, short_spectrum_is_harmless, short_spectrum_variance};
pub use variances::{Source, Variances};
