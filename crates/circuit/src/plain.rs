//! Runs a plan on clear bits, through the same sums, tables and schedule as on ciphertexts.

use crate::plan::Step;
use crate::schedule::{Engine, Schedule};
use std::collections::VecDeque;
use std::convert::Infallible;

/// The paper's batch.
const BATCH: usize = 12;

#[derive(Default)]
struct Plain {
    results: VecDeque<bool>,
    batches: usize,
}

impl Step {
    pub(crate) fn phase(&self, bits: &[&bool]) -> i32 {
        let terms = self.terms.iter().zip(bits).map(|(term, &&bit)| {
            i32::from(term.multiplier) * i32::from(term.amplitude) * if bit { 1 } else { -1 }
        });
        terms.sum::<i32>() + i32::from(self.offset)
    }
}

impl Engine for Plain {
    type Value = bool;
    type Error = Infallible;

    fn round(&self) -> usize {
        BATCH
    }

    fn start(&mut self, work: &[(&Step, Vec<&bool>)]) -> Result<(), Infallible> {
        self.batches += 1;
        let results = work
            .iter()
            .map(|(step, bits)| step.table.at(step.phase(bits)));
        self.results.extend(results);
        Ok(())
    }

    fn finish(&mut self) -> Result<bool, Infallible> {
        Ok(self.results.pop_front().expect("a step was started"))
    }

    fn constant(bit: bool) -> bool {
        bit
    }

    fn negate(bit: &mut bool) {
        *bit = !*bit;
    }
}

impl Schedule {
    /// One cycle on clear bits, from the inputs and latches to the outputs and next latches.
    pub fn run_plain(&self, sources: Vec<bool>) -> Vec<bool> {
        let Ok(mut sinks) = self.run(&mut Plain::default(), [sources].into_iter());
        sinks.remove(0)
    }

    /// The share of slots that one instance fills, on a device that takes one batch at a time.
    pub fn slot_fill(&self) -> f64 {
        let (mut plain, sources) = (Plain::default(), vec![false; self.plan().sources()]);
        let Ok(_) = self.run(&mut plain, [sources].into_iter());
        self.plan().steps.len() as f64 / (plain.batches * BATCH).max(1) as f64
    }
}
