//! The paper's circuit for one cell. A 3-bit counter starts at an encrypted zero and adds each of
//! the 8 neighbours in 5 gates; Conway's rule takes 4 more. Other rules decode the same counter.

use crate::cell_graph::{CellGraph, NEIGHBOURHOOD, STOCK_PHASES};
use crate::rule::{Counts, Rule};
use fpt_graph::gates::{and, inputs, phase, xor};
use fpt_graph::{Builder, Sum};
use std::collections::HashMap;
use std::ops::Not;

const CELL: Bit = Bit::of(0);
/// The input after the neighbours.
const ZERO: Bit = Bit::of(NEIGHBOURHOOD as u32);

/// The paper's circuit, in TFHE-rs's own gates of two inputs, which any key can run.
///
/// ```
/// assert_eq!(fpt_life::paper_gates(fpt_life::Rule::CONWAY).bootstraps(), 44);
/// ```
pub fn paper_gates(rule: Rule) -> CellGraph {
    let mut gates = Gates::new();
    let counter = gates.count_neighbours();
    let survives = gates.is_among(rule.survival, &counter);
    let born = gates.is_among(rule.birth, &counter);
    let birth_implies_survival = rule.birth.0 & !rule.survival.0 == 0;
    let next = if birth_implies_survival {
        let stays = gates.select(CELL, survives, ZERO);
        gates.select(born, !ZERO, stays)
    } else {
        gates.select(CELL, survives, born)
    };
    // Were a constant output the zero itself, the next generation's gates would read that twice.
    let output = match next.known() {
        Some(lives) => Sum::clear(phase(lives)),
        None => next.sum(),
    };
    let graph = gates.builder.finish(vec![output]);
    let graph = graph.expect("a cell's gates are within every limit");
    CellGraph::new("gates", graph, STOCK_PHASES)
}

/// A value of the graph or its negation, which costs no bootstrap.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Bit {
    value: u32,
    negated: bool,
}

impl Bit {
    const fn of(value: u32) -> Self {
        Self {
            value,
            negated: false,
        }
    }

    /// The bit of a sum that is one value or its negative.
    fn from_sum(sum: &Sum) -> Self {
        let term = sum.terms()[0];
        Self {
            value: term.value,
            negated: term.weight < 0,
        }
    }

    fn constant(bit: bool) -> Self {
        if bit { !ZERO } else { ZERO }
    }

    fn known(self) -> Option<bool> {
        (self.value == ZERO.value).then_some(self.negated)
    }

    fn sum(self) -> Sum {
        Sum::of(self.value) * if self.negated { -1 } else { 1 }
    }
}

impl Not for Bit {
    type Output = Self;

    fn not(self) -> Self {
        Self {
            negated: !self.negated,
            ..self
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Operation {
    And,
    Or,
    Xor,
}

struct Counter {
    /// The live neighbours modulo 8, lowest bit first.
    bits: [Bit; 3],
    /// Both are true when all 8 neighbours live.
    overflow: [Bit; 2],
}

struct Gates {
    builder: Builder,
    made: HashMap<(Operation, Bit, Bit), Bit>,
}

impl Gates {
    fn new() -> Self {
        let mut builder = Builder::new();
        inputs(&mut builder, NEIGHBOURHOOD + 1);
        Self {
            builder,
            made: HashMap::new(),
        }
    }

    fn count_neighbours(&mut self) -> Counter {
        let mut counter = Counter {
            bits: [ZERO; 3],
            overflow: [ZERO; 2],
        };
        for neighbour in (1..=8).map(Bit::of) {
            let [ones, twos, fours] = counter.bits;
            let first_carry = self.gate(Operation::And, neighbour, ones);
            let second_carry = self.gate(Operation::And, first_carry, twos);
            counter = Counter {
                bits: [
                    self.gate(Operation::Xor, neighbour, ones),
                    self.gate(Operation::Xor, first_carry, twos),
                    self.gate(Operation::Xor, second_carry, fours),
                ],
                overflow: [second_carry, fours],
            };
        }
        counter
    }

    fn is_among(&mut self, counts: Counts, counter: &Counter) -> Bit {
        let answers = Vec::from_iter((0..8).map(|count| counts.contains(count)));
        let below_eight = self.decode(&answers, &counter.bits);
        if counts.contains(8) == counts.contains(0) {
            return below_eight;
        }
        let eight = self.gate(Operation::And, counter.overflow[0], counter.overflow[1]);
        self.select(eight, Bit::constant(counts.contains(8)), below_eight)
    }

    /// `answers[bits]`, with the lowest bit first.
    fn decode(&mut self, answers: &[bool], bits: &[Bit]) -> Bit {
        let Some((&lowest, higher)) = bits.split_first() else {
            return Bit::constant(answers[0]);
        };
        let [even, odd] = [0, 1].map(|start| {
            let half = Vec::from_iter(answers[start..].iter().step_by(2).copied());
            self.decode(&half, higher)
        });
        self.select(lowest, odd, even)
    }

    /// `then` if `condition` holds and else `otherwise`, with no gate that a constant makes needless.
    fn select(&mut self, condition: Bit, then: Bit, otherwise: Bit) -> Bit {
        match (condition.known(), then.known(), otherwise.known()) {
            _ if then == otherwise => then,
            (Some(true), ..) => then,
            (Some(false), ..) => otherwise,
            (_, Some(true), Some(false)) => condition,
            (_, Some(false), Some(true)) => !condition,
            (_, Some(true), _) => self.gate(Operation::Or, condition, otherwise),
            (_, Some(false), _) => self.gate(Operation::And, !condition, otherwise),
            (_, _, Some(true)) => self.gate(Operation::Or, !condition, then),
            (_, _, Some(false)) => self.gate(Operation::And, condition, then),
            _ => {
                let first = self.gate(Operation::And, condition, then);
                let second = self.gate(Operation::And, !condition, otherwise);
                self.gate(Operation::Or, first, second)
            }
        }
    }

    /// Adds a gate, unless the same one is there already.
    fn gate(&mut self, operation: Operation, left: Bit, right: Bit) -> Bit {
        let made = self.made.entry((operation, left, right));
        *made.or_insert_with(|| {
            let builder = &mut self.builder;
            Bit::from_sum(&match operation {
                Operation::And => and(builder, left.sum(), right.sum()),
                Operation::Or => -and(builder, -left.sum(), -right.sum()),
                Operation::Xor => xor(builder, left.sum(), right.sum()),
            })
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::cell_graph::STATES;
    use rand::prelude::*;

    #[test]
    fn every_set_of_counts_is_right_on_every_neighbourhood() {
        let mut rng = StdRng::seed_from_u64(1);
        for set in 0..512 {
            let other = rng.gen_range(0..512);
            let pairs = [
                (set, other),
                (set & other, set),
                (set, set),
                (set, 0),
                (set, 511),
            ];
            for [birth, survival] in pairs.map(|(b, s)| [Counts(b), Counts(s)]) {
                let rule = Rule { birth, survival };
                let cell = paper_gates(rule);
                for state in 0..STATES {
                    let input = |bit: usize| cell.phase(state >> bit & 1 == 1);
                    let inputs = Vec::from_iter((0..=NEIGHBOURHOOD).map(input));
                    let next = fpt_graph::evaluate(cell.graph(), &inputs);
                    assert_eq!(
                        next,
                        [cell.phase(rule.lives(state))],
                        "{rule} on {state:09b}"
                    );
                }
            }
        }
    }
}
