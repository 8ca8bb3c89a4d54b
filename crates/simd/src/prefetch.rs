//! Draws the next part of a key from memory a little at a time, while the present part is in use.
//! Asking for all of it at once would fill the miss buffers and stall the arithmetic.
#![allow(unsafe_code)]

use crate::memory::CACHE_LINE;

#[derive(Clone, Copy)]
pub(crate) struct Prefetch {
    next: *const u8,
    step: usize,
}

impl Prefetch {
    /// Walks `data` in about `ticks` calls of [`Self::tick`], or as far as it gets.
    #[inline(always)]
    pub(crate) fn over<T>(data: &[T], ticks: usize) -> Self {
        Self {
            next: data.as_ptr().cast(),
            step: size_of_val(data).div_ceil(ticks.max(1)).min(CACHE_LINE),
        }
    }

    /// What a loop calls once in each iteration.
    #[inline(always)]
    pub(crate) fn tick(&mut self) {
        line_to_second_level(self.advance());
    }

    #[inline(always)]
    fn advance(&mut self) -> *const u8 {
        let line = self.next;
        self.next = line.wrapping_add(self.step);
        line
    }
}

/// A [`Prefetch`] for loops whose iterations are too few to walk the data a line at a time.
#[derive(Clone, Copy)]
pub(crate) struct Bursts {
    walk: Prefetch,
    lines: usize,
    to_first_level: bool,
}

impl Bursts {
    /// Walks all of `data` in `bursts` calls of [`Self::burst`].
    #[inline(always)]
    pub(crate) fn over<T>(data: &[T], bursts: usize) -> Self {
        let lines = size_of_val(data).div_ceil(CACHE_LINE * bursts.max(1));
        Self {
            walk: Prefetch::over(data, lines * bursts),
            lines,
            to_first_level: streams_best_to_first_level(),
        }
    }

    #[inline(always)]
    pub(crate) fn burst(&mut self) {
        if self.to_first_level {
            for _ in 0..self.lines {
                line_to_first_level(self.walk.advance());
            }
        } else {
            for _ in 0..self.lines {
                self.walk.tick();
            }
        }
    }
}

/// Asks for a few lines that the second-level cache already holds.
#[inline(always)]
pub(crate) fn to_first_level<T>(data: &[T]) {
    for offset in (0..size_of_val(data)).step_by(CACHE_LINE) {
        line_to_first_level(data.as_ptr().cast::<u8>().wrapping_add(offset));
    }
}

/// Zen 5 draws memory faster into its first level than into its second. Intel's first level has far
/// fewer miss buffers, so this holds only for AMD's cores, which alone have SSE4a.
#[inline(always)]
fn streams_best_to_first_level() -> bool {
    #[cfg(target_arch = "x86_64")]
    return is_x86_feature_detected!("sse4a");
    #[cfg(not(target_arch = "x86_64"))]
    false
}

#[inline(always)]
fn line_to_second_level(_line: *const u8) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: every x86-64 CPU has SSE, and a prefetch is a hint that faults on no address.
    unsafe {
        use std::arch::x86_64::{_MM_HINT_T1, _mm_prefetch};
        _mm_prefetch::<_MM_HINT_T1>(_line.cast());
    }
    #[cfg(target_arch = "aarch64")]
    // SAFETY: PRFM is in the base instruction set, and is a hint that faults on no address.
    unsafe {
        std::arch::asm!(
            "prfm pldl2keep, [{}]",
            in(reg) _line,
            options(nostack, readonly, preserves_flags)
        );
    }
}

/// Only the kernels for AVX-512 ask for this.
#[inline(always)]
fn line_to_first_level(_line: *const u8) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: every x86-64 CPU has SSE, and a prefetch is a hint that faults on no address.
    unsafe {
        use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
        _mm_prefetch::<_MM_HINT_T0>(_line.cast());
    }
}
