//! What can go wrong between a program and a card.

use std::time::Duration;

/// XRT prints its own reason for a failed call on standard error; its `errno` is not reliable.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// XRT is missing, or its variables are wrong.
    #[error("{0}")]
    Environment(String),

    /// The file is not a whole xclbin with the kernel that was asked for.
    #[error("{0}")]
    Xclbin(String),

    /// XRT opens no card at this index.
    #[error(
        "XRT finds no card {0}; `xrt-smi examine` lists the cards (`xbutil` before XRT 2024.2)"
    )]
    NoCard(u32),

    /// A call of XRT failed.
    #[error("XRT could not {0}")]
    Call(String),

    /// The caller's offsets or arguments do not suit the buffer or the kernel.
    #[error("{0}")]
    Misuse(String),

    /// A run did not end in time.
    #[error(
        "the kernel hangs: a run did not end within {0:?}; reset the card with `xrt-smi reset` (`xbutil` before XRT 2024.2)"
    )]
    Timeout(Duration),

    /// A run ended in a state other than "completed".
    #[error("a run ended in XRT's state {0}, not in success")]
    RunFailed(u32),
}

/// XRT's calls return 0 for success.
pub(crate) fn check(status: i32, what: &str) -> Result<(), Error> {
    match status {
        0 => Ok(()),
        _ => Err(Error::Call(what.to_owned())),
    }
}
