// The torus in doubles. A step of a multi-bit key replaces the accumulator, and does not add to it
// or rotate it. So between two steps a coefficient is never made a word: it stays a number of turns,
// from −1/2 to 1/2.
#pragma once
#include "shape.cuh"

// A sum with this has no bits below 1, so it rounds the other term to the nearest integer.
constexpr double UNITS = 0x1.8p52;

// x · factor, less its whole turns.
INLINE double fraction(double x, double factor) { return fma(x, factor, UNITS - fma(x, factor, UNITS)); }

// Takes the leading digit, from −B/2 to B/2, and leaves the rest in units of that digit.
INLINE double take_digit(double& turns) {
    constexpr double BASE = 1ull << BASE_LOG;
    const double digit = fma(turns, BASE, UNITS) - UNITS;
    turns = fma(turns, BASE, -digit);
    return digit;
}

INLINE Complex fractions(Complex z, double factor) { return {fraction(z.re, factor), fraction(z.im, factor)}; }
INLINE Complex take_digits(Complex& turns) { return {take_digit(turns.re), take_digit(turns.im)}; }
