//! The queue's threads, locks and channel. Its other files take them from here alone, so that the
//! tests in `interleavings` can compile those files again over a scheduler's.

use std::sync::PoisonError;
use std::time::Duration;

pub(super) use crossbeam_channel::{Sender, unbounded};
pub(super) use std::sync::{Condvar, Mutex, MutexGuard};
pub(super) use std::thread;

/// No code of a device's or a caller's runs under the queue's locks, so none is left half done.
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
