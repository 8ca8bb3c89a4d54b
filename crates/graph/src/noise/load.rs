//! The most noise that a sum can have, given which of its terms may share theirs.

use super::siblings::Relief;
use fpt_core::graph::{Graph, Node, Source};

/// Whose noise a value has.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum NoiseSource {
    /// A caller's ciphertext, which may share its noise with any other term.
    Caller,
    /// A blind rotation. Those of different numbers are independent.
    Rotation(u64),
    /// One output of a node. Outputs of the same node share only a part of their noise.
    Output {
        /// The number of its rotation, which other nodes may repeat.
        rotation: u64,
        /// Tells its node from those others.
        node: u32,
        /// How far above the sum's phase it is read.
        shift: u64,
    },
}

impl NoiseSource {
    fn rotation(self) -> Option<u64> {
        match self {
            Self::Caller => None,
            Self::Rotation(rotation) | Self::Output { rotation, .. } => Some(rotation),
        }
    }

    /// The same noise, as that of the output of `node` at `shift`.
    #[must_use]
    pub fn at(self, node: u32, shift: u64) -> Self {
        self.rotation().map_or(self, |rotation| Self::Output {
            rotation,
            node,
            shift,
        })
    }

    /// The same noise, as that of an output of one of `graph`'s nodes if `value` is one.
    pub(super) fn of_value(self, graph: &Graph, value: u32) -> Self {
        graph.producer(value).map_or(self, |(index, output)| {
            let lookup = graph.lookup(&graph.nodes()[index]);
            let shift = lookup.outputs()[output].shift as u64 * lookup.box_width();
            self.at(index as u32, shift)
        })
    }
}

/// One term of a sum, as the noise check sees it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct NoiseTerm {
    /// Whose noise it has.
    pub source: NoiseSource,
    /// What it is multiplied by. The sign matters only among the outputs of one node.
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
            source: source(term.value).of_value(graph, term.value),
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
    /// What comes off both variances, if some terms are outputs of one node.
    pub relief: Option<Relief>,
}

impl NoiseLoad {
    /// The load of a sum. Terms of one source add up before they are squared.
    ///
    /// A caller's ciphertext may also be the very result of one of the sum's rotations, as when a
    /// latch holds what its cycle computes again, or the result of a `mux` on two of them.
    pub fn of(terms: impl IntoIterator<Item = NoiseTerm>, margin: u64) -> Self {
        let mut terms = Vec::from_iter(terms);
        terms.sort_unstable_by_key(|term| (term.source.rotation(), *term));
        let size = |term: &NoiseTerm| term.weight.unsigned_abs();
        let total = |terms: &[NoiseTerm]| terms.iter().map(size).map(u64::from).sum::<u64>();

        let (mut callers, mut squares) = (0.0, 0.0);
        let (mut largest, mut second) = (0.0f64, 0.0f64);
        let mut relief = None;
        for shared in terms.chunk_by(|a, b| a.source.rotation() == b.source.rotation()) {
            let weight = total(shared) as f64;
            if shared[0].source == NoiseSource::Caller {
                callers = weight;
                continue;
            }
            squares += weight * weight;
            relieve(&mut relief, shared);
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
            relief,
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
        let is_light = u64::from(self.largest_weight) <= (self.margin / EIGHTH).min(2);
        self.terms <= 2 && is_light && self.relief.is_none()
    }
}

/// Notes the relief of terms with one rotation's noise, if they are several outputs of one node.
fn relieve(relief: &mut Option<Relief>, shared: &[NoiseTerm]) {
    let [
        NoiseTerm {
            source: NoiseSource::Output { node: first, .. },
            ..
        },
        _,
        ..,
    ] = *shared
    else {
        return;
    };
    let output = |term: &NoiseTerm| match term.source {
        NoiseSource::Output { node, shift, .. } if node == first => Some((shift, term.weight)),
        _ => None,
    };
    if let Some(outputs) = shared.iter().map(output).collect::<Option<Vec<_>>>() {
        relief.get_or_insert_default().add(&outputs);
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

    #[test]
    fn only_outputs_of_one_node_are_relieved_and_they_make_no_gate() {
        let load = |sources: [NoiseSource; 2]| {
            NoiseLoad::of(
                sources.map(|source| NoiseTerm { source, weight: 1 }),
                1 << 61,
            )
        };
        let first = Rotation(1).at(7, 0);
        let siblings = load([first, Rotation(1).at(7, 1 << 62)]);
        assert!(siblings.relief.is_some() && !siblings.is_a_gate());
        for repeat in [Rotation(1), Rotation(1).at(8, 1 << 62)] {
            let load = load([first, repeat]);
            assert_eq!((load.squared_norm, load.relief), (4.0, None));
        }
    }
}
