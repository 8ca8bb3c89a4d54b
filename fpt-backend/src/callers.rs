//! Threads enough to fill a device's batches with blocking calls, for keys that are passed by hand.

use crate::Error;
use crate::queue::KeyQueue;
use crate::threads::{self, Purpose, Request};

/// One round of callers is in the device while the next prepares its jobs.
pub(crate) fn width(queue: &KeyQueue) -> usize {
    2 * queue.jobs_to_fill()
}

/// Runs `work` in the rayon pool of this key's callers. Keys do not share a pool, since its threads
/// would all take one key's tasks before any of another's.
pub(crate) fn run<T: Send>(queue: &KeyQueue, work: impl FnOnce() -> T + Send) -> Result<T, Error> {
    queue.check_process()?;
    let request = Request {
        // Each call borrows the key, so no other key has this address while the pool lasts.
        purpose: Purpose::Callers(queue.address()),
        width: width(queue),
        prepare: || (),
    };
    threads::in_pool(request, work).map_err(|error| queue.backend().no_thread(error))
}
