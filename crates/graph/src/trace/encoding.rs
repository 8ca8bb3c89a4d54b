//! How a block's value stands on the torus.

use fpt_core::graph::{HALF_TURN, MAX_BOXES};

/// The moduli of a shortint key. A block holds a message, a carry, and a padding bit above both.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Encoding {
    message_modulus: u64,
    carry_modulus: u64,
}

impl Encoding {
    /// `None` unless both are powers of two, a message has a bit, and a lookup can hold the product.
    pub fn new(message_modulus: u64, carry_modulus: u64) -> Option<Self> {
        let values = message_modulus.checked_mul(carry_modulus)?;
        let is_valid =
            message_modulus > 1 && values.is_power_of_two() && values <= MAX_BOXES as u64;
        is_valid.then_some(Self {
            message_modulus,
            carry_modulus,
        })
    }

    /// The message modulus and the carry modulus.
    pub fn moduli(self) -> (u64, u64) {
        (self.message_modulus, self.carry_modulus)
    }

    /// The bits of a message.
    pub fn message_bits(self) -> u32 {
        self.message_modulus.ilog2()
    }

    /// The values below the padding bit, each of which has a box in a lookup.
    pub fn values(self) -> usize {
        (self.message_modulus * self.carry_modulus) as usize
    }

    /// The phase of the value 1.
    pub fn step(self) -> u64 {
        HALF_TURN / self.values() as u64
    }

    /// The phases of a block of this degree.
    pub(super) fn phases(self, degree: u64) -> impl Iterator<Item = u64> {
        (0..=degree).map(move |value| value * self.step())
    }
}
