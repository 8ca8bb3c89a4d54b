//! How much noise a device leaves in its results, and how often a bootstrap of a sum of them fails.
//!
//! ```
//! # #[cfg(feature = "boolean")] {
//! use fpt_backend::noise::Combination;
//! use fpt_backend::{Backend, params::BOOLEAN_SETS};
//!
//! // With a key at hand, this is `key.queue().noise_budget()`.
//! let budget = Backend::open("cpu")?.noise_budget(&BOOLEAN_SETS[0])?;
//! let majority = Combination::within(1.0 / 8.0).results(3, 1);
//! assert!(budget.admits(majority));
//! assert!(!budget.admits(Combination::within(1.0 / 32.0).results(3, 1)));
//! # }
//! # Ok::<(), fpt_backend::Error>(())
//! ```

pub use fpt_core::{Combination, NoiseBudget};
