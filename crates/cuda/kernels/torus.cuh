// Between the torus and doubles in the fast blind rotation: rotation, digits, and the way back.
// Accumulators have 32 bits even for a 64-bit key. The next CMUX rounds them far more coarsely.
#pragma once
#include "plan.cuh"

static_assert(WORD_BITS == 32, "accumulators have 32 bits");
static_assert(BASE_LOG * LEVELS <= 26, "accumulators of 32 bits would add to the noise");

// Coefficients j and j + N/2, which fold into one complex point.
struct alignas(8) Pair { u32 re, im; };

// A double from 2^52 to 2^53 has an integer as its mantissa. This is the upper word of 2^52.
constexpr double TWO_52 = 4503599627370496.0;
constexpr int TWO_52_HIGH = 0x43300000;

// Pair `from` of a polynomial, where each further M turn it by −i.
template <class Read> INLINE Pair rotated(Read read, u32 from) {
    const Pair z = read(from & (M - 1));
    const Pair turned = from & M ? Pair{z.im, 0 - z.re} : z;
    return from & N ? Pair{0 - turned.re, 0 - turned.im} : turned;
}

// Rounds a word to its last digit, and adds B/2 to each digit so that none borrows.
INLINE u32 offset(u32 word) {
    UNROLL for (int level = 0; level <= LEVELS; level++) word += 1u << (31 - BASE_LOG * level);
    return word;
}

// 2^32 / B times a digit of an offset word. Its field becomes the low end of a mantissa.
INLINE double digit(u32 word, int level) {
    const int shift = BASE_LOG * level;
    const u32 field = word & ((~0u << (32 - BASE_LOG)) >> shift);
    const double zero = TWO_52 * (1 << shift) + 0x1p31;
    return __hiloint2double(TWO_52_HIGH + (shift << 20), field) - zero;
}

// Whether 2^51 is 24 σ away from a product with the key, whole turns and all.
constexpr bool PRODUCTS_ARE_SMALL = ROWS * N <= (1ull << 36) >> (2 * BASE_LOG);

// x · factor, rounded, modulo 2^32. Whole turns are taken out of a large product first.
INLINE u32 to_torus(double x, double factor) {
    constexpr double UNITS = 1.5 * TWO_52;
    constexpr double TURNS = UNITS * 0x1p32;
    if (PRODUCTS_ARE_SMALL) return __double2loint(fma(x, factor, UNITS));
    return __double2loint(fma(x, factor, (TURNS + UNITS) - fma(x, factor, TURNS)));
}
