//! `fpt rtl`: writes the kernel's Verilog and build kit, and reports its cycles and resources. On
//! request it has Yosys count the resources, and Verilator confirm the Verilog.

mod args;
mod kit;
mod next;
mod report;

pub use args::Args;

use crate::diagnostics::progress_bar;
use crate::failure::Failure;
use crate::formats::assess;
use crate::output::Output;
use fpt_hdl::tools::{self, ToolError};
use fpt_hdl::{Design, Resources, Timing};
use fpt_kernel::fit::{Build, Card, Die, Request, Shares};
use fpt_kernel::model::Plan;
use fpt_kernel::rtl::{Block, Kernel, Verified, by_block, verify};
use report::Report;
use std::path::Path;

impl From<ToolError> for Failure {
    fn from(error: ToolError) -> Self {
        Self::Tool(error.into())
    }
}

pub fn run(args: &Args, output: &Output) -> Result<(), Failure> {
    let choice = args.formats.choice()?;
    let assessment = assess(args.params, &choice)?;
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
        kernels: args.kernels,
        clock: args.clock,
        goal: args.goal,
    };
    let build = request
        .build(&plan, kit::has_key_switch(args))
        .map_err(Failure::refused)?;
    if let Err(error) = &build.shell {
        tracing::warn!("{error}; writing the kernel alone, with no build kit");
    }
    let files = kit::write(&build, args)?;

    let design = build.design();
    let modules = if args.synthesise {
        synthesise(design, &args.out.join("yosys"))?
    } else {
        design.estimate()
    };
    let for_all = |block: Block| Block {
        resources: block.resources * build.kernels,
        ..block
    };
    let dies = build.dies(&modules);
    let timing = design.timing();
    warn_of_dies(&dies, args.card);
    warn_of_timing(&timing, &build);
    let verified = args
        .verify
        .then(|| check(&build.kernel, design, &args.out.join("verilator")))
        .transpose()?;
    let next = next::commands(args, choice.workload, choice.preset);
    let report = Report {
        args,
        timing,
        build: &build,
        files,
        blocks: by_block(design, &modules)
            .into_iter()
            .map(for_all)
            .collect(),
        dies,
        verified,
        next: if build.shell.is_ok() { &next } else { &[] },
    };
    output.text(report.text())?;
    output.json(&report.json())
}

fn warn_of_dies(dies: &[Die], card: Card) {
    let most = Shares::GUIDELINE;
    for (index, Die { shares, .. }) in dies.iter().enumerate() {
        for (name, share, limit) in [
            ("LUTs", shares.luts, most.luts),
            ("flip-flops", shares.flip_flops, most.flip_flops),
            ("DSPs", shares.dsps, most.dsps),
            ("block RAMs", shares.brams, most.brams),
        ] {
            if share > limit {
                tracing::warn!(
                    "SLR{index} of a {card} has {:.1}% of its {name} in use, and AMD advises at most {:.0}%",
                    100.0 * share,
                    100.0 * limit
                );
            }
        }
    }
}

fn warn_of_timing(timing: &Timing, build: &Build) {
    if timing.length > build.clock.limit() {
        tracing::warn!(
            "the path to {} breaks the rule for {}",
            timing.end,
            build.clock
        );
    }
    if let Some(signal) = &timing.bare_crossing {
        tracing::warn!("{signal} reads another die with no registers between them");
    }
    if timing.crossing_wires > Card::WIRES_BETWEEN_DIES {
        tracing::warn!(
            "{} wires cross between two dies, and a card has {}",
            timing.crossing_wires,
            Card::WIRES_BETWEEN_DIES
        );
    }
}

/// Lints all of `written`, and replays its kernel alone.
fn check(kernel: &Kernel, written: &Design, directory: &Path) -> Result<Verified, Failure> {
    // The lint comes first, so that a missing Verilator costs no simulation.
    tools::lint(written, &directory.join("lint"))?;
    verify(kernel, directory).map_err(|error| Failure::Tool(error.into()))
}

fn synthesise(design: &Design, directory: &Path) -> Result<Vec<Resources>, Failure> {
    let bar = progress_bar(0);
    let modules = tools::synthesise(design, directory, |done, all| {
        bar.set_length(all as u64);
        bar.set_position(done as u64);
    });
    bar.finish_and_clear();
    Ok(modules?)
}
