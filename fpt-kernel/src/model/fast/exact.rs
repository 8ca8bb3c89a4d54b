//! Whole numbers held in doubles. A fused multiply-add splits a product exactly into its nearest
//! integer and the rest, so sums of products are exact and are rounded once, as the plan says.

use crate::Format;
use fpt_core::noise::exp2;

/// Adding this rounds to an integer, which the sum's low bits then hold. It is odd, so the
/// processor's ties to even become ties to odd.
pub(super) const MAGIC: f64 = ((3u64 << 51) + 1) as f64;

/// The bits, sign included, that a value may have and still be added to [`MAGIC`].
pub(super) const EXACT_BITS: i32 = 51;

/// Positions that a loop takes at once, where the compiler needs the hint.
pub(super) const BLOCK: usize = 4;

#[inline(always)]
pub(super) fn blocks<T: Copy>(values: &[T]) -> impl Iterator<Item = [T; BLOCK]> {
    values.as_chunks().0.iter().copied()
}

#[inline(always)]
pub(super) fn blocks_mut(values: &mut [f64]) -> impl Iterator<Item = &mut [f64; BLOCK]> {
    values.as_chunks_mut().0.iter_mut()
}

#[inline(always)]
pub(super) fn to_double(word: i64) -> f64 {
    f64::from_bits(MAGIC.to_bits().wrapping_add(word as u64)) - MAGIC
}

#[inline(always)]
pub(super) fn to_word(value: f64) -> u64 {
    (value + MAGIC).to_bits().wrapping_sub(MAGIC.to_bits())
}

/// An exact sum of products: `whole − MAGIC + rest`.
#[derive(Clone, Copy)]
pub(super) struct Sum {
    pub(super) whole: f64,
    pub(super) rest: f64,
}

impl Sum {
    #[inline(always)]
    pub(super) fn of(a: f64, b: f64) -> Self {
        let whole = a.mul_add(b, MAGIC);
        Self {
            whole,
            rest: a.mul_add(b, MAGIC - whole),
        }
    }

    #[inline(always)]
    pub(super) fn plus(self, a: f64, b: f64) -> Self {
        let whole = a.mul_add(b, self.whole);
        Self {
            whole,
            rest: self.rest + a.mul_add(b, self.whole - whole),
        }
    }

    #[inline(always)]
    pub(super) fn rounded(self) -> f64 {
        (self.whole + self.rest) - MAGIC
    }
}

pub(super) fn limit(format: Format) -> f64 {
    exp2(format.width() as i32 - 1)
}

/// Whether any whole number in `values` is as large as `limit`. That includes −limit, which fits:
/// the reference has the last word, and a quarter turn then needs no check.
#[inline(always)]
pub(super) fn exceeds(values: &[f64], limit: f64) -> bool {
    let mut outside = 0;
    for value in values {
        outside |= (limit - 1.0 - value.abs()).to_bits();
    }
    outside >> 63 != 0
}
