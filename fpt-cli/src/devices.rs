//! `fpt devices`: each device, what it runs on or why it does not open, and its warnings.
//! A cluster lists its workers.

use crate::failure::Failure;
use crate::output::{Output, escape};
use fpt_backend::device::DeviceSpec;
use fpt_backend::{Backend, DeviceStatus};
use serde_json::{Value, json};

/// A list should not wait for a server as long as a computation does.
const TIMEOUT_SECONDS: u32 = 10;

#[derive(clap::Args)]
pub struct Args {
    /// Open this one with its options, as cluster:url=nats://HOST:PORT needs
    #[arg(long, env = "FPT_DEVICE", hide_env_values = true)]
    device: Option<String>,
}

pub fn run(args: &Args, output: &Output) -> Result<(), Failure> {
    let mut devices = Backend::devices();
    let chosen = DeviceSpec::new(args.device.as_deref().unwrap_or_default());
    let is_chosen = |device: &&mut DeviceStatus| device.name.eq_ignore_ascii_case(chosen.name());
    let status = devices.iter_mut().find(is_chosen);
    if status.is_none() && !chosen.name().is_empty() {
        tracing::warn!("the chosen device is none of these");
    }
    let workers = status.and_then(|status| reopen(status, chosen));
    for device in &devices {
        let status = if device.available {
            "available"
        } else {
            "unavailable"
        };
        let warnings = device.warnings.iter();
        let mut notes = vec![device.reason.clone()];
        notes.extend(warnings.map(|warning| format!("warning: {warning}")));
        // Only the first line has the name and the status.
        let mut columns = (device.name, status);
        for line in notes.join("\n").lines() {
            let (name, status) = std::mem::take(&mut columns);
            let heading = format!("{name:<6} {status}");
            output.text(format_args!("{heading:<19} {}", escape(line)))?;
        }
    }
    output.json(&json!({
        "devices": Vec::from_iter(devices.iter().map(to_json)),
        "workers": workers.unwrap_or_else(|| json!([])),
    }))
}

/// Sets `status` to that of the device with its options, and returns its workers if it has any.
fn reopen(status: &mut DeviceStatus, mut device: DeviceSpec) -> Option<Value> {
    if device.option("lease").is_none() {
        device = device.with_default("timeout", TIMEOUT_SECONDS);
    }
    let opened = Backend::open_spec(&device);
    status.available = opened.is_ok();
    (status.reason, status.warnings) = match &opened {
        Ok(backend) => (
            backend.property("description").unwrap_or_default(),
            backend.warnings(),
        ),
        Err(error) => (error.to_string(), Vec::new()),
    };
    serde_json::from_str(&opened.ok()?.property("workers")?).ok()
}

fn to_json(device: &DeviceStatus) -> Value {
    json!({
        "name": device.name,
        "available": device.available,
        "reason": device.reason,
        "warnings": device.warnings,
    })
}
