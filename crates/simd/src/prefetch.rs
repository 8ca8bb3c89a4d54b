//! Draws the next part of a key from memory a little at a time, while the present part is in use.
//! A burst of prefetches would fill the miss buffers and stall the arithmetic.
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
        #[cfg(target_arch = "x86_64")]
        // SAFETY: every x86-64 CPU has SSE, and a prefetch is a hint that faults on no address.
        unsafe {
            use std::arch::x86_64::{_MM_HINT_T1, _mm_prefetch};
            _mm_prefetch::<_MM_HINT_T1>(self.next.cast());
        }
        #[cfg(target_arch = "aarch64")]
        // SAFETY: PRFM is in the base instruction set, and is a hint that faults on no address.
        unsafe {
            std::arch::asm!(
                "prfm pldl2keep, [{}]",
                in(reg) self.next,
                options(nostack, readonly, preserves_flags)
            );
        }
        self.next = self.next.wrapping_add(self.step);
    }
}
