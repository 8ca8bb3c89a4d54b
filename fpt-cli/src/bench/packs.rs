//! The size of a benchmark's packs, which follows the device so that each side is at its full rate.

use crate::compute::Setup;
use fpt_backend::Backend;

/// Stock's batches, and those of a device that computes on this machine's threads.
const BATCH: usize = 12;

/// How many times a pack fills a device that is wider than those threads. Such a device is part
/// idle while its first runs are prepared and while its last end.
const FILLS_OF_A_WIDE_DEVICE: usize = 8;

/// Stock is at its full rate long before this, and a wide device's pack would take it minutes.
const STOCKS_LARGEST_PACK: usize = 1024;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Packs {
    /// Enough for each thread, or each run in flight, to set up its buffers.
    pub warm_up: usize,
    /// FPT's operations in a round.
    pub round: usize,
    /// Two full batches for each thread.
    pub stock_round: usize,
}

impl Packs {
    pub fn on(backend: &Backend, setup: &Setup) -> Self {
        Self::new(backend.jobs_to_fill(), setup.threads)
    }

    fn new(jobs_to_fill: usize, threads: usize) -> Self {
        let stock_round = 2 * BATCH * threads;
        let (warm_up, round) = if jobs_to_fill > BATCH * threads {
            (jobs_to_fill, FILLS_OF_A_WIDE_DEVICE * jobs_to_fill)
        } else {
            (threads, stock_round)
        };
        Self {
            warm_up,
            round,
            stock_round,
        }
    }

    /// How many of a pack of `size` stock does. Times are compared for one operation.
    pub fn stocks_share(&self, size: usize) -> usize {
        size.min(STOCKS_LARGEST_PACK.max(2 * self.stock_round))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn on_the_cpu_both_sides_do_two_batches_a_thread() {
        for threads in [1, 2, 64] {
            let packs = Packs::new(12 * threads, threads);
            assert_eq!(packs.round, 24 * threads);
            // The last round takes what is left over, so it may be nearly twice as large.
            assert_eq!(packs.stocks_share(2 * packs.round), 2 * packs.round);
        }
    }

    #[test]
    fn a_wide_device_is_filled_many_times_and_stock_does_a_part() {
        let packs = Packs::new(5280, 16);
        assert_eq!((packs.warm_up, packs.round), (5280, 42_240));
        assert_eq!(packs.stocks_share(packs.round), 1024);
    }
}
