//! Which of several kernels takes the next run.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Mutex, PoisonError};

/// The runs of one kernel, for all keys together.
#[derive(Default)]
pub(super) struct Load {
    begun: AtomicU64,
    ended: AtomicU64,
}

/// Counts as a run under way until it is dropped.
pub(super) struct Turn<'a>(&'a Load);

impl Drop for Turn<'_> {
    fn drop(&mut self) {
        self.0.ended.fetch_add(1, Relaxed);
    }
}

/// The kernel with the fewest runs under way, and of those the one that has had the fewest.
pub(super) fn least_busy<'a, T>(
    kernels: impl Iterator<Item = (&'a Load, T)>,
) -> Option<(Turn<'a>, T)> {
    // Callers that chose at the same time would all choose the same one.
    static CHOOSING: Mutex<()> = Mutex::new(());
    let _alone = CHOOSING.lock().unwrap_or_else(PoisonError::into_inner);
    let (load, kernel) = kernels.min_by_key(|(load, _)| {
        let begun = load.begun.load(Relaxed);
        (begun - load.ended.load(Relaxed), begun)
    })?;
    load.begun.fetch_add(1, Relaxed);
    Some((Turn(load), kernel))
}
