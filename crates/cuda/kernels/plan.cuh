// How a block of the fast blind rotation shares out its work and its shared memory.
//
// Each stage of the FFT splits every modulus in two, so there is no twist and no reordering.
//
// A team of threads owns one polynomial of one job. It does the first 8 stages in passes, each in
// registers, and trades points through shared memory between passes. That leaves 256 leaves. Each
// thread of the block then takes one leaf of all polynomials of all jobs: it does the last stages,
// the product with the key, and those stages backwards.
#pragma once
#include "shape.cuh"

constexpr int THREADS = 256;

// A classic key's jobs share each GGSW ciphertext. Each job of a multi-bit key has its own.
#ifdef MULTI_BIT
constexpr bool IS_CLASSIC = false;
#else
constexpr bool IS_CLASSIC = true;
#endif

// The polynomials of digits in one CMUX.
constexpr int ROWS = COLUMNS * LEVELS;

// The points of a leaf.
constexpr int LOG_LEAF = LOG_M - 8;
constexpr int LEAF = 1 << LOG_LEAF;

// The points that a thread transforms.
constexpr int POINTS = 1 << LOG_POINTS;
constexpr int PASSES = (8 + LOG_POINTS - 1) / LOG_POINTS;

// The threads of a team, and the teams of a block. A spare team may fill the last warp.
constexpr int TEAM = M / POINTS;
constexpr int BUSY_THREADS = BATCH * COLUMNS * TEAM;
constexpr int TEAMS = (BUSY_THREADS + WARP - 1) / WARP * WARP / TEAM;

// The key values of a thread in one CMUX.
constexpr int KEYS = ROWS * COLUMNS * LEAF;

// Whether a thread has the registers to keep its twiddles throughout, and to load all levels'
// points ahead of a pass.
constexpr bool KEEPS_TWIDDLES = LEAF == 1 || LEVELS == 1;
constexpr bool LOADS_EARLY = LEVELS <= 2;

// Where each half of the block has jobs of its own, one half runs ahead of the other.
constexpr bool STAGGER = IS_CLASSIC && BATCH % 2 == 0 && BUSY_THREADS == THREADS;

// The jobs that are multiplied side by side.
constexpr int GROUP = STAGGER ? BATCH / 2 : 1;

static_assert(9 <= LOG_N && LOG_N <= 12, "N must be from 512 to 4096");
static_assert(POINTS == 16 || (POINTS == 8 && LEAF == 1), "a thread has 16 points, or 8 if N is 512");
static_assert(TEAMS * TEAM <= THREADS, "BATCH * (k + 1) * N must be at most 8192");

// The stages before a pass. Pass number PASSES is the leaf's.
__device__ constexpr int depth(int pass) {
    return pass < PASSES - 1 ? pass * LOG_POINTS : 8 - (PASSES - pass) * LOG_POINTS;
}

// The stages in a pass.
__device__ constexpr int stages(int pass) {
    return pass < PASSES ? depth(pass + 1) - depth(pass) : LOG_LEAF;
}

// log2 of the distance between the points that a thread holds in a pass.
__device__ constexpr int log_stride(int pass) { return LOG_M - depth(pass) - LOG_POINTS; }

// With one gap after every POINTS places, any 8 neighbouring threads meet 8 different banks.
__device__ constexpr int padded(int place) { return place + (place >> LOG_POINTS); }

// The place of a thread's leaf. Neighbours skip between gaps, for the same reason.
INLINE int leaf_start(int thread) {
    return (thread & (POINTS - LEAF))
         + (thread & (LEAF - 1)) * POINTS
         + (thread >> LOG_POINTS) * POINTS * LEAF;
}

// The twiddles of a pass below one node: half a twiddle a point, because an odd node has i times
// its sibling's.
__device__ constexpr int twiddles_per_node(int pass) { return (1 << stages(pass)) >> 1; }

// Where a pass's twiddles begin in their table. Those of the first pass are constants.
__device__ constexpr int twiddle_start(int pass) {
    int start = 0;
    UNROLL for (int earlier = 1; earlier <= PASSES; earlier++)
        start += earlier < pass ? twiddles_per_node(earlier) << depth(earlier) : 0;
    return start;
}

// Shared memory holds each team's spectra, level by level, and then the twiddles. From the inverse
// FFT to the next rotation, the room of level 1 holds the team's accumulator, if it is classic.
constexpr int PITCH = padded(M);
constexpr int TEAM_PITCH = LEVELS > 1 || !IS_CLASSIC ? LEVELS * PITCH : PITCH + M / 2;
constexpr int TWIDDLES = TEAMS * TEAM_PITCH;

static_assert(SHARED_BYTES == sizeof(Complex) * (TWIDDLES + twiddle_start(PASSES + 1)),
              "the host must launch with the shared memory that this plan takes");
