//! `fpt noise`: decrypts the results of real bootstraps, and sets their noise beside the noise
//! that the device predicts.

mod plot;
mod sweep;

use crate::compute::{Compute, count};
use crate::diagnostics::progress_bar;
use crate::failure::Failure;
use crate::formats::FormatFlags;
use crate::keys;
use crate::output::Output;
use fpt_backend::Backend;
use fpt_backend::device::{Arithmetic, DeviceSpec};
use fpt_backend::testing::LoadedTestKey;
use rand::Rng;
use serde::Serialize;
use serde_json::{Value, json};
use std::path::{Path, PathBuf};
use sweep::{Curve, Sweep};

const MAX_SAMPLES: u64 = 100_000_000;

/// The samples that are in memory at once fill the device this many times.
const FILLS_A_CHUNK: usize = 4;

#[derive(clap::Args)]
#[command(mut_arg("device", |device| device.default_value("model")))]
pub struct Args {
    /// Bootstraps to measure
    #[arg(long, default_value_t = 1000, value_parser = count(MAX_SAMPLES))]
    samples: usize,

    /// Also narrow each of the three formats in turn, and draw noise against width in this file
    #[arg(long, value_name = "FILE", conflicts_with = "preset")]
    svg: Option<PathBuf>,

    #[command(flatten)]
    formats: FormatFlags,

    #[command(flatten)]
    compute: Compute,
}

#[derive(Serialize)]
struct Report {
    device: String,
    params: &'static str,
    samples: usize,
    /// The root mean square, so that a bias counts too.
    sigma: f64,
    predicted_sigma: f64,
    wrong: usize,
    predicted_wrong: f64,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    sweep: Vec<Value>,
}

pub fn run(args: &Args, output: &Output) -> Result<(), Failure> {
    let compute = &args.compute;
    let mut device = compute.device()?;
    if let Some(workload) = &args.formats.workload {
        device = device.with_option("workload", workload);
    }
    let backend = Backend::open_spec(&match &args.formats.preset {
        Some(preset) => sweep::whatever_it_fails(&device, preset),
        None => device.clone(),
    })?;
    if let Some(path) = &args.svg {
        check_plot(path, compute, &backend, &device)?;
    }
    if let Ok(set) = compute.params.boolean() {
        // Formats that the device refuses are reported before a key is made.
        backend.noise_budget(set)?;
    }
    let key = keys::for_testing(compute)?;
    let mut report = measure(args, &backend, &key.load(&backend)?)?;

    let mut plotted = Ok(());
    if let Some(path) = &args.svg {
        let sweep = Sweep {
            device: &device,
            key: &key,
            samples: args.samples,
            seed: compute.rng().r#gen(),
        };
        let curves = sweep.run(compute.params, &args.formats.choice()?)?;
        plotted = crate::files::write(path, plot::svg(report.params, &curves));
        report.sweep = curves.iter().flat_map(points_as_json).collect();
    }
    // A plot that cannot be written does not cost the measurements.
    let concluded = output.conclude(summary(&report), &report, report.wrong);
    plotted.and(concluded)
}

fn points_as_json(curve: &Curve) -> impl Iterator<Item = Value> {
    curve.points.iter().map(|point| {
        json!({
            "part": curve.part.name(),
            "fraction": point.bits,
            "sigma": point.sigma,
            "predicted_sigma": point.predicted_sigma,
        })
    })
}

/// Refuses a plot that could not be made, before anything is measured.
fn check_plot(
    path: &Path,
    compute: &Compute,
    backend: &Backend,
    device: &DeviceSpec,
) -> Result<(), Failure> {
    let refuse = |reason: &str| {
        let message = format!("--svg {}: {reason}", path.display());
        Err(Failure::BadInput(message))
    };
    if compute.params.boolean().is_err()
        || backend.arithmetic() != Arithmetic::FixedPoint
        || sweep::has_formats(device)
    {
        return refuse(
            "the plot takes a boolean set, and a fixed-point device with no format options",
        );
    }
    let folder = path
        .parent()
        .filter(|folder| !folder.as_os_str().is_empty());
    if path.is_dir() || folder.is_some_and(|folder| !folder.is_dir()) {
        return refuse("name a file in a folder that exists");
    }
    crate::files::NewFile::create(path).map(drop)
}

fn measure(args: &Args, backend: &Backend, key: &LoadedTestKey) -> Result<Report, Failure> {
    let predicted_sigma = key.queue().noise_budget()?.output_sigma();
    let chunk = FILLS_A_CHUNK * backend.jobs_to_fill();
    let progress = progress_bar(args.samples);
    let mut rng = args.compute.rng();
    let mut squares = 0.0;
    let mut wrong = 0;
    for done in (0..args.samples).step_by(chunk) {
        for sample in key.samples(chunk.min(args.samples - done), rng.r#gen())? {
            squares += sample.error * sample.error;
            wrong += usize::from(sample.wrong);
            progress.inc(1);
        }
    }
    Ok(Report {
        device: backend.device_name().to_owned(),
        params: args.compute.params.name(),
        samples: args.samples,
        sigma: (squares / args.samples as f64).sqrt(),
        predicted_sigma,
        wrong,
        predicted_wrong: key.wrong_rate(predicted_sigma) * args.samples as f64,
        sweep: Vec::new(),
    })
}

fn summary(report: &Report) -> String {
    let Report {
        device,
        params,
        samples,
        sigma,
        predicted_sigma,
        wrong,
        predicted_wrong,
        ..
    } = report;
    let ratio = sigma / predicted_sigma;
    let error = (2.0 * *samples as f64).sqrt().recip();
    format!(
        "{samples} bootstraps of {params} on {device}\n\
         σ      {sigma:.3e}, predicted {predicted_sigma:.3e} (ratio {ratio:.3} ± {error:.3})\n\
         wrong  {wrong}, predicted {predicted_wrong:.1}"
    )
}
