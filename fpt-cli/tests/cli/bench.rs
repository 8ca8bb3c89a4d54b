//! `fpt bench`, on very short runs. These check what is reported, never how fast it was.

use crate::program::{Run, fpt};
use serde_json::Value;

#[track_caller]
fn assert_ratio(report: &Value, numerator: &str, denominator: &str) {
    let [ratio, numerator, denominator] =
        ["ratio", numerator, denominator].map(|field| report[field].as_f64().unwrap());
    assert!(
        (numerator / denominator / ratio - 1.0).abs() < 1e-9,
        "{report}"
    );
}

#[test]
fn gates_are_right_on_both_sides_and_the_ratio_is_to_the_better_stock() {
    let report = fpt("bench gates --count 12 --params paper-1 --seed 1").json();
    assert_eq!(report["wrong"], 0);
    assert!(report["simd"].is_string());
    for row in [&report, &report["chain"], &report["mux"]] {
        assert_ratio(row, "per_second", "stock_per_second");
    }
    let against =
        ["against_rayon", "against_batch"].map(|method| report[method]["ratio"].as_f64().unwrap());
    assert_eq!(report["ratio"], against[0].min(against[1]));

    let column = |rows: &str, field: &str| {
        Vec::from_iter(
            report[rows]
                .as_array()
                .unwrap()
                .iter()
                .map(|row| row[field].clone()),
        )
    };
    assert_eq!(
        column("kinds", "gate"),
        ["and", "or", "xor", "nand", "nor", "xnor"]
    );
    assert_eq!(column("packs", "size"), [1, 2, 4, 8, 12]);
}

#[test]
fn the_chart_draws_the_reported_rates_of_both_sides_to_one_scale() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("gates.svg");
    let report = fpt("bench gates --count 4 --params toy --svg")
        .arg(&path)
        .json();
    let svg = std::fs::read_to_string(path).unwrap();
    let numbers = |text: &str| -> Vec<f64> {
        let quoted = text.split('"').next().unwrap();
        quoted
            .split([' ', ','])
            .map(|n| n.parse().unwrap())
            .collect()
    };
    let grid: Vec<_> = svg.split(r#" y1=""#).skip(1).map(numbers).collect();
    let lines: Vec<_> = svg.split(r#"points=""#).skip(1).map(numbers).collect();
    let top_row = svg.rsplit(r#""end">"#).next().unwrap().split('<').next();
    let top_rate: f64 = top_row.unwrap().parse().unwrap();
    let (zero, top) = (grid[0][0], grid.last().unwrap()[0]);

    let packs = report["packs"].as_array().unwrap();
    assert_eq!((lines.len(), packs.len()), (2, 3));
    for (line, field) in lines.iter().zip(["per_second", "stock_per_second"]) {
        assert_eq!(line.len(), 2 * packs.len());
        for (point, pack) in line.chunks(2).zip(packs) {
            let height = pack[field].as_f64().unwrap() / top_rate * (zero - top);
            assert!((zero - point[1] - height).abs() < 0.1, "{pack} in {svg}");
        }
    }
}

#[test]
fn packs_follow_a_device_that_is_wider_than_its_threads() {
    let line = "bench gates --quick --params toy --threads 1 --count 48";
    for (device, rounds) in [("cpu", 2), ("sim:width=8,batch=14", 1)] {
        let report = fpt(&format!("{line} --device {device}")).json();
        assert!(
            report["rounds"] == rounds && report["wrong"] == 0,
            "{report}"
        );
    }
}

#[test]
fn a_set_that_switches_keys_first_is_right_too() {
    let (out, _) =
        fpt("bench gates --count 6 --threads 1 --params default-parameters-ks-pbs").ends_with(0);
    assert!(out.contains("1 thread, parameters default-ks-pbs"), "{out}");
    assert!(
        out.contains("\nmux ") && out.ends_with(": 0 wrong.\n"),
        "{out}"
    );
}

#[test]
fn an_integer_operation_is_timed_both_ways() {
    let report = fpt("bench integer --op add --bits 8 --rounds 1 --seed 1").json();
    assert_eq!(report["wrong"], 0);
    assert_ratio(&report, "stock_seconds", "seconds");
    let row = &report["operations"][0];
    assert!(row["op"] == "add" && row["bits"] == 8, "{row}");
    assert_eq!(report["seconds"], row["install"]["seconds"]);
    assert_ratio(&row["set_server_key"], "stock_seconds", "seconds");
}

#[test]
fn packed_lookups_are_right_on_both_sides() {
    let report = fpt("bench integer --op lookup --rounds 1 --threads 1").json();
    assert_eq!(report["wrong"], 0);
    assert_eq!(report["seconds"], report["lookup"]["seconds"]);
}

#[test]
fn packed_multi_bit_lookups_are_right_on_both_sides() {
    let command = "bench integer --op lookup --rounds 1 --threads 1 --params shortint-2-2-group-4";
    let report = fpt(command).json();
    assert_eq!(report["wrong"], 0);
    assert_eq!(report["params"], "shortint-2-2-group-4");
}

#[test]
fn a_compiled_program_is_counted_raced_and_fed_to_the_stand_in() {
    let report = fpt("bench programs --program add --instances 2 --rounds 1 --threads 1").json();
    assert_eq!(report["wrong"], 0);
    let narrow = &report["programs"][0]["narrow"];
    assert!(
        narrow["bootstraps"] == 32 && narrow["stock"]["bootstraps"] == 64,
        "{narrow}"
    );

    let race = &report["race"];
    assert_ratio(race, "stock_seconds", "seconds");
    assert!(race["bootstraps"] == 32.0 && race["fewer"] == 2.0, "{race}");
    let busy = report["stand_in"]["busy"].as_f64().unwrap();
    assert!(0.0 < busy && busy < 1.0, "{report}");
}

#[test]
fn the_queue_answers_every_job_of_every_load() {
    // No row's producers divide this count.
    let report = fpt("bench queue --count 1001").json();
    assert!(report["wrong"] == 0 && report["count"] == 1001, "{report}");
    let rows = report["rows"].as_array().unwrap();
    for row in rows {
        let [rate, fill] = ["per_second", "slot_fill"].map(|field| row[field].as_f64().unwrap());
        assert!(rate > 0.0 && (1.0 / 12.0..=1.0).contains(&fill), "{row}");
    }
    for calls in ["streamed", "single"] {
        let is_wide = |row: &Value| row["calls"] == calls && row["workers"] == 64;
        assert!(rows.iter().any(is_wide), "{report}");
    }
}

#[test]
fn bad_flags_are_refused_with_their_cause() {
    for (line, cause) in [
        ("gates --count 0", "--count"),
        ("gates --count 1000001", "1000000"),
        ("gates --quick --svg gates.svg", "--quick"),
        ("gates --svg no/such/folder/gates.svg", "no/such/folder"),
        ("gates --params shortint-2-2", "is for integers"),
        ("queue --count 0", "--count"),
        ("integer --bits 12", "8, 16, 32 or 64"),
        ("integer --op root", "divide"),
        ("integer --op lookup --bits 8", "no --bits"),
        ("programs --program root", "transfer"),
        ("programs --instances 0", "--instances"),
        ("programs --params paper-1", "is for bits"),
        ("integer --rounds 0", "--rounds"),
        ("integer --params paper-1", "is for bits"),
    ] {
        fpt(&format!("bench {line}")).is_refused(cause);
    }
}
