//! The built-in devices, and the one place that opens them by name.

mod card;
mod cpu;
mod fixed;
mod model;
mod options;
mod sim;
mod steps;
mod xrt;

pub(crate) use options::variable;

use crate::Error;
use crate::device::Device;
use options::Options;

type Opener = fn(&mut Options) -> Result<Box<dyn Device>, Error>;

const DEVICES: &[(&str, Opener)] = &[
    ("cpu", cpu::open),
    ("model", model::open),
    ("sim", sim::open),
    ("xrt", xrt::open),
];

/// A built-in device, and whether it opens on this machine.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct DeviceStatus {
    /// The name that [`Backend::open`](crate::Backend::open) takes.
    pub name: &'static str,
    /// Whether it opens with no options.
    pub available: bool,
    /// What it runs on, or why it does not open.
    pub reason: String,
}

/// Opens `name` or `name:option=value,…`.
pub(crate) fn open(specification: &str) -> Result<Box<dyn Device>, Error> {
    let (name, options) = specification.split_once(':').unwrap_or((specification, ""));
    let found = DEVICES
        .iter()
        .find(|(known, _)| name.trim().eq_ignore_ascii_case(known));
    let (_, opener) = found.ok_or_else(|| {
        let known: Vec<_> = DEVICES.iter().map(|(name, _)| *name).collect();
        Error::unknown_device(name, known.join(", "))
    })?;
    let mut options = Options::parse(options)?;
    let device = opener(&mut options)?;
    options.finish()?;
    Ok(device)
}

pub(crate) fn survey() -> Vec<DeviceStatus> {
    let status = |&(name, _): &(&'static str, Opener)| {
        let opened = open(name);
        DeviceStatus {
            name,
            available: opened.is_ok(),
            reason: match opened {
                Ok(device) => device.property("description").unwrap_or_default(),
                Err(error) => error.to_string(),
            },
        }
    };
    DEVICES.iter().map(status).collect()
}
