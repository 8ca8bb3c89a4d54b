//! Tells a process from the child of its `fork`, which has its memory and none of its threads.
//! A wait for one of those threads would never end, so it becomes an error.

use crate::Error;
use once_cell::race::OnceBox;

/// The process in which something was made.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Origin(u32);

impl Origin {
    pub(crate) fn here() -> Self {
        Self(std::process::id())
    }

    pub(crate) fn is_here(self) -> bool {
        self == Self::here()
    }

    /// [`Error::Forked`] in any other process.
    pub(crate) fn check(self) -> Result<(), Error> {
        if self.is_here() {
            Ok(())
        } else {
            Err(Error::Forked)
        }
    }
}

/// A static that starts afresh in the child of a `fork`, where the parent's value is untrue and
/// may be locked for ever.
pub(crate) struct PerProcess<T>(OnceBox<Generation<T>>);

struct Generation<T> {
    origin: Origin,
    value: T,
    child: PerProcess<T>,
}

impl<T: Default> PerProcess<T> {
    pub(crate) const fn new() -> Self {
        Self(OnceBox::new())
    }

    pub(crate) fn get(&self) -> &T {
        let generation = self.0.get_or_init(|| {
            Box::new(Generation {
                origin: Origin::here(),
                value: T::default(),
                child: Self::new(),
            })
        });
        if generation.origin.is_here() {
            &generation.value
        } else {
            generation.child.get()
        }
    }
}
