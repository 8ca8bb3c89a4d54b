//! The graph for a budget with no room for narrow boxes. Every signal is a bit, 0 or 1/4, and every
//! lookup has a gate's margin. Adders count the neighbours, and the rule is read off the count's bits.

use super::draft::{CELL, Draft, Signal, Weighted};
use crate::cell_graph::{CellGraph, EIGHTH, STATES};
use crate::rule::Rule;
use fpt_graph::HALF_TURN;
use fpt_graph::noise::NoiseRule;
use std::array::from_fn;

const TRUE: u64 = 2 * EIGHTH;
const MOST_TERMS: usize = 3;

/// A function of the neighbourhood's state.
type Bits = [bool; STATES];
const EVERYWHERE: Bits = [true; STATES];

pub fn graph(rule: Rule, noise: NoiseRule) -> Option<CellGraph> {
    let mut logic = Logic {
        draft: Draft::new(TRUE, noise),
        pool: Vec::new(),
    };
    let [upper, first_carry] = logic.add(&[1, 2, 3])?;
    let [lower, second_carry] = logic.add(&[6, 7, 8])?;
    let [seven, third_carry] = logic.add(&[upper, lower, 4])?;
    let [ones, fourth_carry] = logic.add(&[seven, 5])?;
    let [some_twos, fours] = logic.add(&[first_carry, second_carry, third_carry])?;
    let [twos, more_fours] = logic.add(&[some_twos, fourth_carry])?;

    let inputs = [fours, twos, more_fours, ones, CELL];
    logic.pool = inputs.to_vec();
    logic.compute(&from_fn(|state| rule.lives(state)), &EVERYWHERE, &inputs)?;
    Some(logic.draft.finish("adders"))
}

struct Logic<'a> {
    draft: Draft<'a>,
    /// The signals that a new lookup may read.
    pool: Vec<Signal>,
}

impl Logic<'_> {
    fn bit(&self, signal: Signal, state: usize) -> bool {
        self.draft.phase(&[(signal, 1)], state) == TRUE
    }

    /// The sum and the carry of two or three bits.
    fn add(&mut self, inputs: &[Signal]) -> Option<[Signal; 2]> {
        let total: [usize; STATES] = from_fn(|state| {
            let set = inputs.iter().filter(|&&signal| self.bit(signal, state));
            set.count()
        });
        self.pool = inputs.to_vec();
        let sum = self.compute(&total.map(|n| n % 2 == 1), &EVERYWHERE, inputs)?;
        let carry = self.compute(&total.map(|n| n >= 2), &EVERYWHERE, inputs)?;
        Some([sum, carry])
    }

    /// A new signal that is `wanted` wherever `matters`. If one lookup cannot give it, this is
    /// Shannon expansion: the two cases of the first of `inputs` are computed apart, and joined.
    fn compute(&mut self, wanted: &Bits, matters: &Bits, inputs: &[Signal]) -> Option<Signal> {
        if let Some(signal) = self.in_one_lookup(wanted, matters) {
            return Some(signal);
        }
        let (&first, others) = inputs.split_first()?;
        let cases: [Bits; 2] =
            [true, false].map(|case| from_fn(|state| self.bit(first, state) == case));
        let halves = cases.map(|case| (*wanted, and(matters, &case)));
        let products = cases.map(|case| (and(wanted, &case), *matters));
        for (part, part_matters) in halves.iter().chain(&products) {
            if !self.is_at_hand(part, part_matters) {
                self.compute(part, part_matters, others)?;
            }
            if let Some(signal) = self.in_one_lookup(wanted, matters) {
                return Some(signal);
            }
        }
        None
    }

    /// Whether `wanted` is constant, or a signal of the pool, or its negation.
    fn is_at_hand(&self, wanted: &Bits, matters: &Bits) -> bool {
        let follows = |bit: &dyn Fn(usize) -> bool| {
            let mut agreements = states(matters).map(|state| bit(state) == wanted[state]);
            let first = agreements.next();
            agreements.all(|agrees| Some(agrees) == first)
        };
        let follows_signal = |&signal: &Signal| follows(&|state| self.bit(signal, state));
        follows(&|_| false) || self.pool.iter().any(follows_signal)
    }

    /// Tries the sign of each sum of up to three signals, at each of the four thresholds.
    fn in_one_lookup(&mut self, wanted: &Bits, matters: &Bits) -> Option<Signal> {
        let states = Vec::from_iter(states(matters));
        for terms in sums(&self.pool) {
            for shift in [0, TRUE, 2 * TRUE, 3 * TRUE] {
                let sign = |state| self.draft.phase(&terms, state).wrapping_add(shift) < HALF_TURN;
                if states.iter().any(|&state| sign(state) != wanted[state]) {
                    continue;
                }
                let values = from_fn(|state| u64::from(sign(state)) * TRUE);
                if let Some(signal) = self.draft.look_up(&terms, &values) {
                    self.pool.push(signal);
                    return Some(signal);
                }
            }
        }
        None
    }
}

/// The sums of up to three of `signals`, the shortest first.
fn sums(signals: &[Signal]) -> Vec<Vec<Weighted>> {
    let mut sums = vec![Vec::<Weighted>::new()];
    let mut next = 0;
    while let Some(sum) = sums.get(next).filter(|sum| sum.len() < MOST_TERMS).cloned() {
        let is_later = |&&signal: &&Signal| sum.iter().all(|&(earlier, _)| earlier < signal);
        for &signal in signals.iter().filter(is_later) {
            sums.extend([1, -1, 2].map(|weight| [&sum[..], &[(signal, weight)]].concat()));
        }
        next += 1;
    }
    sums
}

/// The states that matter, in an order that soon varies every cell.
fn states(matters: &Bits) -> impl Iterator<Item = usize> {
    const ODD_STRIDE: usize = 317;
    let scattered = (0..STATES).map(|index| index * ODD_STRIDE % STATES);
    scattered.filter(|&state| matters[state])
}

fn and(left: &Bits, right: &Bits) -> Bits {
    from_fn(|state| left[state] && right[state])
}
