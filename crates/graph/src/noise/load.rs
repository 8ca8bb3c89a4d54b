//! The most noise that a sum can have, given which of its terms may share theirs.

use fpt_core::graph::{Graph, Node, Source};

/// Whose noise a value has.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum NoiseSource {
    /// A caller's ciphertext, which may share its noise with any other term.
    Caller,
    /// A blind rotation. Those of different numbers are independent.
    Rotation(u64),
}

/// One term of a sum, as the noise check sees it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct NoiseTerm {
    /// Whose noise it has.
    pub source: NoiseSource,
    /// What it is multiplied by. The sign does not matter, since shared noise may have either.
    pub weight: i32,
}

impl NoiseTerm {
    /// The terms of `node`, if no rotation of the run repeats another.
    pub fn all_of(graph: &Graph, node: &Node) -> Vec<Self> {
        let source = |value: u32| match graph.producer(value) {
            Some((index, _)) => NoiseSource::Rotation(graph.values_of(index).start as u64),
            None if graph.inputs()[value as usize].source == Source::EarlierRun => {
                NoiseSource::Rotation(value.into())
            }
            None => NoiseSource::Caller,
        };
        let terms = node.sum.terms().iter().map(|term| Self {
            source: source(term.value),
            weight: term.weight,
        });
        terms.collect()
    }
}

/// What the failure probability of a bootstrap depends on.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct NoiseLoad {
    /// How far the sum may stray.
    pub margin: u64,
    /// Its variance in results of one bootstrap, if each caller's ciphertext is one.
    pub squared_norm: f64,
    /// Its variance in blind rotations, if each caller's ciphertext holds two, as `mux` gives.
    pub mux_rotations: f64,
    /// The number of its terms.
    pub terms: usize,
    /// The largest size of a weight.
    pub largest_weight: u32,
    /// The sizes of all weights, added up.
    pub total_weight: u64,
}

impl NoiseLoad {
    /// The load of a sum. Terms of one source add up before they are squared.
    ///
    /// A caller's ciphertext may also be the very result of one of the sum's rotations, as when a
    /// latch holds what its cycle computes again, or the result of a `mux` on two of them.
    pub fn of(terms: impl IntoIterator<Item = NoiseTerm>, margin: u64) -> Self {
        let mut terms = Vec::from_iter(terms);
        terms.sort_unstable();
        let size = |term: &NoiseTerm| term.weight.unsigned_abs();
        let total = |terms: &[NoiseTerm]| terms.iter().map(size).map(u64::from).sum::<u64>();

        let (mut callers, mut squares) = (0.0, 0.0);
        let (mut largest, mut second) = (0.0f64, 0.0f64);
        for shared in terms.chunk_by(|a, b| a.source == b.source) {
            let weight = total(shared) as f64;
            if shared[0].source == NoiseSource::Caller {
                callers = weight;
                continue;
            }
            squares += weight * weight;
            second = second.max(weight.min(largest));
            largest = largest.max(weight);
        }
        Self {
            margin,
            squared_norm: squares + callers * (callers + 2.0 * largest),
            mux_rotations: squares + 2.0 * callers * (callers + largest + second),
            terms: terms.len(),
            largest_weight: terms.iter().map(size).max().unwrap_or(0),
            total_weight: total(&terms),
        }
    }

    /// The load of independent results with these weights.
    pub fn of_results(weights: impl IntoIterator<Item = i32>, margin: u64) -> Self {
        let term = |(number, weight)| NoiseTerm {
            source: NoiseSource::Rotation(number),
            weight,
        };
        Self::of((0..).zip(weights).map(term), margin)
    }

    /// Whether it has the weights and the margin of TFHE-rs's own AND or XOR, or is easier.
    pub fn is_a_gate(&self) -> bool {
        const EIGHTH: u64 = 1 << 61;
        self.terms <= 2 && u64::from(self.largest_weight) <= (self.margin / EIGHTH).min(2)
    }
}

#[cfg(test)]
mod tests {
    use super::NoiseSource::{Caller, Rotation};
    use super::*;

    fn norms(terms: &[(NoiseSource, i32)]) -> (f64, f64) {
        let terms = terms
            .iter()
            .map(|&(source, weight)| NoiseTerm { source, weight });
        let load = NoiseLoad::of(terms, 1);
        (load.squared_norm, load.mux_rotations)
    }

    #[test]
    fn only_different_rotations_add_as_squares() {
        let (a, b, c) = (Rotation(1), Rotation(2), Rotation(3));
        assert_eq!(norms(&[(a, 3), (b, -4)]), (25.0, 25.0));
        assert_eq!(norms(&[(a, 3), (b, 1), (a, -4)]), (50.0, 50.0));
        assert_eq!(norms(&[(Caller, 3), (Caller, -4)]), (49.0, 98.0));
        // The caller's ciphertext is b itself, or a mux of b and c: 1 + 5² + 2², and 1 + 5² + 4².
        assert_eq!(norms(&[(a, 1), (Caller, 2), (b, 3), (c, 2)]), (30.0, 42.0));
    }
}
