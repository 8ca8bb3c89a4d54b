//! The front of a CMUX: `p · X^a − p`, cut into signed digits and folded for the FFT.
//!
//! Coefficients are doubles, in turns of the torus, so keys of 32 and 64 bits share the code.
//! Adding a large constant rounds a value to its last digit and leaves every digit as a field of
//! the mantissa. A digit is masked out where it stands, and the key makes up for its scale.

use crate::lanes::{Complex, Lanes, Real};
use fpt_core::{Decomposition, KeyShape};

/// The most bits of digits that leave a mantissa room for a few whole turns.
pub(crate) const MAX_DIGIT_BITS: usize = 49;

/// The CMUXes after which whole turns must be taken out of an accumulator. Each adds half a turn at
/// the most, and a difference of two coefficients must fit the mantissa above its digits.
pub(crate) fn reduction_period(gadget: Decomposition) -> usize {
    let base_log = gadget.base_log;
    let levels = gadget.levels;
    1 << (MAX_DIGIT_BITS + 1 - base_log * levels).min(6)
}

/// Whether key products may be added whole, turns and all. At their worst, those of one reduction
/// period must leave 4 bits of the mantissa below the last digit.
#[inline(always)]
pub(crate) fn sums_stay_small(shape: KeyShape) -> bool {
    let base_log = shape.bootstrap.base_log;
    let levels = shape.bootstrap.levels;
    let terms = (shape.rows() * shape.polynomial_size).next_power_of_two();
    // A term is a digit of up to B/2 times up to half a turn; a period has at most 2^6 products.
    let turns = terms.ilog2() as usize + base_log + 6 - 2;
    turns + base_log * levels <= 48
}

/// The constants that make digits of a value.
#[derive(Clone, Copy)]
pub(crate) struct Digits {
    base_log: usize,
    levels: usize,
    /// A power of two whose last place is worth one unit of the last digit.
    anchor: u64,
    /// The middle of the anchor's binade, and B/2 in each digit to make it signed.
    offset: f64,
}

impl Digits {
    #[inline(always)]
    pub(crate) fn new(gadget: Decomposition) -> Self {
        let base_log = gadget.base_log;
        let levels = gadget.levels;
        let bits = base_log * levels;
        let anchor = ((1u64 << (52 - bits)) as f64).to_bits();
        let halves: u64 = (1..=levels).map(|level| 1 << (base_log * level - 1)).sum();
        let offset = f64::from_bits(anchor | 1 << 51 | halves);
        Self {
            base_log,
            levels,
            anchor,
            offset,
        }
    }

    /// What rounds a value to its last digit, when it is added.
    #[inline(always)]
    pub(crate) fn offset<S: Lanes>(self, s: S) -> Real<S> {
        s.splat(self.offset)
    }

    /// The mask that keeps the anchor and one digit, and what that gives for the digit 0.
    #[inline(always)]
    pub(crate) fn field<S: Lanes>(self, s: S, level: usize) -> [Real<S>; 2] {
        let place = self.base_log * (self.levels - 1 - level);
        let mask = f64::from_bits(self.anchor | ((1 << self.base_log) - 1) << place);
        [
            s.splat(mask),
            s.splat(f64::from_bits(mask.to_bits() & self.offset.to_bits())),
        ]
    }
}

/// One digit of a rounded value, given its [`Digits::field`].
#[inline(always)]
pub(crate) fn digit<S: Lanes>(
    s: S,
    [re, im]: Complex<S>,
    [mask, zero]: [Real<S>; 2],
) -> Complex<S> {
    [
        s.sub(s.and_f64s(re, mask), zero),
        s.sub(s.and_f64s(im, mask), zero),
    ]
}

/// Writes the digits of `p · X^rotation − p` to `rows`, the most significant first, one level
/// every `pitch` vectors. Digit d of level j (from 1) is written as d / B^j.
///
/// `p` has its N coefficients, then one vector of the first ones negated: a
/// rotated vector is thus one unaligned load, even where it wraps.
#[inline(always)]
pub(crate) fn rotate_and_decompose<S: Lanes>(
    s: S,
    p: &[f64],
    rotation: usize,
    decomposition: Decomposition,
    rows: &mut [Complex<S>],
    pitch: usize,
) {
    let width = S::F64_LANES;
    let n = p.len() - width;
    let vectors = n / 2 / width;
    let digits = Digits::new(decomposition);
    let levels = decomposition.levels;
    let offset = digits.offset(s);
    let top = digits.field(s, 0);
    let last = digits.field(s, levels - 1);
    let (first, rest) = rows.split_at_mut(pitch);

    // Coefficient j comes from j + shift. Each half of the source wraps at the same vector, so
    // there are two spans, and within a span each half has one sign.
    let shift = 2 * n - rotation;
    let wrap = (n / 2 - (shift & (n / 2 - 1))).div_ceil(width);
    for (start, count) in [(0, wrap), (wrap, vectors - wrap)] {
        let re = Source::new(s, p, start * width, shift, count);
        let im = Source::new(s, p, start * width + n / 2, shift, count);
        let first = &mut first[start..][..count];
        if levels == 1 {
            for (i, first) in first.iter_mut().enumerate() {
                *first = digit(s, [re.rounded(s, i, offset), im.rounded(s, i, offset)], top);
            }
        } else {
            let second = &mut rest[start..][..count];
            for i in 0..count {
                let x = [re.rounded(s, i, offset), im.rounded(s, i, offset)];
                first[i] = digit(s, x, top);
                second[i] = if levels == 2 { digit(s, x, last) } else { x };
            }
        }
    }
    if levels > 2 {
        // The second row holds the rounded values, so it is the last to become digits.
        for level in (1..levels).rev() {
            let field = digits.field(s, level);
            for i in 0..vectors {
                rest[(level - 1) * pitch + i] = digit(s, rest[i], field);
            }
        }
    }
}

/// Replaces the folded polynomial in the first `vectors` of `rows` by its digits, which are written
/// as [`rotate_and_decompose`] writes them. Its coefficients may hold any number of whole turns.
#[inline(always)]
pub(crate) fn decompose_in_place<S: Lanes>(
    s: S,
    decomposition: Decomposition,
    rows: &mut [Complex<S>],
    vectors: usize,
    pitch: usize,
) {
    let digits = Digits::new(decomposition);
    let offset = digits.offset(s);
    let (first, rest) = rows.split_at_mut(pitch);
    let first = &mut first[..vectors];
    for level in 1..decomposition.levels {
        let field = digits.field(s, level);
        for (out, &x) in rest[(level - 1) * pitch..].iter_mut().zip(&*first) {
            *out = digit(s, rounded_fraction(s, x, offset), field);
        }
    }
    let top = digits.field(s, 0);
    for x in first {
        *x = digit(s, rounded_fraction(s, *x, offset), top);
    }
}

/// `offset` plus what is left of each part without its whole turns.
#[inline(always)]
fn rounded_fraction<S: Lanes>(s: S, [re, im]: Complex<S>, offset: Real<S>) -> Complex<S> {
    [s.add(offset, s.fraction(re)), s.add(offset, s.fraction(im))]
}

/// A span of coefficients, with those that the rotation brings to their places.
struct Source<'a, S: Lanes> {
    still: &'a [Real<S>],
    rotated: &'a [Real<S>],
    sign: Real<S>,
}

impl<'a, S: Lanes> Source<'a, S> {
    #[inline(always)]
    fn new(s: S, p: &'a [f64], start: usize, shift: usize, count: usize) -> Self {
        let n = p.len() - S::F64_LANES;
        let from = start + shift;
        Self {
            still: &S::as_simd_f64s(&p[start..]).0[..count],
            rotated: &S::as_simd_f64s(&p[from & (n - 1)..]).0[..count],
            sign: s.splat(if from & n == 0 { 1.0 } else { -1.0 }),
        }
    }

    /// `offset` plus vector `i` of the difference.
    #[inline(always)]
    fn rounded(&self, s: S, i: usize, offset: Real<S>) -> Real<S> {
        s.sub(
            offset,
            s.sub_product(self.still[i], self.rotated[i], self.sign),
        )
    }
}
