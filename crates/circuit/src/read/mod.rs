//! Reads a circuit from Bristol, AIGER or BLIF. The content tells the format.
//! Each reader only lists the file's gates in [`nets::Nets`], which orders and checks them.
//!
//! Comments begin with `#`, or with a `//` that begins a word. A group of no wires is left out. A
//! header that claims more than a limit, or more than its file can hold, is refused before anything
//! is allocated for it.

mod aiger;
mod blif;
mod bristol;
mod cover;
mod lines;
mod nets;
mod table;
#[cfg(test)]
mod tests;

use crate::netlist::Circuit;
use crate::text;
use crate::warning::Warning;
use lines::{Fault, Guesses, Lines, MAX_FILE_MIB, quote};
use std::path::Path;

/// Why a circuit's file was refused.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{file}{}: {cause}", line.map(|line| format!(":{line}")).unwrap_or_default())]
pub struct ReadError {
    /// The file's name, as it was given.
    pub file: String,
    /// The line, from 1, if the fault lies in one.
    pub line: Option<usize>,
    /// What is wrong.
    pub cause: String,
}

/// Reads the circuit in a file.
///
/// # Errors
/// If the file cannot be read, and as for [`parse`].
pub fn load(path: &Path) -> Result<Circuit, ReadError> {
    let file = path.display().to_string();
    match text::read(path, MAX_FILE_MIB) {
        Ok(bytes) => parse(&file, &bytes),
        Err(error) => Err(ReadError {
            file,
            line: None,
            cause: format!("cannot read the circuit: {error}"),
        }),
    }
}

/// Reads the circuit in `bytes`. Errors call them `name`.
///
/// # Errors
/// If they are no whole circuit in a known format, or are past a limit.
pub fn parse(name: &str, bytes: &[u8]) -> Result<Circuit, ReadError> {
    let error = |line, cause| ReadError {
        file: name.to_owned(),
        line,
        cause,
    };
    if bytes.len() > MAX_FILE_MIB << 20 {
        let cause = format!("the file is larger than the limit of {MAX_FILE_MIB} MiB");
        return Err(error(None, cause));
    }
    let mut guesses = Guesses::default();
    let mut circuit =
        read(bytes, &mut guesses).map_err(|fault| error(Some(fault.line), fault.cause))?;
    guesses.0.sort_by_key(|&(line, _)| line);
    let warning = |(line, guess)| Warning {
        file: name.to_owned(),
        line,
        guess,
    };
    circuit.warnings = guesses.0.into_iter().map(warning).collect();
    Ok(circuit)
}

fn read(bytes: &[u8], guesses: &mut Guesses) -> Result<Circuit, Fault> {
    let raw = Lines::new(bytes.strip_prefix(b"\xef\xbb\xbf").unwrap_or(bytes));
    let first = raw.clone().next();
    if first.is_some_and(|line| line.first().eq_ignore_ascii_case(b"aig")) {
        return aiger::read(raw, aiger::Form::Binary, guesses);
    }

    let mut text = text::decode(bytes);
    // Text copied from a web page has no-break spaces.
    if text.contains('\u{a0}') {
        text = text.replace('\u{a0}', " ").into();
    }
    let lines = Lines::new(text.as_bytes());
    let Some(first) = lines.clone().next() else {
        return Err(Fault::new(1, "the file is empty, or holds only comments"));
    };
    match &first.first().to_ascii_lowercase()[..] {
        b"aag" => aiger::read(lines, aiger::Form::Ascii, guesses),
        b"aig" => Err(first.fault(aiger::CONVERTED)),
        [b'.', ..] => blif::read(lines, guesses),
        [b'0'..=b'9', ..] => bristol::read(lines),
        b"module" | b"`timescale" | b"`default_nettype" | b"/*" => Err(first.fault(format!(
            "this looks like Verilog; make BLIF of it with {}",
            blif::YOSYS
        ))),
        _ => Err(first.fault(format!(
            "no Bristol, AIGER or BLIF file begins with {}",
            quote(first.first())
        ))),
    }
}
