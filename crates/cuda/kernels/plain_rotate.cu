// The blind rotation for any shape, in 64-bit words: a block takes one job, one polynomial at a
// time, with a barrier after each stage of the FFT.
//
//   GLWE_DIMENSION, BASE_LOG, LEVELS   the bootstrapping key's shape, but for n
//   THREADS        the threads of a block
//   SHARED_BYTES   room for one spectrum, or 0 if the card has too little
//
// Each stage splits every modulus X^2m − w² into X^m − w and X^m + w. Node i of the tree has the
// root roots[i] and the children 2i and 2i + 1, so a spectrum ends in bit-reversed order.

#include "ptx.cuh"

static_assert(WORD_BITS == 64 && BASE_LOG * LEVELS < 64, "the digits must leave a bit to round by");
static_assert(SHARED_BYTES == 0 || SHARED_BYTES == M * sizeof(Complex), "one spectrum, or none");

// A block's own part of global memory.
struct Scratch {
    u64 accumulator[COLUMNS][N];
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

// Coefficient `from` of a polynomial, where each further N negate it.
INLINE u64 rotated(const u64* polynomial, u32 from) {
    const u64 word = polynomial[from & (N - 1)];
    return from & N ? 0 - word : word;
}

// A digit of the value nearest to `word`, from −B/2 up. Level 0 is the most significant.
INLINE double digit(u64 word, int level) {
    constexpr long long HALF_BASE = 1ll << (BASE_LOG - 1);
    UNROLL for (int each = 0; each <= LEVELS; each++) word += 1ull << (63 - BASE_LOG * each);
    const long long field = (word << BASE_LOG * level) >> (64 - BASE_LOG);
    return double(field - HALF_BASE);
}

INLINE u64 to_torus(double turns) { return u64(llrint((turns - rint(turns)) * 0x1p63)) << 1; }

// accumulator += ggsw · (accumulator · X^rotation − accumulator). Between transforms, point j is
// always the same thread's.
INLINE void cmux(Scratch& own, const Complex* ggsw, const Complex* roots, u32 rotation) {
    Complex* const x = SHARED_BYTES ? shared : own.spectrum;
    for (int row = 0; row < COLUMNS * LEVELS; row++) {
        const int level = row / COLUMNS;
        const u64* const input = own.accumulator[row % COLUMNS];
        const auto difference = [=](u32 j) { return rotated(input, j - rotation) - input[j]; };
        for (int j = threadIdx.x; j < M; j += THREADS)
            x[j] = {digit(difference(j), level), digit(difference(j + M), level)};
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
        for (int j = threadIdx.x; j < M; j += THREADS) {
            own.accumulator[column][j] += to_torus(x[j].re / M);
            own.accumulator[column][j + M] += to_torus(x[j].im / M);
        }
    }
    __syncthreads();
}

// A block and a Scratch for each job. The first arguments are those of blind_rotate.
// `bootstrap_key` is [step][level][input][output][j], in turns, with j bit-reversed.
extern "C" __global__ void __launch_bounds__(THREADS) plain_rotate(
    u64* out, const u32* rotations, const u64* tables, const u32* table_of, const u32* first_output,
    const u32* coefficients, const Complex* bootstrap_key, int n, const Complex* roots,
    Scratch* scratch) {
    const int job = blockIdx.x;
    Scratch& own = scratch[job];
    const u64* const table = tables + u64(table_of[job]) * N;
    rotations += u64(job) * (n + 1);

    for (int column = 0; column < COLUMNS; column++)
        for (int j = threadIdx.x; j < N; j += THREADS)
            own.accumulator[column][j] = column < GLWE_DIMENSION ? 0 : rotated(table, j + rotations[n]);
    __syncthreads();

    constexpr u64 GGSW = u64(LEVELS) * COLUMNS * COLUMNS * M;
    for (int step = 0; step < n; step++) cmux(own, bootstrap_key + step * GGSW, roots, rotations[step]);

    for (u32 output = first_output[job]; output < first_output[job + 1]; output++)
        for (int i = threadIdx.x; i <= EXTRACTED; i += THREADS) {
            const u64 word = rotated(own.accumulator[i / N], coefficients[output] - i % N);
            out[u64(output) * (EXTRACTED + 1) + i] = word;
        }
}
