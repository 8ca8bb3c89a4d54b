//! The one error type of the crate, and the way out of signatures that have no room for it.

pub use fpt_core::Error;
pub(crate) use fpt_core::error::{contain, discard};

/// For TFHE-rs's signatures, which have no room for an error.
#[track_caller]
pub(crate) fn or_panic<T>(result: Result<T, Error>) -> T {
    match result {
        Ok(value) => value,
        Err(error) => panic!("{error}"),
    }
}
