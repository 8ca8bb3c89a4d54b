//! Table fitting: the lookup with the widest margin that takes given phases to given values.
//!
//! A lookup gives opposite values at opposite phases. With a constant added to its result, those
//! two values may have any one sum, so the fitter tries each sum that two of the values have.

use fpt_core::graph::{HALF_TURN, Lookup, MAX_BOXES};
use std::collections::BTreeSet;

/// A function of a phase as one bootstrap: `lookup(phase + shift) + offset`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Fit {
    /// The table.
    pub lookup: Lookup,
    /// Added to the sum before the bootstrap.
    pub shift: u64,
    /// Added to the result.
    pub offset: u64,
    /// Half the least distance between two phases with different answers.
    pub margin: u64,
}

/// A phase, and the lookup's own value there.
type Point = (u64, u64);

/// Fits a lookup to pairs of a phase and its value. There is none if two pairs contradict each
/// other, or if the phases lie on no grid that a lookup's boxes can follow.
///
/// ```
/// const EIGHTH: u64 = 1 << 61;
/// let parity = fpt_graph::fit([(0, 0), (4 * EIGHTH, EIGHTH)]).unwrap();
/// assert_eq!(parity.margin, 2 * EIGHTH);
/// ```
pub fn fit(pairs: impl IntoIterator<Item = (u64, u64)>) -> Option<Fit> {
    let pairs = BTreeSet::from_iter(pairs);
    let &(first, _) = pairs.first()?;
    // The widest grid that holds every phase, and every opposite one.
    let differences = pairs.iter().map(|(phase, _)| phase - first);
    let grid = 1u64
        << differences
            .fold(HALF_TURN, |all, d| all | d)
            .trailing_zeros();
    let width = grid / 2;
    if width < HALF_TURN / MAX_BOXES as u64 {
        return None;
    }
    let shift = (first % grid).wrapping_neg();

    let points_for = |offset: u64| {
        let both = pairs.iter().flat_map(|&(phase, value)| {
            let phase = phase.wrapping_add(shift);
            let value = value.wrapping_sub(offset);
            [(phase, value), (phase ^ HALF_TURN, value.wrapping_neg())]
        });
        Vec::from_iter(BTreeSet::from_iter(both))
    };
    let candidates = offsets(&pairs).into_iter();
    let (gap, offset) = candidates
        .map(|offset| (least_gap(&points_for(offset)), offset))
        .max()?;
    if gap == 0 {
        return None;
    }

    let points = points_for(offset);
    let middles = (0..HALF_TURN / width).map(|index| index * width + width / 2);
    let boxes = merged(middles.map(|middle| nearest(&points, middle)).collect());
    let phases = pairs.iter().map(|(_, value)| value.wrapping_sub(offset));
    Some(Fit {
        lookup: Lookup::new(boxes, phases.collect()).ok()?,
        shift,
        offset,
        margin: gap / 2,
    })
}

/// Half of each sum of two values. A sum's other half, half a turn on, fits just the same.
fn offsets(pairs: &BTreeSet<(u64, u64)>) -> BTreeSet<u64> {
    let values = BTreeSet::from_iter(pairs.iter().map(|&(_, value)| value));
    let sums_with = |&a: &u64| values.range(a..).map(move |&b| a.wrapping_add(b));
    let sums = values.iter().flat_map(sums_with);
    sums.filter(|sum| sum % 2 == 0).map(|sum| sum / 2).collect()
}

/// The least distance between points of different values. Those are always neighbours.
fn least_gap(points: &[Point]) -> u64 {
    let neighbours = points.iter().zip(points.iter().cycle().skip(1));
    let edges = neighbours.filter(|(a, b)| a.1 != b.1);
    let gaps = edges.map(|(a, b)| b.0.wrapping_sub(a.0));
    gaps.min().unwrap_or(HALF_TURN)
}

fn nearest(points: &[Point], phase: u64) -> u64 {
    let count = points.len();
    let next = points.partition_point(|point| point.0 < phase);
    let below = points[(next + count - 1) % count];
    let above = points[next % count];
    if phase.wrapping_sub(below.0) <= above.0.wrapping_sub(phase) {
        below.1
    } else {
        above.1
    }
}

/// The same function in as few boxes as it allows, so that small polynomials can hold it.
fn merged(mut boxes: Vec<u64>) -> Vec<u64> {
    while boxes.len() > 1 && boxes.chunks(2).all(|pair| pair[0] == pair[1]) {
        boxes = boxes.into_iter().step_by(2).collect();
    }
    boxes
}

#[cfg(test)]
mod tests {
    use super::*;
    use rand::prelude::*;

    const EIGHTH: u64 = 1 << 61;

    fn margin(eighths: &[(u64, u64)]) -> Option<u64> {
        let pairs = eighths.iter().map(|&(a, b)| (a * EIGHTH, b * EIGHTH));
        fit(pairs).map(|fit| fit.margin)
    }

    #[test]
    fn the_margin_counts_opposite_phases_too() {
        assert_eq!(margin(&[(0, 0), (4, 1)]), Some(2 * EIGHTH));
        assert_eq!(margin(&[(0, 0), (2, 0), (4, 2)]), Some(EIGHTH));
        assert_eq!(margin(&[(0, 0), (2, 1), (3, 1)]), Some(EIGHTH));
        assert_eq!(margin(&[(0, 0), (3, 0), (5, 1)]), Some(EIGHTH / 2));
        assert_eq!(margin(&[(0, 0), (4, 0), (1, 0), (5, 1)]), None);
        assert_eq!(margin(&[(1, 0), (1, 1)]), None);
        assert_eq!(fit([(0, 0), (1, EIGHTH)]), None);
    }

    #[test]
    fn any_function_on_half_the_torus_fits_and_holds_to_the_edge_of_its_margin() {
        let mut rng = StdRng::seed_from_u64(1);
        for _ in 0..300 {
            let (steps, base) = (1u64 << rng.gen_range(0..6), rng.r#gen::<u64>());
            let step = HALF_TURN / steps;
            let chosen = (0..steps).filter(|&i| i == 0 || rng.gen_bool(0.6));
            let phases = Vec::from_iter(chosen.map(|i| base.wrapping_add(i * step)));
            let value = |&phase| (phase, rng.gen_range(0..32u64) << 59);
            let pairs = Vec::from_iter(phases.iter().map(value));

            let fit = fit(pairs.clone()).unwrap();
            assert!(fit.margin >= step / 2);
            for (phase, value) in pairs {
                for error in [fit.margin.wrapping_neg(), 0, fit.margin - 1] {
                    let phase = phase.wrapping_add(fit.shift).wrapping_add(error);
                    assert_eq!(fit.lookup.at(phase, 0).wrapping_add(fit.offset), value);
                }
            }
        }
    }
}
