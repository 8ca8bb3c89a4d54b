//! `fpt formats`: the fixed-point formats for a parameter set, where their noise comes from, and
//! how often they fail beside stock TFHE-rs. All of it is predicted; `fpt noise` measures.

use crate::failure::Failure;
use crate::output::Output;
use crate::params::Params;
use fpt_core::noise::Source;
use fpt_core::{KeySwitch, Parameters};
use fpt_kernel::formats::{Assessment, Choice, StepFormat};
use fpt_kernel::{Format, Formats};
use serde_json::{Value, json};

#[derive(clap::Args)]
pub struct Args {
    /// The parameter set
    #[arg(long, default_value = "default", value_parser = Params::parser(), ignore_case = true)]
    params: Params,

    #[command(flatten)]
    formats: FormatFlags,
}

/// The flags that choose formats; the fixed-point devices have options of the same names.
#[derive(clap::Args)]
#[command(next_help_heading = "Fixed-point formats")]
pub struct FormatFlags {
    /// The widest bootstraps to leave room for [default: gates]
    #[arg(long, value_parser = ["gates", "circuits", "life"], ignore_case = true)]
    pub workload: Option<String>,

    /// The solver's formats, those that the paper prints, or the solver's with 8 more bits [default: solved]
    #[arg(long, value_parser = ["solved", "paper", "wide"], ignore_case = true)]
    pub preset: Option<String>,
}

impl FormatFlags {
    pub fn choice(&self) -> Result<Choice, Failure> {
        let workload = self.workload.as_deref().map(str::parse).transpose();
        let preset = self.preset.as_deref().map(str::parse).transpose();
        Ok(Choice {
            workload: workload.map_err(Failure::refused)?.unwrap_or_default(),
            preset: preset.map_err(Failure::refused)?.unwrap_or_default(),
            fractions: Vec::new(),
        })
    }
}

/// The set as the kernel describes it.
pub fn parameters(params: Params) -> Result<Parameters, Failure> {
    if let Params::MultiBit((name, _)) = params {
        return Err(Failure::BadInput(format!(
            "--params {name} is a multi-bit set, and the FPGA kernel takes only classic ones"
        )));
    }
    Parameters::named(params.name())
        .ok_or_else(|| Failure::BadInput(format!("the noise of {} is unknown", params.name())))
}

pub fn assess(params: Params, choice: &Choice) -> Result<Assessment, Failure> {
    choice
        .assess(&parameters(params)?)
        .map_err(Failure::refused)
}

pub fn run(args: &Args, output: &Output) -> Result<(), Failure> {
    let assessment = assess(args.params, &args.formats.choice()?)?;
    let parameters = parameters(args.params)?;
    let stated = parameters.log2_failure;
    let key_switch = (parameters.shape.order() != KeySwitch::Omitted)
        .then(|| Format::new(0, assessment.formats.key_switch as i32));
    args.params.warn_if_weak();
    output.text(widths(&assessment.formats, key_switch))?;
    output.text(sources(&assessment))?;
    output.text(failures(&assessment, stated))?;
    output.json(&report(args.params, &assessment, key_switch, stated))
}

/// Each source that adds noise, with its σ and its share of the first demand's variance.
fn shares(
    Assessment { noise, demands, .. }: &Assessment,
) -> impl Iterator<Item = (&'static str, f64, f64)> {
    let input = demands[0].combination;
    let sources = Source::ALL
        .into_iter()
        .filter(|&source| noise.variance(source) > 0.0);
    sources.map(move |source| {
        (
            source.name(),
            noise.variance(source).sqrt(),
            noise.contribution(source, input) / noise.input(input),
        )
    })
}

fn widths(formats: &Formats, key_switch: Option<Format>) -> String {
    let mut lines = vec![format!(
        "{:<24}{:<26}twiddle fraction",
        "value", "bits (integer, fraction)"
    )];
    let row = |name: &str, format: Format| format!("{name:<24}{format}");
    // Only the steps that multiply, and the last, so that the table stays short.
    let transform = |name: &str, steps: &[StepFormat]| {
        let shown = steps
            .iter()
            .enumerate()
            .filter(|(index, step)| step.twiddle > 0 || index + 1 == steps.len());
        let line = |(index, step): (usize, &StepFormat)| match (
            row(&format!("{name} step {}", index + 1), step.output),
            step.twiddle,
        ) {
            (row, 0) => row,
            (row, twiddle) => format!("{row:<50}{twiddle}"),
        };
        shown.map(line).collect::<Vec<_>>()
    };
    lines.extend(transform("FFT", &formats.forward));
    lines.push(row("key masks", formats.key_mask));
    lines.push(row("key bodies", formats.key_body));
    lines.push(row("sum of products", formats.product));
    lines.extend(transform("inverse FFT", &formats.inverse));
    lines.push(row(
        "accumulator",
        Format::new(0, formats.accumulator() as i32),
    ));
    lines.extend(key_switch.map(|format| row("key switching key", format)));
    lines.join("\n")
}

fn sources(assessment: &Assessment) -> String {
    let mut lines = vec![format!(
        "\n{:<30}{:<12}share, in a {}",
        "source", "σ", assessment.demands[0].name
    )];
    lines.extend(
        shares(assessment)
            .map(|(name, sigma, share)| format!("{name:<30}{sigma:<12.2e}{:5.1}%", 100.0 * share)),
    );
    lines.push(format!(
        "{:<30}{:.2e}",
        "a result",
        assessment.noise.output().sqrt()
    ));
    lines.join("\n")
}

fn failures(assessment: &Assessment, stated: f64) -> String {
    let Assessment { noise, demands, .. } = assessment;
    let mut lines = vec![format!(
        "\n{:<36}{:>12}{:>9}{:>9}",
        "log2 of the failure probability", "fixed point", "stock", "allowed"
    )];
    for demand in demands {
        let failure = noise.log2_failure(demand.combination);
        lines.push(format!(
            "{:<36}{failure:>12.1}{:>9.1}{:>9.1}",
            demand.name, demand.stock, demand.allowed
        ));
    }
    lines.push(format!(
        "{:<36}{:>12.1}",
        "of which overflow, at most",
        noise.overflow.log2()
    ));
    lines.push(format!("\nThe set states 2^{stated:.1}."));
    for demand in demands.iter().filter(|demand| demand.allowed > stated) {
        lines.push(format!(
            "Stock uses that up in each {}, so half a bit more than stock is allowed there.",
            demand.name
        ));
    }
    if assessment.unmet().is_some() {
        lines.push("These formats fail too often. A key refuses them unless the device has allow-failures=true.".into());
    }
    lines.join("\n")
}

fn report(
    params: Params,
    assessment: &Assessment,
    key_switch: Option<Format>,
    stated: f64,
) -> Value {
    let Assessment {
        formats,
        noise,
        demands,
    } = assessment;
    let word = |format: Format| json!({ "width": format.width(), "integer": format.integer, "fraction": format.fraction });
    let steps = |steps: &[StepFormat]| {
        let step = |step: &StepFormat| json!({ "output": word(step.output), "twiddle_fraction": step.twiddle });
        steps.iter().map(step).collect::<Vec<_>>()
    };
    let uses = demands.iter().map(|demand| {
        json!({
            "name": demand.name,
            "log2_failure": noise.log2_failure(demand.combination),
            "stock_log2_failure": demand.stock,
            "allowed_log2_failure": demand.allowed,
        })
    });
    let sources = shares(assessment)
        .map(|(name, sigma, share)| json!({ "name": name, "sigma": sigma, "share": share }));
    json!({
        "params": params.name(),
        "formats": {
            "key_mask": word(formats.key_mask),
            "key_body": word(formats.key_body),
            "fft": word(formats.spectrum()),
            "product": word(formats.product),
            "ifft": word(formats.inverse[formats.inverse.len() - 2].output),
            "accumulator": word(Format::new(0, formats.accumulator() as i32)),
            "key_switch": key_switch.map(word),
            "fft_steps": steps(&formats.forward),
            "ifft_steps": steps(&formats.inverse),
        },
        "sigma": noise.output().sqrt(),
        "sources": sources.collect::<Vec<_>>(),
        "log2_failure": noise.log2_failure(demands[0].combination),
        "stock_log2_failure": demands[0].stock,
        "stated_log2_failure": stated,
        "log2_overflow": noise.overflow.log2(),
        "uses": uses.collect::<Vec<_>>(),
        "meets_target": assessment.unmet().is_none(),
    })
}
