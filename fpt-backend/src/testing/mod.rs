//! Checks of a device's results, made with secret keys that the device never sees: the [`Suite`]
//! that every device must pass, the short [`self_test`] for a machine, and measurements of noise.
//!
//! ```
//! use fpt_backend::Backend;
//! use fpt_backend::testing::{Suite, TestKey};
//!
//! let backend = Backend::open("cpu:threads=2")?; // or Backend::new(your_device)
//! Suite::new(TestKey::small()).run(&backend).assert_passed();
//! # Ok::<(), fpt_backend::Error>(())
//! ```

#[cfg(feature = "boolean")]
mod boolean;
mod front_end;
mod graphs;
mod jobs;
mod key;
mod loaded;
mod report;
mod secrets;
mod self_test;
#[cfg(feature = "shortint")]
mod shortint;
mod small;
mod subject;
mod suite;

pub use key::TestKey;
pub use loaded::{LoadedTestKey, Sample};
pub use report::{Check, Finding, NoiseFigures, Outcome, Report};
pub use self_test::{Tally, self_test};
pub use suite::Suite;
