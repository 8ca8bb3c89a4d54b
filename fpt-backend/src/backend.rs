//! A device with its submission queue. Each front end adds its own way to load a key.

use crate::device::{
    Arithmetic, Device, DeviceSpec, KeyKind, KeyMaterial, KeyShape, Options, Speed,
};
use crate::devices::{self, DeviceStatus};
use crate::error::{Error, contain};
use crate::params::Noise;
use crate::queue::{Account, KeyQueue, Queue, Stats};
use crate::stock_key::check_device_copy;
use crate::threads::{PerProcess, in_loading_pool};
use crate::warning::warn_once;
use std::ffi::OsString;
use std::sync::{Arc, Mutex, PoisonError, Weak};
use std::time::Duration;

/// The device that [`Backend::from_env`] opened last.
static FROM_ENV: PerProcess<Mutex<Option<Opened>>> = PerProcess::new();

struct Opened {
    /// All of FPT's variables, as they were then.
    variables: Vec<(OsString, OsString)>,
    queue: Weak<Queue>,
    lease: Weak<()>,
}

/// A device and the queue in front of it. Clones share both, and so does every key made here.
#[derive(Clone)]
pub struct Backend {
    pub(crate) queue: Arc<Queue>,
    pub(crate) noise: Option<Noise>,
    account: Account,
}

impl Backend {
    /// Opens a device by its name and options, such as `cpu` or `cpu:threads=1,simd=avx2`.
    ///
    /// # Errors
    /// If no device has the name, an option is not valid, or the device cannot run on this machine.
    pub fn open(device: &str) -> Result<Self, Error> {
        Self::open_spec(&DeviceSpec::new(device))
    }

    /// [`Self::open`], for a program that adds options of its own to a user's choice.
    ///
    /// ```
    /// use fpt_backend::{Backend, device::DeviceSpec};
    ///
    /// let spec = DeviceSpec::new("cpu").with_default("threads", 3);
    /// assert_eq!(Backend::open_spec(&spec)?.property("threads").unwrap(), "3");
    /// # Ok::<(), fpt_backend::Error>(())
    /// ```
    ///
    /// # Errors
    /// Those of [`Self::open`].
    pub fn open_spec(device: &DeviceSpec) -> Result<Self, Error> {
        Self::start(devices::open(device)?)
    }

    /// Gives a device of your own a name, for the rest of the process. [`Self::open`] and
    /// `FPT_DEVICE` then call `open` with the options after that name, and [`Self::devices`] calls
    /// it with none.
    ///
    /// ```
    /// use fpt_backend::device::{Device, KeyMaterial, LoadedKey};
    /// use fpt_backend::{Backend, Error};
    ///
    /// struct Abacus {
    ///     rods: usize,
    /// }
    ///
    /// impl Device for Abacus {
    ///     fn name(&self) -> &str {
    ///         "abacus"
    ///     }
    ///
    ///     fn load(&self, _: &KeyMaterial) -> Result<Box<dyn LoadedKey>, Error> {
    ///         Err(Error::UnsupportedKey(format!("it does not fit on {} rods", self.rods)))
    ///     }
    /// }
    ///
    /// Backend::register("abacus", |options| {
    ///     let rods = options.value("rods")?.unwrap_or(13);
    ///     Ok(Abacus { rods })
    /// })?;
    /// assert_eq!(Backend::open("abacus:rods=21")?.device_name(), "abacus");
    /// # Ok::<(), Error>(())
    /// ```
    ///
    /// # Errors
    /// If the name is taken, in any case of its letters, by FPT or by an earlier call; or if it is
    /// not made of ASCII letters, digits, `-` and `_`.
    pub fn register<D: Device>(
        name: &'static str,
        open: impl Fn(&mut Options) -> Result<D, Error> + Send + Sync + 'static,
    ) -> Result<(), Error> {
        devices::register(name, Arc::new(move |options| Ok(Box::new(open(options)?))))
    }

    /// Opens the device that `FPT_DEVICE` names, or `cpu` if that is unset or empty.
    ///
    /// While a backend or a key from an earlier call is in use, this shares its device, queue and
    /// threads, and has only counters of its own. [`Self::open`] always opens the device anew.
    ///
    /// # Errors
    /// Those of [`Self::open`].
    pub fn from_env() -> Result<Self, Error> {
        let is_ours = |(name, _): &(OsString, _)| name.as_encoded_bytes().starts_with(b"FPT_");
        let variables = Vec::from_iter(std::env::vars_os().filter(is_ours));
        // Held while the device opens, since some can be opened only once.
        let mut last = FROM_ENV
            .get()
            .lock()
            .unwrap_or_else(PoisonError::into_inner);
        let same = last.as_ref().filter(|last| last.variables == variables);
        if let Some(backend) = same.and_then(Self::sharing) {
            return Ok(backend);
        }
        let backend = Self::open(devices::variable("FPT_DEVICE")?.as_deref().unwrap_or("cpu"))?;
        *last = Some(Opened {
            variables,
            queue: Arc::downgrade(&backend.queue),
            lease: Arc::downgrade(&backend.account.lease),
        });
        Ok(backend)
    }

    fn sharing(opened: &Opened) -> Option<Self> {
        Some(Self {
            account: Account::under(opened.lease.upgrade()?),
            queue: opened.queue.upgrade()?,
            noise: None,
        })
    }

    /// Puts a queue in front of a device of your own.
    ///
    /// # Errors
    /// If a size that it reports is out of range, or a thread cannot be started.
    pub fn new(device: impl Device) -> Result<Self, Error> {
        Self::start(Box::new(device))
    }

    fn start(device: Box<dyn Device>) -> Result<Self, Error> {
        device.warnings().into_iter().for_each(warn_once);
        Ok(Self {
            queue: Arc::new(Queue::start(device)?),
            noise: None,
            account: Account::default(),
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
    /// Compiled programs and circuits then keep to the failure probability that `noise` states.
    pub fn with_noise(&self, noise: Noise) -> Self {
        Self {
            noise: Some(noise),
            ..self.clone()
        }
    }

    /// The same device and queue, for keys whose callers wait for the device no longer than `limit`.
    /// Keys that are already loaded keep the deadline that they have.
    ///
    /// A job fails with [`Error::Deadline`] if it has no answer that long after it was submitted. A
    /// program may wait that long for its turn, and again for each round of its bootstraps.
    ///
    /// ```
    /// use std::time::Duration;
    ///
    /// let backend = fpt_backend::Backend::from_env()?.with_deadline(Duration::from_secs(30));
    /// # Ok::<(), fpt_backend::Error>(())
    /// ```
    #[must_use]
    pub fn with_deadline(&self, limit: Duration) -> Self {
        let mut backend = self.clone();
        backend.account.deadline = Some(limit);
        backend
    }

    /// The name of the device that does all of this backend's work.
    pub fn device_name(&self) -> &str {
        self.queue.device_name()
    }

    /// How the device computes.
    pub fn arithmetic(&self) -> Arithmetic {
        self.queue.device.arithmetic()
    }

    /// Whether the device takes keys of this kind. It may still refuse one for its shape.
    pub fn takes(&self, kind: KeyKind) -> bool {
        self.queue.device.key_kinds().contains(&kind)
    }

    /// The independent jobs that fill every run that the device can have in flight, up to 16,384.
    /// A call with several times as many keeps it at its full rate.
    pub fn jobs_to_fill(&self) -> usize {
        self.queue.jobs_to_fill()
    }

    /// The device's estimate of its latency and rate on keys of this shape, if it has one.
    pub fn speed(&self, shape: &KeyShape) -> Option<Speed> {
        self.queue.speed(shape)
    }

    /// A fact about the device. Each of FPT's has `description`, and `cpu` has `simd` and `threads`.
    pub fn property(&self, name: &str) -> Option<String> {
        self.queue.device.property(name)
    }

    /// Why the device is much slower than it could be, such as a debug build. Each is also
    /// reported once, through `tracing` or, if that has no subscriber, on standard error.
    pub fn warnings(&self) -> Vec<String> {
        self.queue.device.warnings()
    }

    /// What the device has done so far, for all of this backend's keys together.
    pub fn stats(&self) -> Stats {
        self.account.stats()
    }

    /// Loads a key that has no TFHE-rs form here, such as a [`StoredKey`](crate::device::StoredKey)
    /// that another machine sent. Noise from [`Self::with_noise`] overrides the key's own.
    ///
    /// ```
    /// use fpt_backend::{Backend, Error, device::StoredKey, queue::KeyQueue};
    ///
    /// fn receive(backend: &Backend, bytes: &[u8]) -> Result<KeyQueue, Error> {
    ///     let key = StoredKey::read(bytes, 1 << 30)?;
    ///     backend.load_key(&key.material())
    /// }
    /// ```
    ///
    /// # Errors
    /// If the device's copy would be far larger than the key, or the device refuses it or fails.
    pub fn load_key(&self, key: &KeyMaterial) -> Result<KeyQueue, Error> {
        check_device_copy(&key.shape(), key.key_switch_bits())?;
        self.load(&key.with_stated_noise(self.noise))
    }

    pub(crate) fn load(&self, key: &KeyMaterial) -> Result<KeyQueue, Error> {
        let name = self.device_name();
        let device = &self.queue.device;
        device.origin().check()?;
        let kind = KeyKind::of(&key.shape());
        if !contain(name, || Ok(self.takes(kind)))? {
            let reason = format!("it is a {kind} key, which the device `{name}` does not take");
            return Err(Error::UnsupportedKey(reason));
        }
        let loaded = in_loading_pool(|| contain(name, || device.load(key)));
        let loaded = loaded.map_err(|error| self.no_thread(error))??;
        let (queue, account) = (self.queue.clone(), self.account.clone());
        Ok(KeyQueue::new(queue, account, self.noise, key, loaded))
    }

    pub(crate) fn no_thread(&self, error: std::io::Error) -> Error {
        Error::device(
            self.device_name(),
            format_args!("cannot start a thread: {error}"),
        )
    }
}

impl KeyQueue {
    /// The backend that loaded this key.
    pub fn backend(&self) -> Backend {
        Backend {
            queue: self.device_queue().clone(),
            noise: self.stated_noise,
            account: self.account.clone(),
        }
    }

    /// A backend for the further keys that belong to this one. They have its deadline, and their
    /// work is counted as its own.
    #[cfg_attr(not(feature = "integer"), allow(dead_code))]
    pub(crate) fn backend_for_parts(&self) -> Backend {
        Backend {
            account: self.account_for_parts(),
            ..self.backend()
        }
    }
}

impl std::fmt::Debug for Backend {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        f.debug_tuple("Backend").field(&self.device_name()).finish()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_unit_test_has_the_real_queue() {
        assert_eq!(
            Backend::open("cpu:threads=2").unwrap().stats(),
            Stats::default()
        );
    }
}
