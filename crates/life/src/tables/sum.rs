//! Graphs on the sum of the neighbours, with a live cell at 1/8. Lookups turn the count into a code,
//! and the last one reads the code plus the cell.
//!
//! A lookup's values at opposite phases have a fixed sum, so one lookup gives only some codes.
//! Lookups of twice and four times the sum add the rest, as the terms of a Fourier series do.
//!
//! Each phase lies in the very middle of its box, with a margin of 1/16. The sum of 8 is at the
//! limit of the default set: it fails with 2^−64.9, where the set states 2^−64.3. With less room,
//! groups of neighbours are bootstrapped first. The sums of 0 and of 8 are one phase, so a rule
//! that tells them apart takes 3 more bootstraps.
//!
//! One bootstrap a cell is out of reach. A search over the phases of a neighbour and of the cell,
//! in steps of 1/1680, found no margin wider than 1/52, which is under 3σ.

use super::draft::{CELL, Draft, Phases, Signal, Weighted};
use crate::cell_graph::{CellGraph, EIGHTH};
use crate::rule::Rule;
use fpt_graph::noise::NoiseRule;
use std::array::from_fn;
use std::ops::Range;

/// The last lookup's functions, up to rotation: bit i says that the phase i/8 lives.
const LAST_FUNCTIONS: [u8; 2] = [0b0011_1100, 0b1001_0110];

/// The sizes of groups of neighbours that get a bootstrap each, to thin the noise of the sum.
const GROUPINGS: [&[usize]; 4] = [&[], &[4], &[4, 4], &[3, 3, 2]];

const NEIGHBOURS: Range<Signal> = 1..9;

/// A phase for each count of neighbours modulo 8.
type ByCount = [u64; 8];

/// What the last lookup adds to the cell.
struct Code {
    /// The values of lookups of 1, 2 and 4 times the sum.
    parts: [ByCount; 3],
    /// What it needs beyond those at 8 neighbours, whose sum looks like 0.
    at_eight: u64,
}

/// Those that `noise` admits among eight different neighbours, the cheapest first.
pub fn graphs(rule: Rule, noise: NoiseRule) -> impl Iterator<Item = CellGraph> {
    let code = best_code(rule);
    GROUPINGS.into_iter().filter_map(move |groups| {
        let mut draft = Draft::new(EIGHTH, noise);
        let sum = grouped_sum(&mut draft, groups)?;
        let mut last = vec![(CELL, 1)];
        for (part, weight) in code.parts.iter().zip([1, 2, 4]) {
            if !is_constant(part) {
                let terms = Vec::from_iter(sum.iter().map(|&signal| (signal, weight)));
                let values = from_fn(|state| part[count(state, NEIGHBOURS) % 8]);
                last.push((draft.look_up(&terms, &values)?, 1));
            }
        }
        if code.at_eight != 0 {
            last.push((when_all_live(&mut draft, code.at_eight)?, 1));
        }
        let next = from_fn(|state| EIGHTH * u64::from(rule.lives(state)));
        draft.look_up(&last, &next)?;
        Some(draft.finish("sum"))
    })
}

/// The code with the fewest parts that take a bootstrap.
fn best_code(rule: Rule) -> Code {
    let codes = LAST_FUNCTIONS.map(|function| codes_for(rule, function));
    let cost = |code: &Code| code.parts.iter().filter(|part| !is_constant(part)).count();
    let best = codes.into_iter().flatten().min_by_key(cost);
    best.expect("each last function has a code for dead, live, unchanged and flipped")
}

/// Every code with which this last function plays `rule`.
fn codes_for(rule: Rule, function: u8) -> impl Iterator<Item = Code> {
    let choices: [Vec<u64>; 9] = from_fn(|count| {
        let is_right = |eighths: u32, alive: bool| {
            let lives = function.rotate_right(eighths + u32::from(alive)) & 1 == 1;
            lives == rule.counts(alive).contains(count)
        };
        let right = (0..8).filter(|&eighths| is_right(eighths, false) && is_right(eighths, true));
        right.map(|eighths| u64::from(eighths) * EIGHTH).collect()
    });
    let combinations: usize = choices[..8].iter().map(Vec::len).product();
    // A combination's number has one digit for each count, which picks among that count's choices.
    (0..combinations).map(move |mut number| {
        let whole: ByCount = from_fn(|count| {
            let digit = number % choices[count].len();
            number /= choices[count].len();
            choices[count][digit]
        });
        let at_eight = if choices[8].contains(&whole[0]) {
            0
        } else {
            choices[8][0].wrapping_sub(whole[0])
        };
        Code {
            parts: split(whole),
            at_eight,
        }
    })
}

/// Parts that add up to `whole`, each with a fixed sum over the counts that it sees as opposite.
fn split(whole: ByCount) -> [ByCount; 3] {
    // The sum of the values at opposite counts, less that at count 0.
    let even = |values: &ByCount, count: usize| {
        let both = |count: usize| values[count].wrapping_add(values[count + 4]);
        both(count).wrapping_sub(both(0))
    };
    let at_odd_counts = even(&whole, 1).wrapping_add(even(&whole, 3));
    let excess = at_odd_counts.wrapping_sub(even(&whole, 2));
    let fourfold = from_fn(|count| (count % 2) as u64 * (excess / 4));

    let rest = from_fn(|count| whole[count].wrapping_sub(fourfold[count]));
    let one = even(&rest, 1) / 2;
    let two = even(&rest, 2) / 2;
    let twofold = from_fn(|count| [0, one, two, two.wrapping_sub(one)][count % 4]);

    let single = from_fn(|count| rest[count].wrapping_sub(twofold[count]));
    [single, twofold, fourfold]
}

fn is_constant(part: &ByCount) -> bool {
    part.iter().all(|&value| value == part[0])
}

/// Signals that add up to the count of live neighbours.
fn grouped_sum(draft: &mut Draft, groups: &[usize]) -> Option<Vec<Signal>> {
    let mut signals = Vec::new();
    let mut first = NEIGHBOURS.start;
    for &size in groups {
        let group = first..first + size;
        let sum: Phases = from_fn(|state| count(state, group.clone()) as u64 * EIGHTH);
        signals.push(draft.look_up(&sum_of(group), &sum)?);
        first += size;
    }
    signals.extend(first..NEIGHBOURS.end);
    Some(signals)
}

/// A signal that is `value` where all eight neighbours live, and else 0.
fn when_all_live(draft: &mut Draft, value: u64) -> Option<Signal> {
    let if_all = |group: Range<Signal>, value: u64| -> Phases {
        from_fn(|state| u64::from(count(state, group.clone()) == group.len()) * value)
    };
    let upper = draft.look_up(&sum_of(1..5), &if_all(1..5, EIGHTH))?;
    let lower = draft.look_up(&sum_of(5..9), &if_all(5..9, EIGHTH))?;
    draft.look_up(&[(upper, 1), (lower, 1)], &if_all(NEIGHBOURS, value))
}

fn sum_of(group: Range<Signal>) -> Vec<Weighted> {
    group.map(|signal| (signal, 1)).collect()
}

/// The live ones among a group of neighbours.
fn count(state: usize, group: Range<Signal>) -> usize {
    group.filter(|signal| state >> signal & 1 == 1).count()
}
