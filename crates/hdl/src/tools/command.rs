//! Runs an outside program, and says why it failed.

use std::io;
use std::process::Command;

/// Why a tool could not confirm a design.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum ToolError {
    /// It is not on the path.
    #[error("`{0}` was not found; install it and put it on the PATH")]
    Missing(String),
    /// It reported an error.
    #[error("`{tool}` failed:\n{output}")]
    Failed {
        /// The program.
        tool: String,
        /// The end of what it printed.
        output: String,
    },
    /// It simulated something else than the built-in simulator did.
    #[error("on cycle {cycle} the outputs should be `{expected}` but the Verilog gave `{found}`")]
    Differs {
        /// The first cycle that differs.
        cycle: usize,
        /// The output ports, in order.
        expected: String,
        /// What the tool gave; `x` is an unknown value.
        found: String,
    },
    /// Its files could not be written or read.
    #[error(transparent)]
    Io(#[from] io::Error),
}

/// Runs a tool to its end, and returns its standard output.
pub(super) fn run(command: &mut Command) -> Result<String, ToolError> {
    let tool = command.get_program().to_string_lossy().into_owned();
    let output = command.output().map_err(|error| match error.kind() {
        io::ErrorKind::NotFound => ToolError::Missing(tool.clone()),
        _ => error.into(),
    })?;
    let [out, errors] =
        [&output.stdout, &output.stderr].map(|bytes| String::from_utf8_lossy(bytes));
    if output.status.success() {
        return Ok(out.into_owned());
    }
    let lines: Vec<&str> = out.lines().chain(errors.lines()).collect();
    Err(ToolError::Failed {
        tool,
        output: lines[lines.len().saturating_sub(40)..].join("\n"),
    })
}
