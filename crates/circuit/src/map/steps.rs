//! The mapper's own small numbers for a bootstrap, and their way into a graph.
//!
//! Phases are in sixteenths of the torus. A bit is the phase ±2, as in TFHE-rs, or ±1, which lets
//! one table tell more sums apart. Slots number the values: inputs, latches, then one for each step.

use fpt_core::Error;
use fpt_graph::{Builder, Graph, Lookup, Sum, Term, gates};
use std::collections::HashMap;

/// The phase of a true bit in TFHE-rs's encoding.
pub(super) const COARSE: u8 = 2;

/// The phase of a true bit in the narrow encoding, which never leaves a circuit.
pub(super) const FINE: u8 = 1;

/// A number of sixteenths as a graph's phase.
pub(super) fn sixteenths(count: u8) -> u64 {
    u64::from(count) << 60
}

/// A negacyclic function from a phase to a bit.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct BitTable {
    /// Bit i is the result for the phases from 2i to 2i + 2. The other half of the torus is opposite.
    pub(super) boxes: u8,
    /// The phase of a true result.
    pub(super) amplitude: u8,
}

impl BitTable {
    /// The boxes that are true for a positive phase.
    pub(super) const SIGN: u8 = 0b1111;

    /// The result for the phases from `phase` to `phase + 1`.
    pub(super) fn at(self, phase: i32) -> bool {
        (self.boxes >> (phase >> 1 & 3) & 1 == 1) != (phase & 8 != 0)
    }

    fn lookup(self) -> Result<Lookup, Error> {
        let one = sixteenths(self.amplitude);
        let phases = [one.wrapping_neg(), one];
        let boxes = [0, 2, 4, 6].map(|phase| phases[usize::from(self.at(phase))]);
        Lookup::new(boxes.to_vec(), phases.to_vec())
    }
}

/// One bit in a step's sum.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct BitTerm {
    pub(super) slot: u32,
    /// What the value is multiplied by.
    pub(super) multiplier: i8,
    /// The value's phase if it is true.
    pub(super) amplitude: u8,
}

/// One bootstrap.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Step {
    pub(super) terms: Vec<BitTerm>,
    /// The phase that is added to the sum.
    pub(super) offset: u8,
    pub(super) table: BitTable,
    /// How far the sum may stray.
    pub(super) margin: u8,
}

/// An output or a latch's next value: a slot, or false if there is none.
#[derive(Clone, Copy, Debug)]
pub(super) struct Sink {
    pub(super) slot: Option<u32>,
    pub(super) negated: bool,
}

/// The graph of the steps that a sink depends on.
pub(super) fn to_graph(sources: usize, steps: Vec<Step>, sinks: &[Sink]) -> Result<Graph, Error> {
    let mut is_used = vec![false; sources + steps.len()];
    for slot in sinks.iter().filter_map(|sink| sink.slot) {
        is_used[slot as usize] = true;
    }
    for (index, step) in steps.iter().enumerate().rev() {
        if is_used[sources + index] {
            for term in &step.terms {
                is_used[term.slot as usize] = true;
            }
        }
    }

    let mut builder = Builder::new();
    gates::inputs(&mut builder, sources);
    let mut values = Vec::from_iter(0..is_used.len() as u32);
    let mut lookups = HashMap::new();
    for (slot, step) in (sources..).zip(steps).filter(|&(slot, _)| is_used[slot]) {
        let lookup = match lookups.get(&step.table) {
            Some(&known) => known,
            None => builder.lookup(&step.table.lookup()?),
        };
        lookups.insert(step.table, lookup);
        let terms = step.terms.iter().map(|term| Term {
            value: values[term.slot as usize],
            weight: term.multiplier.into(),
        });
        let sum = Sum::new(terms, sixteenths(step.offset));
        values[slot] = builder.node(sum, lookup, sixteenths(step.margin));
    }
    let output = |sink: &Sink| {
        let bit = match sink.slot {
            Some(slot) => Sum::of(values[slot as usize]),
            None => Sum::clear(gates::FALSE),
        };
        if sink.negated { -bit } else { bit }
    };
    builder.finish(sinks.iter().map(output).collect())
}
