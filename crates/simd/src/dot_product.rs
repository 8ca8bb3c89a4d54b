//! The matrix product of a 32-bit key switch in AVX-512's integer dot products (VNNI). One
//! instruction takes two rows of 16-bit halves, multiplies them by two digits and adds them up,
//! where whole words need a slow product and a sum for each row.
#![allow(unsafe_code)]

use crate::Level;
use crate::prefetch::Bursts;
use crate::shape::STRIP_ROWS;
use fpt_core::Decomposition;
use std::arch::x86_64::{
    __m512i, _mm512_add_epi32, _mm512_dpwssd_epi32, _mm512_set1_epi32, _mm512_setzero_si512,
    _mm512_slli_epi32,
};

/// Words in a vector.
const WORDS: usize = 16;

/// The key is prefetched this many strips ahead.
const LEAD: usize = 32;

/// Proof that this CPU has the instructions.
#[derive(Clone, Copy)]
pub(crate) struct DotProduct(());

impl DotProduct {
    /// None unless `level` is AVX-512, the CPU has VNNI too, and every digit fits 16 signed bits.
    pub(crate) fn new(level: Level, gadget: Decomposition) -> Option<Self> {
        let available = level.is_avx512() && is_x86_feature_detected!("avx512vnni");
        (available && gadget.base_log < 16).then_some(Self(()))
    }

    /// Turns each two rows of every strip into a row of their low halves and a row of their high
    /// halves. The halves are signed, so a high one takes up what its low one borrows.
    pub(crate) fn arrange(self, key: &mut [u32]) {
        let lines = key.as_chunks_mut::<WORDS>().0;
        for [first, second] in lines.as_chunks_mut().0 {
            for (x, y) in first.iter_mut().zip(second) {
                let high = |word: u32| word.wrapping_add(1 << 15) >> 16;
                [*x, *y] = [pair(*x, *y), pair(high(*x), high(*y))];
            }
        }
    }

    /// Adds `digits` times `key` to `sums`, all laid out as for the product of whole words.
    pub(crate) fn multiply(
        self,
        key: &[u32],
        digits: &[[u32; STRIP_ROWS]],
        sums: &mut [u32],
        members: usize,
    ) {
        let (key, sums) = (bytemuck::cast_slice(key), bytemuck::cast_slice_mut(sums));
        // SAFETY: `new` has found that this CPU has AVX-512 and VNNI.
        unsafe { multiply(key, digits, sums, members) }
    }
}

/// The low 16 bits of each, side by side.
#[inline(always)]
fn pair(first: u32, second: u32) -> u32 {
    first & 0xFFFF | second << 16
}

/// A strip of the key stays in registers while the whole batch uses it.
#[target_feature(enable = "avx512f,avx512vnni")]
fn multiply(key: &[__m512i], digits: &[[u32; STRIP_ROWS]], sums: &mut [__m512i], members: usize) {
    let strips = sums.len() / members;
    let key = &key.as_chunks::<STRIP_ROWS>().0[..digits.len() / members * strips];
    let mut prefetch = Bursts::over(&key[LEAD.min(key.len())..], key.len());
    let mut pairs = vec![[0; STRIP_ROWS / 2]; members];
    for (group, digits) in key.chunks_exact(strips).zip(digits.chunks_exact(members)) {
        for (pairs, digits) in pairs.iter_mut().zip(digits) {
            *pairs = std::array::from_fn(|i| pair(digits[2 * i], digits[2 * i + 1]) as i32);
        }
        for (index, &strip) in group.iter().enumerate() {
            prefetch.burst();
            for (member, pairs) in pairs.iter().enumerate() {
                let sum = &mut sums[member * strips + index];
                let (mut low, mut high) = (*sum, _mm512_setzero_si512());
                for (&[low_halves, high_halves], &pair) in strip.as_chunks().0.iter().zip(pairs) {
                    low = _mm512_dpwssd_epi32(low, low_halves, _mm512_set1_epi32(pair));
                    high = _mm512_dpwssd_epi32(high, high_halves, _mm512_set1_epi32(pair));
                }
                *sum = _mm512_add_epi32(low, _mm512_slli_epi32::<16>(high));
            }
        }
    }
}
