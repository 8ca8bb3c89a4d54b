//! The emitted Verilog in Verilator, Icarus and Yosys. Without a tool its test says so and
//! passes, unless `CI` is set.

use fpt_hdl::Trace;
use fpt_hdl::tools::{Replayer, ToolError, lint, replay, synthesise};
use fpt_kernel::rtl::Architecture::{self, DotProductUnrolled, FftUnrolled};
use fpt_kernel::rtl::{Config, Cuts, Kernel, RESET_CYCLES, by_block, total};

use crate::case::{Case, Stalls, generate, small_plan, with_enough_batch};

fn unless_missing<T>(result: Result<T, ToolError>) -> Option<Result<T, ToolError>> {
    match result {
        Err(error @ ToolError::Missing(_)) if std::env::var_os("CI").is_none() => {
            // The test harness hides what the print macros write.
            let _ = std::io::Write::write_all(
                &mut std::io::stderr(),
                format!("skipped: {error}\n").as_bytes(),
            );
            None
        }
        result => Some(result),
    }
}

fn passes<T>(result: Result<T, ToolError>) -> Option<T> {
    unless_missing(result).map(|result| result.unwrap_or_else(|error| panic!("{error}")))
}

#[derive(Clone, Copy)]
enum Pipeline {
    /// For one die, at 200 MHz.
    Plain,
    /// Cut over three dies.
    Cut,
    /// For 300 MHz, and with long chains of DSPs.
    Deep,
}

/// Two batches that equal the model, under stalls.
fn traced(
    architecture: Architecture,
    pipeline: Pipeline,
    width: usize,
    size: usize,
) -> (Kernel, Trace) {
    let (plan, mut config) = (small_plan(2, 1, size), Config::new(architecture, width));
    let array = plan.forward.len();
    match pipeline {
        Pipeline::Plain => {}
        Pipeline::Cut => {
            config.cuts = Cuts {
                out: [2, 4],
                back: [array + 6, array + 1],
            }
        }
        Pipeline::Deep => (config.deep, config.luts_per_dsp) = (true, 25),
    }
    let kernel = with_enough_batch(&plan, config);
    let (mut stalls, jobs) = (
        Stalls::new(&kernel, Stalls::ALL),
        kernel.layout.config.batch + 1,
    );
    let mut case = Case::new(kernel, jobs, 8);
    case.driver.simulator.start_trace();
    case.run(&mut stalls);
    (case.kernel, case.driver.simulator.take_trace())
}

#[test]
fn verilator_gives_the_same_bits_on_the_same_cycles_and_no_warning() {
    for (architecture, pipeline, width) in [
        (FftUnrolled, Pipeline::Plain, 4),
        (FftUnrolled, Pipeline::Cut, 8),
        (DotProductUnrolled, Pipeline::Deep, 2),
    ] {
        let ((kernel, trace), directory) = (
            traced(architecture, pipeline, width, 32),
            tempfile::tempdir().unwrap(),
        );
        passes(lint(&kernel.design, directory.path()));
        passes(replay(
            Replayer::Verilator,
            &kernel.design,
            &trace,
            RESET_CYCLES,
            directory.path(),
        ));
    }
}

#[test]
fn icarus_shows_no_unknown_value_on_an_output_after_reset() {
    for (architecture, pipeline, width) in [
        (FftUnrolled, Pipeline::Cut, 4),
        (DotProductUnrolled, Pipeline::Deep, 2),
    ] {
        let ((kernel, trace), directory) = (
            traced(architecture, pipeline, width, 16),
            tempfile::tempdir().unwrap(),
        );
        passes(replay(
            Replayer::Icarus,
            &kernel.design,
            &trace,
            RESET_CYCLES,
            directory.path(),
        ));
    }
}

#[test]
fn a_replay_notices_the_unknown_values_before_reset() {
    let ((kernel, mut trace), directory) = (
        traced(FftUnrolled, Pipeline::Cut, 4, 16),
        tempfile::tempdir().unwrap(),
    );
    trace.inputs = trace
        .inputs
        .lines()
        .take(RESET_CYCLES)
        .flat_map(|line| [line, "\n"])
        .collect();
    if let Some(result) = unless_missing(replay(
        Replayer::Icarus,
        &kernel.design,
        &trace,
        0,
        directory.path(),
    )) {
        assert!(
            matches!(result, Err(ToolError::Differs { cycle: 0, found, .. }) if found.contains('x'))
        );
    }
}

#[test]
fn yosys_finds_the_estimated_dsps_and_maps_memories_to_ram() {
    let (kernel, directory) = (
        generate(&small_plan(2, 1, 16), FftUnrolled, 4),
        tempfile::tempdir().unwrap(),
    );
    let Some(modules) = passes(synthesise(&kernel.design, directory.path(), |_, _| ())) else {
        return;
    };
    let (found, estimate) = (
        total(&by_block(&kernel.design, &modules)),
        total(&kernel.estimate()),
    );
    assert_eq!(
        (found.dsps, found.half_brams),
        (estimate.dsps, estimate.half_brams)
    );
    for (found, estimate) in [
        (found.luts, estimate.luts),
        (found.flip_flops, estimate.flip_flops),
    ] {
        assert!(
            found.abs_diff(estimate) * 10 < estimate,
            "{found} against an estimate of {estimate}"
        );
    }
}
