//! Fixed-point numbers: a format, a complex pair, and the kernel's one rounding rule.

use std::fmt;

/// The widest word of the datapath, in bits.
pub(crate) const MAX_WIDTH: u32 = 62;

/// A two's complement number of `integer + fraction` bits, the sign counted in `integer`.
/// The word w stands for w · 2^−fraction.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Format {
    /// Bits above the point: values lie in [−2^(integer−1), 2^(integer−1)).
    pub integer: i32,
    /// Bits below the point; negative if the last bit weighs more than one.
    pub fraction: i32,
}

impl Format {
    /// A format from its bits above and below the point.
    pub const fn new(integer: i32, fraction: i32) -> Self {
        Self { integer, fraction }
    }

    /// Bits in a word.
    pub const fn width(self) -> u32 {
        (self.integer + self.fraction) as u32
    }
}

impl fmt::Display for Format {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&format!(
            "{} ({}, {})",
            self.width(),
            self.integer,
            self.fraction
        ))
    }
}

/// Two words of one format.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Complex {
    /// The real part.
    pub re: i64,
    /// The imaginary part.
    pub im: i64,
}

/// Drops the low `bits` bits, to nearest with ties to odd; a negative count appends zeros.
///
/// Ties are common when few bits go, and a bias would be multiplied by the secret key's sum.
/// Ties to odd have none, and dropping one bit needs no adder: it is ORed into the next.
#[inline(always)]
pub const fn round(value: i128, bits: i32) -> i128 {
    match bits {
        0 => value,
        // The usual case. Its shifts are cheaper than those of the last arm, and give the same.
        1..64 => {
            let even = !(value as u64 >> bits) & 1;
            (value + ((1u64 << (bits - 1)) - 1 + even) as i128) >> (bits & 63)
        }
        ..0 => value << -bits,
        64.. => (value + ((1 << (bits - 1)) - 1) + (!(value >> bits) & 1)) >> bits,
    }
}

/// The low `width` bits of `value` as a signed word.
#[inline(always)]
pub const fn wrap(value: i128, width: u32) -> i64 {
    ((value as i64) << (64 - width)) >> (64 - width)
}

/// Rounds a 64-bit torus value to a signed word of `width` bits.
pub const fn from_torus(value: u64, width: u32) -> i64 {
    wrap(round(value as i128, 64 - width as i32), width)
}

/// A word of `width` bits as a 64-bit torus value.
pub const fn to_torus(word: i64, width: u32) -> u64 {
    (word as u64) << (64 - width)
}

/// A torus value as TFHE-rs stores it.
pub trait Word: Copy + Send + Sync {
    /// The same fraction of a turn, in 64 bits.
    fn widen(self) -> u64;
}

impl Word for u32 {
    fn widen(self) -> u64 {
        u64::from(self) << 32
    }
}

impl Word for u64 {
    fn widen(self) -> u64 {
        self
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rounding_is_to_nearest_with_ties_to_odd() {
        let quarters: Vec<i128> = (-7..=7).map(|value| round(value, 2)).collect();
        assert_eq!(
            quarters,
            [-2, -1, -1, -1, -1, -1, 0, 0, 0, 1, 1, 1, 1, 1, 2]
        );
        assert!((-9..9).all(|value| round(value, 1) == (value >> 1) | (value & 1)));
        assert_eq!(round(-3, -2), -12);
        assert!((-9..9).all(|value| round(value << 70, 72) == round(value, 2)));
    }

    #[test]
    fn a_torus_value_rounds_across_the_wrap() {
        assert_eq!(from_torus(u64::MAX, 16), 0);
        assert_eq!(from_torus((1 << 63) - 1, 16), -(1 << 15));
        assert_eq!(to_torus(-1, 16), 0xffff << 48);
    }
}
