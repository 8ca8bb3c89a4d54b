//! What a draft is made of. Unlike a node, a signal is one function of one sum, and rotations are
//! only marked on it. So a pass can move one output of a table without the others.

use super::function::Function;
use super::ticks::{Tick, TickSet};
use crate::noise::{Mark, NoiseLoad};
use fpt_core::graph::Sum;
use std::rc::Rc;

/// An input, or a function of a sum of other signals.
#[derive(Clone)]
pub(in crate::passes) struct Signal {
    pub sum: Sum,
    pub function: Rc<Function>,
    pub place: Place,
    /// The same for all sums with the same mask, whose rotations may share their noise.
    pub mark: Mark,
    /// The bootstraps on the longest path to it, as of the last tidying.
    pub level: u32,
    /// Whether its rotation gives other signals too, as of the last tidying.
    pub is_sharing: bool,
    /// Whether it stays even if no output depends on it.
    pub is_kept: bool,
}

impl Signal {
    pub fn new(sum: Sum, function: Rc<Function>, place: Place) -> Self {
        Self {
            mark: mark_of(&sum),
            sum,
            function,
            place,
            level: 0,
            is_sharing: false,
            is_kept: false,
        }
    }

    pub fn set_sum(&mut self, sum: Sum) {
        self.mark = mark_of(&sum);
        self.sum = sum;
    }

    /// Moves the sum's constant and sign into the function, so that equal sums look equal.
    pub fn normalise(&mut self) {
        let origin = self.function.torus.tick(self.sum.constant());
        let sign = self
            .sum
            .terms()
            .first()
            .map_or(1, |term| term.weight.signum());
        if origin != 0 || sign < 0 {
            self.sum = Sum::new(self.sum.terms().iter().copied(), 0) * sign;
            self.function = self.function.moved(origin, sign);
            self.place.shift = self.function.torus.wrap(sign * self.place.shift);
        }
    }
}

fn mark_of(sum: &Sum) -> Mark {
    let terms = sum.terms().iter();
    Mark::of_rotation(terms.map(|term| (Mark::fresh(term.value as usize), term.weight)))
}

/// Where a signal is read: the signals of one rotation have one sum and one table, and each is
/// that table at `shift` above the sum.
#[derive(Clone, Copy)]
pub(in crate::passes) struct Place {
    pub rotation: u32,
    pub shift: Tick,
}

/// An output of the graph.
#[derive(Clone)]
pub(in crate::passes) struct Output {
    pub sum: Sum,
    /// The phases that it can take.
    pub reach: TickSet,
    /// The noise that it came with, and may not pass.
    pub allowance: NoiseLoad,
}

/// A sum that has a signal among its terms.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(in crate::passes) enum Reader {
    Signal(u32),
    Output(u32),
}
