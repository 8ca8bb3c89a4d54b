//! Why parameters, formats or a key cannot be used.

use fpt_core::shape::OutOfRange;

/// An error of the formats, the solver or the model.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The dimensions are outside what the kernel computes.
    #[error("the fixed-point kernel cannot take these parameters: {0}")]
    Shape(String),
    /// The formats do not describe a datapath for the shape.
    #[error("these number formats cannot be used: {0}")]
    Formats(String),
    /// No formats meet the failure probability.
    #[error("no fixed-point formats can serve these parameters: {0}")]
    Unservable(String),
    /// A key, table or ciphertext has the wrong size.
    #[error("the {what} has {found} words but these parameters need {expected}")]
    Length {
        /// What was passed.
        what: &'static str,
        /// The words that the shape calls for.
        expected: usize,
        /// The words that were passed.
        found: usize,
    },
    /// A key's spectrum does not fit its format.
    #[error(
        "polynomial {polynomial} of the bootstrapping key has a spectrum of {peak:.1}, beyond the \
         ±{limit} of its format; the key does not look like an encryption, so generate it again"
    )]
    KeyRange {
        /// Its index in the standard layout.
        polynomial: usize,
        /// The largest real or imaginary part.
        peak: f64,
        /// The bound of the format.
        limit: f64,
    },
}

impl From<OutOfRange> for Error {
    fn from(OutOfRange(reason): OutOfRange) -> Self {
        Self::Shape(reason)
    }
}

/// Checks that `what` has the length that the shape calls for.
pub(crate) fn check_length(what: &'static str, expected: usize, found: usize) -> Result<(), Error> {
    if expected == found {
        return Ok(());
    }
    Err(Error::Length {
        what,
        expected,
        found,
    })
}
