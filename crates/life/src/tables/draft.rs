//! A cell's graph in the making. It knows each signal's phase in all 512 states of the neighbourhood,
//! fits each lookup to them, and takes none that is too noisy even among eight different neighbours.

use crate::cell_graph::{CellGraph, NEIGHBOURHOOD, STATES};
use fpt_graph::noise::{Mark, NoiseLoad, NoiseRule, NoiseTerm};
use fpt_graph::{Builder, Fit, Source, Sum, fit};
use std::array::from_fn;

/// Signal 0 is the cell, 1 to 8 are its neighbours, and each lookup gives one more.
pub type Signal = usize;
pub const CELL: Signal = 0;

/// A signal and its weight in a sum.
pub type Weighted = (Signal, i32);

/// A phase for each state of the neighbourhood.
pub type Phases = [u64; STATES];

pub struct Draft<'a> {
    noise: NoiseRule<'a>,
    /// A live cell's phase. A dead cell's is 0.
    live: u64,
    /// The phases and the mark of each signal.
    phases: Vec<Phases>,
    marks: Vec<Mark>,
    /// What gives each signal after the neighbours.
    lookups: Vec<(Vec<Weighted>, Fit)>,
}

impl<'a> Draft<'a> {
    pub fn new(live: u64, noise: NoiseRule<'a>) -> Self {
        let input = |signal: Signal| from_fn(|state| (state >> signal & 1) as u64 * live);
        Self {
            noise,
            live,
            phases: (0..NEIGHBOURHOOD).map(input).collect(),
            marks: (0..NEIGHBOURHOOD).map(Mark::fresh).collect(),
            lookups: Vec::new(),
        }
    }

    /// The phase of a sum in one state.
    pub fn phase(&self, terms: &[Weighted], state: usize) -> u64 {
        terms.iter().fold(0, |sum, &(signal, weight)| {
            sum.wrapping_add(self.phases[signal][state].wrapping_mul(weight as u64))
        })
    }

    /// A signal that is `wanted` in each state, if a lookup of this sum gives it within the budget.
    pub fn look_up(&mut self, terms: &[Weighted], wanted: &Phases) -> Option<Signal> {
        let fit = fit((0..STATES).map(|state| (self.phase(terms, state), wanted[state])))?;
        let marked = terms
            .iter()
            .map(|&(signal, weight)| (self.marks[signal], weight));
        let noise_terms = marked.clone().map(|(mark, weight)| NoiseTerm {
            source: mark.source(),
            weight,
        });
        if !self.noise.bears(NoiseLoad::of(noise_terms, fit.margin)) {
            return None;
        }
        self.marks.push(Mark::of_rotation(marked));
        self.phases.push(*wanted);
        self.lookups.push((terms.to_vec(), fit));
        Some(self.phases.len() - 1)
    }

    /// The graph of the lookups that lead to the last one, which gives the cell's next state.
    pub fn finish(self, name: &'static str) -> CellGraph {
        let phases = [0, self.live];
        let mut builder = Builder::new();
        let mut sums = builder.inputs(NEIGHBOURHOOD, Source::EarlierRun, phases);
        for ((terms, fit), is_needed) in self.lookups.iter().zip(self.needed_lookups()) {
            let mut result = Sum::default();
            if is_needed {
                let term = |&(signal, weight): &Weighted| sums[signal].clone() * weight;
                let lookup = builder.fitted(fit);
                result = builder.apply(lookup, terms.iter().map(term).sum());
            }
            sums.push(result);
        }
        let graph = builder.finish(Vec::from_iter(sums.pop()));
        let graph = graph.expect("a cell's lookups are within every limit");
        CellGraph::new(name, graph, phases)
    }

    fn needed_lookups(&self) -> Vec<bool> {
        let mut needed = vec![false; self.phases.len()];
        needed[self.phases.len() - 1] = true;
        for (index, (terms, _)) in self.lookups.iter().enumerate().rev() {
            if needed[NEIGHBOURHOOD + index] {
                terms.iter().for_each(|&(signal, _)| needed[signal] = true);
            }
        }
        needed.split_off(NEIGHBOURHOOD)
    }
}
