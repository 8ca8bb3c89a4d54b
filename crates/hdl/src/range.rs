//! The type of a signal: the integers that it can take. Widths follow from ranges, so that
//! arithmetic is exact and no wider than it has to be.

/// An inclusive range of integers, held in two's complement if it has negative ones.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Range {
    /// The least value.
    pub min: i128,
    /// The greatest value.
    pub max: i128,
}

const TOO_WIDE: &str = "a signal is wider than 128 bits";

impl Range {
    /// One bit.
    pub const BIT: Self = Self { min: 0, max: 1 };

    /// Two's complement numbers of 1 to 128 bits.
    pub fn signed(bits: u32) -> Self {
        assert!((1..=128).contains(&bits), "a signed signal of {bits} bits");
        let min = i128::MIN >> (128 - bits);
        Self { min, max: !min }
    }

    /// Unsigned numbers of up to 127 bits.
    pub fn unsigned(bits: u32) -> Self {
        let max = Self::signed(bits + 1).max;
        Self { min: 0, max }
    }

    /// The narrowest unsigned type that holds `0..count`.
    pub fn index(count: usize) -> Self {
        Self::unsigned(count.next_power_of_two().ilog2().max(1))
    }

    pub(crate) fn only(value: i128) -> Self {
        Self {
            min: value,
            max: value,
        }
    }

    /// Whether the top bit is a sign.
    pub fn is_signed(self) -> bool {
        self.min < 0
    }

    /// The width of a signal with this range.
    pub fn bits(self) -> u32 {
        (self.signed_bits() - u32::from(!self.is_signed())).max(1)
    }

    /// The width as a two's complement number.
    pub fn signed_bits(self) -> u32 {
        let needed = |v: i128| 129 - (v ^ (v >> 127)).leading_zeros();
        needed(self.min).max(needed(self.max))
    }

    /// Every value that the signal's bits can spell.
    pub fn full(self) -> Self {
        if self.is_signed() {
            Self::signed(self.bits())
        } else {
            Self::unsigned(self.bits())
        }
    }

    /// The value that the low bits of `value` spell in a signal of this range.
    pub fn wrap(self, value: i128) -> i128 {
        let spare = 128 - self.bits();
        if self.is_signed() {
            value << spare >> spare
        } else {
            ((value as u128) << spare >> spare) as i128
        }
    }

    /// Whether every value of `other` is in this range.
    pub fn contains(self, other: Self) -> bool {
        self.min <= other.min && other.max <= self.max
    }

    pub(crate) fn union(self, other: Self) -> Self {
        Self {
            min: self.min.min(other.min),
            max: self.max.max(other.max),
        }
    }

    pub(crate) fn plus(self, other: Self) -> Self {
        Self {
            min: self.min.checked_add(other.min).expect(TOO_WIDE),
            max: self.max.checked_add(other.max).expect(TOO_WIDE),
        }
    }

    pub(crate) fn times(self, other: Self) -> Self {
        let corner = |a: i128, b: i128| Self::only(a.checked_mul(b).expect(TOO_WIDE));
        corner(self.min, other.min)
            .union(corner(self.min, other.max))
            .union(corner(self.max, other.min))
            .union(corner(self.max, other.max))
    }

    pub(crate) fn scaled(self, factor: i128) -> Self {
        self.times(Self::only(factor))
    }
}
