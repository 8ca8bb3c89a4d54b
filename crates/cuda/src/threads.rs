//! A few long tasks side by side, and locks that outlive a panic.

use std::panic::resume_unwind;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::thread;

/// Maps each item on a thread of its own. The first has the caller's.
pub(crate) fn map_in_parallel<T: Send, U: Send>(
    items: impl IntoIterator<Item = T>,
    map: impl Fn(T) -> U + Sync,
) -> Vec<U> {
    let mut items = items.into_iter();
    let first = items.next();
    let map = &map;
    thread::scope(|scope| {
        let others: Vec<_> = items.map(|item| scope.spawn(move || map(item))).collect();
        let others = others
            .into_iter()
            .map(|thread| thread.join().unwrap_or_else(|panic| resume_unwind(panic)));
        first.map(map).into_iter().chain(others).collect()
    })
}

/// What this crate keeps under a lock is whole between any two statements.
pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
