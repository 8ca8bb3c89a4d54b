//! The line of runs that the kernels of a card have started, which the threads that wait for them share.

use crate::handle::Handle;
use std::collections::VecDeque;
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

/// The runs on a card, oldest first.
#[derive(Default)]
pub(crate) struct Line {
    state: Mutex<State>,
    pub(crate) changed: Condvar,
}

#[derive(Default)]
pub(crate) struct State {
    /// Each run and its limit, but for the one that a thread is waiting on.
    pub(crate) runs: VecDeque<(Handle, Duration)>,
    pub(crate) started: u64,
    pub(crate) ended: u64,
    pub(crate) has_waiter: bool,
}

impl Line {
    pub(crate) fn lock(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
