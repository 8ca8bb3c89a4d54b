//! Tells a process from the child of its `fork`, which has its memory and none of its threads.
//! A wait for one of those threads would never end, so it becomes an error.

use crate::Error;

/// The process in which something was made.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Origin(u32);

impl Origin {
    pub(crate) fn here() -> Self {
        Self(std::process::id())
    }

    pub(crate) fn is_here(self) -> bool {
        self == Self::here()
    }

    /// [`Error::Forked`] in any other process.
    pub(crate) fn check(self) -> Result<(), Error> {
        if self.is_here() {
            Ok(())
        } else {
            Err(Error::Forked)
        }
    }
}
