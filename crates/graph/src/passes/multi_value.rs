//! Multi-value rotations. Where functions of one sum do not fit one table, some are computed
//! linearly from another's rotation, at a price in noise:
//!
//! - from a sibling, as a digit is its sum less four times its carry;
//! - from a constant table, whose output at each shift is a step function. Any function on half
//!   of the torus is a weighted sum of these.

use super::draft::{Draft, Function, Place, Tick};
use fpt_core::graph::Sum;
use std::collections::BTreeMap;

/// The largest weight on the sum itself.
const MAX_SLOPE: i32 = 4;

/// The largest weight on a sibling.
const MAX_WEIGHT: i32 = 8;

/// The most functions of one sum that are looked at together, which keeps the time linear.
const MAX_FAMILY: usize = 16;

/// A sum to read in place of each signal of one rotation.
type Replacement = Vec<(u32, Sum)>;

pub(super) fn derive_from_one_rotation(draft: &mut Draft) {
    for family in draft.families() {
        for members in family.chunks(MAX_FAMILY) {
            let mut rotations = draft.by_rotation(members);
            while rotations.len() > 1 && drop_for_sibling(draft, &mut rotations) {}
            if rotations.len() > 1 {
                drop_for_steps(draft, &rotations);
            }
        }
    }
    draft.tidy();
}

/// Drops the one of `rotations` that follows from the others with the least noise.
fn drop_for_sibling(draft: &mut Draft, rotations: &mut Vec<Vec<u32>>) -> bool {
    let derive = |index: usize| {
        let others = [&rotations[..index], &rotations[index + 1..]]
            .concat()
            .concat();
        let best = |&signal: &u32| {
            let others = others.iter();
            let sums = others.flat_map(|&sibling| from_sibling(draft, signal, sibling));
            Some((signal, sums.min_by_key(|sum| draft.noisiness(sum))?))
        };
        let replacement: Option<Replacement> = rotations[index].iter().map(best).collect();
        Some((index, replacement?))
    };
    let mut choices = Vec::from_iter((0..rotations.len()).filter_map(derive));
    choices.sort_by_key(|(_, replacement)| noisiness(draft, replacement));
    let dropped = choices.iter().find(|(_, sums)| draft.replace(sums));
    dropped.map(|&(index, _)| rotations.remove(index)).is_some()
}

fn noisiness(draft: &Draft, replacement: &Replacement) -> u64 {
    replacement
        .iter()
        .map(|(_, sum)| draft.noisiness(sum))
        .sum()
}

/// Each way to write `signal` as multiples of its sum and of `sibling`.
fn from_sibling(draft: &Draft, signal: u32, sibling: u32) -> Vec<Sum> {
    let (function, other) = (&draft[signal].function, &draft[sibling].function);
    let mut sums = Vec::new();
    for slope in -MAX_SLOPE..=MAX_SLOPE {
        for weight in -MAX_WEIGHT..=MAX_WEIGHT {
            let linear = |phase| Some(slope * phase + weight * other.at(phase)?);
            if let Some(excess) = function.excess_over(linear) {
                let sum = draft[signal].sum.clone() * slope + Sum::of(sibling) * weight;
                sums.push(sum.plus(draft.torus.phase(excess)));
            }
        }
    }
    sums
}

/// Drops two or more of `rotations` for one rotation of the constant table.
fn drop_for_steps(draft: &mut Draft, rotations: &[Vec<u32>]) {
    let Some(mut steps) = Steps::new(draft, rotations[0][0]) else {
        return;
    };
    let mut replacements: Vec<Replacement> = Vec::new();
    for rotation in rotations {
        let derive = |&signal: &u32| Some((signal, steps.derive(draft, signal)?));
        replacements.extend(rotation.iter().map(derive).collect::<Option<_>>());
    }
    replacements.sort_by_key(|replacement| noisiness(draft, replacement));
    if let [first, second, rest @ ..] = &replacements[..]
        && draft.replace(&[&first[..], second].concat())
    {
        for replacement in rest {
            draft.replace(replacement);
        }
    }
    for step in steps.made.into_values() {
        draft.retire_if_unread(step);
    }
}

/// The step functions of one sum. Each rises by the width of a box at one of its phases.
struct Steps {
    /// A function of that sum.
    model: u32,
    /// Its phases in rising order, all within half a turn of the first.
    phases: Vec<Tick>,
    rotation: u32,
    /// The signal that rises at each phase, once it is needed.
    made: BTreeMap<Tick, u32>,
}

impl Steps {
    fn new(draft: &mut Draft, model: u32) -> Option<Self> {
        let (torus, reach) = (draft.torus, &draft[model].function.reach);
        let from = |start: Tick| {
            reach
                .iter()
                .map(move |phase| start + torus.wrap(phase - start))
        };
        let is_first = |&start: &Tick| from(start).all(|phase| phase < start + torus.half_turn());
        let mut phases = Vec::from_iter(from(reach.iter().find(is_first)?));
        phases.sort_unstable();
        Some(Self {
            model,
            phases,
            rotation: draft.new_place().rotation,
            made: BTreeMap::new(),
        })
    }

    /// `signal` as a multiple of its sum plus steps, if it moves by whole boxes.
    fn derive(&mut self, draft: &mut Draft, signal: u32) -> Option<Sum> {
        let torus = draft.torus;
        let function = draft[signal].function.clone();
        let known = self.phases.iter();
        let points = Vec::from_iter(known.filter_map(|&phase| Some((phase, function.at(phase)?))));
        let &(start, first_value) = points.first()?;
        // Each phase at which the function leaves a line of this slope, and by how many boxes.
        let jumps = |slope: i32| {
            let jump = |pair: &[(Tick, Tick)]| {
                let rise = torus.centred(pair[1].1 - pair[0].1 - slope * (pair[1].0 - pair[0].0));
                let width = function.box_width();
                (rise % width == 0).then_some((pair[1].0, rise / width))
            };
            Some((
                slope,
                points.windows(2).map(jump).collect::<Option<Vec<_>>>()?,
            ))
        };
        let own_noise = draft.noisiness(&draft[signal].sum);
        let noise = |(slope, jumps): &(i32, Vec<(Tick, i32)>)| {
            let square = |weight: i32| u64::from(weight.unsigned_abs()).pow(2);
            square(*slope) * own_noise + jumps.iter().map(|jump| square(jump.1)).sum::<u64>()
        };
        let (slope, jumps) = (-MAX_SLOPE..=MAX_SLOPE)
            .filter_map(jumps)
            .min_by_key(noise)?;

        let line = draft[signal].sum.clone() * slope;
        let mut sum = line.plus(torus.phase(first_value - slope * start));
        for (phase, boxes) in jumps.into_iter().filter(|jump| jump.1 != 0) {
            let from_zero = Sum::of(self.step(draft, phase)).plus(torus.phase(function.margin));
            sum = sum + from_zero * boxes;
        }
        Some(sum)
    }

    /// The signal that is minus half a box below `edge`, and plus half a box from there on.
    fn step(&mut self, draft: &mut Draft, edge: Tick) -> u32 {
        *self.made.entry(edge).or_insert_with(|| {
            let margin = draft[self.model].function.margin;
            let value = |phase: Tick| if phase < edge { -margin } else { margin };
            let points = self.phases.iter().map(|&phase| (phase, value(phase)));
            let function = Function::new(draft.torus, margin, points);
            let function = function.expect("phases within half a turn take any values");
            let place = Place {
                rotation: self.rotation,
                shift: draft.torus.wrap(self.phases[0] - edge),
            };
            draft.add(draft[self.model].sum.clone(), function, place)
        })
    }
}
