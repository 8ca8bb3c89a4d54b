//! The one noise check. It gives a sum the most noise that its terms can have together, and asks
//! whether a key bears that. `docs/internals/noise.md` states the rule.

mod foresight;
mod load;
mod rule;
mod siblings;

pub use foresight::{Foresight, Mark, foresee};
pub use load::{NoiseLoad, NoiseSource, NoiseTerm};
pub use rule::NoiseRule;
pub use siblings::Relief;
