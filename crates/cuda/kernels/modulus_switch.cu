// From the torus to rotations modulo 2N, in each of TFHE-rs's three ways.
// Both kernels take one warp, as a block, for each ciphertext of dimension n.

#include "rounding.cuh"

// The low bits that a sum of rounding errors leaves out, so that it cannot overflow.
constexpr int DROPPED = WORD_BITS == 64 ? 24 : 0;

INLINE SignedWord rounding_error(Word word) {
    return (Word(nearest_rotation(word)) << SHIFT) - word;
}

// Gives every lane the same sum.
template <class Number> INLINE Number warp_sum(Number sum) {
    for (int lanes = WARP / 2; lanes; lanes /= 2) sum += __shfl_xor_sync(~0u, sum, lanes);
    return sum;
}

// Rounds each word. If `centred`, the body takes up the mean of the mask's rounding errors, and is
// rounded down.
extern "C" __global__ void modulus_switch(u32* rotations, const Word* in, int n, int centred) {
    const u64 start = u64(blockIdx.x) * (n + 1);
    long long errors = 0;
    for (int i = threadIdx.x; i < n; i += WARP) {
        const Word word = in[start + i];
        rotations[start + i] = nearest_rotation(word);
        errors += rounding_error(word) >> DROPPED;
    }
    errors = warp_sum(errors);
    if (threadIdx.x == 0)
        rotations[start + n] = (in[start + n] + (centred ? Word(errors >> 1) << DROPPED : HALF)) >> SHIFT;
}

// How far the rounding of lwe + zero may move its phase, in turns: the mean under a binary secret,
// and `sigmas` standard deviations. There need be no `zero`.
INLINE double drift(const Word* lwe, const Word* zero, int n, double sigmas, double input_variance) {
    constexpr double TURN = WORD_BITS == 64 ? 0x1p64 : 0x1p32;
    const auto error = [=](int i) { return rounding_error(lwe[i] + (zero ? zero[i] : 0)) / TURN; };
    double sum = 0, squares = 0;
    for (int i = threadIdx.x; i < n; i += WARP) {
        sum += error(i);
        squares += error(i) * error(i);
    }
    const double mean = error(n) - warp_sum(sum) / 2;
    const double variance = warp_sum(squares) / 4 + input_variance;
    return fabs(mean) + sigmas * sqrt(variance);
}

// The drift technique, which comes before the rounding. Adds to a ciphertext the first of `count`
// encryptions of zero that brings its drift within `bound`, or else the best, unless it needs none.
extern "C" __global__ void reduce_drift(
    Word* ciphertexts, const Word* zeros, int n, int count, double sigmas, double input_variance,
    double bound) {
    Word* const lwe = ciphertexts + u64(blockIdx.x) * (n + 1);
    const Word* best = nullptr;
    double least = drift(lwe, nullptr, n, sigmas, input_variance);
    for (int index = 0; index < count && least > bound; index++) {
        const Word* const zero = zeros + u64(index) * (n + 1);
        const double found = drift(lwe, zero, n, sigmas, input_variance);
        if (found < least) {
            least = found;
            best = zero;
        }
    }
    __syncwarp();  // Every lane has read the body.
    if (!best) return;
    for (int i = threadIdx.x; i <= n; i += WARP) lwe[i] += best[i];
}
