// The external product for any shape: a block takes one polynomial at a time, with a barrier after
// each stage of the FFT.
//
//   GLWE_DIMENSION, BASE_LOG, LEVELS   the bootstrapping key's shape, but for n
//   THREADS        the threads of a block
//   SHARED_BYTES   room for one spectrum, or 0 if the card has too little
//
// Each stage splits every modulus X^2m − w² into X^m − w and X^m + w. Node i of the tree has the
// root roots[i] and the children 2i and 2i + 1, so a spectrum ends in bit-reversed order.
#pragma once
#include "ptx.cuh"

static_assert(SHARED_BYTES == 0 || SHARED_BYTES == M * sizeof(Complex), "one spectrum, or none");

// The values in a GGSW ciphertext.
constexpr u64 GGSW = u64(LEVELS) * COLUMNS * COLUMNS * M;

// The global memory that a block needs for a product.
struct Spectra {
    Complex sums[COLUMNS][M];
    Complex spectrum[M];
};

INLINE Complex operator+(Complex a, Complex b) { return {a.re + b.re, a.im + b.im}; }
INLINE Complex operator-(Complex a, Complex b) { return {a.re - b.re, a.im - b.im}; }

INLINE Complex operator*(Complex a, Complex b) {
    return {fma(a.re, b.re, -a.im * b.im), fma(a.re, b.im, a.im * b.re)};
}

// Calls butterfly(a, b, root) on each pair of points of one stage, once the block has written them.
template <class Butterfly>
INLINE void stage(Complex* x, const Complex* roots, int depth, Butterfly butterfly) {
    const int log_half = LOG_M - 1 - depth;
    __syncthreads();
    for (int pair = threadIdx.x; pair < M / 2; pair += THREADS) {
        const int node = pair >> log_half;
        const int first = pair + (node << log_half);
        butterfly(x[first], x[first + (1 << log_half)], roots[(1 << depth) + node]);
    }
}

INLINE void forward(Complex* x, const Complex* roots) {
    for (int depth = 0; depth < LOG_M; depth++)
        stage(x, roots, depth, [](Complex& a, Complex& b, Complex root) {
            const Complex turned = root * b;
            b = a - turned;
            a = a + turned;
        });
    __syncthreads();
}

// Undoes forward, but for a factor of M.
INLINE void inverse(Complex* x, const Complex* roots) {
    for (int depth = LOG_M - 1; depth >= 0; depth--)
        stage(x, roots, depth, [](Complex& a, Complex& b, Complex root) {
            const Complex gap = a - b;
            a = a + b;
            b = Complex{root.re, -root.im} * gap;
        });
    __syncthreads();
}

// digits(column, level, j) gives the digits of coefficients j and j + M. Once all have been read,
// keep(column, j, z) takes M times those coefficients of the product, in turns. Between transforms,
// point j is always the same thread's.
template <class Digits, class Keep>
INLINE void external_product(
    Spectra& own, const Complex* ggsw, const Complex* roots, Digits digits, Keep keep) {
    Complex* const x = SHARED_BYTES ? shared : own.spectrum;
    for (int row = 0; row < COLUMNS * LEVELS; row++) {
        for (int j = threadIdx.x; j < M; j += THREADS) x[j] = digits(row % COLUMNS, row / COLUMNS, j);
        forward(x, roots);
        for (int column = 0; column < COLUMNS; column++)
            for (int j = threadIdx.x; j < M; j += THREADS) {
                const Complex product = x[j] * ggsw[u64(row * COLUMNS + column) * M + j];
                own.sums[column][j] = row ? own.sums[column][j] + product : product;
            }
    }
    for (int column = 0; column < COLUMNS; column++) {
        for (int j = threadIdx.x; j < M; j += THREADS) x[j] = own.sums[column][j];
        inverse(x, roots);
        for (int j = threadIdx.x; j < M; j += THREADS) keep(column, j, x[j]);
    }
    __syncthreads();
}
