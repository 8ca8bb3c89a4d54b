//! A device with its workers: one thread for each run that it can have in flight.
//! The workers take turns from one channel, and know nothing of what a turn does.

use super::guarded::Guarded;
use super::sizes::Sizes;
use super::sync::{Sender, thread, unbounded};
use crate::Error;
use crate::device::{Device, KeyShape, Speed};
use crate::error::contain;

type Task = Box<dyn FnOnce() + Send>;

/// Its workers end when it is dropped, which is after its last key and that key's last job.
pub(crate) struct Queue {
    pub(crate) device: Guarded<dyn Device>,
    pub(super) name: String,
    pub(super) sizes: Sizes,
    /// Holds one turn for each key at the most.
    ready: Sender<Task>,
}

impl Queue {
    pub(crate) fn start(device: Box<dyn Device>) -> Result<Self, Error> {
        let device = Guarded::new(device);
        let name = device.name().to_owned();
        let sizes = Sizes::of(&*device)?;
        let (ready, tasks) = unbounded::<Task>();
        for index in 0..sizes.workers {
            let tasks = tasks.clone();
            let work = move || {
                while let Ok(task) = tasks.recv() {
                    task();
                }
            };
            let worker = thread::Builder::new().name(format!("fpt-{index}"));
            worker.spawn(work).map_err(|error| {
                Error::device(&name, format_args!("cannot start a thread: {error}"))
            })?;
        }
        Ok(Self {
            device,
            name,
            sizes,
            ready,
        })
    }

    /// Has the next idle worker do `task`.
    pub(super) fn hand_over(&self, task: impl FnOnce() + Send + 'static) {
        // Workers last as long as the queue, so this cannot fail.
        let _ = self.ready.send(Box::new(task));
    }

    pub(crate) fn device_name(&self) -> &str {
        &self.name
    }

    /// The jobs that fill every run in flight.
    pub(crate) fn jobs_to_fill(&self) -> usize {
        self.present_sizes().round()
    }

    /// The sizes by which producers go, which follow a device that grows and shrinks.
    pub(super) fn present_sizes(&self) -> Sizes {
        match contain(&self.name, || Ok(self.device.present_room())) {
            Ok(Some(room)) => self.sizes.within(room),
            _ => self.sizes,
        }
    }

    /// The device's estimate, unless it has none or that makes no sense.
    pub(crate) fn speed(&self, shape: &KeyShape) -> Option<Speed> {
        let speed = contain(&self.name, || Ok(self.device.speed(shape))).ok()??;
        (speed.per_second.is_finite() && speed.per_second > 0.0).then_some(speed)
    }
}
