//! Puts signals in order, and leaves out the dead ones.

use super::signal::{Output, Signal};
use fpt_core::graph::{Sum, Term};
use std::hash::{DefaultHasher, Hash, Hasher};

/// The signals that stay, in their new order. Inputs keep their numbers.
pub(super) struct Renumbering {
    inputs: usize,
    order: Vec<u32>,
    /// Of each signal, by its old number, unless it is dead.
    levels: Vec<Option<u32>>,
}

impl Renumbering {
    /// By level, and otherwise as they were.
    pub fn by_level(signals: &[Signal], inputs: usize, outputs: &[Output]) -> Self {
        let mut levels = vec![None; signals.len()];
        levels[..inputs].fill(Some(0));
        let read = outputs.iter().flat_map(|output| output.sum.terms());
        let kept = (0..).zip(signals).filter(|(_, signal)| signal.is_kept);
        let mut stack = Vec::from_iter(read.map(|term| term.value).chain(kept.map(|kept| kept.0)));
        // Depth first with a stack of its own, since a chain may be a million signals long.
        while let Some(&top) = stack.last() {
            if levels[top as usize].is_none() {
                let (height, mut level) = (stack.len(), 1);
                for term in signals[top as usize].sum.terms() {
                    match levels[term.value as usize] {
                        Some(below) => level = level.max(below + 1),
                        None => stack.push(term.value),
                    }
                }
                if stack.len() > height {
                    continue;
                }
                levels[top as usize] = Some(level);
            }
            stack.pop();
        }
        let all = 0..signals.len() as u32;
        let mut order = Vec::from_iter(all.filter(|&signal| levels[signal as usize].is_some()));
        order.sort_by_key(|&signal| levels[signal as usize]);
        Self {
            inputs,
            order,
            levels,
        }
    }

    /// By level, then by a hash of all that a signal reads, then by one of all that reads it.
    pub fn by_structure(signals: &[Signal], inputs: usize, outputs: &[Output]) -> Self {
        let mut this = Self::by_level(signals, inputs, outputs);
        let computed = &mut this.order[inputs..];
        let mut below = Vec::from_iter((0..signals.len()).map(hash));
        for &index in computed.iter() {
            let Signal {
                sum,
                function,
                place,
                ..
            } = &signals[index as usize];
            let terms = sum.terms().iter();
            let terms = terms.map(|term| hash((below[term.value as usize], term.weight)));
            let terms = terms.fold(0, u64::wrapping_add);
            below[index as usize] = hash((terms, sum.constant(), function.digest, place.shift));
        }
        let mut above = vec![0u64; signals.len()];
        let pass_down = |above: &mut [u64], sum: &Sum, reader: u64| {
            for term in sum.terms() {
                let total = &mut above[term.value as usize];
                *total = total.wrapping_add(hash((reader, term.weight)));
            }
        };
        for (index, output) in outputs.iter().enumerate() {
            pass_down(&mut above, &output.sum, hash(index));
        }
        for index in computed.iter().rev().map(|&index| index as usize) {
            let reader = hash((below[index], above[index]));
            pass_down(&mut above, &signals[index].sum, reader);
        }
        let key = |index: usize| (this.levels[index], below[index], above[index]);
        computed.sort_by_key(|&index| key(index as usize));
        this
    }

    pub fn apply(self, signals: Vec<Signal>, outputs: &mut [Output]) -> Vec<Signal> {
        let mut numbers = vec![0; signals.len()];
        (0..)
            .zip(&self.order)
            .for_each(|(new, &old)| numbers[old as usize] = new);
        let renumbered = |sum: &Sum| {
            let terms = sum.terms().iter().map(|term| Term {
                value: numbers[term.value as usize],
                weight: term.weight,
            });
            Sum::new(terms, sum.constant())
        };
        outputs
            .iter_mut()
            .for_each(|output| output.sum = renumbered(&output.sum));
        let mut signals = Vec::from_iter(signals.into_iter().map(Some));
        let moved = self.order.iter().filter_map(|&old| {
            let mut signal = signals[old as usize].take()?;
            signal.level = self.levels[old as usize]?;
            if old as usize >= self.inputs {
                signal.set_sum(renumbered(&signal.sum));
            }
            Some(signal)
        });
        moved.collect()
    }
}

fn hash(value: impl Hash) -> u64 {
    let mut hasher = DefaultHasher::new();
    value.hash(&mut hasher);
    hasher.finish()
}
