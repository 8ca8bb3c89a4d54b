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
    /// A tool failed.
    #[error(transparent)]
    Tool(Cause),
    /// What the program could not do, and the error that stopped it.
    #[error("{failure}: {cause}")]
    Caused {
        failure: Box<Failure>,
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

    /// This failure, with the error behind it.
    pub fn because(self, cause: impl Into<Cause>) -> Self {
        Self::Caused {
            failure: Box::new(self),
            cause: cause.into(),
        }
    }

    /// A failure of the system. `action` follows the word "cannot".
    pub fn cannot(action: impl Display, cause: impl Into<Cause>) -> Self {
        Self::Failed(format!("cannot {action}")).because(cause)
    }

    /// The failure for what is wrong with a file, or does not suit it.
    pub fn in_file(file: &Path, cause: impl Into<Cause>) -> Self {
        Self::BadInput(file.display().to_string()).because(cause)
    }

    pub fn status(&self) -> u8 {
        match self {
            Self::PipeClosed => 0,
            Self::Caused { failure, .. } => failure.status(),
            Self::Backend(Error::Unavailable { .. } | Error::Device { .. }) => 1,
            Self::Tool(_) | Self::Failed(_) => 1,
            Self::Backend(_) | Self::Refused(_) | Self::BadInput(_) => 2,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::error::Error as _;
    use std::io;

    #[test]
    fn a_cause_keeps_its_type_and_the_status_is_the_failures() {
        let full = || io::Error::new(io::ErrorKind::StorageFull, "no room");
        let failure = Failure::cannot("write a.svg", full());
        assert_eq!(failure.to_string(), "cannot write a.svg: no room");
        assert!(failure.source().unwrap().is::<io::Error>());
        assert_eq!(failure.status(), 1);
        assert_eq!(
            Failure::BadInput("--out".into()).because(full()).status(),
            2
        );
    }
}
