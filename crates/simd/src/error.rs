//! Why a key cannot be laid out for the kernels.

use fpt_core::Decomposition;

/// Why a key cannot be made.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    /// The shape is not that of any valid key.
    #[error("{0}")]
    Shape(String),
    /// The system has no room for the key.
    #[error("cannot allocate {bytes} bytes for the key: {source}")]
    Memory {
        /// The size asked for.
        bytes: usize,
        /// What the system answered.
        source: std::io::Error,
    },
}

pub(crate) fn check_decomposition(gadget: Decomposition) -> Result<(), Error> {
    if (1..64).contains(&gadget.base_log.saturating_mul(gadget.levels)) {
        return Ok(());
    }
    Err(Error::Shape(format!(
        "a decomposition takes 1 to 63 bits, not {} levels of {}",
        gadget.levels, gadget.base_log
    )))
}
