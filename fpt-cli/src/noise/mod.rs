//! `fpt noise`: decrypts the results of real bootstraps, and sets their noise beside the noise
//! that the device predicts.

mod boolean;
mod plot;
mod sample;
mod shortint;
mod sweep;

use crate::compute::{Compute, count};
use crate::diagnostics::progress_bar;
use crate::failure::Failure;
use crate::formats::FormatFlags;
use crate::keys;
use crate::output::Output;
use crate::params::Params;
use fpt_backend::noise::NoiseBudget;
use fpt_backend::{Backend, FptKey};
use sample::Sample;
use serde::Serialize;
use serde_json::{Value, json};
use std::path::{Path, PathBuf};

const MAX_SAMPLES: u64 = 100_000_000;

/// Samples that are in memory at once.
const CHUNK: usize = 96;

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
    let mut compute = args.compute.clone();
    if let Some(workload) = &args.formats.workload {
        compute = compute.with_device_options(&format!("workload={workload}"));
    }
    // To measure a preset is to ask for it, however often it fails.
    let backend = match &args.formats.preset {
        Some(preset) => {
            compute.with_device_options(&format!("preset={preset},allow-failures=true"))
        }
        None => compute.clone(),
    }
    .backend()?;
    if let Some(path) = &args.svg {
        check_plot(path, &compute)?;
    }
    let (report, plotted) = match compute.params {
        Params::Boolean(_) => gates(args, &compute, &backend)?,
        Params::Shortint2_2 => (lookups(args, &compute, &backend)?, Ok(())),
    };
    // A plot that cannot be written does not cost the measurements.
    let concluded = output.conclude(summary(&report), &report, report.wrong);
    plotted.and(concluded)
}

fn lookups(args: &Args, compute: &Compute, backend: &Backend) -> Result<Report, Failure> {
    let (client, stock) = keys::integer(compute)?;
    let client = client.into_raw_parts().0.into_raw_parts();
    let key = backend.shortint_key(&stock.into_raw_parts().0.into_raw_parts())?;
    let (budget, mut rng) = (key.queue()?.noise_budget()?, compute.rng());
    let wrong_rate = shortint::wrong_rate(&key, budget.output_sigma());
    measure(args, backend, &budget, wrong_rate, |count| {
        shortint::sample(&client, &key, count, &mut rng)
    })
}

/// The report, and whether the plot was written if one is asked for.
fn gates(
    args: &Args,
    compute: &Compute,
    backend: &Backend,
) -> Result<(Report, Result<(), Failure>), Failure> {
    let budget = backend.noise_budget(compute.params.boolean()?)?;
    let (client, stock) = keys::boolean(compute)?;
    let (secrets, key, mut rng) = (
        boolean::Secrets::new(client),
        backend.boolean_key(&stock)?,
        compute.rng(),
    );
    let wrong_rate = boolean::wrong_rate(budget.output_sigma());
    let mut report = measure(args, backend, &budget, wrong_rate, |count| {
        secrets.sample(&key, count, &mut rng)
    })?;
    let mut plotted = Ok(());
    if let Some(path) = &args.svg {
        let curves = sweep::run(
            compute,
            &args.formats.choice()?,
            args.samples,
            &secrets,
            &stock,
        )?;
        plotted = crate::files::write(path, plot::svg(report.params, &curves));
        for curve in &curves {
            report.sweep.extend(curve.points.iter().map(|point| {
                json!({ "part": curve.part.name(), "fraction": point.bits, "sigma": point.sigma, "predicted_sigma": point.predicted_sigma })
            }));
        }
    }
    Ok((report, plotted))
}

/// Refuses a plot that could not be made, before anything is measured.
fn check_plot(path: &Path, compute: &Compute) -> Result<(), Failure> {
    let refuse = |reason: String| {
        Err(Failure::BadInput(format!(
            "--svg {}: {reason}",
            path.display()
        )))
    };
    if let Err(reason) = compute.params.boolean().and_then(|_| {
        compute
            .with_device_options("preset=wide,key=9,fft=9,ifft=9,allow-failures=true")
            .backend()
    }) {
        return refuse(format!(
            "the plot takes a boolean set, and a fixed-point device with no format options: {reason}"
        ));
    }
    let folder = path
        .parent()
        .filter(|folder| !folder.as_os_str().is_empty());
    if path.is_dir() || folder.is_some_and(|folder| !folder.is_dir()) {
        return refuse("name a file in a folder that exists".into());
    }
    crate::files::NewFile::create(path).map(drop)
}

fn measure(
    args: &Args,
    backend: &Backend,
    budget: &NoiseBudget,
    wrong_rate: f64,
    mut sample: impl FnMut(usize) -> Result<Vec<Sample>, Failure>,
) -> Result<Report, Failure> {
    let progress = progress_bar(args.samples);
    let (mut squares, mut wrong) = (0.0, 0);
    for done in (0..args.samples).step_by(CHUNK) {
        for sample in sample(CHUNK.min(args.samples - done))? {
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
        predicted_sigma: budget.output_sigma(),
        wrong,
        predicted_wrong: wrong_rate * args.samples as f64,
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
    let (ratio, error) = (
        sigma / predicted_sigma,
        (2.0 * *samples as f64).sqrt().recip(),
    );
    format!(
        "{samples} bootstraps of {params} on {device}\n\
         σ      {sigma:.3e}, predicted {predicted_sigma:.3e} (ratio {ratio:.3} ± {error:.3})\n\
         wrong  {wrong}, predicted {predicted_wrong:.1}"
    )
}
