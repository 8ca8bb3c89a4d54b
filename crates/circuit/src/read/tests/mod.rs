//! The readers against random circuits, damaged files, and files with one known fault each.

mod faults;
mod forms;
mod guesses;
mod hierarchies;
mod random;

use crate::{Circuit, parse};

fn read(text: &str) -> Circuit {
    parse("f", text.as_bytes()).unwrap()
}

/// The outputs of each cycle, from the latches' initial values. Bit i of a number is wire i.
fn run(circuit: &Circuit, cycles: &[u64]) -> Vec<u64> {
    let mut state: Vec<bool> = circuit.latches.iter().map(|latch| latch.initial).collect();
    let cycle = |value: &u64| {
        let inputs: Vec<bool> = (0..circuit.inputs.len())
            .map(|i| value >> i & 1 == 1)
            .collect();
        let outputs = circuit.evaluate(&mut state, &inputs);
        outputs
            .iter()
            .rfold(0, |sum, &bit| sum << 1 | u64::from(bit))
    };
    cycles.iter().map(cycle).collect()
}
