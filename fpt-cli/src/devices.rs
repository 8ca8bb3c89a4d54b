//! `fpt devices`: each device, what it runs on or why it does not open, and its warnings.

use crate::failure::Failure;
use crate::output::{Output, escape};
use fpt_backend::{Backend, DeviceStatus};
use serde_json::{Value, json};

pub fn run(output: &Output) -> Result<(), Failure> {
    let devices = Backend::devices();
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
            output.text(format_args!("{name:<6} {status:<12} {}", escape(line)))?;
        }
    }
    output.json(&json!({ "devices": Vec::from_iter(devices.iter().map(to_json)) }))
}

fn to_json(device: &DeviceStatus) -> Value {
    json!({
        "name": device.name,
        "available": device.available,
        "reason": device.reason,
        "warnings": device.warnings,
    })
}
