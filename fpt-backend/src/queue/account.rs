//! What a backend gives each key that it loads, beside the device. Backends may share a device and
//! its workers, and still differ in all of this.

use super::stats::{Counters, Stats};
use std::sync::Arc;
use std::time::Duration;

#[derive(Clone, Default)]
pub(crate) struct Account {
    /// The longest that a caller waits for the device.
    pub(crate) deadline: Option<Duration>,
    /// Held by backends and keys, but not by workers, whom a stalled device may keep for ever.
    pub(crate) lease: Arc<()>,
    /// The work of all its keys.
    pub(super) counters: Arc<Counters>,
    /// The counters of the key that new keys are a part of, if they get none of their own.
    pub(super) owner: Option<Arc<Counters>>,
}

impl Account {
    /// One with counters of its own, on a device that is already in use.
    pub(crate) fn under(lease: Arc<()>) -> Self {
        Self {
            lease,
            ..Self::default()
        }
    }

    pub(crate) fn stats(&self) -> Stats {
        self.counters.read()
    }
}
