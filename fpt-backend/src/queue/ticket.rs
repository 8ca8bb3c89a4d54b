//! The claim to one job's output, as a user holds it.

use super::promise::Claim;
use crate::Error;
use crate::device::Output;
use std::pin::Pin;
use std::task::{Context, Poll};

/// The claim to one job's output. The job runs even if its ticket or its key is dropped.
///
/// A thread calls [`Self::wait`]. A task awaits the ticket, on any executor.
#[derive(Debug)]
#[must_use]
pub struct Ticket(pub(super) Claim<Output>);

impl Ticket {
    /// Whether [`Self::wait`] would return at once.
    pub fn is_ready(&self) -> bool {
        self.0.is_ready()
    }

    /// Blocks until the job's run has ended.
    ///
    /// # Errors
    /// That of the run, if it failed, or [`Error::Deadline`].
    pub fn wait(self) -> Result<Output, Error> {
        self.0.wait()
    }
}

impl Future for Ticket {
    type Output = Result<Output, Error>;

    fn poll(mut self: Pin<&mut Self>, context: &mut Context) -> Poll<Self::Output> {
        Pin::new(&mut self.0).poll(context)
    }
}
