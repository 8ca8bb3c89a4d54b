// The roots of unity of the fast blind rotation's FFT.
// They are made in integers, so every compiler and device gets the same bits.
#pragma once
#include "plan.cuh"
#include "ptx.cuh"

// The root cos · (1 + i tan), in the form that makes a butterfly of FMAs alone.
struct alignas(16) Twiddle { double cos, tan; };

// The twiddles of a pass over SIZE points.
template <int SIZE> struct Twiddles { Twiddle at[(SIZE + 1) / 2]; };

__device__ constexpr int reverse(int x, int bits) {
    int y = 0;
    for (int i = 0; i < bits; i++) y |= (x >> i & 1) << (bits - 1 - i);
    return y;
}

// a · b / 2^62
__device__ constexpr u64 fixed_product(u64 a, u64 b) {
    const u64 a1 = a >> 31, a0 = a & 0x7fffffff;
    const u64 b1 = b >> 31, b0 = b & 0x7fffffff;
    return a1 * b1 + ((a1 * b0 + a0 * b1 + (a0 * b0 >> 31)) >> 31);
}

// The root w that splits a node's modulus X^2m − w². It is never ±i.
__device__ constexpr Twiddle twiddle(int depth, int node) {
    const u64 ONE = 1ull << 62, PI = 0xC90FDAA22168C235;

    // The angle is in units of π/N, and below N. An obtuse one has its mirror's values, negated.
    const int angle = (N / 4 + N * reverse(node, depth)) >> depth;
    const u64 acute = angle > M ? N - angle : angle;
    const u64 radians = PI / N * acute + PI % N * acute / N;

    // Taylor's series: odd powers go to the sine, and the signs repeat as + + − −.
    u64 cos = 0, sin = 0;
    for (u64 power = 0, term = ONE; term; term = fixed_product(term, radians) / ++power)
        (power & 1 ? sin : cos) += power & 2 ? 0 - term : term;

    // Long division. The tangent is over the rounded cosine, so that their product has one error
    // and not two.
    cos = u64(double(cos));
    u64 quotient = sin / cos, rest = sin % cos;
    double sign = angle > M ? -1 : 1, unit = sign;
    for (; quotient < ONE; unit /= 2) {
        quotient = 2 * quotient + (2 * rest >= cos);
        rest = 2 * rest >= cos ? 2 * rest - cos : 2 * rest;
    }
    return {sign * double(cos) / double(ONE), unit * double(quotient)};
}

// Twiddle `slot` of a pass below `node`. Slot 0 is the first stage's, and stage s has the slots
// from 2^(s − 1) on, one for each even node.
__device__ constexpr Twiddle pass_twiddle(int pass, int node, int slot) {
    int stage = 0;
    while (slot >> stage) stage++;
    return twiddle(depth(pass) + stage, (node << stage) + (2 * slot & ((1 << stage) - 1)));
}

__device__ constexpr Twiddles<POINTS> first_twiddles() {
    Twiddles<POINTS> w = {};
    for (int slot = 0; slot < POINTS / 2; slot++) w.at[slot] = pass_twiddle(0, 0, slot);
    return w;
}

// Fills the table in shared memory, by pass, slot and node. The leaves' nodes are by thread.
INLINE void make_twiddles(int thread) {
    for (int pass = 1; pass <= PASSES; pass++)
        for (int i = thread; i < twiddles_per_node(pass) << depth(pass); i += THREADS) {
            const int index = i & ((1 << depth(pass)) - 1);
            const int node = pass < PASSES ? index : leaf_start(index) / LEAF;
            const Twiddle made = pass_twiddle(pass, node, i >> depth(pass));
            ((Twiddle*)shared)[TWIDDLES + twiddle_start(pass) + i] = made;
        }
}

template <int SIZE> INLINE Twiddles<SIZE> load_twiddles(int pass, int index) {
    const Twiddle* const table = (Twiddle*)shared;
    Twiddles<SIZE> w = {};
    UNROLL for (int slot = 0; slot < SIZE / 2; slot++)
        if (slot < twiddles_per_node(pass))
            w.at[slot] = table[TWIDDLES + twiddle_start(pass) + (slot << depth(pass)) + index];
    return w;
}
