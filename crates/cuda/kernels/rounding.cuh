// From a word of a ciphertext to a rotation modulo 2N.
#pragma once
#include "shape.cuh"

// The bits of a word below one rotation, and half a rotation.
constexpr int SHIFT = WORD_BITS - 1 - LOG_N;
constexpr Word HALF = Word(1) << SHIFT >> 1;

INLINE u32 nearest_rotation(Word word) { return (word + HALF) >> SHIFT; }
