//! Replays a trace of the built-in simulator on the emitted Verilog, and compares every cycle.

use std::fs;
use std::path::Path;
use std::process::Command;

use super::command::{ToolError, run};
use crate::test_bench::{TEST_BENCH, test_bench};
use crate::{Design, Trace, verilog};

/// A Verilog simulator.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Replayer {
    /// Fast, in two values; registers and memories start at random.
    Verilator,
    /// Slow, in four values; registers and memories start unknown.
    Icarus,
}

/// Writes the design under `directory`, and returns its files relative to that.
fn write_sources(design: &Design, directory: &Path) -> Result<Vec<String>, ToolError> {
    verilog::write(design, &directory.join("rtl"))?;
    Ok((0..=design.top())
        .map(|module| format!("rtl/{}.v", design.name(module)))
        .collect())
}

/// Fails if Verilator has any warning about the design, with all but one switched on.
///
/// # Errors
/// Also if Verilator is missing, or `directory` cannot be written.
pub fn lint(design: &Design, directory: &Path) -> Result<(), ToolError> {
    let files = write_sources(design, directory)?;
    let mut command = Command::new("verilator");
    command.args([
        "--lint-only",
        "-Wall",
        // Vitis names a port `interrupt`, which some C++ compilers reserve.
        "-Wno-SYMRSVDWORD",
        "--top-module",
        design.name(design.top()),
    ]);
    run(command.args(files).current_dir(directory)).map(drop)
}

/// Drives the Verilog with the trace's inputs, and checks all its outputs from cycle `from` on.
/// Returns the number of cycles compared. Work files go in `directory`.
///
/// # Errors
/// If an output differs, the tool is missing or fails, or `directory` cannot be written.
pub fn replay(
    tool: Replayer,
    design: &Design,
    trace: &Trace,
    from: usize,
    directory: &Path,
) -> Result<usize, ToolError> {
    let mut files = write_sources(design, directory)?;
    let cycles = trace.inputs.lines().count();
    let bench = format!("{TEST_BENCH}.v");
    fs::write(
        directory.join(&bench),
        test_bench(design, cycles, "inputs.hex", "outputs.hex"),
    )?;
    fs::write(directory.join("inputs.hex"), &trace.inputs)?;
    fs::write(directory.join("outputs.hex"), "")?;
    files.push(bench);

    let command = |program: &Path, arguments: &[&str], files: &[String]| {
        run(Command::new(program)
            .args(arguments)
            .args(files)
            .current_dir(directory))
    };
    match tool {
        Replayer::Verilator => {
            // The C++ compiler takes far longer to optimise a kernel than the kernel takes to run.
            let flags = "OPT_FAST=-O0 OPT_SLOW=-O0 OPT_GLOBAL=-O0 VM_PARALLEL_BUILDS=0";
            let flags = if trace.inputs.len() > LARGE_TRACE {
                "OPT_FAST=-O0 OPT_SLOW=-O0"
            } else {
                flags
            };
            let build = [
                "--binary",
                "--x-initial",
                "unique",
                "--top-module",
                TEST_BENCH,
                "-o",
                "replay",
                "-MAKEFLAGS",
                flags,
            ];
            command("verilator".as_ref(), &build, &files)?;
            let program = std::path::absolute(directory.join("obj_dir/replay"))?;
            command(
                &program,
                &["+verilator+rand+reset+2", "+verilator+seed+1"],
                &[],
            )?;
        }
        Replayer::Icarus => {
            command(
                "iverilog".as_ref(),
                &["-g2005", "-s", TEST_BENCH, "-o", "replay.vvp"],
                &files,
            )?;
            command("vvp".as_ref(), &["-n", "replay.vvp"], &[])?;
        }
    }

    let found = fs::read_to_string(directory.join("outputs.hex"))?;
    let found = found.lines().chain(std::iter::repeat("nothing"));
    match trace
        .outputs
        .lines()
        .zip(found)
        .enumerate()
        .skip(from)
        .find(|(_, (expected, found))| expected != found)
    {
        Some((cycle, (expected, found))) => Err(ToolError::Differs {
            cycle,
            expected: expected.trim().into(),
            found: found.trim().into(),
        }),
        None if cycles <= from => {
            Err(std::io::Error::other("the trace has no cycle to compare").into())
        }
        None => Ok(cycles - from),
    }
}

/// Bytes of input beyond which a design is too large to compile as one file.
const LARGE_TRACE: usize = 8 << 20;
