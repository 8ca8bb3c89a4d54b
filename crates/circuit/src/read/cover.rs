//! Turns a cover, BLIF's sum of products, into gates. A narrow one goes by its truth table, and a
//! wide one is factored until its parts are narrow.

use super::table::{self, INPUTS, Table, Tables};
use crate::netlist::{Circuit, Wire};
use std::collections::HashSet;

/// A wider cover stays a plain sum of products. This bounds the time for a row, and the recursion.
const MAX_FACTORED_INPUTS: usize = 64;

/// `cover` is rows of `0`, `1` or `-` for each input, each followed by the output's `0` or `1`,
/// which all rows share. With no row, the output is false.
pub fn build(circuit: &mut Circuit, tables: &mut Tables, cover: &[u8], inputs: &[Wire]) -> Wire {
    let rows: Vec<&[u8]> = cover.chunks(inputs.len() + 1).collect();
    let mut builder = Builder {
        circuit,
        tables,
        inputs,
    };
    let sum = builder.sum(&rows, (0..inputs.len()).collect());
    if cover.last() == Some(&b'0') {
        !sum
    } else {
        sum
    }
}

struct Builder<'a> {
    circuit: &'a mut Circuit,
    tables: &'a mut Tables,
    inputs: &'a [Wire],
}

impl Builder<'_> {
    /// True where some row matches in all of `columns`.
    fn sum(&mut self, rows: &[&[u8]], mut columns: Vec<usize>) -> Wire {
        columns.retain(|&column| rows.iter().any(|row| row[column] != b'-'));
        if columns.len() <= table::MAX_INPUTS {
            let table = truth_table(rows, &columns);
            return self
                .tables
                .build(self.circuit, table, &self.wires(&columns));
        }
        if let Some(odd) = parity(rows, &columns) {
            let sum = self.tree(self.wires(&columns), Circuit::xor);
            return if odd { sum } else { !sum };
        }
        let literals = columns
            .iter()
            .flat_map(|&column| [(column, b'0'), (column, b'1')]);
        let uses = |(column, value): (usize, u8)| {
            let count = rows.iter().filter(|row| row[column] == value).count();
            (count, column, value)
        };
        match literals.map(uses).max() {
            Some((2.., column, value)) if columns.len() <= MAX_FACTORED_INPUTS => {
                let (with, without): (Vec<_>, Vec<_>) =
                    rows.iter().partition(|row| row[column] == value);
                let others = columns.iter().copied().filter(|&other| other != column);
                let quotient = self.sum(&with, others.collect());
                let product = self.circuit.and(self.literal(column, value), quotient);
                let remainder = self.sum(&without, columns);
                self.circuit.or(product, remainder)
            }
            _ => {
                let products = rows.iter().map(|row| self.product(row, &columns)).collect();
                self.tree(products, Circuit::or)
            }
        }
    }

    fn product(&mut self, row: &[u8], columns: &[usize]) -> Wire {
        let used = columns.iter().filter(|&&column| row[column] != b'-');
        let literals = used.map(|&column| self.literal(column, row[column]));
        let literals = literals.chain([Wire::constant(true)]).collect();
        self.tree(literals, Circuit::and)
    }

    fn literal(&self, column: usize, value: u8) -> Wire {
        let wire = self.inputs[column];
        if value == b'1' { wire } else { !wire }
    }

    fn wires(&self, columns: &[usize]) -> Vec<Wire> {
        columns.iter().map(|&column| self.inputs[column]).collect()
    }

    /// Joins one wire or more in a balanced tree.
    fn tree(&mut self, mut wires: Vec<Wire>, gate: fn(&mut Circuit, Wire, Wire) -> Wire) -> Wire {
        while wires.len() > 1 {
            let join = |pair: &[Wire]| match *pair {
                [a, b] => gate(self.circuit, a, b),
                _ => pair[0],
            };
            wires = wires.chunks(2).map(join).collect();
        }
        wires[0]
    }
}

fn truth_table(rows: &[&[u8]], columns: &[usize]) -> Table {
    let product = |row: &[u8]| {
        let literal = |(&column, input): (&usize, Table)| match row[column] {
            b'0' => !input,
            b'1' => input,
            _ => !0,
        };
        columns
            .iter()
            .zip(INPUTS)
            .map(literal)
            .fold(!0, |all, one| all & one)
    };
    rows.iter().fold(0, |sum, row| sum | product(row))
}

/// Whether the rows are all those with an odd count of ones, or all those with an even count.
fn parity(rows: &[&[u8]], columns: &[usize]) -> Option<bool> {
    if columns.len() > 32 || rows.len() != 1 << (columns.len() - 1) {
        return None;
    }
    let minterm = |row: &&[u8]| {
        columns.iter().try_fold(0, |bits, &column| {
            Some(bits << 1 | char::from(row[column]).to_digit(2)?)
        })
    };
    let minterms: HashSet<u32> = rows.iter().map(minterm).collect::<Option<_>>()?;
    let odd = minterms
        .iter()
        .filter(|bits| bits.count_ones() % 2 == 1)
        .count();
    (minterms.len() == rows.len() && (odd == 0 || odd == rows.len())).then_some(odd > 0)
}
