//! The negacyclic FFT of a [`Plan`]. Passes across the vectors split a polynomial down to single
//! vectors; the last stages, inside the vectors, transpose a block of four in registers.
//!
//! Real and imaginary parts are in separate vectors. Each stage is a loop of its own, so that its
//! butterflies overlap in the CPU.

use crate::butterfly::{forward2, forward4, inverse2, inverse4};
use crate::lanes::{Complex, Lanes, Real};
use crate::plan::{BLOCK, Plan, halves_first, lane_stages};
use crate::prefetch::Prefetch;

pub(crate) type Block<S> = [Complex<S>; BLOCK];

/// A node's twiddles in every lane.
#[inline(always)]
pub(crate) fn splat<S: Lanes, const COUNT: usize>(
    s: S,
    node: &[[f64; 2]; COUNT],
) -> [Complex<S>; COUNT] {
    let mut twiddles = [[s.splat(0.0); 2]; COUNT];
    for (twiddle, &[cos, sin]) in twiddles.iter_mut().zip(node) {
        *twiddle = [s.splat(cos), s.splat(sin)];
    }
    twiddles
}

/// The first `4 · arm` items of `data` as four slices, whose equal lengths spare bounds checks.
#[inline(always)]
fn arms<T>(data: &mut [T], arm: usize) -> [&mut [T]; 4] {
    let (a, rest) = data.split_at_mut(arm);
    let (b, rest) = rest.split_at_mut(arm);
    let (c, rest) = rest.split_at_mut(arm);
    [a, b, c, &mut rest[..arm]]
}

/// One radix-4 stage, in place. It calls `tick` after each butterfly.
#[inline(always)]
pub(crate) fn pass<S: Lanes, const FORWARD: bool>(
    s: S,
    mut data: &mut [Complex<S>],
    nodes: &[[[f64; 2]; 3]],
    mut tick: impl FnMut(),
) {
    let arm = (data.len() / 4) >> nodes.len().trailing_zeros();
    for node in nodes {
        let w = splat(s, node);
        let span;
        (span, data) = data.split_at_mut(4 * arm);
        let [a, b, c, d] = arms(span, arm);
        for i in 0..arm {
            let x = [a[i], b[i], c[i], d[i]];
            [a[i], b[i], c[i], d[i]] = if FORWARD {
                forward4(s, x, w)
            } else {
                inverse4(s, x, w)
            };
            tick();
        }
    }
}

/// Transforms the folded polynomials that start every `pitch` vectors of `rows`, in place.
///
/// Each pass goes through all of them, so that the next does not wait for its last results.
#[inline(always)]
pub(crate) fn forward<S: Lanes>(
    s: S,
    plan: &Plan,
    rows: &mut [Complex<S>],
    pitch: usize,
    prefetch: &mut Prefetch,
) {
    let (size, blocks) = (pitch - BLOCK, pitch / BLOCK - 1);
    for row in rows.chunks_exact_mut(pitch) {
        first_pass(s, plan, &mut row[..size], prefetch);
    }
    for stage in (1..blocks.ilog2() / 2).rev() {
        for row in rows.chunks_exact_mut(pitch) {
            pass::<S, true>(
                s,
                &mut row[..size],
                plan.stage(blocks >> (2 * stage)),
                || prefetch.tick(),
            );
        }
    }
    for row in rows.chunks_exact_mut(pitch) {
        pass::<S, true>(s, &mut row[..size], plan.stage(blocks), || prefetch.tick());
    }
    if S::F64_LANES > 1 {
        for row in rows.chunks_exact_mut(pitch) {
            for (block, x) in row[..size].as_chunks_mut().0.iter_mut().enumerate() {
                *x = forward_lanes(s, *x, plan.lane_twiddles::<S>(block));
                prefetch.tick();
            }
        }
    }
}

#[inline(always)]
fn first_pass<S: Lanes>(s: S, plan: &Plan, data: &mut [Complex<S>], prefetch: &mut Prefetch) {
    let blocks = data.len() / BLOCK;
    if halves_first(blocks) {
        let w = [s.splat(plan.halving[0]), s.splat(plan.halving[1])];
        let low = splat(s, &plan.nodes[0]);
        let high = splat(s, &plan.nodes[1]);
        let arm = data.len() / 8;
        let (first, second) = data.split_at_mut(4 * arm);
        let ([a, b, c, d], [e, f, g, h]) = (arms(first, arm), arms(second, arm));
        for i in 0..arm {
            let [x0, y0] = forward2(s, [a[i], e[i]], w);
            let [x1, y1] = forward2(s, [b[i], f[i]], w);
            let [x2, y2] = forward2(s, [c[i], g[i]], w);
            let [x3, y3] = forward2(s, [d[i], h[i]], w);
            [a[i], b[i], c[i], d[i]] = forward4(s, [x0, x1, x2, x3], low);
            prefetch.tick();
            [e[i], f[i], g[i], h[i]] = forward4(s, [y0, y1, y2, y3], high);
            prefetch.tick();
        }
    } else {
        pass::<S, true>(s, data, plan.stage(1), || prefetch.tick());
    }
}

/// Undoes the passes of [`forward`] between its first and [`forward_lanes`], but for a factor.
#[inline(always)]
pub(crate) fn inverse_passes<S: Lanes>(
    s: S,
    plan: &Plan,
    data: &mut [Complex<S>],
    prefetch: &mut Prefetch,
) {
    let blocks = data.len() / BLOCK;
    pass::<S, false>(s, data, plan.stage(blocks), || prefetch.tick());
    for stage in 1..blocks.ilog2() / 2 {
        pass::<S, false>(s, data, plan.stage(blocks >> (2 * stage)), || {
            prefetch.tick()
        });
    }
}

/// Undoes [`forward`] on one polynomial in place, but for a factor.
#[inline(always)]
pub(crate) fn inverse<S: Lanes>(
    s: S,
    plan: &Plan,
    data: &mut [Complex<S>],
    prefetch: &mut Prefetch,
) {
    for (block, x) in data.as_chunks_mut().0.iter_mut().enumerate() {
        *x = inverse_lanes(s, *x, plan.lane_twiddles::<S>(block));
        prefetch.tick();
    }
    inverse_passes(s, plan, data, prefetch);
    if halves_first(data.len() / BLOCK) {
        pass::<S, false>(s, data, plan.stage(2), || prefetch.tick());
        let w = [s.splat(plan.halving[0]), s.splat(plan.halving[1])];
        let (low, high) = data.split_at_mut(data.len() / 2);
        for (x, y) in low.iter_mut().zip(high) {
            [*x, *y] = inverse2(s, [*x, *y], w);
        }
    } else {
        pass::<S, false>(s, data, plan.stage(1), || prefetch.tick());
    }
}

/// Undoes the first pass, and adds the polynomial to `sum`: modulo 1 if `REDUCE`.
#[inline(always)]
pub(crate) fn add_last_pass<S: Lanes, const REDUCE: bool>(
    s: S,
    plan: &Plan,
    data: &mut [Complex<S>],
    sum: &mut [Real<S>],
    prefetch: &mut Prefetch,
) {
    let blocks = data.len() / BLOCK;
    let (real, imaginary) = sum.split_at_mut(data.len());
    let low = splat(s, &plan.nodes[0]);
    if halves_first(blocks) {
        let w = [s.splat(plan.halving[0]), s.splat(plan.halving[1])];
        let high = splat(s, &plan.nodes[1]);
        let arm = data.len() / 8;
        let (first, second) = data.split_at_mut(4 * arm);
        let ([a, b, c, d], [e, f, g, h]) = (arms(first, arm), arms(second, arm));
        let real = real.split_at_mut(4 * arm);
        let imaginary = imaginary.split_at_mut(4 * arm);
        let mut first = [arms(real.0, arm), arms(imaginary.0, arm)];
        let mut second = [arms(real.1, arm), arms(imaginary.1, arm)];
        for i in 0..arm {
            let x = inverse4(s, [a[i], b[i], c[i], d[i]], low);
            prefetch.tick();
            let y = inverse4(s, [e[i], f[i], g[i], h[i]], high);
            prefetch.tick();
            let [x0, y0] = inverse2(s, [x[0], y[0]], w);
            let [x1, y1] = inverse2(s, [x[1], y[1]], w);
            let [x2, y2] = inverse2(s, [x[2], y[2]], w);
            let [x3, y3] = inverse2(s, [x[3], y[3]], w);
            add::<S, REDUCE>(s, &mut first, i, [x0, x1, x2, x3]);
            add::<S, REDUCE>(s, &mut second, i, [y0, y1, y2, y3]);
        }
    } else {
        let arm = data.len() / 4;
        let [a, b, c, d] = arms(data, arm);
        let mut sum = [arms(real, arm), arms(imaginary, arm)];
        for i in 0..arm {
            add::<S, REDUCE>(s, &mut sum, i, inverse4(s, [a[i], b[i], c[i], d[i]], low));
            prefetch.tick();
        }
    }
}

/// Whole turns leave a large `x` before it is added, so that the addition loses nothing to their
/// size. All loads come before the stores, whose addresses are like theirs in the low bits.
#[inline(always)]
fn add<S: Lanes, const REDUCE: bool>(
    s: S,
    sum: &mut [[&mut [Real<S>]; 4]; 2],
    i: usize,
    mut x: Block<S>,
) {
    for (arm, x) in x.iter_mut().enumerate() {
        for (part, x) in x.iter_mut().enumerate() {
            let term = if REDUCE { s.fraction(*x) } else { *x };
            *x = s.add(sum[part][arm][i], term);
        }
    }
    for (arm, x) in x.into_iter().enumerate() {
        [sum[0][arm][i], sum[1][arm][i]] = x;
    }
}

#[inline(always)]
pub(crate) fn exchange<S: Lanes>(s: S, run: usize, [a, b]: [Complex<S>; 2]) -> [Complex<S>; 2] {
    let re = s.exchange(run, a[0], b[0]);
    let im = s.exchange(run, a[1], b[1]);
    [[re[0], im[0]], [re[1], im[1]]]
}

/// Swaps the vector's index with the top two bits of the lane's. It is its own inverse.
#[inline(always)]
pub(crate) fn transpose<S: Lanes>(s: S, [a, b, c, d]: Block<S>) -> Block<S> {
    let re = s.transpose([a[0], b[0], c[0], d[0]]);
    let im = s.transpose([a[1], b[1], c[1], d[1]]);
    [
        [re[0], im[0]],
        [re[1], im[1]],
        [re[2], im[2]],
        [re[3], im[3]],
    ]
}

/// The stages of one block that begin inside its vectors.
#[inline(always)]
fn forward_lanes<S: Lanes>(s: S, mut x: Block<S>, w: &[Complex<S>]) -> Block<S> {
    let (radix4, radix2) = lane_stages(S::F64_LANES);
    if radix4 {
        x = forward4(s, transpose(s, x), [w[0], w[1], w[2]]);
    }
    if radix2 {
        [x[0], x[1]] = forward2(s, exchange(s, 1, [x[0], x[1]]), w[w.len() - 2]);
        [x[2], x[3]] = forward2(s, exchange(s, 1, [x[2], x[3]]), w[w.len() - 1]);
    }
    x
}

/// Undoes [`forward_lanes`], but for a factor of the width.
#[inline(always)]
pub(crate) fn inverse_lanes<S: Lanes>(s: S, mut x: Block<S>, w: &[Complex<S>]) -> Block<S> {
    let (radix4, radix2) = lane_stages(S::F64_LANES);
    if radix2 {
        [x[0], x[1]] = exchange(s, 1, inverse2(s, [x[0], x[1]], w[w.len() - 2]));
        [x[2], x[3]] = exchange(s, 1, inverse2(s, [x[2], x[3]], w[w.len() - 1]));
    }
    if radix4 {
        x = transpose(s, inverse4(s, x, [w[0], w[1], w[2]]));
    }
    x
}
