//! Why a command stopped, and the exit status that says so.

use fpt_backend::Error;
use std::fmt::Display;
use std::path::Path;

type Cause = Box<dyn std::error::Error + Send + Sync>;

#[derive(Debug, thiserror::Error)]
pub enum Failure {
    /// The backend's own error, whose kind decides the status.
    #[error(transparent)]
    Backend(#[from] Error),
    /// Another library refused a flag or a file.
    #[error(transparent)]
    Refused(Cause),
    /// The system or a tool failed.
    #[error("cannot {action}: {cause}")]
    Cannot {
        action: String,
        #[source]
        cause: Cause,
    },
    /// The program finds that a flag, a variable or a file is not valid.
    #[error("{0}")]
    BadInput(String),
    /// The program finds that a result is wrong, or that something failed.
    #[error("{0}")]
    Failed(String),
    /// Nobody reads standard output any more, as in `fpt life | head`. This is no error.
    #[error("standard output is closed")]
    PipeClosed,
}

impl Failure {
    pub fn refused(cause: impl Into<Cause>) -> Self {
        Self::Refused(cause.into())
    }

    /// `action` follows the word "cannot".
    pub fn cannot(action: impl Into<String>, cause: impl Into<Cause>) -> Self {
        Self::Cannot {
            action: action.into(),
            cause: cause.into(),
        }
    }

    /// The failure for what is wrong with a file, or does not suit it.
    pub fn in_file(file: &Path, cause: impl Display) -> Self {
        Self::BadInput(format!("{}: {cause}", file.display()))
    }

    pub fn status(&self) -> u8 {
        match self {
            Self::PipeClosed => 0,
            Self::Backend(Error::Unavailable { .. } | Error::Device { .. }) => 1,
            Self::Cannot { .. } | Self::Failed(_) => 1,
            Self::Backend(_) | Self::Refused(_) | Self::BadInput(_) => 2,
        }
    }
}
