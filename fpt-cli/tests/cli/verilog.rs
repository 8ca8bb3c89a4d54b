//! From Verilog through Yosys to `fpt run`, by the commands in docs/reference/circuit-files.md.

use crate::program::{Run, fpt, skip};
use serde_json::json;
use std::process::Command;
use tempfile::TempDir;

const MANUAL: &str = include_str!("../../../docs/reference/circuit-files.md");

fn commands(program: &str) -> impl Iterator<Item = &'static str> {
    MANUAL
        .lines()
        .filter_map(move |line| line.strip_prefix(program))
}

/// A folder with `design.blif` and `design.aag`.
fn synthesise(verilog: &str) -> Option<TempDir> {
    if Command::new("yosys").arg("-V").output().is_err() {
        return skip("`yosys` is missing");
    }
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("design.v"), verilog).unwrap();
    for script in commands("yosys -p ") {
        let mut yosys = Command::new("yosys");
        yosys
            .args(["-p", script.trim_matches('\'')])
            .current_dir(&folder)
            .ends_with(0);
    }
    Some(folder)
}

/// Hex `values` for the BLIF's wires of `kind`, with each bit moved to where the AIGER has it.
fn in_aiger_order(folder: &TempDir, kind: &str, values: &str) -> Vec<u64> {
    let read = |name| std::fs::read_to_string(folder.path().join(name)).unwrap();
    let (blif, aiger, heading) = (
        read("design.blif"),
        read("design.aag"),
        format!(".{kind}s "),
    );
    let names = blif.lines().find_map(|line| line.strip_prefix(&heading));
    let place = |name: &str| {
        let symbols = aiger
            .lines()
            .filter_map(|line| line.strip_prefix(&kind[..1]));
        let mut symbols = symbols.filter_map(|symbol| symbol.split_once(' '));
        let (wire, _) = symbols.find(|symbol| symbol.1 == name).unwrap();
        wire.parse().unwrap()
    };
    let places: Vec<u32> = names.unwrap().split(' ').map(place).collect();
    let moved = |value: u64| {
        (0..)
            .zip(&places)
            .map(|(i, place)| (value >> i & 1) << place)
            .sum()
    };
    values.split(' ').map(number).map(moved).collect()
}

fn number(hex: &str) -> u64 {
    u64::from_str_radix(hex, 16).unwrap()
}

/// `arguments` end with `--input` and its values.
#[track_caller]
fn gives(verilog: &str, arguments: &str, outputs: &str) {
    let Some(folder) = synthesise(verilog) else {
        return;
    };
    let run = |line: String| fpt(&line).current_dir(&folder).json()["outputs"].take();
    let expected: Vec<_> = outputs.split(' ').collect();
    assert_eq!(run(format!("run design.blif {arguments}")), json!(expected));

    let (flags, inputs) = arguments.split_once("--input ").unwrap();
    let inputs = in_aiger_order(&folder, "input", inputs);
    let inputs: Vec<_> = inputs.iter().map(|value| format!("{value:x}")).collect();
    let found = run(format!(
        "run design.aag {flags} --input {}",
        inputs.join(" ")
    ));
    let found = (found.as_array().unwrap().iter()).map(|hex| number(hex.as_str().unwrap()));
    assert_eq!(
        Vec::from_iter(found),
        in_aiger_order(&folder, "output", outputs)
    );
}

#[test]
fn the_manuals_counter_counts_encrypted() {
    let verilog = MANUAL
        .split("```")
        .find_map(|block| block.strip_prefix("verilog"));
    let by_place = "--input 13 1f 07 20 00";
    assert!(MANUAL.contains(by_place));
    gives(
        verilog.unwrap(),
        &format!("--cycles 5 {by_place}"),
        "20 23 32 32 00",
    );

    let Some(folder) = synthesise(verilog.unwrap()) else {
        return;
    };
    let by_name = commands("fpt run design.blif ").next().unwrap();
    let mut command = fpt(&format!("run design.blif --plain {by_name}"));
    let (text, _) = command.current_dir(&folder).ends_with(0);
    assert!(
        text.starts_with("count=20\ncount=23\ncount=32\ncount=32\ncount=00\n"),
        "{text}"
    );
}

#[test]
fn a_design_of_two_modules_multiplies_and_adds() {
    let verilog = "module times(input [7:0] a, b, output [15:0] p); assign p = a * b; endmodule
        module top(input [7:0] a, b, c, output [15:0] y, output [3:0] tag);
          wire [15:0] p; times t(a, b, p); assign y = p + c; assign tag = {2'b10, a[0], 1'bx & 1'b0};
        endmodule";
    gives(
        verilog,
        "--plain --cycles 2 --input ffffff 071234",
        "aff00 803af",
    );
}

#[test]
fn an_asynchronous_reset_acts_at_once_and_a_memory_keeps_its_words() {
    let verilog =
        "module top(input [3:0] d, input [1:0] at, input write, clear, clock, output reg [3:0] q);
          reg [3:0] words [0:3];
          always @(posedge clock) if (write) words[at] <= d;
          always @(posedge clock or posedge clear) if (clear) q <= 9; else q <= words[at];
        endmodule";
    gives(
        verilog,
        "--plain --cycles 6 --input d5 e7 10 20 00 80",
        "9 9 9 5 7 9",
    );
}

#[test]
fn verilog_itself_is_refused_with_the_manuals_command() {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("design.v"), "module m; endmodule").unwrap();
    let command = commands("yosys -p ").next().unwrap();
    fpt("run design.v").current_dir(&folder).is_refused(command);
}

#[test]
fn a_register_with_no_initial_value_starts_at_0() {
    let verilog = include_str!("circuits/sticky.v");
    gives(verilog, "--plain --cycles 4 --input 0 0 1 0", "0 0 0 1");
}

#[test]
fn a_module_with_parameters_and_a_memory_start_at_0_too() {
    let with_parameters =
        "module alarm #(parameter W = 1) (input [W-1:0] x, input clock, output reg [W-1:0] seen);
          always @(posedge clock) if (&x) seen <= ~0;
        endmodule
        module top(input [1:0] x, input clock, output [1:0] seen); alarm #(2) a(x, clock, seen); endmodule";
    gives(with_parameters, "--plain --cycles 3 --input 0 3 0", "0 0 3");

    let with_memory = "module top(input [3:0] at, input mark, clock, output is_marked);
          reg marks [0:15];
          always @(posedge clock) if (mark) marks[at] <= 1;
          assign is_marked = marks[at];
        endmodule";
    gives(
        with_memory,
        "--plain --cycles 4 --input 1 11 1 2",
        "0 0 1 0",
    );
}

#[test]
fn ports_have_the_same_names_in_blif_and_in_aiger() {
    let verilog = "module top(input [7:4] a, input [2:0] b, input clock, output [4:0] sum, output reg [2:0] last);
          assign sum = a + b;
          always @(posedge clock) last <= b;
        endmodule";
    let Some(folder) = synthesise(verilog) else {
        return;
    };
    for file in ["design.blif", "design.aag"] {
        let mut command = fpt(&format!("run {file} --plain --cycles 2 --input a=d b=6,3"));
        let report = command.current_dir(&folder).json();
        assert_eq!(
            report["ports"],
            json!({ "sum": "10", "last": "6" }),
            "{file}"
        );
    }
}
