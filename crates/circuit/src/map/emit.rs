//! Writes a cover as steps. An XOR stays a plain sum until a step that takes it in would have too
//! much noise; then the longest sum in that step gets a bootstrap of its own. If that is not
//! enough, the bits that may share their noise with others are copied by a bootstrap.

use super::cover::Cover;
use super::cuts::Match;
use super::logic::Logic;
use super::recipes::PARITY;
use super::steps::{BitTable, BitTerm, COARSE, FINE, Sink, Step, sixteenths};
use crate::netlist::Literal;
use fpt_graph::noise::{Mark, NoiseLoad, NoiseSource, NoiseTerm};

/// The most terms in a step, however little the noise. It keeps the time linear.
const MAX_TERMS: usize = 128;

/// A slot, and the amplitude of its bit.
type Value = (u32, u8);

/// The XOR of some values, or its negation.
#[derive(Clone, Default)]
struct Parity {
    values: Vec<Value>,
    negated: bool,
}

/// The forms in which a node exists.
#[derive(Clone, Default)]
struct Forms {
    coarse: Option<u32>,
    narrow: Option<u32>,
    sum: Option<Box<Parity>>,
}

struct Emitter {
    sources: usize,
    forms: Vec<Forms>,
    steps: Vec<Step>,
    /// For each slot.
    marks: Vec<Mark>,
}

/// How an XOR takes in an input.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum XoredInputs {
    AsTheyAre,
    /// Inputs may share their noise, so a sum holds few of them, and many more of their copies.
    Copied,
}

pub(super) fn emit(
    logic: &Logic,
    cover: &Cover,
    xored_inputs: XoredInputs,
    admits: &dyn Fn(NoiseLoad) -> bool,
) -> (Vec<Step>, Vec<Sink>) {
    let mut out = Emitter {
        sources: logic.sources,
        forms: vec![Forms::default(); logic.nodes.len()],
        steps: Vec::new(),
        marks: (0..logic.sources).map(Mark::fresh).collect(),
    };
    for (slot, node) in (0..).zip(1..=logic.sources) {
        out.forms[node].coarse = Some(slot);
        if xored_inputs == XoredInputs::Copied && cover.uses[node].parities > 0 {
            out.forms[node].coarse = Some(out.push(copy((slot, COARSE)), COARSE));
        }
        if cover.uses[node].narrow > 0 {
            out.forms[node].narrow = Some(out.push(copy((slot, COARSE)), FINE));
        }
    }
    let mut unread: Vec<u32> = cover.uses.iter().map(|state| state.parities).collect();
    for node in logic.gates() {
        let (Some(found), state) = (cover.chosen(node), cover.uses[node]) else {
            continue;
        };
        let (step, bias) = out.fit(found, admits);
        if state.is_sum() {
            let values = step.terms.iter().map(|term| (term.slot, term.amplitude));
            out.forms[node].sum = Some(Box::new(Parity {
                values: values.collect(),
                negated: step.table.at(bias.into()),
            }));
        } else {
            if state.narrow > 0 {
                out.forms[node].narrow = Some(out.push(step.clone(), FINE));
            }
            if state.narrow == 0 || state.is_sink {
                out.forms[node].coarse = Some(out.push(step, COARSE));
            }
        }
        for (leaf, _) in found.leaves().filter(|&(_, weight)| weight == PARITY) {
            unread[leaf] -= 1;
            out.forms[leaf].sum.take_if(|_| unread[leaf] == 0);
        }
    }
    let sink = |literal: &Literal| Sink {
        slot: out.forms[literal.node()].coarse,
        negated: literal.is_negated(),
    };
    let sinks = logic.sinks.iter().map(sink).collect();
    (out.steps, sinks)
}

impl Emitter {
    /// The step for a match, once enough of its sums are bootstrapped, and its phase on false bits.
    fn fit(&mut self, found: &Match, admits: &dyn Fn(NoiseLoad) -> bool) -> (Step, u8) {
        loop {
            let (weights, bias) = self.expand(found);
            let step = step(weights, bias, found.recipe.boxes, found.recipe.margin);
            if step.terms.len() <= MAX_TERMS && admits(self.load(&step)) {
                return (step, bias);
            }
            let length = |leaf: usize| Some((self.forms[leaf].sum.as_ref()?.values.len(), leaf));
            let longest = found.leaves().filter_map(|(leaf, _)| length(leaf)).max();
            match longest {
                Some((_, leaf)) => self.bootstrap_sum(leaf),
                None => self.copy_a_correlated_leaf(found),
            }
        }
    }

    fn source(&self, slot: u32) -> NoiseSource {
        if (slot as usize) < self.sources {
            return NoiseSource::Caller;
        }
        self.marks[slot as usize].source()
    }

    fn load(&self, step: &Step) -> NoiseLoad {
        let terms = step.terms.iter().map(|term| NoiseTerm {
            source: self.source(term.slot),
            weight: term.multiplier.into(),
        });
        NoiseLoad::of(terms, sixteenths(step.margin))
    }

    /// The wider encoding takes half the multiplier, and so brings less noise.
    fn value(&self, leaf: usize, weight: i8) -> Value {
        let forms = &self.forms[leaf];
        let coarse = forms.coarse.filter(|_| weight % 2 == 0);
        let coarse = coarse.map(|slot| (slot, COARSE));
        let value = coarse.or(forms.narrow.map(|slot| (slot, FINE)));
        value.expect("the cover counts each leaf in the form that it is read in")
    }

    /// Copies an input, or a result whose rotation is foreseen to repeat an earlier leaf's.
    /// Later steps read the copy too.
    fn copy_a_correlated_leaf(&mut self, found: &Match) {
        let mut seen = vec![NoiseSource::Caller];
        for (leaf, weight) in found.leaves() {
            let (slot, amplitude) = self.value(leaf, weight);
            if !seen.contains(&self.source(slot)) {
                seen.push(self.source(slot));
                continue;
            }
            let fresh = Some(self.push(copy((slot, amplitude)), amplitude));
            match amplitude {
                COARSE => self.forms[leaf].coarse = fresh,
                _ => self.forms[leaf].narrow = fresh,
            }
            return;
        }
        unreachable!("a recipe is admitted on independent results");
    }

    fn expand(&self, found: &Match) -> (Vec<(Value, i8)>, u8) {
        let (mut weights, mut bias) = (Vec::new(), found.recipe.bias);
        for (leaf, weight) in found.leaves() {
            let forms = &self.forms[leaf];
            if let Some(sum) = &forms.sum {
                weights.extend(sum.values.iter().map(|&value| (value, PARITY)));
                bias ^= u8::from(sum.negated) << 3;
                continue;
            }
            weights.push((self.value(leaf, weight), weight));
        }
        (weights, bias)
    }

    /// This step is admitted: it was checked when the sum was formed.
    fn bootstrap_sum(&mut self, node: usize) {
        let Parity { values, negated } = *self.forms[node].sum.take().unwrap_or_default();
        let weights = values.into_iter().map(|value| (value, PARITY)).collect();
        let step = step(weights, if negated { 4 } else { 12 }, BitTable::SIGN, 4);
        self.forms[node].coarse = Some(self.push(step, COARSE));
    }

    fn push(&mut self, mut step: Step, amplitude: u8) -> u32 {
        step.table.amplitude = amplitude;
        let marked = |term: &BitTerm| (self.marks[term.slot as usize], term.multiplier.into());
        let mark = Mark::of_rotation(step.terms.iter().map(marked));
        self.marks.push(mark);
        self.steps.push(step);
        (self.sources + self.steps.len() - 1) as u32
    }
}

/// The step that gives the bit of `value` again.
fn copy(value: Value) -> Step {
    step(vec![(value, 2)], 14, BitTable::SIGN, 2)
}

/// The step whose phase is `bias` plus twice the weights of the true values. A value that is
/// given twice becomes one term, or none.
fn step(mut weights: Vec<(Value, i8)>, bias: u8, boxes: u8, margin: u8) -> Step {
    weights.sort();
    let (mut terms, mut offset) = (Vec::new(), bias);
    for same in weights.chunk_by(|a, b| a.0 == b.0) {
        let (slot, amplitude) = same[0].0;
        let weight = (same.iter().map(|(_, weight)| weight).sum::<i8>() + 3).rem_euclid(8) - 3;
        // Either sign XORs a bit in. Taking turns cancels any bias that a key's results share.
        let weight = match weight {
            PARITY if terms.len() % 2 == 1 => -PARITY,
            _ => weight,
        };
        if weight != 0 {
            // The term's phase is ±weight, and a false bit must add nothing.
            offset = offset.wrapping_add_signed(weight);
            terms.push(BitTerm {
                slot,
                multiplier: weight / amplitude as i8,
                amplitude,
            });
        }
    }
    Step {
        terms,
        offset: offset % 16,
        table: BitTable {
            boxes,
            amplitude: COARSE,
        },
        margin,
    }
}
