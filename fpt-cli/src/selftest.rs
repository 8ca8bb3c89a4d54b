//! `fpt selftest`: runs the library's self-test on `--device`, and prints its counts.

use crate::compute::{Compute, count};
use crate::failure::Failure;
use crate::keys;
use crate::output::Output;
use fpt_backend::testing::{Tally, self_test};
use rand::Rng;
use serde_json::{Value, json};

#[derive(clap::Args)]
pub struct Args {
    /// Jobs in each check
    #[arg(long, default_value = "96", value_parser = count(10_000))]
    count: usize,

    #[command(flatten)]
    compute: Compute,
}

pub fn run(Args { count, compute }: &Args, output: &Output) -> Result<(), Failure> {
    let backend = compute.backend()?;
    let setup = compute.setup(&backend);
    let key = keys::for_testing(compute)?;
    let tallies = self_test(&backend, &key, *count, compute.rng().r#gen())?;

    let wrong: usize = tallies.iter().filter_map(|tally| tally.wrong).sum();
    let different: Option<usize> = tallies.iter().map(|tally| tally.different).sum();
    let faults = wrong + different.unwrap_or(0);
    let verdict = match (faults, different) {
        (0, Some(_)) => "Passed, bit for bit.",
        (0, None) => "Passed. This device is not fixed point, so its bits are not compared.",
        _ => "Failed.",
    };
    let mut heading = format!("Device {}, parameters {}", setup.device, setup.params);
    let number = |name: &str| backend.property(name)?.parse::<u32>().ok();
    if let (Some(kernels), Some(mhz)) = (number("kernels"), number("clock-mhz")) {
        heading += &format!(", {kernels} × {mhz} MHz");
    }
    let lines: Vec<_> = tallies.iter().map(line).collect();
    let text = format!("{heading}\n{}\n{verdict}", lines.join("\n"));
    let report = json!({
        "device": setup.device,
        "params": setup.params,
        "kernels": number("kernels"),
        "clock_mhz": number("clock-mhz"),
        "checks": Vec::from_iter(tallies.iter().map(to_json)),
        "wrong": wrong,
        "different": different,
    });
    output.conclude(text, &report, faults)
}

fn line(tally: &Tally) -> String {
    let mut line = format!("{} {}", tally.jobs, tally.name);
    if let Some(wrong) = tally.wrong {
        line += &format!(", {wrong} decrypt wrongly");
    }
    if let Some(different) = tally.different {
        line += &format!(", {different} differ from the model");
    }
    line
}

fn to_json(tally: &Tally) -> Value {
    json!({
        "name": tally.name,
        "jobs": tally.jobs,
        "wrong": tally.wrong,
        "different": tally.different,
    })
}
