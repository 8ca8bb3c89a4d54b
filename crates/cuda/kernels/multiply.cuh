// The product of the digits' spectra with one GGSW ciphertext.
#pragma once
#include "fft.cuh"

// A thread's share of one GGSW ciphertext, on its way into registers.
struct KeyShare {
    const Complex* start;
    Complex at[KEYS];

    INLINE void fetch(int from, int to) {
        UNROLL for (int i = 0; i < KEYS; i++)
            if (from <= i && i < to) at[i] = load_here(start + i * THREADS);
    }
};

// Multiplies a thread's leaf of GROUP jobs by the key. Each team's sum replaces its level 0.
INLINE void multiply(KeyShare& key, const Twiddles<LEAF>& w, int thread, int first_job) {
    constexpr int ROW_KEYS = COLUMNS * LEAF;
    static_assert(EARLY <= AHEAD, "each key value is loaded once");
    Complex* const leaf = shared + first_job * COLUMNS * TEAM_PITCH + padded(leaf_start(thread));
    Complex sums[GROUP * COLUMNS][LEAF];

    UNROLL for (int row = 0; row < ROWS; row++) {
        if (first_job == 0 || !IS_CLASSIC) key.fetch(AHEAD + row * ROW_KEYS, AHEAD + (row + 1) * ROW_KEYS);
        UNROLL for (int job = 0; job < GROUP; job++) {
            const int team = job * COLUMNS + row % COLUMNS;
            const int level = row / COLUMNS;
            Complex x[LEAF];
            UNROLL for (int i = 0; i < LEAF; i++) x[i] = leaf[team * TEAM_PITCH + level * PITCH + i];
            forward(x, w, PASSES);

            UNROLL for (int i = 0; i < ROW_KEYS; i++) {
                const Complex a = x[i % LEAF], b = key.at[row * ROW_KEYS + i];
                Complex& sum = sums[job * COLUMNS + i / LEAF][i % LEAF];
                sum.re = fma(-a.im, b.im, row ? fma(a.re, b.re, sum.re) : a.re * b.re);
                sum.im = fma(a.im, b.re, row ? fma(a.re, b.im, sum.im) : a.re * b.im);
            }
        }
    }

    UNROLL for (int team = 0; team < GROUP * COLUMNS; team++) {
        double owed[LEAF];
        inverse(sums[team], owed, w, PASSES);
        UNROLL for (int i = 0; i < LEAF; i++) leaf[team * TEAM_PITCH + i] = sums[team][i];
    }
}
