//! `fpt run` on the sample circuits, whose answers come from an independent evaluator.

use crate::program::{Run, fpt, sample};
use serde_json::{Value, json};

const ABC: &str = "61626380000000000000000000000000000000000000000000000000000000000000000000000000\
    000000000000000000000000000000000000000000000018 \
    6a09e667bb67ae853c6ef372a54ff53a510e527f9b05688c1f83d9ab5be0cd19";

/// Each file with its inputs and outputs, from the smallest to the largest.
#[rustfmt::skip]
const SAMPLES: &[(&str, &str, &str)] = &[
    ("empty.aag", "", ""),
    ("true.aag", "", "1"),
    ("inverter.aag", "0", "1"),
    ("halfadder.aag", "1 3 --cycles 2", "1 2"),
    ("toggle-re.aag", "3 3 2 3 0 2 --cycles 6", "2 1 2 2 1 2"),
    ("s27.blif", "6b1b51af8588dcb8a90947a2 --cycles 24", "1 1 1 1 1 1 1 1 1 1 1 0 0 0 1 1 1 1 1 1 1 1 1 1"),
    ("ctrl.aig", "62 19 --cycles 2", "800000 801201"),
    ("adder_32bit.txt", "deadbeef 87654321", "166130210"),
    ("ctrl.blif", "62 19 --cycles 2", "800000 801201"),
    ("ctrl_size_2023.blif", "62 19 --cycles 2", "800000 801201"),
    ("adder64.txt", "0123456789abcdef 00000000deadbeef", "0123456868598cde"),
    ("sub64.txt", "0123456789abcdef fedcba9876543211", "02468acf13579bde"),
    ("int2float.aig", "75c 462 --cycles 2", "7f 79"),
    ("int2float.blif", "75c 462 --cycles 2", "7f 79"),
    ("cavlc.aig", "ed 20e --cycles 2", "1c0 40d"),
    ("cavlc.blif", "ed 20e --cycles 2", "1c0 40d"),
    ("mult64.txt", "0123456789abcdef fedcba9876543211", "235a1df76f0d5adf"),
    ("FP-add.txt", "3fb999999999999a 3fc999999999999a", "3fd3333333333334"),
    ("aes_128.txt", "000102030405060708090a0b0c0d0e0f 00112233445566778899aabbccddeeff", "69c4e0d86a7b0430d8cdb78070b4c55a"),
    ("sha256.txt", ABC, "ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad"),
];
const SMALL: usize = 8;

/// The report of a run that gave the listed answer.
fn answered(&(name, inputs, outputs): &(&str, &str, &str), flags: &str) -> Option<Value> {
    let path = sample(&format!("circuits/{name}"))?;
    let input = if inputs.is_empty() { "" } else { "--input" };
    let arguments = format!("{flags} {input} {inputs}");
    let report = fpt("run")
        .arg(path)
        .args(arguments.split_whitespace())
        .json();
    let outputs: Vec<_> = outputs.split_whitespace().collect();
    assert_eq!(
        (&report["outputs"], &report["wrong"]),
        (&json!(outputs), &json!(0)),
        "{name}"
    );
    Some(report)
}

fn bootstraps_a_cycle(report: &Value) -> u64 {
    report["bootstraps"].as_u64().unwrap() / report["cycles"].as_u64().unwrap()
}

#[test]
fn every_sample_gives_its_answer_within_its_bootstraps() {
    for case in SAMPLES {
        let Some(report) = answered(case, "--plain") else {
            return;
        };
        let (gates, most) = match case.0.split('.').next().unwrap() {
            "adder64" => (376, 128),
            "mult64" => (13_675, 4_800),
            "sha256" => (133_217, 42_000),
            "aes_128" => (34_576, 16_000),
            "ctrl" => (174, 174 * 7 / 10),
            "int2float" => (260, 260 * 7 / 10),
            "cavlc" => (693, 693 * 7 / 10),
            _ => continue,
        };
        assert_eq!(report["gates"], gates, "{}", case.0);
        assert!(bootstraps_a_cycle(&report) <= most, "{}: {report}", case.0);
        assert!(case.0 != "mult64.txt" || report["slot_fill"].as_f64().unwrap() >= 0.9);
    }
}

#[test]
fn no_optimize_keeps_one_bootstrap_a_gate() {
    for case in SAMPLES {
        let Some(report) = answered(case, "--plain --no-optimize") else {
            return;
        };
        assert_eq!(report["gates"], bootstraps_a_cycle(&report), "{}", case.0);
    }
}

#[test]
fn the_small_samples_give_their_answers_encrypted_with_the_plain_counts() {
    for case in &SAMPLES[..SMALL] {
        let Some(report) = answered(case, "") else {
            return;
        };
        let plain = answered(case, "--plain").unwrap();
        assert_eq!(
            (&report["encrypted"], &plain["encrypted"]),
            (&json!(true), &json!(false))
        );
        for count in ["bootstraps", "depth"] {
            assert_eq!(report[count], plain[count], "{}", case.0);
        }
    }
}

#[test]
#[ignore = "takes minutes"]
fn all_samples_but_aes_and_sha_give_their_answers_encrypted() {
    for case in &SAMPLES[..SAMPLES.len() - 2] {
        let Some(report) = answered(case, "") else {
            return;
        };
        assert!(case.0 != "mult64.txt" || report["slot_fill"].as_f64().unwrap() >= 0.9);
        println!("{}: {report}", case.0);
    }
}

#[test]
fn stock_gives_the_same_answers_for_a_comparison() {
    for case in &SAMPLES[..SMALL] {
        let Some(report) = answered(case, "--compare --params toy") else {
            return;
        };
        assert!(report["stock_seconds"].as_f64().unwrap() > 0.0, "{report}");
    }
}

#[test]
fn the_text_has_a_line_for_each_cycle_and_an_error_names_the_file() {
    let folder = tempfile::tempdir().unwrap();
    let swap = "2 6\n2 2 2\n2 1 1\n2 1 0 1 4 AND\n2 1 2 3 5 XOR\n";
    std::fs::write(folder.path().join("c.txt"), swap).unwrap();
    std::fs::write(
        folder.path().join("loop.txt"),
        swap.replace("2 3 5", "2 5 5"),
    )
    .unwrap();
    let run = |arguments: &str| {
        let mut command = fpt(&format!("run {arguments}"));
        command.current_dir(&folder);
        command
    };
    let (text, _) = run("c.txt --plain --cycles 2 --input 3 --input 0X3 --input 1 2").ends_with(0);
    assert!(text.starts_with("1 0\n0 1\n\nOn clear bits"), "{text}");

    run("c.txt --input 3 4").is_refused("c.txt: input 2, `4`, is too wide");
    run("c.txt").is_refused("c.txt: the circuit takes 2 --input");
    run("c.txt --input 0 0 --cycles 0").is_refused("--cycles");
    run("loop.txt --input 0 0").is_refused("loop.txt:5: wire 5 depends on itself");
    run("none.txt").is_refused("none.txt: cannot read");
    run(".").is_refused(".: cannot read");
    #[cfg(unix)]
    run("/dev/zero").is_refused("limit of 256 MiB");
}
