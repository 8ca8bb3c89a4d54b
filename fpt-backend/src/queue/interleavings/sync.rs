//! `shuttle`'s threads, locks and channel, under the names of the queue's own `sync`.

use shuttle::sync::mpsc;
use std::sync::{Arc, PoisonError};
use std::time::Duration;

pub(super) use shuttle::sync::{Condvar, Mutex, MutexGuard, mpsc::Sender};
pub(super) use shuttle::thread;

pub(super) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

pub(super) fn wait<'a, T>(signal: &Condvar, guard: MutexGuard<'a, T>) -> MutexGuard<'a, T> {
    signal.wait(guard).unwrap_or_else(PoisonError::into_inner)
}

pub(super) fn wait_at_most<'a, T>(
    signal: &Condvar,
    guard: MutexGuard<'a, T>,
    time: Duration,
) -> MutexGuard<'a, T> {
    let woken = signal.wait_timeout(guard, time);
    woken.unwrap_or_else(PoisonError::into_inner).0
}

/// `shuttle`'s channel has one receiver, so the workers share it.
pub(super) struct Receiver<T>(Arc<Mutex<mpsc::Receiver<T>>>);

pub(super) fn unbounded<T>() -> (Sender<T>, Receiver<T>) {
    let (sender, receiver) = mpsc::channel();
    (sender, Receiver(Arc::new(Mutex::new(receiver))))
}

impl<T> Clone for Receiver<T> {
    fn clone(&self) -> Self {
        Self(self.0.clone())
    }
}

impl<T> Receiver<T> {
    pub(super) fn recv(&self) -> Result<T, mpsc::RecvError> {
        lock(&self.0).recv()
    }
}
