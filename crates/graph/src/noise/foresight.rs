//! Which rotations will repeat one another, as far as a graph's structure shows it.
//!
//! A run finds every repeat for itself, and pays a bootstrap to refresh it. A compiler that looks
//! ahead can choose sums that need none.

use super::load::{NoiseLoad, NoiseSource, NoiseTerm};
use fpt_core::graph::{Graph, Source, Sum};

/// Stands for a ciphertext's mask: marks add as masks do, and a bootstrap scrambles them.
/// The lookup and the constant are left out, so all rotations of one mask share a mark.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Mark(u64);

impl Mark {
    /// The mark of a clear phase, which has no mask and no noise.
    pub const CLEAR: Self = Self(0);

    /// A mark that no sum has, and that differs for each `number`.
    pub fn fresh(number: usize) -> Self {
        Self(scramble(!scramble(number as u64)))
    }

    /// The mark of the rotation of a sum with these terms, the same for its negative.
    pub fn of_rotation(terms: impl IntoIterator<Item = (Self, i32)>) -> Self {
        let mask = combined(terms);
        Self(scramble(mask.min(mask.wrapping_neg())))
    }

    /// The source of a result with this mark.
    pub fn source(self) -> NoiseSource {
        NoiseSource::Rotation(self.0)
    }
}

fn combined(terms: impl IntoIterator<Item = (Mark, i32)>) -> u64 {
    terms.into_iter().fold(0, |sum, (mark, weight)| {
        sum.wrapping_add(mark.0.wrapping_mul(weight as u64))
    })
}

/// One step of SplitMix64.
fn scramble(word: u64) -> u64 {
    let word = word.wrapping_add(0x9e37_79b9_7f4a_7c15);
    let word = (word ^ word >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let word = (word ^ word >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
    word ^ word >> 31
}

/// A graph's noise in a run that refreshes nothing.
#[derive(Clone, Debug)]
pub struct Foresight {
    /// The load of each node.
    pub loads: Vec<NoiseLoad>,
    /// The mark of each output, for the inputs of a later run.
    pub outputs: Vec<Mark>,
}

/// Follows the marks of the inputs through `graph`.
///
/// # Panics
/// If there is not one mark for each input.
pub fn foresee(graph: &Graph, inputs: &[Mark]) -> Foresight {
    assert_eq!(inputs.len(), graph.inputs().len());
    let is_callers = |value: u32| {
        let input = graph.inputs().get(value as usize);
        input.is_some_and(|input| input.source == Source::Caller)
    };
    let mut marks = inputs.to_vec();
    let mut loads = Vec::with_capacity(graph.nodes().len());
    for (index, node) in graph.nodes().iter().enumerate() {
        let terms = node.sum.terms().iter();
        let masked = terms.filter(|term| marks[term.value as usize] != Mark::CLEAR);
        let terms = masked.map(|term| NoiseTerm {
            source: if is_callers(term.value) {
                NoiseSource::Caller
            } else {
                marks[term.value as usize]
                    .source()
                    .of_value(graph, term.value)
            },
            weight: term.weight,
        });
        loads.push(NoiseLoad::of(terms, node.margin));
        let mark = Mark::of_rotation(marked(&node.sum, &marks));
        marks.resize(graph.values_of(index).end, mark);
    }
    let mark_of = |sum: &Sum| match sum.terms() {
        [only] => marks[only.value as usize],
        _ => Mark(combined(marked(sum, &marks))),
    };
    let outputs = graph.outputs().iter().map(mark_of).collect();
    Foresight { loads, outputs }
}

fn marked(sum: &Sum, marks: &[Mark]) -> impl Iterator<Item = (Mark, i32)> {
    let terms = sum.terms().iter();
    terms.map(|term| (marks[term.value as usize], term.weight))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Builder, Lookup};

    #[test]
    fn rotations_of_one_sum_or_of_its_negative_are_foreseen_to_share_their_noise() {
        let mut builder = Builder::new();
        let x = builder.inputs(2, Source::EarlierRun, [0]);
        let lookup = builder.lookup(&Lookup::new(vec![0], vec![0]).unwrap());
        let mut rotate = |sum: Sum| Sum::of(builder.node(sum, lookup, 1));
        let both = x[0].clone() + x[1].clone();
        let sums = [both.clone(), -both.clone().plus(5), both * 2];
        let results = sums.map(&mut rotate).into_iter().sum();
        let last = rotate(results);
        let graph = builder.finish(vec![last]).unwrap();

        let norms = |marks: [usize; 2]| {
            let loads = foresee(&graph, &marks.map(Mark::fresh)).loads;
            Vec::from_iter(loads.iter().map(|load| load.squared_norm))
        };
        assert_eq!(norms([0, 1]), [2.0, 2.0, 8.0, 5.0]);
        assert_eq!(norms([1, 1]), [4.0, 4.0, 16.0, 5.0]);
    }
}
