// The fast blind rotation, with sample extraction. plan.cuh says how a block shares out the work.
//
//   GLWE_DIMENSION, BASE_LOG, LEVELS   the bootstrapping key's shape, but for n
//   BATCH          jobs in a block, which share each load of the key
//   LOG_POINTS     4, or 3 where a small batch would leave warps idle
//   EARLY          key values that a thread asks for as a CMUX begins; each takes 4 registers
//   AHEAD          those that it has asked for when the product begins
//   SHARED_BYTES   the shared memory that the host gives a block
//
// BATCH, EARLY and AHEAD change the speed, but no bit of a key or a result. LOG_POINTS changes the
// FFT's rounding, and so the result unless each product rounds to its exact value.
//
// The assembler's schedule moves the speed by up to 10%, so an edit that changes the machine code
// must be timed on a GPU.

#include "multiply.cuh"
#include "seat.cuh"
#include "torus.cuh"

// A block for each polynomial. `spectra` is [step][level][input][output][j], the value at
// e^(iπ(4j+1)/N) of a polynomial in turns. `key` has the same size, with j as [point][thread].
// It serves every BATCH.
extern "C" __global__ void arrange_bootstrap_key(Complex* key, const Complex* spectra) {
    const double scale = double(1 << BASE_LOG) / M;
    const u64 polynomial = u64(blockIdx.x) * M;
    for (int i = threadIdx.x; i < M; i += blockDim.x) {
        const int place = leaf_start(i % THREADS) + i / THREADS;
        const Complex z = spectra[polynomial + reverse(place, LOG_M)];
        key[polynomial + i] = {scale * z.re, scale * z.im};
    }
}

// The key is larger than the second-level cache, so a warp of each block brings in 4 KiB of the
// GGSW ciphertext after the next.
INLINE void prefetch_later_key(const KeyShare& key, int thread) {
    constexpr int GGSW = KEYS * THREADS, LINE = 8;
    const u32 line = (blockIdx.x * WARP + thread) % (GGSW / LINE);
    prefetch(key.start - thread + 2 * GGSW + line * LINE);
}

// Multiplies all jobs' spectra by the key, between two barriers of the block.
//
// With STAGGER those barriers stand in the middle and at the end of the product for the leading
// half, and at its start and in its middle for the trailing half. One half then computes while the
// other waits for shared memory.
INLINE void multiply_batch(KeyShare& key, int thread) {
    const bool leads = STAGGER && thread < THREADS / 2;
    const bool trails = STAGGER && !leads;
    barrier(leads ? LEADING_HALF : BOTH_HALVES, leads ? THREADS / 2 : THREADS);
    const Twiddles<LEAF> leaf_twiddles = load_twiddles<LEAF>(PASSES, thread);
    UNROLL for (int first_job = 0; first_job < BATCH; first_job += GROUP) {
        if (STAGGER && first_job == BATCH / 2) barrier(BOTH_HALVES, THREADS);
        multiply(key, leaf_twiddles, thread, first_job);
    }
    barrier(trails ? TRAILING_HALF : BOTH_HALVES, trails ? THREADS / 2 : THREADS);
}

// A block of THREADS for each BATCH jobs. Job j multiplies tables[table_of[j]], of N words, by
// X^−phase, where rotations[j] is its ciphertext modulo 2N. For each o from first_output[j] to
// first_output[j + 1], out[o] is the ciphertext of kN + 1 words of coefficient coefficients[o].
// The host makes every index, and this kernel trusts them.
extern "C" __global__ void __launch_bounds__(THREADS, 1) blind_rotate(
    u32* out, const u32* rotations, const u32* tables, const u32* table_of, const u32* first_output,
    const u32* coefficients, const Complex* bootstrap_key, int n, int jobs) {
    // 1. Take a seat. A team with no job repeats the last, and writes nothing.
    const int thread = threadIdx.x;
    const Seat seat = {thread / TEAM, thread % TEAM};
    const bool seated = TEAMS * TEAM == THREADS || seat.team < TEAMS;
    const int column = seat.team % COLUMNS;
    const int wanted = blockIdx.x * BATCH + seat.team / COLUMNS;
    const int job = wanted < jobs ? wanted : jobs - 1;

    // 2. Make the twiddles, and keep this thread's in registers.
    make_twiddles(thread);
    __syncthreads();
    constexpr Twiddles<POINTS> FIRST = first_twiddles();
    Twiddles<POINTS> w[PASSES] = {FIRST};
    UNROLL for (int pass = 1; pass < PASSES; pass++) w[pass] = own_twiddles(seat, pass);

    // 3. Start from the table times X^−body. A thread keeps its own coefficients in registers, and
    // the team's copy is there to be rotated.
    Pair own[POINTS];
    Pair* const accumulator = (Pair*)(shared + seat.team * TEAM_PITCH + PITCH);
    const auto read = [=](u32 j) { return accumulator[j]; };
    const u32* const table = tables + u64(table_of[job]) * N;
    const auto read_table = [=](u32 j) { return Pair{table[j], table[j + M]}; };
    rotations += u64(job) * (n + 1);
    UNROLL for (int i = 0; i < POINTS; i++) {
        own[i] = rotated(read_table, seat.member + i * TEAM + rotations[n]);
        if (column < GLWE_DIMENSION) own[i] = {0, 0};
        if (seated) accumulator[seat.member + i * TEAM] = own[i];
    }

    // 4. One CMUX for each word of the mask.
    u32 rotation = rotations[0];
    for (int step = 0; step < n; step++) {
        KeyShare key;
        key.start = bootstrap_key + u64(step) * KEYS * THREADS + thread;
        key.fetch(0, EARLY);
        if (step + 2 < n && thread < WARP) prefetch_later_key(key, thread);

        Complex x[LEVELS][POINTS];
        if (seated) {
            // 4a. accumulator · X^rotation − accumulator.
            Pair difference[POINTS];
            seat.sync();
            UNROLL for (int i = 0; i < POINTS; i++) {
                const Pair z = rotated(read, seat.member + i * TEAM - rotation);
                difference[i] = {offset(z.re - own[i].re), offset(z.im - own[i].im)};
            }
            rotation = rotations[step + 1];

            // 4b. The spectra of its digits. One level's points are under way through shared
            // memory while the next level's are computed.
            UNROLL for (int level = 0; level < LEVELS; level++) {
                UNROLL for (int i = 0; i < POINTS; i++)
                    x[level][i] = {digit(difference[i].re, level), digit(difference[i].im, level)};
                forward(x[level], w[0], 0);
                seat.store(x[level], level, 0);
                fence(step, ~n - level);
                seat.sync();
                if (LOADS_EARLY) seat.load(x[level], level, 1);
            }
            UNROLL for (int pass = 1; pass < PASSES; pass++)
                UNROLL for (int level = 0; level < LEVELS; level++) {
                    if (!KEEPS_TWIDDLES && level == 0) w[pass] = own_twiddles(seat, pass);
                    if (!LOADS_EARLY) seat.load(x[level], level, pass);
                    forward(x[level], w[pass], pass);
                    seat.store(x[level], level, pass);
                    if (!LOADS_EARLY) fence(step, n + PASSES + level);
                    if (pass + 1 < PASSES) {
                        seat.sync();
                        if (LOADS_EARLY) seat.load(x[level], level, pass + 1);
                    }
                }
        } else {
            seat.stand_by(1 + LEVELS * (PASSES - 1));
        }

        // 4c. Their product with the key.
        key.fetch(EARLY, AHEAD);
        multiply_batch(key, thread);

        // 4d. Back to coefficients, which are added to the accumulator.
        if (seated) {
            double owed[POINTS];
            UNROLL for (int pass = PASSES - 1; pass >= 0; pass--) {
                if (!KEEPS_TWIDDLES && pass > 0) w[pass] = own_twiddles(seat, pass);
                seat.load(x[0], 0, pass);
                inverse(x[0], owed, w[pass], pass);
                if (pass == 0) break;
                seat.store(x[0], 0, pass);
                fence(step, n + pass);
                seat.sync();
            }
            UNROLL for (int i = 0; i < POINTS; i++) {
                own[i] = {own[i].re + to_torus(x[0][i].re, owed[i]),
                          own[i].im + to_torus(x[0][i].im, owed[i])};
                accumulator[seat.member + i * TEAM] = own[i];
            }
        } else {
            seat.stand_by(PASSES - 1);
        }
    }

    // 5. Extract the samples: N words from each polynomial of the mask, and one from the body.
    seat.sync();
    if (seat.team >= BATCH * COLUMNS || wanted >= jobs) return;
    for (u32 output = first_output[job]; output < first_output[job + 1]; output++)
        for (int i = seat.member; i < (column < GLWE_DIMENSION ? N : 1); i += TEAM) {
            const Pair z = rotated(read, coefficients[output] - i);
            out[u64(output) * (EXTRACTED + 1) + column * N + i] = z.re;
        }
}
