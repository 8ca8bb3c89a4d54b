// One pass of the FFT and of its inverse, on the points that a thread holds in registers.
#pragma once
#include "twiddles.cuh"

// Each butterfly is a ± w · b, in 6 FMAs.
template <int SIZE> INLINE void forward(Complex (&x)[SIZE], const Twiddles<SIZE>& w, int pass) {
    UNROLL for (int stage = 0; stage < LOG_POINTS; stage++)
        UNROLL for (int i = 0; i < SIZE; i++) {
            const int half = SIZE / 2 >> stage;
            const int node = (i << stage) / SIZE;
            if (stage >= stages(pass) || i & half) continue;

            const Twiddle t = w.at[((1 << stage) + node) / 2];
            const Complex a = x[i], b = x[i + half];
            Complex turned = {fma(-t.tan, b.im, b.re), fma(t.tan, b.re, b.im)};
            if (node & 1) turned = {-turned.im, turned.re};
            x[i] = {fma(t.cos, turned.re, a.re), fma(t.cos, turned.im, a.im)};
            x[i + half] = {fma(-t.cos, turned.re, a.re), fma(-t.cos, turned.im, a.im)};
        }
}

// The stages that every tuning has in its first pass, whose twiddles are constants.
constexpr int CONSTANT_STAGES = LEAF == 1 ? 3 : 4;

// Undoes forward, but for a factor of 2 a stage, in 8 operations a butterfly. In the constant
// stages it takes 6: x[i] is left to be multiplied by owed[i], which the compiler works out.
template <int SIZE>
INLINE void inverse(Complex (&x)[SIZE], double (&owed)[SIZE], const Twiddles<SIZE>& w, int pass) {
    UNROLL for (int i = 0; i < SIZE; i++) owed[i] = 1;
    UNROLL for (int stage = LOG_POINTS - 1; stage >= 0; stage--)
        UNROLL for (int i = 0; i < SIZE; i++) {
            const int half = SIZE / 2 >> stage;
            const int node = (i << stage) / SIZE;
            if (stage >= stages(pass) || i & half) continue;

            const Twiddle t = w.at[((1 << stage) + node) / 2];
            const Complex a = x[i], b = x[i + half];
            const double ratio = owed[i + half] / owed[i];
            Complex gap = {fma(-ratio, b.re, a.re), fma(-ratio, b.im, a.im)};
            if (node & 1) gap = {gap.im, -gap.re};
            gap = {fma(t.tan, gap.im, gap.re), fma(-t.tan, gap.re, gap.im)};
            x[i] = {fma(ratio, b.re, a.re), fma(ratio, b.im, a.im)};
            if (depth(pass) + stage < CONSTANT_STAGES) {
                x[i + half] = gap;
                owed[i + half] = owed[i] * t.cos;
            } else {
                x[i + half] = {t.cos * gap.re, t.cos * gap.im};
            }
        }
}
