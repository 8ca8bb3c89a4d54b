//! `fpt life`: its plans, its boards and its flags.

use crate::program::{Run, fpt, skip};
use serde_json::{Value, json};
use std::fs;

/// On a 5x6 board it has cells with no live neighbour, and one with 8.
const SOUP: &str = "3o$3o$3obo$b2o!";

/// The report of an encrypted game, which `--plain` must foretell.
fn played(pattern: &str, flags: &str) -> Value {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("pattern");
    fs::write(&file, pattern).unwrap();
    let run = |flags: &str| fpt(&format!("life --seed 1 {flags}")).arg(&file).json();
    let plain = run(&format!(
        "--plain {}",
        flags.split("--compare").next().unwrap()
    ));
    let encrypted = run(flags);
    // An encrypted game's count of bootstraps is the device's own.
    for field in ["rule", "plan", "cells", "bootstraps", "wrong"] {
        assert_eq!(plain[field], encrypted[field], "{field} with {flags}");
    }
    encrypted
}

#[test]
fn an_encrypted_glider_moves_one_cell_in_four_generations_of_2_bootstraps_a_cell() {
    let report = played("bo$2bo$3o!", "--size 8x8 --generations 4 --threads 2");
    assert_eq!(
        report["cells"],
        json!([[4, 3], [5, 4], [3, 5], [4, 5], [5, 5]])
    );
    assert_eq!(
        [&report["width"], &report["height"], &report["population"]],
        [8, 8, 5]
    );
    assert_eq!(report["bootstraps"], 64 * (1 + 2 * 4));
    assert!(report["log2_failure"].as_f64().unwrap() <= -64.344);
    assert!(report["slot_fill"].as_f64().unwrap() > 0.7, "{report}");
}

#[test]
fn each_plan_plays_encrypted_with_either_key_order_and_either_edge() {
    for (flags, plan) in [
        ("--params default-ks-pbs --rule B03/S28", "sum"),
        ("--params toy --rule B0146/S12578 --edges dead", "sum"),
        (
            "--params toy --device model:workload=life --rule HighLife",
            "sum",
        ),
        ("--params toy --device model --edges dead", "adders"),
        ("--params toy-no-ks", "adders"),
        ("--params toy --circuit gates --edges dead", "gates"),
    ] {
        let report = played(SOUP, &format!("--size 5x6 --generations 2 {flags}"));
        assert_eq!(report["plan"], plan, "{flags}");
    }
}

#[test]
fn a_narrow_torus_takes_more_steps() {
    let report = played("o$o$o!", "--size 1x5 --generations 2");
    assert_eq!(report["plan"], "adders");
    assert_eq!(report["cells"], json!([[0, 1], [0, 3]]));
    let report = played("o!", "--size 1x2 --generations 1 --params paper-1");
    assert_eq!(
        [&report["plan"], &report["bootstraps"]],
        [&json!("gates"), &json!(88)]
    );
}

#[test]
fn the_repeats_of_a_narrow_board_cost_no_more_than_its_plan_says() {
    for size in ["1x1", "2x2", "1x4", "3x2"] {
        for flags in [
            "",
            "--edges dead",
            "--device model",
            "--device model --circuit gates",
        ] {
            played(
                "o!",
                &format!("--params toy --size {size} --rule B13/S012 {flags}"),
            );
        }
    }
}

#[test]
fn each_set_and_device_has_its_plan() {
    for (flags, plan, bootstraps) in [
        ("--size 3x3", "sum", 2),
        ("--size 512x512", "sum", 2),
        ("--params default-ks-pbs", "sum", 2),
        ("--params error-prob-2-pow-minus-165", "sum", 2),
        ("--params error-prob-2-pow-minus-165-ks-pbs", "sum", 2),
        ("--device model:workload=life", "sum", 2),
        ("--rule HighLife", "sum", 3),
        ("--params paper-2", "sum", 3),
        ("--device model:workload=circuits", "sum", 5),
        ("--params tfhe-lib", "adders", 14),
        ("--params paper-1", "adders", 14),
        ("--device model", "adders", 14),
        ("--device model --params paper-1", "adders", 30),
    ] {
        let report = fpt(&format!("life --plain --generations 0 {flags}")).json();
        assert_eq!(report["plan"], plan, "{flags}");
        assert_eq!(report["bootstraps_per_cell"], bootstraps, "{flags}");
    }
}

#[test]
fn a_terminal_gets_each_generation_in_the_place_of_the_last() {
    for (size, last_drawing) in [("6x6", 8), ("64x64", 34 + 3), ("200x200", 36 + 4)] {
        let Some(text) = in_a_terminal(&format!("life --plain --size {size} --generations 30"))
        else {
            return;
        };
        assert_eq!(text.matches("matches the clear game").count(), 30);
        let moves = text.split("\r\x1b[").skip(1);
        let ups = moves.filter_map(|rest| rest.split_once('A')?.0.parse::<usize>().ok());
        let ups = Vec::from_iter(ups);
        assert!(ups.len() == 30 && ups.iter().all(|&up| up < 24), "{ups:?}");
        // Three lines come before the drawing, and one after it.
        let lines = text.lines().count() - ups.iter().sum::<usize>();
        assert_eq!(lines, 3 + last_drawing + 1, "{size}");
        assert!(
            text.lines()
                .all(|line| console::measure_text_width(line) <= 80)
        );
    }
}

/// What the program writes to a terminal of 80 by 24, which util-linux's `script` gives it.
fn in_a_terminal(arguments: &str) -> Option<String> {
    let line = format!("stty cols 80 rows 24; \"$FPT\" {arguments}");
    let output = std::process::Command::new("script")
        .args(["--quiet", "--return", "--command", &line, "/dev/null"])
        .env("FPT", env!("CARGO_BIN_EXE_fpt"))
        .env("TERM", "xterm")
        .env_remove("FPT_DEVICE")
        .output();
    match output {
        Ok(output) if cfg!(target_os = "linux") => Some(String::from_utf8(output.stdout).unwrap()),
        _ => skip("there is no `script` of util-linux"),
    }
}

#[test]
fn stock_plays_every_generation_or_only_the_last() {
    let flags = "--size 3x3 --generations 3 --params toy --rule B7/S8";
    for (compare, generations) in [("--compare", 3), ("--compare=1", 1), ("--compare=9", 3)] {
        let report = played("3o$obo$2o!", &format!("{flags} {compare}"));
        assert_eq!(report["stock_generations"], generations);
        for field in ["stock_seconds", "ratio", "steady_ratio"] {
            assert!(report[field].as_f64().unwrap() > 0.0, "{field}");
        }
        let number = |field: &str| report[field].as_f64().unwrap();
        let conversions = if generations == 3 { 1.0 / 3.0 } else { 0.0 };
        let ours = number("bootstraps_per_cell") + conversions;
        let fewer = number("stock_bootstraps_per_cell") / ours;
        assert!((number("plan_ratio") - fewer).abs() < 1e-9, "{report}");
        assert!((fewer * number("device_ratio") / number("ratio") - 1.0).abs() < 1e-9);
    }
    // Stock must begin from the glider of generation 3, or its board is wrong.
    played("bo$2bo$3o!", "--size 5x5 --params toy --compare=1");
}

#[test]
fn a_glider_ends_as_a_block_in_the_corner_of_dead_edges() {
    for flags in [
        "--edges dead",
        "--edges dead --circuit gates",
        "--rule B3/S23:P6,6",
    ] {
        let report = fpt(&format!("life --plain --generations 30 {flags}")).json();
        assert_eq!(report["edges"], "dead");
        assert_eq!(report["cells"], json!([[4, 4], [5, 4], [4, 5], [5, 5]]));
    }
}

#[test]
fn with_no_file_each_generation_of_a_glider_is_drawn_and_checked() {
    let (out, err) = fpt("life --plain").ends_with(0);
    assert!(out.contains("│    ██      │  population 5"), "{out}");
    assert_eq!(out.matches("██").count(), 5 * 5);
    assert_eq!(out.matches("ms  ✓ matches the clear game").count(), 4);
    assert_eq!(err, "");
}

#[test]
fn a_glider_crosses_both_edges_of_an_oblong_torus() {
    let cells = |generations| {
        fpt(&format!(
            "life --plain --size 9x6 --generations {generations}"
        ))
        .json()["cells"]
            .clone()
    };
    assert_eq!(cells(0), json!([[4, 1], [5, 2], [3, 3], [4, 3], [5, 3]]));
    assert_eq!(cells(4 * 18), cells(0));
    assert_ne!(cells(4 * 9), cells(0));
}

#[test]
fn bad_flags_are_refused_with_their_cause() {
    for (flags, cause) in [
        ("--size 0x8", "from 1 to 512"),
        ("--size 8x513", "from 1 to 512"),
        ("--size 8", "WxH"),
        ("--size 2x8", "larger than the 2x8 board"),
        ("--generations many", "--generations"),
        ("--edges klein", "torus, dead"),
        ("--rule B9/S", "the rule `B9/S`"),
        ("--compare=0", "--compare"),
        ("--circuit other", "gates"),
        ("--plain --compare", "cannot be used with"),
        ("--params shortint-2-2", "is for integers"),
        ("--params unknown", "paper-1"),
    ] {
        fpt(&format!("life {flags}")).is_refused(cause);
    }
}
