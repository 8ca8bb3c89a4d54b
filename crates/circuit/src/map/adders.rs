//! Finds adders: an XOR and a majority of the same three bits, or an XOR and an AND of the same two.
//!
//! The sum is those bits less twice the carry, so the graph's passes take out its bootstrap as far
//! as the noise allows. That needs both to be computed from just those bits, which the cover would
//! not choose by itself.

use super::cuts::{Cuts, Match};
use super::logic::Logic;
use std::collections::HashMap;

/// `cuts` with only the adder's own match left to each sum and carry, if there is any adder.
pub(super) fn pinned<'a>(logic: &Logic, cuts: &Cuts<'a>) -> Option<Cuts<'a>> {
    let bits_of = |found: &Match| Vec::from_iter(found.leaves().map(|(leaf, _)| leaf));
    let mut carries = HashMap::new();
    for node in logic.gates() {
        for found in cuts.of(node).iter().filter(|found| found.recipe.is_carry()) {
            carries.entry(bits_of(found)).or_insert((node, *found));
        }
    }
    let mut pins: Vec<Option<Match>> = vec![None; logic.nodes.len()];
    // Full adders come first, since one may be spelt as two half adders.
    for bits in [3, 2] {
        for node in logic.gates() {
            let is_sum =
                |found: &&Match| found.recipe.is_parity() && found.leaves().count() == bits;
            let mut sums = cuts.of(node).iter().filter(is_sum);
            let adder = sums.find_map(|sum| Some((sum, carries.get(&bits_of(sum))?)));
            if let Some((sum, &(carry_node, carry))) = adder
                && pins[node].is_none()
                && pins[carry_node].is_none()
            {
                pins[node] = Some(sum.for_free());
                pins[carry_node] = Some(carry);
            }
        }
    }
    pins.iter().any(Option::is_some).then(|| cuts.pinned(&pins))
}
