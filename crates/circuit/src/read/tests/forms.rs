//! The rarer forms of each format, the gates that tables take, and very deep files.

use super::{read, run};
use crate::parse;

#[test]
fn bristol_has_constants_copies_and_many_ands() {
    let text = "4 9\n2 2 2\n2 2 3\n4 2 0 1 2 3 4 5 MAND\n1 1 1 6 EQ\n1 1 0 7 EQ\n1 1 1 8 EQW";
    let circuit = read(text);
    assert_eq!(circuit.input_widths(), [2, 2]);
    assert_eq!(circuit.output_widths(), [2, 3]);
    assert_eq!(run(&circuit, &[0b0101, 0b1010]), [0b00101, 0b10110]);
}

#[test]
fn jigg_writes_or_as_lor() {
    let circuit = read("1 3\n2 1 1\n1 1\n\n2 1 0 1 2 LOR\n");
    assert_eq!(run(&circuit, &[0, 1, 2, 3]), [0, 1, 1, 1]);
}

#[test]
fn old_bristol_may_have_one_party() {
    let circuit = read("1 3\n2 0 1\n2 1 0 1 2 AND\n");
    assert_eq!(circuit.input_widths(), [2]);
    assert_eq!(run(&circuit, &[1, 3]), [0, 1]);
}

#[test]
fn aiger_bad_states_follow_the_outputs_and_other_properties_are_left_out() {
    let text = "aag 3 1 1 1 1 1 1 1 1\n2\n4 6 4\n4\n7\n2\n2\n4\n5\n3\n6 2 5\ni0 x\nc0 y\nc\n1 2";
    assert_eq!(run(&read(text), &[1, 1, 0]), [0b00, 0b11, 0b10]);
}

#[test]
fn blif_extensions_and_unused_aliases_change_nothing() {
    let text = ".model top\n.inputs clk a//b\n.outputs q r one\n.clock clk\n.default_input_arrival 0 0
        .conn clk inner.clk\n.names gone alias\n1 1\n.names $true one\n1 1\n.cname x\n.attr src \"a#b\"
        .latch a//b q re inner.clk 1\n.param W 1\n.latch q r re clk 3
        .exdc\n.names q\n1\n.end\n.model other\n.blackbox\n.end";
    assert_eq!(run(&read(text), &[2, 0, 1]), [0b101, 0b111, 0b110]);
    let declared = ".outputs q\n.clock c\n.latch n q fe c\n.names q n\n0 1\n.end";
    assert_eq!(run(&read(declared), &[0; 3]), [0, 1, 0]);
}

/// The gates for `function` as a table of all its true rows, once they are shown to compute it.
fn gates(inputs: usize, function: impl Fn(u64) -> bool) -> usize {
    let names: String = (0..inputs).map(|input| format!(" x{input}")).collect();
    let rows: Vec<u64> = (0..1 << inputs).collect();
    let mut text = format!(".inputs{names}\n.outputs y\n.names{names} y\n");
    for row in rows.iter().filter(|&&row| function(row)) {
        text.extend(
            format!("{row:0inputs$b}")
                .chars()
                .rev()
                .chain(" 1\n".chars()),
        );
    }
    let circuit = read(&(text + ".end"));
    let expected: Vec<u64> = rows.iter().map(|&row| function(row).into()).collect();
    assert_eq!(run(&circuit, &rows), expected);
    circuit.gates()
}

#[test]
fn a_table_of_two_inputs_is_at_most_one_gate() {
    for table in 0..16 {
        let is_trivial = [0, 3, 5, 10, 12, 15].contains(&table);
        assert_eq!(
            gates(2, |row| table >> row & 1 == 1),
            usize::from(!is_trivial)
        );
    }
}

#[test]
fn wider_tables_take_few_gates() {
    for inputs in 3..=10 {
        assert_eq!(gates(inputs, |row| row.count_ones() % 2 == 0), inputs - 1);
        assert_eq!(gates(inputs, |row| row == 5), inputs - 1);
    }
    assert_eq!(gates(3, |row| row.count_ones() >= 2), 4);
    assert_eq!(gates(3, |row| row >> (row >> 2) & 1 == 1), 3);
    assert_eq!(gates(6, |row| row & 7 == row >> 3), 5);
    assert_eq!(gates(6, |row| row & row >> 1 != 0), 7);
    for table in 0..256 {
        assert!(gates(3, |row| table >> row & 1 == 1) <= 4);
    }
}

#[test]
fn a_table_of_very_many_inputs_is_read() {
    const INPUTS: usize = 100_000;
    let names: String = (0..INPUTS).map(|input| format!(" x{input}")).collect();
    let row = "1".repeat(INPUTS - 1);
    let text = format!(".inputs{names}\n.outputs y\n.names{names} y\n{row}- 1\n-{row} 1\n.end");
    assert_eq!(read(&text).gates(), 2 * (INPUTS - 2) + 1);
}

/// A quadratic reader would take hours, and a recursive one would overflow the stack.
#[test]
fn a_chain_of_a_million_gates_loads_in_either_order() {
    const N: usize = 1_000_000;
    type Gate = fn(usize) -> String;
    let formats: [(String, Gate, &str); 3] = [
        (
            format!("{N} {}\n1 2\n1 1\n", N + 2),
            |i| format!("2 1 0 {i} {} AND\n", i + 1),
            "",
        ),
        (
            format!("aag {} 2 0 1 {N}\n2\n4\n{}\n", N + 2, 2 * N + 4),
            |i| format!("{} {} 2\n", 2 * i + 4, 2 * i + 2),
            "",
        ),
        (
            format!(".inputs 0 1\n.outputs {}\n", N + 1),
            |i| format!(".names 0 {i} {}\n11 1\n", i + 1),
            ".end",
        ),
    ];
    for (header, gate, end) in formats {
        let forward: String = (1..=N).map(gate).collect();
        for gates in [forward, (1..=N).rev().map(gate).collect()] {
            let circuit = parse("f", [&header, &gates, end].concat().as_bytes()).unwrap();
            assert_eq!((circuit.gates(), run(&circuit, &[3, 2])), (N, vec![1, 0]));
        }
    }
}
