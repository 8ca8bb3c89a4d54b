//! BLIF as Yosys, ABC and the benchmark collections write it: tables, latches on one clock, and
//! models that use one another. The file is parsed into models, and the top one is flattened.

mod flatten;
mod hierarchy;
mod model;
mod parse;

use super::lines::{Fault, Guesses, Lines, quote};
use super::nets::Signal;
use crate::netlist::Circuit;
use flatten::Flat;
use hierarchy::Hierarchy;
use model::Model;

pub use model::YOSYS;

/// Any more undriven wires are only counted.
const UNDRIVEN_LISTED: usize = 8;

pub fn read(lines: Lines, guesses: &mut Guesses) -> Result<Circuit, Fault> {
    let models = parse::models(lines.clone())?;
    let hierarchy = Hierarchy::new(&models, guesses)?;
    let top = &models[hierarchy.top];
    let Flat {
        mut circuit,
        undriven,
        unstated_latches,
    } = flatten::flatten(&models, &hierarchy)?;

    let last = models.last().expect("the file has a statement");
    if !last.has_end {
        check_whole(top, last, &undriven)
            .map_err(|sign| lines.truncated(format!("it has no `.end`, and {sign}")))?;
    }
    if let Some(open) = models.iter().rfind(|model| !model.has_end) {
        let guess = "the model has no `.end`, so it may be cut short; it is read as it stands";
        guesses.add(open.last_line, guess);
    }
    for &(line, name) in undriven.iter().take(UNDRIVEN_LISTED) {
        guesses.add(
            line,
            format!("wire {} is undriven, and is read as 0", quote(name)),
        );
    }
    if let more @ [(line, _), ..] = undriven.get(UNDRIVEN_LISTED..).unwrap_or_default() {
        let count = more.len();
        guesses.add(
            *line,
            format!("more undriven wires from here on are read as 0: {count}"),
        );
    }
    guesses.latches_start_at_0(&unstated_latches);

    let name = |signal: &Signal| String::from_utf8_lossy(top.names[signal.net]).into_owned();
    circuit.input_names = top.inputs.iter().map(name).enumerate().collect();
    circuit.output_names = top.outputs.iter().map(name).enumerate().collect();
    Ok(circuit)
}

/// Fails with the sign that a file with no `.end` has lost more than that.
fn check_whole(top: &Model, last: &Model, undriven: &[(usize, &[u8])]) -> Result<(), String> {
    if let Some((line, name)) = undriven.first() {
        return Err(format!("wire {} of line {line} is undriven", quote(name)));
    }
    if top.outputs.is_empty() {
        return Err("no output".into());
    }
    match last.tables().last() {
        Some(table) if table.cover.is_empty() && !table.operands.is_empty() => {
            Err("its last table has no rows".into())
        }
        _ => Ok(()),
    }
}
