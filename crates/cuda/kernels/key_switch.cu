// The fast key switch: the digits of all jobs times the key, on tensor cores, as one exact product
// of byte matrices for each of a key word's four bytes.
//
//   GLWE_DIMENSION, KS_BASE_LOG, KS_LEVELS   the key switching key's shape, but for n
//
// A slab is one level of 32 mask words. Both operands are stored by tile (16 jobs, or 8 columns)
// and slab, in the order in which multiply_bytes spreads them over a warp.

#include "ptx.cuh"

constexpr int SLABS = EXTRACTED / 32 * KS_LEVELS;
constexpr int TILE_JOBS = 16, TILE_COLUMNS = 8;
constexpr int BASE = 1 << KS_BASE_LOG;
constexpr int KEPT_BITS = KS_BASE_LOG * KS_LEVELS;

static_assert(WORD_BITS == 32, "a key word has four bytes");
static_assert(KS_BASE_LOG <= 7 && KEPT_BITS <= 30, "a digit must fit a byte, and all a word");
static_assert(255ll * 32 * SLABS * (BASE / 2) < 1ll << 31, "sums must fit a word");

// (SLABS, 4 ⌈(n + 1) / 32⌉) blocks of 64 threads, which write 1 KiB each.
// `rows` is [input][level][n + 1].
extern "C" __global__ void arrange_key_switch_key(Words* key, const u32* rows, int n) {
    const int slab = blockIdx.x, tile = blockIdx.y;
    const int half = threadIdx.x / WARP, lane = threadIdx.x % WARP;
    const int column = TILE_COLUMNS * tile + lane / 4;
    const int input = slab / KS_LEVELS * 32 + 16 * half + lane % 4 * 4;

    // Transposes four inputs' words into four words of like bytes.
    Words bytes = {};
    for (int i = 0; i < 4 && column <= n; i++) {
        const u32 word = rows[u64((input + i) * KS_LEVELS + slab % KS_LEVELS) * (n + 1) + column];
        UNROLL for (int byte = 0; byte < 4; byte++)
            bytes.at[byte] |= ((word >> 8 * byte) & 255) << 8 * i;
    }
    key[(u64(tile) * SLABS + slab) * 64 + threadIdx.x] = bytes;
}

// (kN / 32, 2 ⌈jobs / 32⌉) blocks of 128 threads, which write KS_LEVELS · 512 bytes of negated
// digits each. Also starts each ciphertext of `out` as the body alone.
extern "C" __global__ void key_switch_digits(u32* digits, u32* out, const u32* in, int n, int jobs) {
    // A thread has one of the four parts of one lane's fragment: four inputs of one job.
    const int lane = threadIdx.x / 4, part = threadIdx.x % 4;
    const int job = TILE_JOBS * blockIdx.y + 8 * (part % 2) + lane / 4;
    const int input = 32 * blockIdx.x + 16 * (part / 2) + lane % 4 * 4;

    u32 packed[KS_LEVELS] = {};
    if (job < jobs) {
        in += u64(job) * (EXTRACTED + 1);
        UNROLL for (int i = 0; i < 4; i++) {
            // Ties go by the next bit up, as on the cpu device, so that digits have no bias.
            const int dropped = (in[input + i] >> (31 - KEPT_BITS)) & 1;
            const int kept = ((in[input + i] >> (32 - KEPT_BITS)) + dropped) & ((1 << KEPT_BITS) - 1);
            int rest = kept - (kept + dropped > 1 << (KEPT_BITS - 1) ? 1 << KEPT_BITS : 0);
            UNROLL for (int level = KS_LEVELS - 1; level >= 0; level--) {
                const int low = rest & (BASE - 1);
                const int carry = low + ((rest >> (2 * KS_BASE_LOG - 1)) & 1) > BASE / 2;
                rest = (rest >> KS_BASE_LOG) + carry;
                packed[level] |= u32((carry * BASE - low) & 255) << 8 * i;
            }
        }
        for (int i = input / 4; i <= n; i += EXTRACTED / 4)
            out[u64(job) * (n + 1) + i] = i == n ? in[EXTRACTED] : 0;
    }
    UNROLL for (int level = 0; level < KS_LEVELS; level++) {
        const u64 fragment = u64(blockIdx.y) * SLABS + blockIdx.x * KS_LEVELS + level;
        digits[fragment * 128 + threadIdx.x] = packed[level];
    }
}

// (⌈(n + 1) / 32⌉, ⌈jobs / 64⌉, z) blocks of 128 threads. A warp has 2 × 2 tiles. Any z blocks share
// the slabs, so that a small run fills the device; their sums are integers, so the order is free.
extern "C" __global__ void __launch_bounds__(128) key_switch(
    u32* out, const Words* digits, const Words* key, int n, int jobs) {
    const int warp = threadIdx.x / WARP, lane = threadIdx.x % WARP;
    const int key_tile = 4 * blockIdx.x + warp % 2 * 2;
    const int job_tile = 4 * blockIdx.y + warp / 2 * 2;
    if (TILE_JOBS * job_tile >= jobs) return;

    int sums[2 * 2][4][4] = {};  // by tile, byte and part of a fragment
    const int end = SLABS * (blockIdx.z + 1) / gridDim.z;
    _Pragma("unroll 2") for (int slab = SLABS * blockIdx.z / gridDim.z; slab < end; slab++) {
        Words a[2], b[2][2];
        UNROLL for (int i = 0; i < 2; i++) {
            a[i] = digits[(u64(job_tile + i) * SLABS + slab) * WARP + lane];
            UNROLL for (int half = 0; half < 2; half++)
                b[i][half] = key[(u64(key_tile + i) * SLABS + slab) * 64 + WARP * half + lane];
        }
        UNROLL for (int i = 0; i < 4; i++)
            UNROLL for (int byte = 0; byte < 4; byte++)
                multiply_bytes(sums[i][byte], a[i / 2], b[i % 2][0].at[byte], b[i % 2][1].at[byte]);
    }

    UNROLL for (int i = 0; i < 4; i++)
        UNROLL for (int part = 0; part < 4; part++) {
            const int job = TILE_JOBS * (job_tile + i / 2) + 8 * (part / 2) + lane / 4;
            const int column = TILE_COLUMNS * (key_tile + i % 2) + lane % 4 * 2 + part % 2;
            u32 sum = 0;
            UNROLL for (int byte = 0; byte < 4; byte++) sum += u32(sums[i][byte][part]) << 8 * byte;
            if (job < jobs && column <= n) atomicAdd(out + u64(job) * (n + 1) + column, sum);
        }
}
