//! Files that leave something open: each is read, with a warning that names the line.

use super::{read, run};
use crate::{Circuit, Port};

fn warnings(circuit: &Circuit) -> Vec<String> {
    circuit.warnings().iter().map(ToString::to_string).collect()
}

#[test]
fn a_model_with_no_end_is_read_as_it_stands() {
    let circuit = read(".model m\n.inputs a b\n.outputs y\n.names a b y\n01 1\n10 1\n\n");
    assert_eq!(run(&circuit, &[0, 1, 2, 3]), [0, 1, 1, 0]);
    let [warning] = &warnings(&circuit)[..] else {
        panic!("{:?}", circuit.warnings());
    };
    assert!(warning.starts_with("f:6: the model has no `.end`, so it may be cut short"));
}

#[test]
fn an_undriven_wire_is_0_for_an_output_a_gate_and_a_latch() {
    let circuit = read(".inputs a\n.outputs y spare q\n.names a A y\n10 1\n.latch d q 1\n.end");
    assert_eq!(run(&circuit, &[1, 0]), [0b101, 0b000]);
    let expected = [(2, "spare"), (3, "A"), (5, "d")]
        .map(|(line, name)| format!("f:{line}: wire `{name}` is undriven, and is read as 0"));
    assert_eq!(warnings(&circuit), expected);
}

#[test]
fn many_undriven_wires_are_counted() {
    let outputs: String = (0..1000)
        .map(|wire| format!(".outputs y{wire}\n"))
        .collect();
    let warnings = warnings(&read(&(outputs + ".end")));
    assert_eq!(
        warnings[8..],
        ["f:9: more undriven wires from here on are read as 0: 992"]
    );
}

#[test]
fn of_several_tops_the_first_is_read() {
    let text = ".model leaf\n.end\n.model one\n.outputs $true\n.subckt leaf\n.end
        .model library\n.outputs y\n.start_kiss\n.end";
    let circuit = read(text);
    assert_eq!(run(&circuit, &[0]), [1]);
    let warning = &warnings(&circuit)[0];
    assert!(
        warning.starts_with("f:3: ") && warning.contains("`library` in line 7"),
        "{warning}"
    );
}

#[test]
fn latches_with_no_initial_value_start_at_0() {
    let blif = read(".outputs q r\n.latch $true p 0\n.latch $true q\n.latch $true r 2\n.end");
    assert_eq!(run(&blif, &[0, 0]), [0, 3]);
    let guess = "this latch has no initial value, and starts at 0";
    assert_eq!(warnings(&blif), [format!("f:3: {guess}, like 1 more")]);
    let aiger = read("aag 2 0 2 0 0\n2 1\n4 1 4\n");
    assert_eq!(warnings(&aiger), [format!("f:3: {guess}")]);
}

#[test]
fn aiger_symbols_name_ports_and_a_stray_one_is_left_out() {
    let circuit = read("aag 2 2 0 1 0 1\n2\n4\n2\n4\ni1 a[0]\ni0 a[1]\nb0 is bad\no1 none\n");
    assert_eq!(circuit.input_ports(), [Port::new("a", [1, 0])]);
    assert_eq!(
        circuit.output_ports(),
        [Port::new("out0", [0]), Port::new("is bad", [1])]
    );
    assert!(warnings(&circuit)[0].starts_with("f:9: this symbol names no wire"));
}
