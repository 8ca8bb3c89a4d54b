//! The one place that opens devices by name: the built-in ones, and those that a program registers.

use super::{cluster, cpu, cuda, model, sim, xrt};
use crate::device::{Device, DeviceSpec, Options};
use crate::error::{Error, contain, discard};
use std::sync::{Arc, PoisonError, RwLock};

type BuiltIn = fn(&mut Options) -> Result<Box<dyn Device>, Error>;

const BUILT_IN: &[(&str, BuiltIn)] = &[
    ("cpu", cpu::open),
    ("cuda", cuda::open),
    ("model", model::open),
    ("sim", sim::open),
    ("xrt", xrt::open),
    ("cluster", cluster::open),
];

type Opener = dyn Fn(&mut Options) -> Result<Box<dyn Device>, Error> + Send + Sync;

#[derive(Clone)]
struct Entry {
    name: &'static str,
    open: Arc<Opener>,
}

static REGISTERED: RwLock<Vec<Entry>> = RwLock::new(Vec::new());

/// A device that has a name, and whether it opens on this machine.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct DeviceStatus {
    /// The name that [`Backend::open`](crate::Backend::open) takes.
    pub name: &'static str,
    /// Whether it opens with no options.
    pub available: bool,
    /// What it runs on, or why it does not open.
    pub reason: String,
    /// Why it is much slower than it could be.
    pub warnings: Vec<String>,
}

pub(crate) fn register(name: &'static str, open: Arc<Opener>) -> Result<(), Error> {
    let is_plain = |letter: char| letter.is_ascii_alphanumeric() || "-_".contains(letter);
    if name.is_empty() || !name.chars().all(is_plain) {
        let reason = "a device's name is ASCII letters, digits, `-` and `_`";
        return Err(Error::setting(name, reason));
    }
    if BUILT_IN
        .iter()
        .any(|(own, _)| own.eq_ignore_ascii_case(name))
    {
        let reason = "this is the name of one of FPT's own devices; choose another";
        return Err(Error::setting(name, reason));
    }
    let mut registered = REGISTERED.write().unwrap_or_else(PoisonError::into_inner);
    if registered.iter().any(|entry| entry.is_named(name)) {
        let reason = "a device is already registered under this name";
        return Err(Error::setting(name, reason));
    }
    registered.push(Entry { name, open });
    Ok(())
}

pub(crate) fn open(spec: &DeviceSpec) -> Result<Box<dyn Device>, Error> {
    let entries = entries();
    match entries.iter().find(|entry| entry.is_named(spec.name())) {
        Some(entry) => entry.open(spec),
        None => {
            let known: Vec<_> = entries.iter().map(|entry| entry.name).collect();
            Err(Error::unknown_device(spec.name(), known.join(", ")))
        }
    }
}

pub(crate) fn survey() -> Vec<DeviceStatus> {
    entries().iter().map(Entry::status).collect()
}

/// A copy, so that no lock is held while a device opens: it may open or register others.
fn entries() -> Vec<Entry> {
    let built_in = BUILT_IN.iter().map(|&(name, open)| Entry {
        name,
        open: Arc::new(open),
    });
    let registered = REGISTERED.read().unwrap_or_else(PoisonError::into_inner);
    built_in.chain(registered.iter().cloned()).collect()
}

impl Entry {
    fn is_named(&self, name: &str) -> bool {
        self.name.eq_ignore_ascii_case(name)
    }

    fn open(&self, spec: &DeviceSpec) -> Result<Box<dyn Device>, Error> {
        let mut options = spec.options()?;
        let device = contain(self.name, || (self.open)(&mut options))?;
        if let Err(error) = options.finish() {
            discard(device);
            return Err(error);
        }
        Ok(device)
    }

    fn status(&self) -> DeviceStatus {
        let facts = self.open(&DeviceSpec::new(self.name)).and_then(|device| {
            let ask = || Ok((device.property("description"), device.warnings()));
            let facts = contain(self.name, ask);
            discard(device);
            facts
        });
        let available = facts.is_ok();
        let (reason, warnings) = match facts {
            Ok((Some(description), warnings)) => (description, warnings),
            Ok((None, warnings)) => ("it gives no description".to_owned(), warnings),
            Err(error) => (error.to_string(), Vec::new()),
        };
        DeviceStatus {
            name: self.name,
            available,
            reason,
            warnings,
        }
    }
}
