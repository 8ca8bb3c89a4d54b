//! How a value of the user's type lies in a flat list of blocks, and how clear numbers map to
//! those blocks.

use serde::{Deserialize, Serialize};
use std::fmt;

/// One piece of a value, in the order in which the value is taken apart.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Part {
    /// An unsigned integer of this many blocks, the least significant first.
    Unsigned(usize),
    /// An integer in two's complement of this many blocks.
    Signed(usize),
    /// One block that holds 0 or 1.
    Boolean,
    /// The length of a list, whose items follow.
    List(usize),
    /// An ASCII string, whose characters follow as unsigned integers.
    String {
        /// Those of the padding count too.
        characters: usize,
        /// Whether it may end in zeros that are no part of the text.
        padded: bool,
    },
}

impl Part {
    /// The blocks that it takes.
    pub fn blocks(self) -> usize {
        match self {
            Self::Unsigned(blocks) | Self::Signed(blocks) => blocks,
            Self::Boolean => 1,
            Self::List(_) | Self::String { .. } => 0,
        }
    }

    fn bits(self, message_bits: u32) -> usize {
        match self {
            Self::Boolean => 1,
            _ => self.blocks() * message_bits as usize,
        }
    }
}

impl fmt::Display for Part {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Unsigned(blocks) => write!(f, "an unsigned integer of {blocks} blocks"),
            Self::Signed(blocks) => write!(f, "a signed integer of {blocks} blocks"),
            Self::Boolean => write!(f, "a boolean"),
            Self::List(length) => write!(f, "a list of {length}"),
            Self::String { characters, padded } => {
                let kind = if *padded { "a padded" } else { "an unpadded" };
                write!(f, "{kind} string of {characters} characters")
            }
        }
    }
}

/// The parts of a value.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Layout(pub Vec<Part>);

/// Clear numbers that do not suit a [`Layout`].
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum NumberError {
    /// There are too many or too few.
    #[error("the program takes {expected} numbers, and was given {found}")]
    Count {
        /// One for each 128 bits of each part.
        expected: usize,
        /// How many were given.
        found: usize,
    },
    /// One is out of its part's range.
    #[error("the number at index {index}, {number}, does not fit in {bits} bits")]
    Range {
        /// Its place among the numbers.
        index: usize,
        /// The number.
        number: u128,
        /// The room that it has.
        bits: usize,
    },
}

/// The bits of a clear number. A wider integer is several numbers, the least significant first.
const NUMBER_BITS: usize = u128::BITS as usize;

impl Layout {
    /// The blocks of all parts, or `usize::MAX` if they are more.
    pub fn blocks(&self) -> usize {
        let blocks = self.0.iter().map(|part| part.blocks());
        blocks.fold(0, usize::saturating_add)
    }

    /// The greatest value of each block when it holds no carry.
    pub fn clean_degrees(&self, message_bits: u32) -> impl Iterator<Item = u64> {
        self.0.iter().flat_map(move |&part| {
            let bits = part.bits(message_bits).min(message_bits as usize);
            std::iter::repeat_n((1 << bits) - 1, part.blocks())
        })
    }

    /// The blocks that hold `numbers`. A negative number may be sign-extended, or not.
    ///
    /// # Errors
    /// If the numbers are too many or too few, or one does not fit.
    pub fn encode(&self, numbers: &[u128], message_bits: u32) -> Result<Vec<u64>, NumberError> {
        let expected = self.0.iter().flat_map(|&part| widths(part, message_bits));
        let (expected, found) = (expected.count(), numbers.len());
        if expected != found {
            return Err(NumberError::Count { expected, found });
        }
        let mut numbers = numbers.iter().copied().enumerate();
        let mut blocks = Vec::new();
        for &part in &self.0 {
            let mut part_bits = Vec::new();
            for (bits, (index, number)) in widths(part, message_bits).zip(&mut numbers) {
                let is_negative =
                    matches!(part, Part::Signed(_)) && sign_extend(number, bits) == number;
                if number.unbounded_shr(bits as u32) != 0 && !is_negative {
                    return Err(NumberError::Range {
                        index,
                        number,
                        bits,
                    });
                }
                part_bits.extend((0..bits).map(|bit| (number >> bit) & 1));
            }
            let digits = part_bits.chunks(message_bits as usize);
            blocks.extend(digits.map(|bits| from_bits(bits) as u64));
        }
        Ok(blocks)
    }

    /// The numbers that `blocks` hold, with their carries. Signed ones are sign-extended.
    pub fn decode(&self, blocks: &[u64], message_bits: u32) -> Vec<u128> {
        let mut blocks = blocks.iter();
        let mut numbers = Vec::new();
        for &part in &self.0 {
            let mut part_bits = Vec::new();
            let mut carry = 0;
            for &block in blocks.by_ref().take(part.blocks()) {
                let sum = u128::from(block) + carry;
                part_bits.extend((0..message_bits).map(|bit| (sum >> bit) & 1));
                carry = sum >> message_bits;
            }
            numbers.extend(part_bits.chunks(NUMBER_BITS).map(|bits| match part {
                Part::Signed(_) => sign_extend(from_bits(bits), bits.len()),
                _ => from_bits(bits),
            }));
        }
        numbers
    }
}

/// The bits in each of the numbers of `part`.
fn widths(part: Part, message_bits: u32) -> impl Iterator<Item = usize> {
    let bits = part.bits(message_bits);
    let starts = (0..bits).step_by(NUMBER_BITS);
    starts.map(move |start| (bits - start).min(NUMBER_BITS))
}

fn from_bits(bits: &[u128]) -> u128 {
    bits.iter().rev().fold(0, |number, bit| (number << 1) | bit)
}

fn sign_extend(number: u128, bits: usize) -> u128 {
    let unused = NUMBER_BITS - bits;
    (((number << unused) as i128) >> unused) as u128
}

#[cfg(test)]
mod tests {
    use super::*;

    fn layout() -> Layout {
        Layout(vec![
            Part::List(1),
            Part::Unsigned(2),
            Part::Signed(2),
            Part::Boolean,
        ])
    }

    #[test]
    fn numbers_become_digits_and_come_back_sign_extended() {
        let minus_three = -3i128 as u128;
        for signed in [minus_three, 13] {
            assert_eq!(
                layout().encode(&[14, signed, 1], 2),
                Ok(vec![2, 3, 1, 3, 1])
            );
        }
        assert_eq!(layout().decode(&[2, 3, 1, 3, 1], 2), [14, minus_three, 1]);
        assert!(layout().clean_degrees(2).eq([3, 3, 3, 3, 1]));
    }

    #[test]
    fn carries_count_and_wrap() {
        assert_eq!(layout().decode(&[7, 3, 4, 0, 0], 2), [3, 4, 0]);
    }

    #[test]
    fn a_wide_integer_is_several_numbers_whatever_the_size_of_a_block() {
        let (layout, numbers) = (Layout(vec![Part::Unsigned(50)]), [u128::MAX - 5, 0x2a_aaaa]);
        let blocks = layout.encode(&numbers, 3).unwrap();
        assert_eq!((blocks.len(), blocks[0]), (50, 2));
        assert_eq!(layout.decode(&blocks, 3), numbers);
    }

    #[test]
    fn numbers_that_do_not_fit_are_refused() {
        for numbers in [
            &[16, 0, 0][..],
            &[u128::MAX, 0, 0],
            &[0, 16, 0],
            &[0, -9i128 as u128, 0],
            &[0, 0, 2],
            &[0, 0],
            &[0; 4],
        ] {
            assert!(layout().encode(numbers, 2).is_err(), "{numbers:?}");
        }
    }
}
