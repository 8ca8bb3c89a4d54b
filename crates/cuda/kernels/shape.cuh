// The types and the dimensions that all kernels share. They include no header of CUDA's, and are
// compiled with --fmad=false, so that every compiler and GPU gives the same bits.
//
// The host defines the macros that a kernel's file lists, and these two for all:
//   LOG_N       log2 of the coefficients in a polynomial
//   WORD_BITS   32 or 64
//
// A torus value is a Word, as a fraction of 2^WORD_BITS. An LWE ciphertext is its mask, then its body.
#pragma once

#define INLINE __device__ __forceinline__
#define UNROLL _Pragma("unroll")

typedef unsigned u32;
typedef unsigned long long u64;

#if WORD_BITS == 32
typedef u32 Word;
typedef int SignedWord;
#else
typedef u64 Word;
typedef long long SignedWord;
#endif

struct alignas(16) Complex { double re, im; };
struct alignas(16) Words { u32 at[4]; };

constexpr int WARP = 32;

// A real polynomial modulo X^N + 1 folds into M complex points modulo X^M − i.
constexpr int N = 1 << LOG_N;
constexpr int LOG_M = LOG_N - 1;
constexpr int M = N / 2;

#ifdef GLWE_DIMENSION
// The polynomials of an accumulator, and the dimension of a ciphertext that is extracted from it.
constexpr int COLUMNS = GLWE_DIMENSION + 1;
constexpr int EXTRACTED = GLWE_DIMENSION * N;
#endif
