//! Complex products and butterflies on vectors.
//!
//! Independent operations stand side by side, so that few wait in the CPU's scheduler.

use crate::lanes::{Complex, Lanes};

/// √½ lies nearly midway between these two doubles. The forward transform takes one and the inverse
/// the other, so that their errors of gain cancel. With one for both, a product with a key has an
/// eighth more error variance.
const ROOT_HALF_ABOVE: f64 = std::f64::consts::FRAC_1_SQRT_2;
const ROOT_HALF_BELOW: f64 = ROOT_HALF_ABOVE.next_down();

/// `x · y` for each pair, or `x · conj(y)`.
#[inline(always)]
pub(crate) fn products<S: Lanes, const COUNT: usize>(
    s: S,
    x: [Complex<S>; COUNT],
    y: [Complex<S>; COUNT],
    conjugate: bool,
) -> [Complex<S>; COUNT] {
    let mut out = x;
    for i in 0..COUNT {
        out[i] = [s.mul(x[i][0], y[i][0]), s.mul(x[i][1], y[i][0])];
    }
    for i in 0..COUNT {
        let ([re, im], [a, b], sin) = (out[i], x[i], y[i][1]);
        out[i] = if conjugate {
            [s.add_product(re, b, sin), s.sub_product(im, a, sin)]
        } else {
            [s.sub_product(re, b, sin), s.add_product(im, a, sin)]
        };
    }
    out
}

/// `sum + x · y`
#[inline(always)]
pub(crate) fn add_product<S: Lanes>(
    s: S,
    [re, im]: Complex<S>,
    [a, b]: Complex<S>,
    [c, d]: Complex<S>,
) -> Complex<S> {
    let [re, im] = [s.add_product(re, a, c), s.add_product(im, a, d)];
    [s.sub_product(re, b, d), s.add_product(im, b, c)]
}

#[inline(always)]
fn sum_and_difference<S: Lanes>(s: S, [a, b]: Complex<S>, [c, d]: Complex<S>) -> [Complex<S>; 2] {
    [[s.add(a, c), s.add(b, d)], [s.sub(a, c), s.sub(b, d)]]
}

/// `x ± i · y`
#[inline(always)]
fn with_quarter_turn<S: Lanes>(s: S, [a, b]: Complex<S>, [c, d]: Complex<S>) -> [Complex<S>; 2] {
    [[s.sub(a, d), s.add(b, c)], [s.add(a, d), s.sub(b, c)]]
}

/// `x ± y / √2`
#[inline(always)]
fn with_diagonal<S: Lanes>(
    s: S,
    [a, b]: Complex<S>,
    [c, d]: Complex<S>,
    root_half: f64,
) -> [Complex<S>; 2] {
    let scale = s.splat(root_half);
    [
        [s.add_product(a, c, scale), s.add_product(b, d, scale)],
        [s.sub_product(a, c, scale), s.sub_product(b, d, scale)],
    ]
}

/// `x ± w · y`
#[inline(always)]
pub(crate) fn forward2<S: Lanes>(s: S, [x, y]: [Complex<S>; 2], w: Complex<S>) -> [Complex<S>; 2] {
    sum_and_difference(s, x, products(s, [y], [w], false)[0])
}

/// Undoes [`forward2`], but for a factor of 2.
#[inline(always)]
pub(crate) fn inverse2<S: Lanes>(s: S, [x, y]: [Complex<S>; 2], w: Complex<S>) -> [Complex<S>; 2] {
    let [sum, difference] = sum_and_difference(s, x, y);
    [sum, products(s, [difference], [w], true)[0]]
}

/// The cubic with coefficients `x` at w, −w, iw and −iw, given w, w² and w³.
#[inline(always)]
pub(crate) fn forward4<S: Lanes>(s: S, x: [Complex<S>; 4], w: [Complex<S>; 3]) -> [Complex<S>; 4] {
    let [x2, x1, x3] = products(s, [x[2], x[1], x[3]], [w[1], w[0], w[2]], false);
    let [even, even_difference] = sum_and_difference(s, x[0], x2);
    let [odd, odd_difference] = sum_and_difference(s, x1, x3);
    let [y0, y1] = sum_and_difference(s, even, odd);
    let [y2, y3] = with_quarter_turn(s, even_difference, odd_difference);
    [y0, y1, y2, y3]
}

/// Undoes [`forward4`], but for a factor of 4.
#[inline(always)]
pub(crate) fn inverse4<S: Lanes>(s: S, y: [Complex<S>; 4], w: [Complex<S>; 3]) -> [Complex<S>; 4] {
    let [even, odd] = sum_and_difference(s, y[0], y[1]);
    let ([a, b], [c, d]) = (y[2], y[3]);
    let sum = [s.add(a, c), s.add(b, d)];
    let turned = [s.sub(b, d), s.sub(c, a)];
    let [x0, x2] = sum_and_difference(s, even, sum);
    let [x1, x3] = sum_and_difference(s, odd, turned);
    let [x2, x1, x3] = products(s, [x2, x1, x3], [w[1], w[0], w[2]], true);
    [x0, x1, x2, x3]
}

/// The polynomial with coefficients `x` at w times each power of e^(iπ/4), given w to w⁷.
#[inline(always)]
pub(crate) fn forward8<S: Lanes>(s: S, x: [Complex<S>; 8], w: [Complex<S>; 7]) -> [Complex<S>; 8] {
    let [x1, x5, x3, x7] = products(s, [x[1], x[5], x[3], x[7]], [w[0], w[4], w[2], w[6]], false);
    let [x2, x6, x4] = products(s, [x[2], x[6], x[4]], [w[1], w[5], w[3]], false);
    dft8(s, [x[0], x1, x2, x3, x4, x5, x6, x7], ROOT_HALF_ABOVE)
}

/// Undoes [`forward8`], but for a factor of 8.
#[inline(always)]
pub(crate) fn inverse8<S: Lanes>(s: S, y: [Complex<S>; 8], w: [Complex<S>; 7]) -> [Complex<S>; 8] {
    // The inverse of a DFT is that DFT, read backwards.
    let [x0, x7, x6, x5, x4, x3, x2, x1] = dft8(s, y, ROOT_HALF_BELOW);
    let [x1, x2, x3, x4, x5, x6, x7] = products(s, [x1, x2, x3, x4, x5, x6, x7], w, true);
    [x0, x1, x2, x3, x4, x5, x6, x7]
}

/// The polynomial with coefficients `x` at each power of e^(iπ/4), in order.
#[inline(always)]
fn dft8<S: Lanes>(s: S, x: [Complex<S>; 8], root_half: f64) -> [Complex<S>; 8] {
    let [sum1, difference1] = sum_and_difference(s, x[1], x[5]);
    let [sum3, difference3] = sum_and_difference(s, x[3], x[7]);
    let [[a, b], [c, d]] = with_quarter_turn(s, difference1, difference3);
    let [sum2, difference2] = sum_and_difference(s, x[2], x[6]);
    let [sum0, difference0] = sum_and_difference(s, x[0], x[4]);
    let [odd0, odd2] = sum_and_difference(s, sum1, sum3);
    // These two are turned by 1 + i and by 1 − i.
    let odd1 = [s.sub(a, b), s.add(a, b)];
    let odd3 = [s.add(c, d), s.sub(d, c)];
    let [even1, even3] = with_quarter_turn(s, difference0, difference2);
    let [even0, even2] = sum_and_difference(s, sum0, sum2);
    let [y1, y5] = with_diagonal(s, even1, odd1, root_half);
    let [y0, y4] = sum_and_difference(s, even0, odd0);
    let [y7, y3] = with_diagonal(s, even3, odd3, root_half);
    let [y2, y6] = with_quarter_turn(s, even2, odd2);
    [y0, y1, y2, y3, y4, y5, y6, y7]
}
