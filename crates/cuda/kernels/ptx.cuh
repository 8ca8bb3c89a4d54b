// What the kernels say in PTX. The tests' emulator has its own version of each.
#pragma once
#include "shape.cuh"

#ifndef EMULATED
extern __shared__ Complex shared[];

// Warps may come to one of these from different places in the code.
INLINE void barrier(int name, int threads) {
    asm volatile("barrier.sync %0, %1;" ::"r"(name), "r"(threads) : "memory");
}

// A load that stays where it is written. A read-only one would sink to its first use.
INLINE Complex load_here(const Complex* from) {
    Complex z;
    asm volatile("ld.global.L1::no_allocate.v2.f64 {%0, %1}, [%2];"
                 : "=d"(z.re), "=d"(z.im)
                 : "l"(from)
                 : "memory");
    return z;
}

INLINE void prefetch(const Complex* line) { asm volatile("prefetch.global.L2 [%0];" ::"l"(line)); }

// The assembler moves no work across an exit. This one is never taken, as `a` is never `b`.
INLINE void fence(int a, int b) {
    asm volatile("{ .reg .pred p; setp.eq.s32 p, %0, %1; @p exit; }" ::"r"(a), "r"(b) : "memory");
}

// sum (16 × 8) += a (16 × 32 signed bytes) · b (32 × 8 unsigned bytes), over a warp.
INLINE void multiply_bytes(int (&sum)[4], const Words& a, u32 b0, u32 b1) {
    asm("mma.sync.aligned.m16n8k32.row.col.s32.s8.u8.s32"
        " {%0, %1, %2, %3}, {%4, %5, %6, %7}, {%8, %9}, {%0, %1, %2, %3};"
        : "+r"(sum[0]), "+r"(sum[1]), "+r"(sum[2]), "+r"(sum[3])
        : "r"(a.at[0]), "r"(a.at[1]), "r"(a.at[2]), "r"(a.at[3]), "r"(b0), "r"(b1));
}
#endif
