//! Circuit files as they are found, each of which was once misread or refused.

use crate::program::{Run, fpt};
use serde_json::{Value, json};

const FOLDER: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/cli/circuits");

/// Asserts the one output of `file` for `input`, and that the warnings begin with `warning`.
#[track_caller]
fn gives(file: &str, input: &str, output: &str, warning: &str) {
    let mut command = fpt(&format!("run {file} --plain --json --input {input}"));
    let (report, warnings) = command.current_dir(FOLDER).ends_with(0);
    let report: Value = serde_json::from_str(&report).unwrap();
    assert_eq!(report["outputs"], json!([output]));
    assert!(warnings.starts_with(warning), "{warnings}");
    assert_eq!(warnings.is_empty(), warning.is_empty(), "{warnings}");
}

#[test]
fn the_top_model_may_come_last() {
    gives("top-last.blif", "3", "0", "");
}

#[test]
fn a_model_may_be_used_twice() {
    gives("two-models.blif", "7", "1", "");
    gives("two-models.blif", "6", "0", "");
}

#[test]
fn a_file_with_no_end_is_read_with_a_warning() {
    let warning = "warning: no-end.blif:6: the model has no `.end`, so it may be cut short";
    gives("no-end.blif", "1", "1", warning);
}

#[test]
fn an_undriven_output_is_0_with_a_warning() {
    let warning = "warning: undriven-output.blif:3: wire `spare` is undriven, and is read as 0";
    gives("undriven-output.blif", "3", "1", warning);
}

#[test]
fn jiggs_or_is_a_gate() {
    gives("lor.txt", "1 0", "1", "");
}

#[test]
fn a_library_user_gets_the_warnings_too() {
    let circuit = fpt_backend::circuit::load(format!("{FOLDER}/undriven-output.blif")).unwrap();
    let lines: Vec<usize> = circuit
        .warnings()
        .iter()
        .map(|warning| warning.line)
        .collect();
    assert_eq!(lines, [3]);
}
