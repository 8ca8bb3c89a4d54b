//! Owns a device or one of its keys. Whichever thread holds the last handle frees it, a worker or
//! a caller, so a panic in its `drop` must reach neither.

use crate::error::discard;
use crate::threads::Origin;
use std::ops::Deref;
use std::time::Duration;

pub(crate) struct Guarded<T: ?Sized> {
    value: Option<Box<T>>,
    origin: Origin,
}

impl<T: ?Sized> Guarded<T> {
    pub(super) fn new(value: Box<T>) -> Self {
        Self {
            value: Some(value),
            origin: Origin::here(),
        }
    }

    /// For its owner's `drop`, since what is left behind must not be used.
    pub(super) fn take(&mut self) -> Self {
        Self {
            value: self.value.take(),
            origin: self.origin,
        }
    }

    pub(crate) fn origin(&self) -> Origin {
        self.origin
    }
}

impl<T: ?Sized> Deref for Guarded<T> {
    type Target = T;

    fn deref(&self) -> &T {
        self.value.as_ref().expect("only `drop` takes it")
    }
}

impl<T: ?Sized> Drop for Guarded<T> {
    fn drop(&mut self) {
        let value = self.value.take();
        if self.origin.is_here() {
            discard(value);
        } else {
            // After a fork it is the parent's: freeing it could close the parent's handles, or wait
            // for threads that the child does not have.
            std::mem::forget(value);
        }
    }
}

/// Drops `value` on another thread, and waits for that no longer than `limit`. If no thread can
/// start, it is dropped here.
pub(super) fn drop_within(limit: Duration, value: impl Send + 'static) {
    let (done, ended) = std::sync::mpsc::channel::<()>();
    let thread = std::thread::Builder::new().name("fpt-drop".into());
    if thread.spawn(move || drop((value, done))).is_ok() {
        let _ = ended.recv_timeout(limit);
    }
}
