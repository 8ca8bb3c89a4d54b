//! The one circuit that moves data in time: it exchanges a bit of the beat number with a bit of
//! the lane number. Every reordering in the kernel is a few of these in a row.

use super::schedule::Swap;
use super::spread::spread;
use fpt_hdl::{Bundle, Module, Wire};

/// Applies `swap` to a stream, which then lags by 2^`swap.time` beats and one register.
pub fn commute<B: Bundle>(m: &mut Module, swap: Swap, beat: Wire, lanes: Vec<B>) -> Vec<B> {
    let (distance, time) = (1 << swap.time, lanes.time());
    let cross = m.field(beat, swap.time as u32, 1);
    let pair = |m: &mut Module, cross: Wire, (upper, lower): (B, B)| {
        let now = cross.time();
        let (mut lower, mut crossed) = (lower.wires().into_iter(), Vec::new());
        let straight = upper.clone().map_wires(|upper| {
            let lower = lower.next().expect("lanes are alike");
            let earlier = m.delay(lower, distance).timed(now);
            let second = m.mux(cross, upper, earlier).timed(now + distance);
            crossed.push(m.register(second));
            let first = m.mux(cross, earlier, upper);
            m.delay(first, distance + 1)
        });
        let mut crossed = crossed.into_iter();
        (
            straight,
            upper.map_wires(|_| crossed.next().expect("lanes are alike")),
        )
    };
    let lanes = m.at(lanes, time);
    in_pairs(lanes, swap.lane, |pairs| {
        spread(m, "commutator", cross, pairs, pair)
    })
}

/// Hands `change` the pairs of lanes whose numbers differ in `bit`, and puts its results back.
pub fn in_pairs<B: Clone>(
    mut lanes: Vec<B>,
    bit: usize,
    change: impl FnOnce(Vec<(B, B)>) -> Vec<(B, B)>,
) -> Vec<B> {
    let span = 1 << bit;
    let uppers: Vec<usize> = (0..lanes.len()).filter(|lane| lane & span == 0).collect();
    let pairs = uppers
        .iter()
        .map(|&lane| (lanes[lane].clone(), lanes[lane + span].clone()))
        .collect();
    for (lane, pair) in uppers.into_iter().zip(change(pairs)) {
        (lanes[lane], lanes[lane + span]) = pair;
    }
    lanes
}
