// The key switch for any shape, in 64-bit words: one thread for each word of each result.
//
//   GLWE_DIMENSION, KS_BASE_LOG, KS_LEVELS   the key switching key's shape, but for n

#include "shape.cuh"

constexpr u64 BASE = 1ull << KS_BASE_LOG;
constexpr int KEPT_BITS = KS_BASE_LOG * KS_LEVELS;

static_assert(WORD_BITS == 64 && KEPT_BITS < 64, "the digits must leave a bit to round by");

// (jobs, ⌈(n + 1) / threads⌉) blocks, so that neighbouring blocks read the same part of the key.
// `key` is [input][level][n + 1].
extern "C" __global__ void plain_key_switch(u64* out, const u64* in, const u64* key, int n) {
    const int column = blockIdx.y * blockDim.x + threadIdx.x;
    if (column > n) return;
    in += u64(blockIdx.x) * (EXTRACTED + 1);

    u64 sum = column == n ? in[EXTRACTED] : 0;
    for (int input = 0; input < EXTRACTED; input++) {
        // Ties go by the next bit up, as on the cpu device, so that digits have no bias.
        const u64 dropped = (in[input] >> (63 - KEPT_BITS)) & 1;
        const u64 kept = ((in[input] >> (64 - KEPT_BITS)) + dropped) & ((1ull << KEPT_BITS) - 1);
        const bool negative = kept + dropped > 1ull << (KEPT_BITS - 1);
        long long rest = kept - (u64(negative) << KEPT_BITS);
        UNROLL for (int level = KS_LEVELS - 1; level >= 0; level--) {
            const u64 low = rest & (BASE - 1);
            rest >>= KS_BASE_LOG;
            const bool carry = low + ((rest >> (KS_BASE_LOG - 1)) & 1) > BASE / 2;
            rest += carry;
            const u64 digit = low - carry * BASE;
            sum -= digit * key[(u64(input) * KS_LEVELS + level) * (n + 1) + column];
        }
    }
    out[u64(blockIdx.x) * (n + 1) + column] = sum;
}
