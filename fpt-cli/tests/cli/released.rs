//! What the released program (commit 8098aaa) took, printed and wrote still holds. The files in
//! `released/` were made with that program: add to them with a release, and never change them.
//! Their keys are of the set `toy`, which has no security.

use crate::program::{Run, fpt};
use serde_json::{Value, json};
use std::fs;
use std::path::Path;
use std::process::Command;
use tempfile::TempDir;

/// A copy of `released/` to run in.
struct Folder(TempDir);

impl Folder {
    fn new() -> Self {
        let copy = tempfile::tempdir().unwrap();
        let released = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/cli/released");
        for entry in fs::read_dir(released).unwrap() {
            let entry = entry.unwrap();
            fs::copy(entry.path(), copy.path().join(entry.file_name())).unwrap();
        }
        Self(copy)
    }

    fn fpt(&self, arguments: &str) -> Command {
        let mut command = fpt(arguments);
        command.current_dir(self.0.path());
        command
    }
}

fn entries(list: &str) -> impl Iterator<Item = &str> {
    list.lines()
        .filter(|line| !line.is_empty() && !line.starts_with('#'))
}

#[test]
fn every_released_flag_takes_its_released_values() {
    // `--help` ends the run, but only after the flags before it have been parsed.
    fpt("life --edges nowhere --help").is_refused("--edges");
    for line in entries(include_str!("released/flags.txt")) {
        let (start, values) = line.rsplit_once(' ').unwrap();
        for value in values.split('|') {
            fpt(&format!("{start} {value} --help")).ends_with(0);
        }
    }
    fpt("--version").ends_with(0);
    fpt("--json devices").ends_with(0);
}

/// The values at a path such as `dies[].load`.
fn select<'a>(report: &'a Value, path: &str) -> Vec<&'a Value> {
    let mut values = vec![report];
    for step in path.split('.') {
        let name = step.trim_end_matches("[]");
        values = values.iter().filter_map(|value| value.get(name)).collect();
        for _ in step.matches("[]") {
            let arrays = values.iter().filter_map(|value| value.as_array());
            values = arrays.flatten().collect();
        }
    }
    values
}

fn has_type(value: &Value, name: &str) -> bool {
    match name {
        "any" => true,
        "array" => value.is_array(),
        "boolean" => value.is_boolean(),
        "integer" => value.is_i64() || value.is_u64(),
        "number" => value.is_number(),
        "string" => value.is_string(),
        _ => panic!("no type is called {name}"),
    }
}

#[test]
fn every_released_json_field_is_there_with_its_type() {
    let folder = Folder::new();
    let mut command = "";
    let mut report = Value::Null;
    let mut missing = Vec::new();
    for line in entries(include_str!("released/reports.txt")) {
        let Some(fields) = line.strip_prefix("  ") else {
            command = line;
            report = folder.fpt(command).json();
            continue;
        };
        let (name, paths) = fields.split_once(": ").unwrap();
        for path in paths.split(' ') {
            if !select(&report, path)
                .iter()
                .any(|value| has_type(value, name))
            {
                missing.push(format!("fpt {command}: {name} {path}"));
            }
        }
    }
    assert!(missing.is_empty(), "{missing:#?}");
}

#[test]
fn released_keys_and_ciphertexts_still_open() {
    let folder = Folder::new();
    let decrypt = |file: &str| folder.fpt(&format!("decrypt {file}")).json()["outputs"].take();
    assert_eq!(decrypt("inputs.bits"), json!(["b", "6"]));
    assert_eq!(decrypt("outputs.bits"), json!(["5", "3"]));

    folder
        .fpt("eval adder.blif inputs.bits --out sums.bits")
        .json();
    assert_eq!(decrypt("sums.bits"), json!(["5", "3"]));

    folder
        .fpt("encrypt adder.blif --input f --out new.bits")
        .json();
    folder.fpt("eval adder.blif new.bits --out sum.bits").json();
    assert_eq!(decrypt("sum.bits"), json!(["6"]));
}
