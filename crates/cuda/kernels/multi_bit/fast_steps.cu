// Some steps of the fast multi-bit blind rotation. Each replaces a job's accumulator by its product
// with a bundle. A block shares out its work as in blind_rotate.cu, and has the same macros, and MULTI_BIT.
//
// No macro of the tuning changes a bit of a result, and nor does the number of steps in a launch.

#include "multi_bit/turns.cuh"
#include "multiply.cuh"
#include "seat.cuh"

static_assert(PASSES == 2, "a thread has 16 points");

constexpr int BUNDLE = KEYS * THREADS;
constexpr int TWIDDLE_COUNT = twiddle_start(PASSES + 1);

// One block. To make the twiddles takes as long as several steps, so it is done once for a key.
extern "C" __global__ void __launch_bounds__(THREADS) save_twiddles(Twiddle* twiddles) {
    make_twiddles(threadIdx.x);
    __syncthreads();
    for (int i = threadIdx.x; i < TWIDDLE_COUNT; i += THREADS) twiddles[i] = ((Twiddle*)shared)[TWIDDLES + i];
}

// The bundles of a launch are far larger than the second-level cache, so a block brings in each of
// its own a step ahead.
INLINE void prefetch_bundle(const Complex* bundle, int thread) {
    constexpr int LINE = 8;
    UNROLL for (int first = 0; first < BUNDLE; first += THREADS * LINE)
        if (first + thread * LINE < BUNDLE) prefetch(bundle + first + thread * LINE);
}

// Leaves the team's digits in shared memory, transformed down to their leaves.
INLINE void transform_digits(const Seat& seat, Complex (&turns)[POINTS]) {
    constexpr Twiddles<POINTS> FIRST = first_twiddles();
    Complex x[POINTS];
    UNROLL for (int level = 0; level < LEVELS; level++) {
        UNROLL for (int i = 0; i < POINTS; i++) x[i] = take_digits(turns[i]);
        forward(x, FIRST, 0);
        seat.store(x, level, 0);
    }
    seat.sync();
    const Twiddles<POINTS> w = own_twiddles(seat, 1);
    UNROLL for (int level = 0; level < LEVELS; level++) {
        seat.load(x, level, 1);
        forward(x, w, 1);
        seat.store(x, level, 1);
    }
}

// Takes the team's product from its leaves back to coefficients.
INLINE void transform_back(const Seat& seat, Complex (&turns)[POINTS]) {
    constexpr Twiddles<POINTS> FIRST = first_twiddles();
    Complex x[POINTS];
    double owed[POINTS];
    seat.load(x, 0, 1);
    inverse(x, owed, own_twiddles(seat, 1), 1);
    seat.store(x, 0, 1);
    seat.sync();
    seat.load(x, 0, 0);
    inverse(x, owed, FIRST, 0);
    UNROLL for (int i = 0; i < POINTS; i++) turns[i] = fractions(x[i], owed[i] / M);
}

// A block of THREADS for each BATCH jobs. accumulators.cu and bundles.cu give the layouts.
extern "C" __global__ void __launch_bounds__(THREADS, 1) multi_bit_steps(
    Complex* accumulators, const Complex* bundles, const Twiddle* twiddles, int steps, int jobs) {
    // 1. Take a seat. A team with no job has zeros and the first job's bundles, and writes nothing.
    const int thread = threadIdx.x;
    const Seat seat = {thread / TEAM, thread % TEAM};
    const bool seated = TEAMS * TEAM == THREADS || seat.team < TEAMS;
    const int first_job = blockIdx.x * BATCH;
    const int own_jobs = jobs - first_job < BATCH ? jobs - first_job : BATCH;
    const bool has_job = seat.team < own_jobs * COLUMNS;
    const auto bundle = [=](int job, int step) {
        return bundles + (u64(first_job + (job < own_jobs ? job : 0)) * steps + step) * BUNDLE;
    };

    // 2. Load the twiddles, and this thread's coefficients.
    for (int i = thread; i < TWIDDLE_COUNT; i += THREADS) ((Twiddle*)shared)[TWIDDLES + i] = twiddles[i];
    Complex* const own = accumulators + (u64(first_job) * COLUMNS + seat.team) * M + seat.member;
    Complex turns[POINTS];
    UNROLL for (int i = 0; i < POINTS; i++) turns[i] = has_job ? own[i * TEAM] : Complex{};
    __syncthreads();

    for (int step = 0; step < steps; step++) {
        KeyShare keys[BATCH];
        UNROLL for (int job = 0; job < BATCH; job++) {
            keys[job].start = bundle(job, step) + leaf_start(thread) / LEAF;
            if (step + 1 < steps) prefetch_bundle(bundle(job, step + 1), thread);
        }

        // 3. The spectra of the accumulator's digits.
        keys[0].fetch(0, EARLY);
        if (seated) transform_digits(seat, turns);
        else seat.stand_by(1);

        // 4. Their product with each job's bundle, while the next job's is under way.
        keys[0].fetch(EARLY, AHEAD);
        barrier(BOTH_HALVES, THREADS);
        const Twiddles<LEAF> leaf_twiddles = load_twiddles<LEAF>(PASSES, thread);
        UNROLL for (int job = 0; job < BATCH; job++) {
            if (job > 0) keys[job].fetch(EARLY, AHEAD);
            if (job + 1 < BATCH) keys[job + 1].fetch(0, EARLY);
            multiply(keys[job], leaf_twiddles, thread, job);
        }
        barrier(BOTH_HALVES, THREADS);

        // 5. That product is the new accumulator.
        if (seated) transform_back(seat, turns);
        else seat.stand_by(1);
    }

    if (!has_job) return;
    UNROLL for (int i = 0; i < POINTS; i++) own[i * TEAM] = turns[i];
}
