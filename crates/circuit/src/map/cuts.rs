//! For each gate, the small sets of earlier nodes from which one bootstrap computes it.

use super::logic::Logic;
use super::recipes::{MAX_LEAVES, Recipe, Recipes, Truth};
use crate::netlist::{Literal, Node};

/// Each variable as a function.
const VARIABLES: [Truth; MAX_LEAVES] = [
    0xaaaa_aaaa,
    0xcccc_cccc,
    0xf0f0_f0f0,
    0xff00_ff00,
    0xffff_0000,
];

/// The cuts that a gate keeps. A large circuit keeps fewer, to bound time and memory.
fn cuts_kept(nodes: usize) -> usize {
    match nodes {
        ..20_000 => 40,
        20_000..250_000 => 12,
        _ => 4,
    }
}

/// A node as a function of some earlier ones, which are in order.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Cut {
    size: usize,
    leaves: [u32; MAX_LEAVES],
    truth: Truth,
}

impl Cut {
    fn unit(node: usize) -> Self {
        let mut leaves = [0; MAX_LEAVES];
        leaves[0] = node as u32;
        Self {
            size: 1,
            leaves,
            truth: VARIABLES[0],
        }
    }

    /// The cut of a gate whose operands have these cuts, unless it is too wide.
    fn join(&self, other: &Self, gate: impl Fn(Truth, Truth) -> Truth) -> Option<Self> {
        let mut cut = *self;
        for leaf in &other.leaves[..other.size] {
            if !self.leaves.contains(leaf) {
                *cut.leaves.get_mut(cut.size)? = *leaf;
                cut.size += 1;
            }
        }
        cut.leaves[..cut.size].sort_unstable();
        cut.truth = gate(self.truth_over(&cut), other.truth_over(&cut));
        for variable in (0..cut.size).rev() {
            cut.drop_if_unused(variable);
        }
        Some(cut)
    }

    /// The same function, of the leaves of `wider`.
    fn truth_over(&self, wider: &Self) -> Truth {
        let mut truth = self.truth;
        for variable in (0..self.size).rev() {
            let mut place = variable;
            while wider.leaves[place] != self.leaves[variable] {
                truth = swap_with_next(truth, place);
                place += 1;
            }
        }
        truth
    }

    fn drop_if_unused(&mut self, variable: usize) {
        if (self.truth ^ (self.truth >> (1 << variable))) & !VARIABLES[variable] != 0 {
            return;
        }
        self.size -= 1;
        for place in variable..self.size {
            self.truth = swap_with_next(self.truth, place);
            self.leaves[place] = self.leaves[place + 1];
        }
        self.leaves[self.size] = 0;
    }
}

fn swap_with_next(truth: Truth, variable: usize) -> Truth {
    let (distance, rising) = (
        1 << variable,
        VARIABLES[variable] & !VARIABLES[variable + 1],
    );
    let differ = (truth ^ (truth >> distance)) & rising;
    truth ^ differ ^ (differ << distance)
}

/// One way to compute a gate.
#[derive(Clone, Copy)]
pub(super) struct Match<'a> {
    leaves: [u32; MAX_LEAVES],
    pub(super) recipe: &'a Recipe,
    /// Whether its bootstrap is expected to go, as that of an adder's sum.
    pub(super) is_free: bool,
}

impl Match<'_> {
    pub(super) fn for_free(self) -> Self {
        Self {
            is_free: true,
            ..self
        }
    }

    /// Each node that it reads, with its weight.
    pub(super) fn leaves(&self) -> impl Iterator<Item = (usize, i8)> + use<> {
        let leaves = self.leaves.into_iter().map(|leaf| leaf as usize);
        leaves
            .zip(self.recipe.weights)
            .take_while(|&(_, weight)| weight != 0)
    }
}

/// The matches of every gate. Each has at least that of its own two operands.
pub(super) struct Cuts<'a> {
    starts: Vec<usize>,
    matches: Vec<Match<'a>>,
}

impl<'a> Cuts<'a> {
    pub(super) fn new(logic: &Logic, recipes: &'a Recipes) -> Self {
        let kept = cuts_kept(logic.nodes.len());
        let (mut starts, mut matches) = (Vec::new(), Vec::new());
        let mut cuts: Vec<Vec<Cut>> = vec![Vec::new(); logic.nodes.len()];
        let mut unread = logic.fanouts.clone();
        let mut found = Vec::new();
        for node in logic.gates() {
            let (Node::And(a, b) | Node::Xor(a, b)) = logic.nodes[node] else {
                continue;
            };
            let is_xor = matches!(logic.nodes[node], Node::Xor(..));
            let read = |operand: Literal, truth: Truth| match operand.is_negated() {
                true => !truth,
                false => truth,
            };
            let gate = |left, right| match is_xor {
                true => read(a, left) ^ read(b, right),
                false => read(a, left) & read(b, right),
            };
            let units = [Cut::unit(a.node()), Cut::unit(b.node())];
            for left in cuts[a.node()].iter().chain(&units[..1]) {
                let rights = cuts[b.node()].iter().chain(&units[1..]);
                found.extend(rights.filter_map(|right| left.join(right, gate)));
            }
            let own = found.pop();
            found.sort_unstable();
            found.dedup();
            found.retain(|cut| Some(*cut) != own);
            cuts[node] = own.into_iter().chain(found.drain(..)).take(kept).collect();

            starts.resize(node + 1, matches.len());
            matches.extend(cuts[node].iter().filter_map(|cut| {
                let leaves = cut.leaves;
                let recipe = recipes.find(cut.size, cut.truth)?;
                Some(Match {
                    leaves,
                    recipe,
                    is_free: false,
                })
            }));
            for operand in [a.node(), b.node()] {
                unread[operand] -= 1;
                if unread[operand] == 0 {
                    cuts[operand] = Vec::new();
                }
            }
        }
        starts.resize(logic.nodes.len() + 1, matches.len());
        Self { starts, matches }
    }

    /// The same, but a node that has a pin has no other match.
    pub(super) fn pinned(&self, pins: &[Option<Match<'a>>]) -> Self {
        let (mut starts, mut matches) = (vec![0], Vec::new());
        for (node, pin) in pins.iter().enumerate() {
            match pin {
                Some(pin) => matches.push(*pin),
                None => matches.extend(self.of(node)),
            }
            starts.push(matches.len());
        }
        Self { starts, matches }
    }

    pub(super) fn of(&self, node: usize) -> &[Match<'a>] {
        &self.matches[self.starts[node]..self.starts[node + 1]]
    }
}
