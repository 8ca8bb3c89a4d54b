//! The two passes that touch the accumulator. Both see a polynomial as eight equal parts: the real
//! parts of the four arms of a radix-4 stage, then their imaginary parts.

use super::plan::WidePlan;
use super::sizes::{LANES, row_pitch, vectors};
use crate::butterfly::{forward4, inverse4};
use crate::decompose::{Digits, digit, sums_stay_small};
use crate::fft::splat;
use crate::lanes::{Complex, Lanes};
use crate::prefetch::Bursts;
use fpt_core::KeyShape;

const PARTS: usize = 8;

/// The sign of each part of a polynomial that goes on past its end: X^N is −1.
const SIGNS: [[f64; PARTS]; 3] = [[1.0; PARTS], [-1.0; PARTS], [1.0; PARTS]];

/// How often either pass asks for a burst, for each spectrum.
pub(super) fn bursts(shape: KeyShape) -> usize {
    vectors(shape) / 4
}

/// Takes the digits of `p · X^rotation − p` through the first radix-4 stage, into `rows`. The digits
/// and `p` are those of [`crate::decompose::rotate_and_decompose`].
#[inline(always)]
pub(super) fn first_pass<S: Lanes>(
    s: S,
    shape: KeyShape,
    plan: &WidePlan,
    p: &[f64],
    rotation: usize,
    rows: &mut [Complex<S>],
    prefetch: &mut Bursts,
) {
    let n = shape.polynomial_size;
    let arm = vectors(shape) / 4;
    let p = &p[..n + LANES];
    let still = S::as_simd_f64s(p).0;
    let digits = Digits::new(shape.bootstrap);
    let offset = digits.offset(s);
    let w = splat(s, &plan.stage(0)[0]);
    for i in 0..arm {
        // Coefficient j comes from j − rotation. A table of signs spares a branch that no CPU
        // could predict.
        let from = (2 * n - rotation + i * LANES) & (2 * n - 1);
        let signs = &SIGNS.as_flattened()[from / (n / PARTS)..][..PARTS];
        let mut rounded = [[offset; 2]; 4];
        for (part, &sign) in signs.iter().enumerate() {
            let start = (from + part * n / PARTS) & (n - 1);
            let rotated = S::as_simd_f64s(&p[start..][..LANES]).0[0];
            let difference = s.sub_product(still[part * arm + i], rotated, s.splat(sign));
            rounded[part % 4][part / 4] = s.sub(offset, difference);
        }
        for level in 0..shape.bootstrap.levels {
            let field = digits.field(s, level);
            let mut x = rounded;
            for x in &mut x {
                *x = digit(s, *x, field);
            }
            for (index, y) in forward4(s, x, w).into_iter().enumerate() {
                rows[level * row_pitch(shape) + index * arm + i] = y;
            }
            prefetch.burst();
        }
    }
}

/// Undoes the first radix-4 stage on `product`, and adds it to `p`. Whole turns leave a large
/// product first, so that the addition loses nothing to their size.
#[inline(always)]
pub(super) fn add_last_pass<S: Lanes>(
    s: S,
    shape: KeyShape,
    plan: &WidePlan,
    product: &[Complex<S>],
    p: &mut [f64],
    prefetch: &mut Bursts,
) {
    let arm = vectors(shape) / 4;
    let p = &mut S::as_mut_simd_f64s(p).0[..=PARTS * arm];
    let w = splat(s, &plan.stage(0)[0]);
    let reduce = !sums_stay_small(shape);
    for i in 0..arm {
        let y = [
            product[i],
            product[arm + i],
            product[2 * arm + i],
            product[3 * arm + i],
        ];
        let x = inverse4(s, y, w);
        // All loads come before the stores, whose addresses are like theirs in the low bits.
        let mut sums = [s.splat(0.0); PARTS];
        for (part, sum) in sums.iter_mut().enumerate() {
            let term = x[part % 4][part / 4];
            let term = if reduce { s.fraction(term) } else { term };
            *sum = s.add(p[part * arm + i], term);
        }
        for (part, sum) in sums.into_iter().enumerate() {
            p[part * arm + i] = sum;
        }
        prefetch.burst();
    }
    p[PARTS * arm] = s.neg_f64s(p[0]);
}
