//! What goes wrong below the device, before it is told as one of FPT's errors.

use fpt_core::Error;

/// The device's name.
pub(crate) const NAME: &str = "cuda";

/// A failure of the driver, the compiler or a GPU, in words that say what to do.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct Fault(pub(crate) String);

impl From<Fault> for Error {
    fn from(fault: Fault) -> Self {
        Self::device(NAME, fault)
    }
}
