//! Standard output: text for people, or one JSON object. All results go through here, because
//! `println!` panics on a closed pipe or a full disk.
//!
//! Text may hold the program's own colours, so pass any name from outside through [`escape`] first.

use crate::failure::Failure;
use fpt_circuit::text::steers_a_terminal;
use serde::Serialize;
use std::fmt::Display;
use std::io::{self, BufWriter, ErrorKind, Write};
use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering};

pub use fpt_circuit::text::escape;

static STANDARD_OUTPUT_IS_A_FILE: AtomicBool = AtomicBool::new(false);

/// Sends all text and JSON to standard error from now on, so that a file's bytes stand alone.
pub fn leave_standard_output_to_a_file() {
    STANDARD_OUTPUT_IS_A_FILE.store(true, Ordering::Relaxed);
}

/// Whether text and JSON go to standard error.
pub fn is_on_standard_error() -> bool {
    STANDARD_OUTPUT_IS_A_FILE.load(Ordering::Relaxed)
}

/// A path as a terminal may show it.
pub fn escape_path(path: &Path) -> String {
    escape(&path.to_string_lossy()).into_owned()
}

pub struct Output {
    json: bool,
}

impl Output {
    pub fn new(json: bool) -> Self {
        Self { json }
    }

    pub fn is_json(&self) -> bool {
        self.json
    }

    /// Prints `text` and a line end, unless `--json` is given.
    pub fn text(&self, text: impl Display) -> Result<(), Failure> {
        if self.json { Ok(()) } else { print(&text) }
    }

    /// Prints a command's one object, if `--json` is given.
    pub fn json(&self, report: &impl Serialize) -> Result<(), Failure> {
        if !self.json {
            return Ok(());
        }
        let text = serde_json::to_string(report)
            .map_err(|error| Failure::cannot("write the report", error))?;
        print(&escape_json(&text))
    }

    /// Prints a command's last words in either form, and fails if `wrong` results were found,
    /// even when nobody reads them.
    pub fn conclude(
        &self,
        text: impl Display,
        report: &impl Serialize,
        wrong: usize,
    ) -> Result<(), Failure> {
        let printed = self.text(text).and_then(|()| self.json(report));
        match wrong {
            0 => printed,
            _ => Err(Failure::Failed(format!("wrong results: {wrong}"))),
        }
    }
}

/// The same JSON value. JSON itself escapes only the first 32 control characters.
fn escape_json(json: &str) -> String {
    let mut escaped = String::with_capacity(json.len());
    for character in json.chars() {
        match steers_a_terminal(character) {
            true => escaped += &format!("\\u{:04x}", u32::from(character)),
            false => escaped.push(character),
        }
    }
    escaped
}

fn print(text: &dyn Display) -> Result<(), Failure> {
    let (name, stream): (_, &mut dyn Write) = match is_on_standard_error() {
        true => ("standard error", &mut io::stderr()),
        false => ("standard output", &mut io::stdout()),
    };
    let mut stream = BufWriter::with_capacity(1 << 16, stream);
    let written = writeln!(stream, "{text}").and_then(|()| stream.flush());
    written.map_err(|error| match error.kind() {
        ErrorKind::BrokenPipe => Failure::PipeClosed,
        _ => Failure::cannot(format_args!("write to {name}"), error),
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_wrong_result_gives_status_1() {
        let conclude = |wrong| Output::new(false).conclude("", &(), wrong);
        assert!(conclude(0).is_ok());
        assert_eq!(conclude(3).unwrap_err().status(), 1);
    }
}
