//! Turns a truth table of up to 6 inputs into few gates. Two inputs take at most one gate, and a
//! function that needs each input once, such as a parity, takes one gate less than its inputs.

use crate::netlist::{Circuit, Wire};
use std::collections::HashMap;

pub const MAX_INPUTS: usize = 6;

/// Bit r is the function's value where input i is bit i of r.
pub type Table = u64;

/// The table of each input.
pub const INPUTS: [Table; MAX_INPUTS] = [
    0xaaaa_aaaa_aaaa_aaaa,
    0xcccc_cccc_cccc_cccc,
    0xf0f0_f0f0_f0f0_f0f0,
    0xff00_ff00_ff00_ff00,
    0xffff_0000_ffff_0000,
    0xffff_ffff_0000_0000,
];

/// Bounds the memory of the search, on a file of many different tables.
const MAX_REMEMBERED: usize = 1 << 18;

/// A function in terms of functions of fewer inputs. `when` is an input and the value that it has.
#[derive(Clone, Copy)]
enum Step {
    /// `rest`, with `gate` in the place of `input`.
    Merge {
        input: usize,
        gate: Table,
        rest: Table,
    },
    /// `base ^ (when & term)`.
    Xor {
        when: (usize, bool),
        base: Table,
        term: Table,
    },
    /// `base | (when & term)`, or its negation.
    Or {
        when: (usize, bool),
        base: Table,
        term: Table,
        negated: bool,
    },
    Mux {
        input: usize,
    },
}

/// The best step for each table met so far, and its gates in all.
#[derive(Default)]
pub struct Tables(HashMap<Table, (i32, Step)>);

impl Tables {
    /// `table` must not depend on an input past `inputs`.
    pub fn build(&mut self, circuit: &mut Circuit, table: Table, inputs: &[Wire]) -> Wire {
        if table == 0 || table == !0 {
            return Wire::constant(table != 0);
        }
        let negate = |wire: Wire, negated: bool| if negated { !wire } else { wire };
        let step = self.best(table).1;
        let mut parts = |(input, value): (usize, bool), base, term| {
            let [base, term] = [base, term].map(|part| self.build(circuit, part, inputs));
            (base, circuit.and(negate(inputs[input], !value), term))
        };
        match step {
            Step::Merge { input, gate, rest } => {
                let mut merged = inputs.to_vec();
                merged[input] = self.build(circuit, gate, inputs);
                self.build(circuit, rest, &merged)
            }
            Step::Xor { when, base, term } => {
                let (base, product) = parts(when, base, term);
                circuit.xor(base, product)
            }
            Step::Or {
                when,
                base,
                term,
                negated,
            } => {
                let (base, product) = parts(when, base, term);
                negate(circuit.or(base, product), negated)
            }
            Step::Mux { input } => {
                let [low, high] =
                    halves(table, input).map(|half| self.build(circuit, half, inputs));
                circuit.mux(inputs[input], high, low)
            }
        }
    }

    /// A constant counts as −1, because the gate that takes it folds away.
    fn gates(&mut self, table: Table) -> i32 {
        match table {
            0 | Table::MAX => -1,
            _ => self.best(table).0,
        }
    }

    fn best(&mut self, table: Table) -> (i32, Step) {
        if let Some(&known) = self.0.get(&table) {
            return known;
        }
        let priced = steps(table).into_iter().map(|step| {
            let gates = match step {
                Step::Merge { rest, .. } => 1 + self.gates(rest),
                Step::Xor { base, term, .. } | Step::Or { base, term, .. } => {
                    2 + self.gates(base) + self.gates(term)
                }
                Step::Mux { input } => {
                    let [low, high] = halves(table, input);
                    3 + self.gates(low) + self.gates(high)
                }
            };
            (gates, step)
        });
        let best = priced.min_by_key(|&(gates, _)| gates);
        let best = best.expect("a table that is not constant has an input");
        if self.0.len() == MAX_REMEMBERED {
            self.0.clear();
        }
        self.0.insert(table, best);
        best
    }
}

/// The table with `input` false, and with it true.
fn halves(table: Table, input: usize) -> [Table; 2] {
    let (low, high, shift) = (table & !INPUTS[input], table & INPUTS[input], 1 << input);
    [low | low << shift, high | high >> shift]
}

fn steps(table: Table) -> Vec<Step> {
    let matters = |&input: &usize| halves(table, input)[0] != table;
    let support: Vec<usize> = (0..MAX_INPUTS).filter(matters).collect();
    let mut pairs = support
        .iter()
        .flat_map(|&a| support.iter().map(move |&b| (a, b)));
    if support.len() > 2
        && let Some(step) = pairs.find_map(|(a, b)| (a > b).then(|| merge(table, a, b))?)
    {
        return vec![step];
    }
    let mut steps = Vec::new();
    for input in support {
        let [low, high] = halves(table, input);
        for (when, base, other) in [((input, true), low, high), ((input, false), high, low)] {
            for (base, other, negated) in [(base, other, false), (!base, !other, true)] {
                if base & !other == 0 {
                    let term = simplest_between(other & !base, other);
                    steps.push(Step::Or {
                        when,
                        base,
                        term,
                        negated,
                    });
                }
            }
            let term = low ^ high;
            steps.push(Step::Xor { when, base, term });
        }
        steps.push(Step::Mux { input });
    }
    steps
}

/// The step for two inputs that matter only through one gate.
fn merge(table: Table, a: usize, b: usize) -> Option<Step> {
    let quarters = halves(table, a).map(|half| halves(half, b));
    let (off, mut on, mut gate) = (quarters[0][0], None, 0);
    for (i, j) in [(0, 1), (1, 0), (1, 1)] {
        if quarters[i][j] != off {
            if *on.get_or_insert(quarters[i][j]) != quarters[i][j] {
                return None;
            }
            gate |= [!INPUTS[a], INPUTS[a]][i] & [!INPUTS[b], INPUTS[b]][j];
        }
    }
    let rest = off & !INPUTS[a] | on? & INPUTS[a];
    Some(Step::Merge {
        input: a,
        gate,
        rest,
    })
}

/// A table of few inputs that is true wherever `least` is, and only where `most` is.
fn simplest_between(mut least: Table, mut most: Table) -> Table {
    for input in 0..MAX_INPUTS {
        let ([a, b], [c, d]) = (halves(least, input), halves(most, input));
        if (a | b) & !(c & d) == 0 {
            (least, most) = (a | b, c & d);
        }
    }
    most
}
