// The blind rotation of a classic key of any shape, in 64-bit words. A block takes one job.
// plain_product.cuh lists the macros.

#include "plain_product.cuh"

static_assert(WORD_BITS == 64 && BASE_LOG * LEVELS < 64, "the digits must leave a bit to round by");

// A block's own part of global memory.
struct Scratch {
    u64 accumulator[COLUMNS][N];
    Spectra spectra;
};

// Coefficient `from` of a polynomial, where each further N negate it.
INLINE u64 rotated(const u64* polynomial, u32 from) {
    const u64 word = polynomial[from & (N - 1)];
    return from & N ? 0 - word : word;
}

// A digit of the value nearest to `word`, from −B/2 up. Level 0 is the most significant.
//
// Ties go to the even value. They are common, as the words come from doubles with few bits below
// the last digit, and the secret would sum their bias over a whole polynomial.
INLINE double digit(u64 word, int level) {
    constexpr long long HALF_BASE = 1ll << (BASE_LOG - 1);
    word -= ~word >> (64 - BASE_LOG * LEVELS) & 1;
    UNROLL for (int each = 0; each <= LEVELS; each++) word += 1ull << (63 - BASE_LOG * each);
    const long long field = (word << BASE_LOG * level) >> (64 - BASE_LOG);
    return double(field - HALF_BASE);
}

INLINE u64 to_torus(double turns) { return u64(llrint((turns - rint(turns)) * 0x1p63)) << 1; }

// accumulator += ggsw · (accumulator · X^rotation − accumulator).
INLINE void cmux(Scratch& own, const Complex* ggsw, const Complex* roots, u32 rotation) {
    const auto digits = [&](int column, int level, u32 j) {
        const u64* const input = own.accumulator[column];
        const auto difference = [=](u32 at) { return rotated(input, at - rotation) - input[at]; };
        return Complex{digit(difference(j), level), digit(difference(j + M), level)};
    };
    const auto add = [&](int column, int j, Complex product) {
        own.accumulator[column][j] += to_torus(product.re / M);
        own.accumulator[column][j + M] += to_torus(product.im / M);
    };
    external_product(own.spectra, ggsw, roots, digits, add);
}

// A block and a Scratch for each job. The first arguments are those of blind_rotate.
// `bootstrap_key` is [step][level][input][output][j], in turns, with j bit-reversed.
extern "C" __global__ void __launch_bounds__(THREADS, 1) plain_rotate(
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

    for (int step = 0; step < n; step++) cmux(own, bootstrap_key + step * GGSW, roots, rotations[step]);

    for (u32 output = first_output[job]; output < first_output[job + 1]; output++)
        for (int i = threadIdx.x; i <= EXTRACTED; i += THREADS) {
            const u64 word = rotated(own.accumulator[i / N], coefficients[output] - i % N);
            out[u64(output) * (EXTRACTED + 1) + i] = word;
        }
}
