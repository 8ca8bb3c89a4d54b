//! Owns a device or one of its keys. Whichever thread holds the last handle frees it, a worker or
//! a caller, so a panic in its `drop` must reach neither.

use crate::error::discard;
use crate::threads::Origin;
use std::ops::Deref;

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
