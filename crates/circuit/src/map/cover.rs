//! Chooses a match for each gate, so that few gates need a bootstrap.
//!
//! This is cut-based mapping. Area flow, which shares each node's cost among its readers, makes a
//! first choice. In exact area recovery, each gate then tries its other matches, counts the
//! bootstraps that this adds and saves, and keeps the best.

use super::cuts::{Cuts, Match};
use super::logic::Logic;
use super::recipes::PARITY;

/// The most nodes that a trial may touch, which keeps the time linear.
const TRIAL_LIMIT: usize = 64;

const ESTIMATES: usize = 3;
const REFINEMENTS: usize = 3;

/// Indices into a gate's matches.
#[derive(Clone, Copy, Default, PartialEq)]
struct Choice {
    bootstrap: u8,
    /// The XOR that stands for the gate while it is only XORed into others.
    sum: Option<u8>,
}

/// A node's readers by what they need, and how it serves them.
#[derive(Clone, Copy, Default)]
pub(super) struct Use {
    /// Those that need the narrow encoding.
    pub(super) narrow: u32,
    /// Those that take either encoding.
    values: u32,
    /// Those that XOR it in, and so take a plain sum too.
    pub(super) parities: u32,
    /// Whether it leaves the circuit, and so is needed in TFHE-rs's encoding.
    pub(super) is_sink: bool,
    choice: Choice,
}

impl Use {
    fn readers(&self) -> u32 {
        self.narrow + self.values + self.parities + u32::from(self.is_sink)
    }

    pub(super) fn is_sum(&self) -> bool {
        self.choice.sum.is_some() && self.readers() == self.parities
    }

    fn active(&self) -> Option<u8> {
        let sum = self.choice.sum.filter(|_| self.is_sum());
        (self.readers() > 0).then(|| sum.unwrap_or(self.choice.bootstrap))
    }

    fn count(&mut self, weight: i8, change: i32) {
        let counter = match weight {
            PARITY => &mut self.parities,
            2 | -2 => &mut self.values,
            _ => &mut self.narrow,
        };
        *counter = counter.wrapping_add_signed(change);
    }
}

pub(super) struct Cover<'a> {
    logic: &'a Logic,
    cuts: &'a Cuts<'a>,
    pub(super) uses: Vec<Use>,
    /// What a trial changed, and the readers that it has still to add or remove.
    journal: Vec<(usize, Use)>,
    pending: Vec<(usize, i8, i32)>,
}

impl<'a> Cover<'a> {
    pub(super) fn new(logic: &'a Logic, cuts: &'a Cuts<'a>) -> Self {
        let mut cover = Self {
            logic,
            cuts,
            uses: Vec::new(),
            journal: Vec::new(),
            pending: Vec::new(),
        };
        let mut readers: Vec<f32> = logic.fanouts.iter().map(|&count| count as f32).collect();
        for _ in 0..ESTIMATES {
            cover.estimate(&readers);
            for (guess, node) in readers.iter_mut().zip(&cover.uses) {
                *guess = (*guess + 2.0 * node.readers().max(1) as f32) / 3.0;
            }
        }
        for _ in 0..REFINEMENTS {
            cover.refine();
        }
        cover
    }

    /// How `node` is computed, unless it is a source or is not needed.
    pub(super) fn chosen(&self, node: usize) -> Option<&'a Match<'a>> {
        self.cuts
            .of(node)
            .get(usize::from(self.uses[node].active()?))
    }

    fn is_free(&self, node: usize) -> bool {
        matches!(self.cuts.of(node), [only] if only.is_free)
    }

    fn bootstraps(&self, node: usize) -> i32 {
        let state = &self.uses[node];
        let is_narrow = state.narrow > 0;
        match self.logic.is_source(node) {
            true => i32::from(is_narrow),
            false if state.readers() == 0 || state.is_sum() => 0,
            false if self.is_free(node) && !is_narrow && !state.is_sink => 0,
            false => 1 + i32::from(is_narrow && state.is_sink),
        }
    }

    fn estimate(&mut self, readers: &[f32]) {
        self.uses = vec![Use::default(); readers.len()];
        self.logic
            .sinks
            .iter()
            .for_each(|sink| self.uses[sink.node()].is_sink = true);
        // One reader's share of a node, as a value and as a parity. A sink is paid for anyway.
        let mut shares = vec![(0.0, 0.0); readers.len()];
        for node in self.logic.gates() {
            let share = |(leaf, weight): (usize, i8)| match weight {
                PARITY => shares[leaf].1,
                2 | -2 => shares[leaf].0,
                _ if self.logic.is_source(leaf) || self.uses[leaf].is_sink => {
                    shares[leaf].0 + 1.0 / f64::from(readers[leaf])
                }
                _ => shares[leaf].0,
            };
            let cheapest = |only_parity: bool| {
                let matches = (0..).zip(self.cuts.of(node));
                matches
                    .filter(|(_, found)| !only_parity || found.recipe.is_parity())
                    .map(|(index, found)| (index, found.leaves().map(share).sum::<f64>()))
                    .min_by(|a, b| a.1.total_cmp(&b.1))
            };
            let (bootstrap, below) = cheapest(false).expect("a gate matches its own operands");
            let sum = cheapest(true).filter(|sum| sum.1 < below + 1.0);
            let value = below + f64::from(!self.is_free(node));
            let parity = sum.map_or(value, |sum| sum.1);
            if !self.uses[node].is_sink {
                let readers = f64::from(readers[node]);
                shares[node] = (value / readers, parity / readers);
            }
            let sum = sum.map(|sum| sum.0);
            self.uses[node].choice = Choice { bootstrap, sum };
        }
        for node in (0..readers.len()).rev() {
            for (leaf, weight) in self.chosen(node).into_iter().flat_map(Match::leaves) {
                self.uses[leaf].count(weight, 1);
            }
        }
    }

    fn refine(&mut self) {
        // The bootstraps on the longest path to each node, as a value and as a parity.
        let mut depths = vec![(0, 0); self.uses.len()];
        for node in self.logic.gates() {
            let (matches, state) = (self.cuts.of(node), self.uses[node]);
            let below = |index: u8| {
                let depth = |(leaf, weight): (usize, i8)| match weight {
                    PARITY => depths[leaf].1,
                    _ => depths[leaf].0,
                };
                let leaves = matches[usize::from(index)].leaves();
                leaves.map(depth).max().unwrap_or(0u32)
            };
            let only_xored = state.parities > 0 && state.parities == state.readers();
            let options = (0..).zip(matches).map(|(index, found)| Choice {
                bootstrap: index,
                sum: match only_xored {
                    true => found.recipe.is_parity().then_some(index),
                    false => state.choice.sum,
                },
            });
            let mut best = None;
            for choice in options {
                let cost = self.change(node, |state| {
                    state.choice = choice;
                    // A gate that nothing reads is judged as if something did.
                    state.values += u32::from(state.readers() == 0);
                });
                self.undo();
                let depth = match choice.sum {
                    Some(sum) if only_xored => below(sum),
                    _ => below(choice.bootstrap) + 1,
                };
                if let Some(cost) = cost
                    && best.is_none_or(|(least, _)| (cost, depth) <= least)
                {
                    best = Some(((cost, depth), choice));
                }
            }
            if let Some((_, choice)) = best
                && self.change(node, |state| state.choice = choice).is_none()
            {
                self.undo();
            }
            self.journal.clear();

            let state = self.uses[node];
            let value = below(state.choice.bootstrap) + 1;
            let sum = state.choice.sum.filter(|_| state.is_sum());
            depths[node] = (value, sum.map_or(value, below));
        }
    }

    /// Edits a node and all that follows from it. Returns the bootstraps added, unless it gave up.
    fn change(&mut self, node: usize, edit: impl FnOnce(&mut Use)) -> Option<i32> {
        let mut added = self.edit(node, edit);
        while let Some((leaf, weight, change)) = self.pending.pop() {
            if self.journal.len() > TRIAL_LIMIT {
                self.pending.clear();
                return None;
            }
            added += self.edit(leaf, |state| state.count(weight, change));
        }
        Some(added)
    }

    fn edit(&mut self, node: usize, edit: impl FnOnce(&mut Use)) -> i32 {
        let old = self.uses[node];
        let old_match = self.chosen(node);
        let old_cost = self.bootstraps(node);
        self.journal.push((node, old));
        edit(&mut self.uses[node]);
        if self.uses[node].active() != old.active() {
            // The new leaves come off the stack first, so what both matches need stays in place.
            for (found, change) in [(old_match, -1), (self.chosen(node), 1)] {
                let leaves = found.into_iter().flat_map(Match::leaves);
                self.pending
                    .extend(leaves.map(|(leaf, weight)| (leaf, weight, change)));
            }
        }
        self.bootstraps(node) - old_cost
    }

    fn undo(&mut self) {
        while let Some((node, state)) = self.journal.pop() {
            self.uses[node] = state;
        }
    }
}
