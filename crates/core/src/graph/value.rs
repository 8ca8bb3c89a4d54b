//! A ciphertext on its way into or out of a graph, with what is known of where its noise came from.

use crate::shape::KeyShape;
use std::sync::Arc;

/// An LWE ciphertext: its mask, then its body. Clones share the words.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Lwe {
    /// A phase with no mask and no noise.
    Clear(u64),
    /// Fractions of 2^32, as under a boolean key.
    Narrow(Arc<Vec<u32>>),
    /// Fractions of 2^64.
    Wide(Arc<Vec<u64>>),
}

impl Lwe {
    /// `words`, each rounded to its upper half.
    pub fn narrowed(words: &[u64]) -> Self {
        let round = |word: &u64| (word.wrapping_add(1 << 31) >> 32) as u32;
        Self::Narrow(Arc::new(words.iter().map(round).collect()))
    }

    /// The length of its mask and body, unless it is clear.
    pub fn words(&self) -> Option<usize> {
        match self {
            Self::Clear(_) => None,
            Self::Narrow(words) => Some(words.len()),
            Self::Wide(words) => Some(words.len()),
        }
    }

    /// Adds `weight` times this ciphertext to `sum`, which has its length.
    pub fn add_to(&self, sum: &mut [u64], weight: i32) {
        let add = |sum: &mut u64, word: u64| {
            *sum = sum.wrapping_add(word.wrapping_mul(weight as u64));
        };
        match self {
            Self::Clear(phase) => sum.last_mut().into_iter().for_each(|sum| add(sum, *phase)),
            Self::Narrow(words) => {
                let weight = weight.cast_unsigned();
                for (sum, word) in sum.iter_mut().zip(words.iter()) {
                    *sum = sum.wrapping_add(u64::from(word.wrapping_mul(weight)) << 32);
                }
            }
            Self::Wide(words) if weight == 1 => {
                for (sum, &word) in sum.iter_mut().zip(words.iter()) {
                    *sum = sum.wrapping_add(word);
                }
            }
            Self::Wide(words) => {
                for (sum, &word) in sum.iter_mut().zip(words.iter()) {
                    add(sum, word);
                }
            }
        }
    }
}

/// The upper halves of a mask's first words.
///
/// Two blind rotations part at the first step where their masks differ, and from there on their
/// noise is independent. So it is the start of a mask that tells whether a rotation is a repeat.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct MaskStart(pub [u32; Self::WORDS]);

impl MaskStart {
    /// The words that are kept. A shorter mask is padded with zeros.
    pub const WORDS: usize = 8;

    /// That of `mask`, unless the whole of it is zero.
    pub fn of(mask: &[u64]) -> Option<Self> {
        let upper = |i: usize| mask.get(i).map_or(0, |word| (word >> 32) as u32);
        let is_zero = mask.iter().all(|&word| word == 0);
        (!is_zero).then(|| Self(std::array::from_fn(upper)))
    }

    /// 1 if each word lies within `tolerance` of the other's, or else −1 if of its negative.
    pub fn likeness(&self, other: &Self, tolerance: u32) -> Option<i32> {
        [1, -1].into_iter().find(|&sign: &i32| {
            self.0.iter().zip(other.0).all(|(&ours, theirs)| {
                let difference = ours.wrapping_sub(theirs.wrapping_mul(sign.cast_unsigned()));
                difference.cast_signed().unsigned_abs() <= tolerance
            })
        })
    }
}

/// Where a ciphertext's noise came from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Origin {
    /// It has none, since it has no mask.
    Clear,
    /// Nothing is known.
    Caller,
    /// The bootstrap of a sum with this mask.
    Rotation(MaskStart),
}

#[doc(hidden)]
impl Origin {
    /// That of the bootstrap of a sum, whose `mask` is none if it is all zero.
    ///
    /// A classic key then skips every CMUX, and adds no noise. A multi-bit key takes every step, so
    /// all such results have noise, and share it.
    pub fn of_bootstrap(mask: Option<MaskStart>, shape: &KeyShape) -> Self {
        let zeros = shape
            .is_multi_bit()
            .then_some(MaskStart([0; MaskStart::WORDS]));
        mask.or(zeros).map_or(Self::Clear, Self::Rotation)
    }
}

/// An input or an output of a run.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Value {
    /// The ciphertext.
    pub lwe: Lwe,
    /// Where its noise came from.
    pub origin: Origin,
}

impl Value {
    /// A ciphertext of which nothing is known.
    pub fn from_caller(lwe: Lwe) -> Self {
        let origin = match lwe {
            Lwe::Clear(_) => Origin::Clear,
            Lwe::Narrow(_) | Lwe::Wide(_) => Origin::Caller,
        };
        Self { lwe, origin }
    }
}
