//! The FFT of a [`WidePlan`], but for its first pass, which is in [`super::ends`].

use super::plan::WidePlan;
use super::sizes::{BLOCK, LANES, vectors};
use crate::butterfly::{forward2, forward8, inverse2, inverse8};
use crate::fft::{exchange, pass, splat, transpose};
use crate::lanes::{Complex, Lanes};
use crate::prefetch::{Bursts, to_first_level};
use fpt_core::KeyShape;

const BLOCK_DOUBLES: usize = 2 * BLOCK * LANES;

/// How often either transform asks for a burst: twice in a block.
pub(super) fn bursts(shape: KeyShape) -> usize {
    2 * vectors(shape) / BLOCK
}

/// The radix-4 stages above the blocks of `data`, and whether a radix-2 stage follows them.
#[inline(always)]
fn stages<T>(data: &[T]) -> (u32, bool) {
    let halvings = (data.len() / BLOCK).ilog2();
    (halvings / 2, halvings % 2 == 1)
}

/// The blocks have much arithmetic and little to load, so they draw `wanted_next` into the
/// first-level cache for the pass that follows.
#[inline(always)]
pub(super) fn forward<S: Lanes>(
    s: S,
    plan: &WidePlan,
    data: &mut [Complex<S>],
    wanted_next: &[f64],
    prefetch: &mut Bursts,
) {
    let (depth, halves) = stages(data);
    for depth in 1..depth {
        pass::<S, true>(s, data, plan.stage(depth), || ());
    }
    if halves {
        halving_pass::<S, true>(s, plan, data);
    }
    let mut wanted_next = wanted_next.as_chunks::<BLOCK_DOUBLES>().0.iter();
    let twiddles = plan.across.iter().zip(plan.within::<S>());
    for (block, (across, &within)) in data.as_chunks_mut().0.iter_mut().zip(twiddles) {
        prefetch.burst();
        if let Some(part) = wanted_next.next() {
            to_first_level(part);
        }
        let x = forward8(s, *block, splat(s, across));
        *block = forward8(s, transpose_block(s, x), within);
        prefetch.burst();
    }
}

/// Undoes [`forward`], but for a factor.
#[inline(always)]
pub(super) fn inverse<S: Lanes>(
    s: S,
    plan: &WidePlan,
    data: &mut [Complex<S>],
    prefetch: &mut Bursts,
) {
    let twiddles = plan.across.iter().zip(plan.within::<S>());
    for (block, (across, &within)) in data.as_chunks_mut().0.iter_mut().zip(twiddles) {
        prefetch.burst();
        let x = inverse8(s, *block, within);
        *block = inverse8(s, transpose_block(s, x), splat(s, across));
        prefetch.burst();
    }
    let (depth, halves) = stages(data);
    if halves {
        halving_pass::<S, false>(s, plan, data);
    }
    for depth in (1..depth).rev() {
        pass::<S, false>(s, data, plan.stage(depth), || ());
    }
}

/// The radix-2 stage, whose arms are blocks.
#[inline(always)]
fn halving_pass<S: Lanes, const FORWARD: bool>(s: S, plan: &WidePlan, data: &mut [Complex<S>]) {
    let spans = data.as_chunks_mut::<{ 2 * BLOCK }>().0;
    for (span, &[cos, sin]) in spans.iter_mut().zip(&plan.halvings) {
        let w = [s.splat(cos), s.splat(sin)];
        for i in 0..BLOCK {
            let x = [span[i], span[BLOCK + i]];
            [span[i], span[BLOCK + i]] = if FORWARD {
                forward2(s, x, w)
            } else {
                inverse2(s, x, w)
            };
        }
    }
}

/// Swaps the vector's index with the lane's.
#[inline(always)]
fn transpose_block<S: Lanes>(s: S, mut x: [Complex<S>; BLOCK]) -> [Complex<S>; BLOCK] {
    for pair in x.as_chunks_mut().0 {
        *pair = exchange(s, 1, *pair);
    }
    for i in 0..2 {
        [x[i], x[i + 2], x[i + 4], x[i + 6]] = transpose(s, [x[i], x[i + 2], x[i + 4], x[i + 6]]);
    }
    x
}
