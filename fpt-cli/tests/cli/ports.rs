//! Ports by name in `run`, `encrypt`, `eval` and `decrypt`.

use crate::client_server::Desk;
use crate::program::Run;
use serde_json::json;

/// A desk with `pick`, whose `out` is `high` if `take_high` and else `low`.
fn desk() -> Desk {
    let desk = Desk::new("toy");
    desk.write("pick", include_bytes!("circuits/named-ports.blif"));
    desk
}

fn text(desk: &Desk, arguments: &str) -> String {
    desk.fpt(arguments).ends_with(0).0
}

#[test]
fn run_takes_and_prints_ports() {
    let desk = desk();
    let report = desk
        .fpt("run pick --params toy --input low=1 high=2 take_high=1")
        .json();
    assert_eq!(report["ports"], json!({ "out": "2", "odd": "0" }));
    assert_eq!(report["outputs"], json!(["2"]));

    let cycles = "run pick --plain --cycles 2 --input take_high=1,0 high=2 low=1";
    assert!(text(&desk, cycles).starts_with("out=2 odd=0\nout=1 odd=1\n\n"));
    assert_eq!(
        desk.fpt(cycles).json()["ports"],
        json!({ "out": "1", "odd": "1" })
    );

    let by_place = text(&desk, "run pick --plain --input 19");
    assert!(
        by_place.starts_with("2\n\n") && by_place.ends_with(" out=2 odd=0\n"),
        "{by_place}"
    );
}

#[test]
fn a_number_for_each_port_is_refused_with_the_ports() {
    let desk = desk();
    for command in ["run pick", "encrypt pick --out x"] {
        let (_, error) = desk.fpt(&format!("{command} --input 1 2 1")).ends_with(2);
        assert!(
            error.contains("low (2 bits), high (2 bits), take_high"),
            "{error}"
        );
        assert!(!error.contains("--cycles"), "{error}");
    }
    desk.fpt("run pick --input low=1 high=2")
        .is_refused("pick: these inputs have no value: take_high");
}

#[test]
fn eval_joins_several_files_and_clear_inputs() {
    let desk = desk();
    let said = text(&desk, "encrypt pick --input low=1 --out a");
    assert!(
        said.ends_with("also need: high (2 bits), take_high\n"),
        "{said}"
    );
    text(&desk, "encrypt pick --cycles 2 --input high=2,3 --out b");
    assert_eq!(text(&desk, "decrypt b"), "high=2\nhigh=3\n");

    text(&desk, "eval pick b a --input take_high=0,1 --out out");
    assert_eq!(text(&desk, "decrypt out"), "out=1 odd=1\nout=3 odd=1\n");
    assert_eq!(
        desk.fpt("decrypt out").json(),
        json!({ "outputs": ["5", "7"], "ports": { "out": "3", "odd": "1" } })
    );

    for (arguments, cause) in [
        ("a b --out x", "pick: these inputs have no value: take_high"),
        ("a b a --input take_high=1 --out x", "a: it holds `low`"),
        ("a b --input take=1 --out x", "no input `take`"),
        (
            "a b --input take_high=1 --out b",
            "would replace the input b",
        ),
    ] {
        desk.fpt(&format!("eval pick {arguments}"))
            .is_refused(cause);
    }
}

#[test]
fn named_outputs_are_the_next_circuits_inputs() {
    let desk = desk();
    desk.write(
        "swap",
        b".inputs out[1] out[0]\n.outputs z[0] z[1]\n.conn out[1] z[0]\n.conn out[0] z[1]\n.end",
    );
    text(
        &desk,
        "encrypt pick --input low=1 high=2 take_high=1 --out a",
    );
    text(&desk, "eval pick a --out a");
    let (_, warnings) = desk.fpt("eval swap a --out b").ends_with(0);
    assert!(
        warnings.contains("warning: a: ") && warnings.contains("left out: odd"),
        "{warnings}"
    );
    assert_eq!(text(&desk, "decrypt b"), "z=1\n");
}

#[test]
fn each_party_can_encrypt_one_group_of_a_circuit_with_no_names() {
    let desk = Desk::new("toy");
    text(&desk, "encrypt pairs --input in0=3 --out a");
    text(&desk, "encrypt pairs --input in1=1 --out b");
    for inputs in ["b a", "a --input in1=1"] {
        text(&desk, &format!("eval pairs {inputs} --out out"));
        assert_eq!(text(&desk, "decrypt out"), "2\n1\n");
    }
    desk.fpt("eval pairs in --input in1=1 --out x")
        .is_refused("in: it names no port");
}

#[test]
fn inputs_by_place_keep_to_version_1_and_the_circuit_can_name_the_outputs() {
    let desk = desk();
    text(&desk, "encrypt pick --input 19 --out a");
    text(&desk, "eval pick a --out b");
    assert_eq!([desk.read("a")[8], desk.read("b")[8]], [1, 1]);
    assert_eq!(desk.fpt("decrypt b").json(), json!({ "outputs": ["2"] }));
    assert_eq!(text(&desk, "decrypt b --circuit pick"), "out=2 odd=0\n");
    desk.fpt("decrypt a --circuit pick")
        .is_refused("does not hold outputs of pick");
}

#[test]
fn escape_codes_in_a_circuit_are_shown_escaped() {
    let desk = desk();
    let name = "y\x1b[2J\u{9b}\u{202e}";
    let circuit = format!(".inputs a {name}\n.outputs {name} 2{name}\n.end");
    desk.write("evil", circuit.as_bytes());
    for arguments in [
        "run evil --plain --input 0",
        "run evil --plain --input 0 --json",
        "run evil --plain --input 0 0",
        "run evil --plain --input a=0",
        &format!("run evil --plain --input {name}=1"),
        "encrypt evil --input a=1 --out a",
        &format!("eval evil a --input {name}=1 --out b"),
        "decrypt b",
        "decrypt b --json",
    ] {
        let output = desk.fpt(arguments).output().unwrap();
        let shown = String::from_utf8([output.stdout, output.stderr].concat()).unwrap();
        assert!(!shown.contains(['\x1b', '\u{9b}', '\u{202e}']), "{shown:?}");
        let is_spelled_out = shown.contains(r"y\x1b[2J") || shown.contains(r"y\u001b[2J");
        assert!(is_spelled_out, "{shown}");
    }
}
