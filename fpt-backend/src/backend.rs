//! A device with its submission queue. Each front end adds its own way to load a key.

use crate::device::{Device, KeyMaterial};
use crate::devices::{self, DeviceStatus};
use crate::error::{Error, contain};
use crate::params::Noise;
use crate::queue::{KeyQueue, Queue, Stats};
use crate::warning::warn_once;
use std::sync::Arc;

/// A device and the queue in front of it. Clones share both, and so does every key made here.
#[derive(Clone)]
pub struct Backend {
    pub(crate) queue: Arc<Queue>,
    pub(crate) noise: Option<Noise>,
    #[cfg(feature = "integer")]
    pub(crate) pools: Arc<crate::integer::Pools>,
}

impl Backend {
    /// Opens a device by its name and options, such as `cpu` or `cpu:threads=1,simd=avx2`.
    pub fn open(device: &str) -> Result<Self, Error> {
        Self::start(devices::open(device)?)
    }

    /// Opens the device that `FPT_DEVICE` names, or `cpu` if that is unset or empty.
    pub fn from_env() -> Result<Self, Error> {
        Self::open(devices::variable("FPT_DEVICE")?.as_deref().unwrap_or("cpu"))
    }

    /// Puts a queue in front of a device of your own.
    pub fn new(device: impl Device) -> Result<Self, Error> {
        Self::start(Box::new(device))
    }

    fn start(device: Box<dyn Device>) -> Result<Self, Error> {
        device.warnings().into_iter().for_each(warn_once);
        Ok(Self {
            queue: Arc::new(Queue::start(device)?),
            noise: None,
            #[cfg(feature = "integer")]
            pools: Arc::default(),
        })
    }

    /// Every device that [`Self::open`] knows, and whether it opens on this machine.
    pub fn devices() -> Vec<DeviceStatus> {
        devices::survey()
    }

    /// The same device and queue, for keys whose noise is `noise`.
    ///
    /// A server key does not hold its noise figures. Those of known parameter sets are found from
    /// the key's shape; state them here for any other set, or for one that only shares a shape.
    pub fn with_noise(&self, noise: Noise) -> Self {
        Self {
            noise: Some(noise),
            ..self.clone()
        }
    }

    /// The name of the device that does all of this backend's work.
    pub fn device_name(&self) -> &str {
        self.queue.device_name()
    }

    /// A fact about the device. `cpu` has `simd` and `threads`.
    pub fn property(&self, name: &str) -> Option<String> {
        self.queue.device.property(name)
    }

    /// Why the device is much slower than it could be, such as a debug build. Each is also
    /// reported once, through `tracing` or, if that has no subscriber, on standard error.
    pub fn warnings(&self) -> Vec<String> {
        self.queue.device.warnings()
    }

    /// What the device has done so far, for all keys together.
    pub fn stats(&self) -> Stats {
        self.queue.stats()
    }

    pub(crate) fn load(&self, key: &KeyMaterial) -> Result<KeyQueue, Error> {
        let loaded = contain(self.device_name(), || self.queue.device.load(key))?;
        Ok(KeyQueue::new(self.queue.clone(), key, loaded))
    }
}

impl std::fmt::Debug for Backend {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        f.debug_tuple("Backend").field(&self.device_name()).finish()
    }
}
