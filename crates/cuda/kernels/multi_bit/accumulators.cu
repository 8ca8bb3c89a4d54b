// The two ends of a multi-bit blind rotation. Both kernels take a block for each job.
//
//   GLWE_DIMENSION   k
//
// Between launches, accumulators are [job][column][j] in turns, with coefficients j and j + M as one
// complex number. The host makes every index, and these kernels trust them.

#include "rounding.cuh"

constexpr double TURN = WORD_BITS == 64 ? 0x1p64 : 0x1p32;

INLINE Word nearest_word(double turns) {
    return WORD_BITS == 64 ? Word(llrint(turns * 0x1p63)) << 1 : Word(llrint(turns * TURN));
}

// Job j starts from tables[table_of[j]] times X^−body, where in[j] is its ciphertext.
extern "C" __global__ void start_accumulators(
    Complex* accumulators, const Word* in, const Word* tables, const u32* table_of, int n) {
    const u64 job = blockIdx.x;
    const Word* const table = tables + u64(table_of[job]) * N;
    const u32 rotation = nearest_rotation(in[job * (n + 1) + n]);
    const auto rotated = [=](u32 j) {
        const Word word = table[(j + rotation) & (N - 1)];
        return SignedWord((j + rotation) & N ? 0 - word : word) / TURN;
    };
    for (int i = threadIdx.x; i < COLUMNS * M; i += blockDim.x) {
        const bool is_body = i / M == GLWE_DIMENSION;
        accumulators[job * COLUMNS * M + i] = is_body ? Complex{rotated(i % M), rotated(i % M + M)} : Complex{};
    }
}

// For each o from first_output[j] to first_output[j + 1], out[o] is the ciphertext of kN + 1 words
// of coefficient coefficients[o] of job j.
extern "C" __global__ void extract_samples(
    Word* out, const Complex* accumulators, const u32* first_output, const u32* coefficients) {
    const u64 job = blockIdx.x;
    for (u32 output = first_output[job]; output < first_output[job + 1]; output++)
        for (int i = threadIdx.x; i <= EXTRACTED; i += blockDim.x) {
            const u32 from = coefficients[output] - i % N;
            const Complex z = accumulators[(job * COLUMNS + i / N) * M + (from & (M - 1))];
            const Word word = nearest_word(from & M ? z.im : z.re);
            out[u64(output) * (EXTRACTED + 1) + i] = from & N ? 0 - word : word;
        }
}
