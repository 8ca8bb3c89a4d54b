//! The way back for one answer, to a thread or to a task. A thread sleeps at once: hundreds of them
//! may share a core with the device, and a channel's spinning would take its time.

use super::deadline::Deadline;
use super::sync::{Condvar, Mutex, lock};
use crate::Error;
use crate::threads::{Alarm, Origin, wake};
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll, Waker};

#[derive(Debug)]
enum Waiter {
    Thread,
    Task(Waker),
}

#[derive(Debug)]
struct State<T> {
    answer: Option<Result<T, Error>>,
    /// Waking nobody would still cost a system call.
    waiter: Option<Waiter>,
}

#[derive(Debug)]
struct Slot<T> {
    state: Mutex<State<T>>,
    answered: Condvar,
}

/// The duty to give an answer.
pub(super) struct Promise<T> {
    slot: Arc<Slot<T>>,
    pub(super) deadline: Deadline,
}

/// The right to that answer, or to an error if none is there by the deadline.
#[derive(Debug)]
pub(super) struct Claim<T> {
    slot: Arc<Slot<T>>,
    /// The process whose threads will answer.
    origin: Origin,
    deadline: Deadline,
    /// Wakes the task at the deadline.
    alarm: Option<Alarm>,
    /// Whether a poll has returned the outcome.
    is_spent: bool,
}

pub(super) fn pair<T>(origin: Origin, deadline: Deadline) -> (Promise<T>, Claim<T>) {
    let state = State {
        answer: None,
        waiter: None,
    };
    let slot = Arc::new(Slot {
        state: Mutex::new(state),
        answered: Condvar::new(),
    });
    let claim = Claim {
        slot: slot.clone(),
        origin,
        deadline,
        alarm: None,
        is_spent: false,
    };
    (Promise { slot, deadline }, claim)
}

impl<T> Promise<T> {
    pub(super) fn keep(self, answer: Result<T, Error>) {
        let mut state = lock(&self.slot.state);
        state.answer = Some(answer);
        let waiter = state.waiter.take();
        drop(state);
        match waiter {
            Some(Waiter::Thread) => self.slot.answered.notify_one(),
            Some(Waiter::Task(waker)) => wake(waker),
            None => {}
        }
    }
}

impl<T> Claim<T> {
    pub(super) fn is_ready(&self) -> bool {
        lock(&self.slot.state).answer.is_some() || self.may_wait().is_err()
    }

    pub(super) fn wait(&self) -> Result<T, Error> {
        let mut state = lock(&self.slot.state);
        loop {
            if let Some(outcome) = self.outcome(&mut state) {
                return outcome;
            }
            state.waiter = Some(Waiter::Thread);
            state = self.deadline.sleep(&self.slot.answered, state);
        }
    }

    fn outcome(&self, state: &mut State<T>) -> Option<Result<T, Error>> {
        let failure = || self.may_wait().err().map(Err);
        state.answer.take().or_else(failure)
    }

    fn may_wait(&self) -> Result<(), Error> {
        if self.is_spent {
            return Err(Error::Input("the answer has already been awaited".into()));
        }
        self.origin.check()?;
        self.deadline.check()
    }

    fn outcome_or_later_wake(&mut self, waker: &Waker) -> Option<Result<T, Error>> {
        let waiter = Waiter::Task(waker.clone());
        let mut state = lock(&self.slot.state);
        if let Some(outcome) = self.outcome(&mut state) {
            return Some(outcome);
        }
        let earlier = state.waiter.replace(waiter);
        drop((state, earlier));
        match Alarm::set(self.deadline.due?, waker) {
            Ok(alarm) => self.alarm = Some(alarm),
            Err(error) => return Some(Err(error)),
        }
        None
    }
}

impl<T> Future for Claim<T> {
    type Output = Result<T, Error>;

    fn poll(mut self: Pin<&mut Self>, context: &mut Context) -> Poll<Self::Output> {
        let Some(outcome) = self.outcome_or_later_wake(context.waker()) else {
            return Poll::Pending;
        };
        self.is_spent = true;
        self.alarm = None;
        Poll::Ready(outcome)
    }
}
