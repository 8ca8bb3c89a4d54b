//! The sizes that a device states, checked, and the sizes of the queue that follow from them.

use crate::Error;
use crate::device::Device;
use fpt_core::device::SIZE_LIMIT;

/// The most jobs that wait in one lane, whatever the device's sizes.
const LANE_LIMIT: usize = 1 << 16;

/// Enough for the workers to find full runs while a producer is being woken.
const ROUNDS_IN_A_LANE: usize = 4;

#[derive(Clone, Copy)]
pub(super) struct Sizes {
    /// Jobs in a full batch.
    pub(super) batch: usize,
    /// Jobs in a full run.
    pub(super) run: usize,
    /// Runs in flight.
    pub(super) workers: usize,
    pub(super) scales_with_fill: bool,
}

impl Sizes {
    pub(super) fn of(device: &dyn Device) -> Result<Self, Error> {
        let checked = |what: &str, size: usize| match size {
            1..=SIZE_LIMIT => Ok(size),
            _ => Err(Error::device(
                device.name(),
                format_args!("its {what} is {size}, not 1 to {SIZE_LIMIT}"),
            )),
        };
        let batch = checked("batch_size", device.batch_size())?;
        Ok(Self {
            batch,
            run: batch * checked("batches_per_run", device.batches_per_run())?,
            workers: checked("runs_in_flight", device.runs_in_flight())?,
            scales_with_fill: device.scales_with_fill(),
        })
    }

    /// These sizes, cut down to a device that has room for so many jobs at present.
    pub(super) fn within(self, room: usize) -> Self {
        let room = room.clamp(1, self.round());
        let workers = room.div_ceil(self.run);
        Self {
            run: room / workers,
            workers,
            ..self
        }
    }

    /// The jobs that fill every run in flight.
    pub(super) fn round(self) -> usize {
        (self.run * self.workers).min(LANE_LIMIT / ROUNDS_IN_A_LANE)
    }

    /// The most jobs that wait for one key.
    pub(super) fn lane(self) -> usize {
        ROUNDS_IN_A_LANE * self.round()
    }

    /// The jobs that a stream prepares before it queues them. One full run lets the device start
    /// while the next is prepared, but jobs can be shared out evenly only a round at a time.
    pub(super) fn draw(self) -> usize {
        if self.scales_with_fill {
            self.round()
        } else {
            self.run.min(self.round())
        }
    }
}
