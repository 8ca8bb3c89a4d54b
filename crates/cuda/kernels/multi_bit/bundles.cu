// The key bundles of a multi-bit key. A job's bundle for a step is the sum of the step's GGSW
// ciphertexts, each times a power of X that the job's mask gives. In a spectrum, that power is one
// root of unity at each point.
//
//   GLWE_DIMENSION, LEVELS   the bootstrapping key's shape, but for n
//   GROUPING   the mask words of a step
//   THREADS    the threads of a block
//   TILE       jobs in a block, which share each load of the key
//   SHARE      polynomials in a thread, which share each load of a root
//   LEAF       the neighbouring points that a thread of the blind rotation takes
//
// No bundle depends on an accumulator, so the whole GPU can make those of one job. Each value is
// summed by one thread in one order, and so has the same bits however the work is shared out.

#include "ptx.cuh"
#include "rounding.cuh"

constexpr int SUBSETS = 1 << GROUPING;
constexpr int POLYNOMIALS = LEVELS * COLUMNS * COLUMNS;

// The modulus switch of a multi-bit key rounds the sum of a subset, whose highest bit is the
// group's first word.
INLINE u32 subset_rotation(const Word* group, int subset) {
    Word sum = 0;
    UNROLL for (int i = 0; i < GROUPING; i++) sum += subset >> (GROUPING - 1 - i) & 1 ? group[i] : 0;
    return nearest_rotation(sum);
}

// The lowest `bits` bits of x, backwards.
INLINE u32 reversed(u32 x, int bits) { return __brev(x) >> (32 - bits); }

// (⌈jobs / TILE⌉, ⌈M ⌈POLYNOMIALS / SHARE⌉ / THREADS⌉, steps) blocks, so that neighbouring blocks
// read the same part of the key. Each has TILE · SUBSETS words of shared memory.
//
// `in` holds the jobs' ciphertexts of dimension n. `key` is [step][subset][polynomial][place], and
// has the value at e^(iπ(4j+1)/N) in place reversed(j). `powers` has e^(iπx/N) in place reversed(x),
// for x below 2N. With both reversed, a warp finds all 32 of its roots in the same 512 bytes.
// `bundles` is [job][step − first_step][polynomial][place % LEAF][place / LEAF].
extern "C" __global__ void __launch_bounds__(THREADS, 2) make_bundles(
    Complex* __restrict__ bundles, const Complex* key, const Complex* __restrict__ powers,
    const Word* in, int n, int first_step, int jobs) {
    const int step = first_step + blockIdx.z;
    const int first_job = blockIdx.x * TILE;
    const int own_jobs = jobs - first_job < TILE ? jobs - first_job : TILE;

    // 1. The block switches the modulus of its jobs' groups.
    u32* const rotations = (u32*)shared;
    for (int i = threadIdx.x; i < own_jobs * SUBSETS; i += THREADS) {
        const Word* const lwe = in + u64(first_job + i / SUBSETS) * (n + 1);
        rotations[i] = subset_rotation(lwe + step * GROUPING, i % SUBSETS);
    }
    __syncthreads();

    // 2. A thread takes one point of SHARE polynomials of every subset into registers.
    const u32 index = blockIdx.y * THREADS + threadIdx.x;
    const u32 place = index % M;
    const int first = index / M * SHARE;
    if (first >= POLYNOMIALS) return;
    const auto exists = [=](int i) { return POLYNOMIALS % SHARE == 0 || first + i < POLYNOMIALS; };
    key += (u64(step) * SUBSETS * POLYNOMIALS + first) * M + place;
    Complex own[SUBSETS][SHARE];
    UNROLL for (int subset = 0; subset < SUBSETS; subset++)
        UNROLL for (int i = 0; i < SHARE; i++)
            own[subset][i] = exists(i) ? load_here(key + u64(subset * POLYNOMIALS + i) * M) : Complex{};

    // 3. It sums them for each job. The empty subset has no rotation.
    const u32 angle = 2 * reversed(place, LOG_N) + 1;
    bundles += u64(first) * M + place % LEAF * (M / LEAF) + place / LEAF;
    _Pragma("unroll 1") for (int job = 0; job < own_jobs; job++) {
        Complex sums[SHARE];
        UNROLL for (int i = 0; i < SHARE; i++) sums[i] = own[0][i];
        UNROLL for (int subset = 1; subset < SUBSETS; subset++) {
            const Complex root = powers[reversed(rotations[job * SUBSETS + subset] * angle, LOG_N + 1)];
            UNROLL for (int i = 0; i < SHARE; i++) {
                const Complex z = own[subset][i];
                sums[i].re = fma(-root.im, z.im, fma(root.re, z.re, sums[i].re));
                sums[i].im = fma(root.im, z.re, fma(root.re, z.im, sums[i].im));
            }
        }
        const u64 bundle = u64(first_job + job) * gridDim.z + blockIdx.z;
        UNROLL for (int i = 0; i < SHARE; i++)
            if (exists(i)) bundles[(bundle * POLYNOMIALS + i) * M] = sums[i];
    }
}
