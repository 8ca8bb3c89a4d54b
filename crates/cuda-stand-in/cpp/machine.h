// What an emulated kernel sees of the machine that runs it. Blocks run one after the other. A thread
// is a fiber that runs until it meets a barrier, and each turn goes to a fiber drawn at random, so a
// missing barrier changes the result.
#pragma once

struct Index { unsigned x, y, z; };
extern Index threadIdx, blockIdx, blockDim, gridDim;

namespace machine {

constexpr unsigned MOST_THREADS = 1024, NAMED_BARRIERS = 16, MOST_ARGUMENTS = 16;

// The block's shared memory, which the driver provides.
extern void* shared;
extern unsigned shared_bytes;

// Waits until `threads` threads have come. Each warp has a barrier of its own after the named ones.
void wait(unsigned barrier, unsigned threads);

struct Parameter {
    unsigned bytes;
    unsigned pointee_alignment;  // 0 unless it is a pointer
};

// A kernel as the driver finds it in a module. Each argument stands at the start of 8 bytes.
struct Entry {
    void (*run)(const unsigned long long* arguments);
    unsigned count;
    Parameter parameters[MOST_ARGUMENTS];
};

// Runs a grid, and returns what went wrong, or null.
const char* run(const Entry& kernel, Index grid, unsigned threads, const unsigned long long* arguments);

}  // namespace machine
