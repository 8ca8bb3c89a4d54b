//! Between the host's 64-bit torus values and the words that a GPU keeps.

use bytemuck::{cast_slice, cast_slice_mut};
use fpt_core::Encoding;
use fpt_core::graph::Lwe;
use std::sync::Arc;

/// The size of a torus value on the GPU. Byte slices here are aligned for it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Width {
    /// The upper 32 bits.
    Narrow,
    /// All 64.
    Wide,
}

impl Width {
    pub(crate) fn bytes(self) -> usize {
        match self {
            Self::Narrow => 4,
            Self::Wide => 8,
        }
    }

    /// The bytes of an LWE ciphertext of this dimension.
    pub(crate) fn lwe_bytes(self, dimension: usize) -> usize {
        (dimension + 1) * self.bytes()
    }

    /// Writes the word that is nearest to each value.
    pub(crate) fn round(self, values: &[u64], out: &mut [u8]) {
        match self {
            Self::Narrow => narrow(values, 1 << 31, out),
            Self::Wide => out.copy_from_slice(cast_slice(values)),
        }
    }

    /// Writes a ciphertext that goes straight to a key switch or a modulus switch. Its mask is
    /// truncated: they round it to fewer bits, and so give just what they would from all 64.
    /// Only a multi-bit switch, which rounds sums of words, may differ, within 2^−30 of a tie.
    pub(crate) fn write_input(self, lwe: &[u64], out: &mut [u8]) {
        let (mask, body) = lwe.split_at(lwe.len() - 1);
        let (mask_out, body_out) = out.split_at_mut(mask.len() * self.bytes());
        match self {
            Self::Narrow => narrow(mask, 0, mask_out),
            Self::Wide => mask_out.copy_from_slice(cast_slice(mask)),
        }
        self.round(body, body_out);
    }

    /// Writes an input of a graph. It is rounded, since weights would magnify a truncation's bias.
    pub(crate) fn write_value(self, lwe: &Lwe, out: &mut [u8]) {
        match (self, lwe) {
            (_, Lwe::Wide(words)) => self.round(words, out),
            (Self::Narrow, Lwe::Narrow(words)) => out.copy_from_slice(cast_slice(words)),
            _ => {
                let mut words = vec![0; out.len() / self.bytes()];
                lwe.add_to(&mut words, 1);
                self.round(&words, out);
            }
        }
    }

    /// Reads an output of a graph, in the words of its `encoding`.
    pub(crate) fn read_value(self, words: &[u8], encoding: Encoding) -> Lwe {
        match (self, encoding) {
            (Self::Narrow, Encoding::Boolean) => Lwe::Narrow(Arc::new(cast_slice(words).to_vec())),
            (Self::Wide, Encoding::Boolean) => Lwe::narrowed(cast_slice(words)),
            _ => Lwe::Wide(Arc::new(self.read(words))),
        }
    }

    pub(crate) fn read(self, words: &[u8]) -> Vec<u64> {
        let widen = |&word: &u32| u64::from(word) << 32;
        match self {
            Self::Narrow => cast_slice(words).iter().map(widen).collect(),
            Self::Wide => cast_slice(words).to_vec(),
        }
    }
}

fn narrow(values: &[u64], offset: u64, out: &mut [u8]) {
    let out: &mut [u32] = cast_slice_mut(out);
    assert_eq!(out.len(), values.len());
    for (word, value) in out.iter_mut().zip(values) {
        *word = (value.wrapping_add(offset) >> 32) as u32;
    }
}
