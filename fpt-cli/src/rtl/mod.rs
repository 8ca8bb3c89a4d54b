//! `fpt rtl`: writes the kernel's Verilog and build kit, and reports its cycles and resources. On
//! request it has Yosys count the resources, and Verilator confirm the Verilog.

mod args;
mod kit;
mod report;

pub use args::Args;

use crate::diagnostics::progress_bar;
use crate::failure::Failure;
use crate::formats::assess;
use crate::output::Output;
use fpt_hdl::tools::{self, ToolError};
use fpt_hdl::{Design, Timing};
use fpt_kernel::model::Plan;
use fpt_kernel::rtl::{Block, Kernel, Request, Verified, by_block, total, verify};
use fpt_kernel::shell::Shell;
use report::Report;
use std::path::Path;

impl From<ToolError> for Failure {
    fn from(error: ToolError) -> Self {
        Self::Tool(error.into())
    }
}

pub fn run(args: &Args, output: &Output) -> Result<(), Failure> {
    let assessment = assess(args.params, &args.formats.choice()?)?;
    args.params.warn_if_weak();
    if assessment.unmet().is_some() {
        tracing::warn!("these formats give wrong results too often; see `fpt formats`");
    }
    let shape = crate::formats::parameters(args.params)?.shape;
    let plan = Plan::new(&shape, &assessment.formats).map_err(Failure::refused)?;
    let request = Request {
        architecture: args.architecture,
        width: args.width,
        card: args.card,
        batch: args.batch,
    };
    let kernel =
        Shell::choose_kernel(&request, &plan, kit::options(args)).map_err(Failure::refused)?;
    let shell = kit::shell(&kernel, args);
    let design = shell.as_ref().map_or(&kernel.design, |shell| &shell.design);
    let files = kit::write(design, shell.as_ref(), args)?;

    let blocks = if args.synthesise {
        synthesise(design, &args.out.join("yosys"))?
    } else {
        by_block(design, &design.estimate())
    };
    if !args.card.holds(total(&blocks)) {
        tracing::warn!(
            "this kernel does not leave a quarter of a {} to spare",
            args.card
        );
    }
    let dies = shell.as_ref().map(|shell| shell.floorplan(args.card));
    if let Some(None) = dies {
        tracing::warn!(
            "its blocks do not fit the dies of a {}, so the kit has no floorplan for it",
            args.card
        );
    }
    let timing = design.timing();
    if timing.length > Timing::LIMIT {
        tracing::warn!("the path to {} breaks the rule for 200 MHz", timing.end);
    }
    let verified = args
        .verify
        .then(|| check(&kernel, design, &args.out.join("verilator")))
        .transpose()?;
    let report = Report {
        args,
        timing,
        top: design.name(design.top()),
        kernel: &kernel,
        files,
        blocks,
        dies: dies.flatten().unwrap_or_default(),
        verified,
    };
    output.text(report.text())?;
    output.json(&report.json())
}

/// Lints all of `written`, and replays its kernel alone.
fn check(kernel: &Kernel, written: &Design, directory: &Path) -> Result<Verified, Failure> {
    // The lint comes first, so that a missing Verilator costs no simulation.
    tools::lint(written, &directory.join("lint"))?;
    verify(kernel, directory).map_err(|error| Failure::Failed(error.to_string()))
}

fn synthesise(design: &Design, directory: &Path) -> Result<Vec<Block>, Failure> {
    let bar = progress_bar(0);
    let modules = tools::synthesise(design, directory, |done, all| {
        bar.set_length(all as u64);
        bar.set_position(done as u64);
    });
    bar.finish_and_clear();
    Ok(by_block(design, &modules?))
}
