//! The moment at which a caller stops waiting for the device.

use super::sync::{Condvar, MutexGuard, wait, wait_at_most};
use crate::Error;
use std::time::{Duration, Instant};

#[derive(Clone, Copy, Debug)]
pub(super) struct Deadline {
    limit: Duration,
    /// None if the wait has no end.
    pub(super) due: Option<Instant>,
}

impl Deadline {
    /// That of a wait that begins now. A limit beyond the clock's range is no limit.
    pub(super) fn after(limit: Option<Duration>) -> Self {
        Self {
            limit: limit.unwrap_or(Duration::MAX),
            due: limit.and_then(|limit| Instant::now().checked_add(limit)),
        }
    }

    /// [`Error::Deadline`] once it has passed.
    pub(super) fn check(self) -> Result<(), Error> {
        match self.due {
            Some(due) if due <= Instant::now() => Err(Error::deadline(self.limit)),
            _ => Ok(()),
        }
    }

    /// Sleeps until `signal` is given or the deadline passes.
    pub(super) fn sleep<'a, T>(
        self,
        signal: &Condvar,
        guard: MutexGuard<'a, T>,
    ) -> MutexGuard<'a, T> {
        match self.due {
            Some(due) => wait_at_most(signal, guard, due.duration_since(Instant::now())),
            None => wait(signal, guard),
        }
    }
}
