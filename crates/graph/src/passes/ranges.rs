//! Value ranges. Each function is cut down to the phases that its sum can take. Many are then
//! constant, linear or equal to another, and need no bootstrap.

use super::cone::RangeFinder;
use super::draft::{Draft, TickSet};
use fpt_core::graph::Sum;
use rustc_hash::FxHashMap;

/// The most earlier functions of its sum that a function is compared with.
const MAX_SIBLINGS: usize = 8;

/// The steepest linear function that is tried. A steeper one brings too much noise.
const MAX_SLOPE: i32 = 8;

/// Cuts each function down to its range, and changes no sum.
///
/// It comes first, since a sum that a later step widens may hide a tie that is plain to see now.
pub(super) fn narrow(draft: &mut Draft, finder: &mut RangeFinder) {
    sweep(draft, finder, |_, _, _| false);
}

/// [`narrow`], and drops each bootstrap that its range makes needless.
pub(super) fn simplify(draft: &mut Draft, finder: &mut RangeFinder) {
    sweep(draft, finder, |draft, signal, siblings| {
        let mut forms = linear_forms(draft, signal, siblings).into_iter();
        forms.any(|form| draft.replace(&[(signal, form)]))
    });
    draft.tidy();
    for signal in draft.computed() {
        absorb_common_weight(draft, signal);
    }
    draft.tidy();
}

fn sweep(
    draft: &mut Draft,
    finder: &mut RangeFinder,
    remove: impl Fn(&mut Draft, u32, &[u32]) -> bool,
) {
    let mut seen: FxHashMap<Sum, (TickSet, Vec<u32>)> = FxHashMap::default();
    for signal in draft.computed() {
        draft.normalise(signal);
        let entry = seen.entry(draft[signal].sum.clone());
        let (reach, siblings) = entry.or_insert_with_key(|sum| (finder.reach(draft, sum), vec![]));
        draft.restrict(signal, reach);
        if !remove(draft, signal, siblings) && siblings.len() < MAX_SIBLINGS {
            siblings.push(signal);
        }
    }
    for index in 0..draft.outputs.len() {
        let reach = finder.reach(draft, &draft.outputs[index].sum);
        draft.outputs[index].reach.intersect(&reach);
    }
}

/// The sums that equal `signal`, the least noisy first.
fn linear_forms(draft: &Draft, signal: u32, siblings: &[u32]) -> Vec<Sum> {
    let (function, torus) = (&draft[signal].function, draft.torus);
    if let Some(constant) = function.excess_over(|_| Some(0)) {
        return vec![Sum::clear(torus.phase(constant))];
    }
    let mut forms = Vec::new();
    for &sibling in siblings {
        let other = &draft[sibling].function;
        for sign in [1, -1] {
            let excess = function.excess_over(|phase| Some(sign * other.at(phase)?));
            forms.extend(excess.map(|excess| (Sum::of(sibling) * sign).plus(torus.phase(excess))));
        }
    }
    let mut slopes = (1..=MAX_SLOPE).flat_map(|slope| [slope, -slope]);
    forms.extend(slopes.find_map(|slope| {
        let excess = function.excess_over(|phase| Some(slope * phase))?;
        Some((draft[signal].sum.clone() * slope).plus(torus.phase(excess)))
    }));
    forms
}

/// Moves a factor that all readers of `signal` share into its table, where it adds no noise.
fn absorb_common_weight(draft: &mut Draft, signal: u32) {
    let readers = draft.readers(signal);
    let weights = readers
        .iter()
        .map(|&reader| draft.weight_in(reader, signal));
    let factor = weights.fold(0, |factor, weight| gcd(factor, weight.abs()));
    if factor > 1
        && let Some(scaled) = draft[signal].function.mapped(|value| factor * value)
        // A repeat could not be refreshed if two of its values were opposite.
        && !scaled.image.has_opposites()
    {
        draft.scale(signal, factor, scaled);
    }
}

fn gcd(a: i32, b: i32) -> i32 {
    if b == 0 { a } else { gcd(b, a % b) }
}
