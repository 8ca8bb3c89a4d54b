//! Each fault in a file gives its line and its cause.

use crate::{load, parse};

#[track_caller]
fn refused(cases: &[(&[u8], usize, &str)]) {
    for &(bytes, line, cause) in cases {
        let text = String::from_utf8_lossy(bytes);
        let error = parse("f", bytes).expect_err(&text).to_string();
        let is_right = error.starts_with(&format!("f:{line}: ")) && error.contains(cause);
        assert!(is_right, "{text}\ngave {error}");
    }
}

#[test]
#[rustfmt::skip]
fn a_bristol_fault_has_its_line_and_cause() {
    refused(&[
        (b"2 3\n1 1\n1 1\n2 1 0 2 1 AND\n1 1 1 2 INV\n", 4, "wire 1 depends on itself, in a loop of length 2"),
        (b"1 3\n1 1\n1 1\n\n2 1 0 1 2 AND\n", 5, "wire 1 is undriven"),
        (b"1 3\n1 1\n1 1\n1 1 0 1 INV\n", 3, "wire 2 is undriven"),
        (b"2 2\n1 1\n1 1\n1 1 0 1 INV\n1 1 0 1 EQW\n", 5, "wire 1 is driven twice: here and in line 4"),
        (b"1 2\n1 1\n1 1\n1 1 1 0 INV\n", 4, "wire 0 is driven twice"),
        (b"2 3\n1 1\n1 1\n1 1 0 1 INV # and no more\n", 4, "truncated: it has 1 of its header's 2 gates"),
        (b"1 3\n1 2\n1 1\n2 1 0 1 2 XO", 4, "truncated"),
        (b"1 2\n1 1\n1 1\n1 1 0 1 EQ", 4, "truncated"),
        (b"1 2\n", 1, "truncated"),
        (b"0 2\n1 1\n1 1\n1 1 0 1 INV\n", 4, "more follows"),
        (b"1 2\n1 1\n1 1\n1 1 0 2 INV\n", 4, "wire 2 is past the header's 2 wires"),
        (b"1 2\n1 1\n1 1\n1 1 0 1 AND\n", 4, "`AND` cannot have 1 inputs"),
        (b"1 2\n1 1\n1 1\n1 1 0 1 LUT\n", 4, "unknown gate `LUT`"),
        (b"1 2\n1 1\n1 1\n1 1 2 1 EQ\n", 4, "constant 0 or 1"),
        (b"1 2\n2 1\n1 1\n1 1 0 1 INV\n", 2, "a width for each"),
        (b"1 2\n1 3\n1 1\n1 1 0 1 INV\n", 2, "3 inputs, but only 2 wires"),
        (b"2 1 0 1 2 XOR\n", 1, "the header is missing"),
        (b"1 3\n2 1 0 1 2 XOR\n", 2, "lacks the widths"),
    ]);
}

#[test]
#[rustfmt::skip]
fn an_aiger_fault_has_its_line_and_cause() {
    refused(&[
        (b"aag 2 0 0 1 2\n2\n2 4 1\n4 3 1\n", 3, "literal 2 depends on itself"),
        (b"aig 1 0 0 1 1\n2\n\x00\x01", 3, "literal 2 depends on itself"),
        (b"aag 3 1 0 1 1\n2\n6\n6 2 5\n", 4, "literal 4 is undriven"),
        (b"aag 2 0 1 0 0\n2 4\n", 2, "literal 4 is undriven"),
        (b"aag 2 1 0 0 1\n2\n2 1 1\n", 3, "driven twice"),
        (b"aag 3 1 0 1 2\n2\n4\n4 2 3\n", 4, "truncated: it ends where an AND gate should be"),
        (b"aag 6 1 0 1 0\n12\n1", 3, "truncated"),
        (b"aig 200 199 0 0 1\n\x02\x81", 2, "truncated: it ends in the gate of literal 400"),
        (b"aig 2 1 0 1 1\n    4", 2, "truncated"),
        (b"aig 2 1 0 0 1\n\x05\x00", 2, "damaged"),
        (b"aig 1 1 0 1 0\r\n2\r\n", 1, "converted as text"),
        (b"aag 1 1 0 1 0\n2\n4\n", 3, "literal 4 is past"),
        (b"aag 1 1 0 0 0\n3\n", 2, "constant or negated"),
        (b"aag 2 1 1 0 0\n2\n4 2 2\n", 3, "resets to 0, 1 or its own literal"),
        (b"aag 2 1 0 0 0\n2\n4 2 2\n", 3, "after all that the header claims"),
        (b"aag 1 1 0 1\n", 1, "M I L O A"),
    ]);
}

#[test]
#[rustfmt::skip]
fn a_blif_fault_has_its_line_and_cause() {
    refused(&[
        (b".inputs a\n.outputs y\n.names a y y\n11 1\n.end", 3, "wire `y` depends on itself"),
        (b".outputs y\n.conn x y\n.conn y x\n.end", 2, "loop of length 2"),
        (b".inputs a\n.names a\n.end", 2, "wire `a` is driven twice: here and in line 1"),
        (b".inputs a b\n.outputs y z\n.names a b y\n01 1\n", 4, "truncated: it has no `.end`, and wire `z` of line 2 is undriven"),
        (b".inputs a b\n.outputs y\n.names a b y\n", 3, "truncated"),
        (b".model m\n.inputs a b\n", 2, "truncated"),
        (b".model m\n.subckt m\n.end", 2, "`m` uses itself"),
        (b".model leaf\n.end\n.model a\n.subckt leaf\n.subckt b\n.end\n.model b\n.subckt a\n.end", 8, "`a` uses itself"),
        (b".model m\n.subckt a x=y\n.end\n.model a\n.names x\n.end", 2, "`a` has no port `x`"),
        (b".model m\n.subckt a x=y x=z\n.end\n.model a\n.inputs x\n.end", 2, "`x` is connected twice"),
        (b".model a\n.end\n.model m\n.subckt a x\n.end", 4, "expected `port=wire`"),
        (b".model m\n.subckt a\n.end\n.model a\n.end\n.model a\n.end", 2, "two models are named `a`, in lines 4 and 6"),
        (b".model m\n.subckt a\n.end\n.model a\n.blackbox\n.end", 5, "`a` is a black box"),
        (b".model m\n.inputs y\n.subckt a x=y\n.end\n.model a\n.outputs x\n.names x\n.end", 7, "`y` is driven twice"),
        (b".outputs y\0\n.names y\n1\n.end", 1, "NUL byte"),
        (b".model m\n.gate nand2 a=x\n.end", 2, "setundef -zero -init"),
        (b".names a b y\n01 1\n1", 3, "truncated"),
        (b".names a b y\n01 1\n10 0\n.end", 3, "not both"),
        (b".names a b y\n011\n.end", 2, "expected 2 of"),
        (b".model m\n11 1\n.end", 2, "outside any `.names`"),
        (b".model m\n.subckt $_DFFE_PP_ C=c\n.end", 2, "dffunmap"),
        (b".model m\n.start_kiss\n.end", 2, "`.start_kiss` is not supported"),
        (b".model m\n.end\n.names y\n", 3, "follow `.end`"),
        (b".inputs d c\n.latch d q ah c 0\n.end", 2, "type `ah`"),
        (b".inputs d\n.latch d q 7\n.end", 2, "not at `7`"),
        (b".inputs d c\n.latch d q re c\n.latch d r fe c\n.end", 3, "second clock or edge"),
        (b".inputs d c\n.names d c g\n11 1\n.latch d q re g\n.end", 4, "gated clock"),
    ]);
}

#[test]
#[rustfmt::skip]
fn a_header_past_a_limit_or_past_its_file_is_refused() {
    refused(&[
        (b"16777217 3\n1 1\n1 1\n", 1, "16777217 gates, past the limit of 16777216"),
        (b"1 4000000000\n1 1\n1 1\n", 1, "wires, past the limit"),
        (b"1 99999999999999999999999\n", 1, "past the limit"),
        (b"0 9\n2 18446744073709551615 2\n1 1\n", 2, "past the limit"),
        (b"16000000 16777216\n1 16000000\n1 1\n", 3, "too short for its header's 16000000 gates"),
        (b"aig 4000000000 4000000000 0 0 0\n", 1, "variables, past the limit"),
        (b"aig 1 0 0 4000000000 0\n", 1, "outputs, past the limit"),
        (b"aag 1 2 0 0 0\n2\n4\n", 1, "only 1 variables"),
        (b"aig 16000000 8000000 0 0 8000000\n", 1, "too short"),
    ]);
}

#[test]
fn another_kind_of_file_is_named_as_such() {
    refused(&[
        (b"", 1, "empty"),
        (b"// adder\nmodule adder(a);", 2, "Verilog"),
        (b"\x1b[2J", 1, r"begins with `\x1b[2J`"),
    ]);
    let error = load("no/such.blif".as_ref()).unwrap_err().to_string();
    assert!(error.starts_with("no/such.blif: cannot read"), "{error}");
}
