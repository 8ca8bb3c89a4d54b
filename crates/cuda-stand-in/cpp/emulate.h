// What the kernels take from CUDA and what they write in PTX, for g++. It comes before their source.

#include "machine.h"

#include <utility>

#define EMULATED
#define __device__
#define __global__ __attribute__((visibility("hidden")))
#define __forceinline__ inline __attribute__((always_inline))
#define __launch_bounds__(...)

#define fma __builtin_fma
#define fabs __builtin_fabs
#define sqrt __builtin_sqrt
#define rint __builtin_rint
#define llrint __builtin_llrint

inline void __syncthreads() { machine::wait(0, blockDim.x); }
inline void __syncwarp() { machine::wait(machine::NAMED_BARRIERS + threadIdx.x / 32, 32); }

static bool __syncthreads_or(bool vote) {
    static bool any;
    any = false;
    __syncthreads();
    any |= vote;
    __syncthreads();
    const bool result = any;
    __syncthreads();
    return result;
}

// Each lane of a warp shows a value, and then all may read all. A lane that runs ahead shows its
// next value in the other of two arrays.
template <class T> static const T* show(const T& value) {
    static T shown[2][machine::MOST_THREADS];
    static unsigned arrivals[machine::MOST_THREADS / 32];
    T* const lanes = shown[arrivals[threadIdx.x / 32]++ / 32 % 2] + threadIdx.x / 32 * 32;
    lanes[threadIdx.x % 32] = value;
    __syncwarp();
    return lanes;
}

template <class T> static T __shfl_xor_sync(unsigned, T value, int lanes) {
    return show(value)[(threadIdx.x % 32) ^ lanes];
}

inline void atomicAdd(unsigned* to, unsigned value) { *to += value; }
inline int __double2loint(double x) { return int(__builtin_bit_cast(unsigned long long, x)); }

inline unsigned __brev(unsigned x) {
    x = (x & 0x55555555) << 1 | (x >> 1 & 0x55555555);
    x = (x & 0x33333333) << 2 | (x >> 2 & 0x33333333);
    x = (x & 0x0f0f0f0f) << 4 | (x >> 4 & 0x0f0f0f0f);
    return __builtin_bswap32(x);
}

inline double __hiloint2double(unsigned high, unsigned low) {
    return __builtin_bit_cast(double, (unsigned long long)high << 32 | low);
}

struct Complex;
static Complex*& shared = (Complex*&)machine::shared;

inline void barrier(int name, int threads) {
    if (name >= int(machine::NAMED_BARRIERS)) __builtin_trap();
    machine::wait(name, threads);
}

template <class T> static T load_here(const T* from) { return *from; }
inline void prefetch(const void* line) { (void)*(const volatile char*)line; }

inline void fence(int a, int b) {
    if (a == b) __builtin_trap();
}

// mma.m16n8k32, with the fragments as the PTX manual lays them out: a row of `a` or a column of `b`
// is in four neighbouring lanes, each of which has four bytes of each half of it.
template <class Words> static void multiply_bytes(int (&sum)[4], const Words& a, unsigned b0, unsigned b1) {
    struct Fragments { unsigned rows[2][2], column[2]; };
    const Fragments* const lanes = show(Fragments{{{a.at[0], a.at[2]}, {a.at[1], a.at[3]}}, {b0, b1}});
    const int lane = threadIdx.x % 32;
    for (int part = 0; part < 4; part++) {
        const int column = lane % 4 * 2 + part % 2;
        signed char left[32];
        unsigned char right[32];
        for (int quad = 0; quad < 4; quad++) {
            __builtin_memcpy(left + 8 * quad, lanes[lane / 4 * 4 + quad].rows[part / 2], 8);
            __builtin_memcpy(right + 8 * quad, lanes[column * 4 + quad].column, 8);
        }
        int product = 0;
        for (int k = 0; k < 32; k++) product += left[k] * right[k];
        sum[part] += product;
    }
}

template <class T> constexpr machine::Parameter parameter = {sizeof(T), 0};
template <class T> constexpr machine::Parameter parameter<T*> = {sizeof(T*), alignof(T)};

template <class... T, std::size_t... I>
static void call(void (*kernel)(T...), const unsigned long long* arguments, std::index_sequence<I...>) {
    kernel(*(const T*)(arguments + I)...);
}

template <auto kernel, class... T> constexpr machine::Entry entry(void (*)(T...)) {
    const auto run = [](const unsigned long long* arguments) {
        call(kernel, arguments, std::index_sequence_for<T...>());
    };
    return {run, sizeof...(T), {parameter<T>...}};
}

// The stand-in's NVRTC writes this after the source for each kernel in it.
#define ENTRY(kernel) extern "C" const machine::Entry entry_##kernel = entry<kernel>(kernel);
