//! The way back for one job's answer. A waiter sleeps at once: hundreds of them may share a core
//! with the device, and a channel's spinning would take its time.

use super::sync::{Condvar, Mutex, lock, wait};
use crate::Error;
use crate::device::Output;
use crate::threads::Origin;
use std::sync::Arc;

type Answer = Result<Output, Error>;

#[derive(Debug, Default)]
struct State {
    answer: Option<Answer>,
    /// Whether a thread sleeps on the ticket. Waking nobody still costs a system call.
    awaited: bool,
}

#[derive(Debug, Default)]
struct Slot {
    state: Mutex<State>,
    answered: Condvar,
}

/// The claim to one job's output. The job runs even if its ticket or its key is dropped.
#[derive(Debug)]
#[must_use]
pub struct Ticket {
    slot: Arc<Slot>,
    /// The process whose workers will answer.
    origin: Origin,
}

/// The duty to answer a ticket.
pub(super) struct Promise(Arc<Slot>);

pub(super) fn pair(origin: Origin) -> (Promise, Ticket) {
    let slot = Arc::<Slot>::default();
    (Promise(slot.clone()), Ticket { slot, origin })
}

impl Promise {
    pub(super) fn keep(self, answer: Answer) {
        let mut state = lock(&self.0.state);
        state.answer = Some(answer);
        let awaited = state.awaited;
        drop(state);
        if awaited {
            self.0.answered.notify_one();
        }
    }
}

impl Ticket {
    /// Whether [`Self::wait`] would return the job's answer at once.
    pub fn is_ready(&self) -> bool {
        lock(&self.slot.state).answer.is_some() || !self.origin.is_here()
    }

    /// Blocks until the job's run has ended.
    ///
    /// # Errors
    /// That of the run, if it failed.
    pub fn wait(self) -> Result<Output, Error> {
        let mut state = lock(&self.slot.state);
        loop {
            if let Some(answer) = state.answer.take() {
                return answer;
            }
            self.origin.check()?;
            state.awaited = true;
            state = wait(&self.slot.answered, state);
        }
    }
}
