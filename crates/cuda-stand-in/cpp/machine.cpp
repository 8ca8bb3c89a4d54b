// The fibers and barriers behind machine.h.

#include "machine.h"

#include <cstdint>
#include <cstring>
#include <vector>

Index threadIdx, blockIdx, blockDim, gridDim;

namespace machine {
namespace {

constexpr unsigned STACK = (1 << 16) + 192;  // so that the stacks' tops fall in different cache sets
alignas(64) char stacks[MOST_THREADS][STACK];

void fiber_main();

}  // namespace
}  // namespace machine

#ifdef __x86_64__
// swapcontext makes a system call, which would take most of the time.
extern "C" void switch_stacks(void** from, void** to);
asm(R"(
    .pushsection .text
switch_stacks:
    push %rbp; push %rbx; push %r12; push %r13; push %r14; push %r15
    mov %rsp, (%rdi)
    mov (%rsi), %rsp
    pop %r15; pop %r14; pop %r13; pop %r12; pop %rbx; pop %rbp
    ret
    .popsection
)");

struct Fiber {
    void* top;

    // Lays out what switch_stacks pops, with the alignment that a call would leave.
    void prepare(char* stack) {
        void** const end = (void**)(stack + machine::STACK);
        end[-1] = nullptr;
        end[-2] = (void*)machine::fiber_main;
        top = end - 8;
    }

    void switch_to(Fiber& next) { switch_stacks(&top, &next.top); }
};
#else
#include <ucontext.h>

struct Fiber {
    ucontext_t context;

    void prepare(char* stack) {
        getcontext(&context);
        context.uc_stack.ss_sp = stack;
        context.uc_stack.ss_size = machine::STACK;
        makecontext(&context, machine::fiber_main, 0);
    }

    void switch_to(Fiber& next) { swapcontext(&context, &next.context); }
};
#endif

namespace machine {

void* shared;
unsigned shared_bytes;

namespace {

struct Barrier {
    unsigned threads;
    std::vector<unsigned> arrived;
};

Fiber scheduler, fibers[MOST_THREADS];
Barrier barriers[NAMED_BARRIERS + MOST_THREADS / 32];
std::vector<unsigned> ready;
unsigned finished;
const char* trouble;
const Entry* entry;
const unsigned long long* entry_arguments;

unsigned random_below(unsigned limit) {
    static uint64_t state = 1;
    state = state * 6364136223846793005 + 1442695040888963407;
    return (state >> 32) * limit >> 32;
}

// Gives the turn to a thread that is ready, or back to the scheduler if there is none.
void yield(Fiber& own) {
    if (ready.empty()) return own.switch_to(scheduler);
    unsigned& drawn = ready[random_below(ready.size())];
    threadIdx.x = drawn;
    drawn = ready.back();
    ready.pop_back();
    if (&own != &fibers[threadIdx.x]) own.switch_to(fibers[threadIdx.x]);
}

void fiber_main() {
    entry->run(entry_arguments);
    finished++;
    yield(fibers[threadIdx.x]);
}

void run_block() {
    memset(shared, 0xff, shared_bytes);  // What nothing wrote is not a number.
    finished = 0;
    for (Barrier& barrier : barriers) barrier.arrived.clear();
    for (unsigned thread = 0; thread < blockDim.x; thread++) {
        fibers[thread].prepare(stacks[thread]);
        ready.push_back(thread);
    }
    yield(scheduler);
    if (finished != blockDim.x) trouble = "a barrier was never completed";
}

}  // namespace

void wait(unsigned name, unsigned threads) {
    Barrier& barrier = barriers[name];
    if (threads % 32 || (!barrier.arrived.empty() && barrier.threads != threads))
        trouble = "threads disagree on the size of a barrier";
    barrier.threads = threads;
    barrier.arrived.push_back(threadIdx.x);
    if (barrier.arrived.size() == threads) {
        ready.insert(ready.end(), barrier.arrived.begin(), barrier.arrived.end());
        barrier.arrived.clear();
    }
    yield(fibers[threadIdx.x]);
}

const char* run(const Entry& kernel, Index grid, unsigned threads, const unsigned long long* arguments) {
    entry = &kernel;
    entry_arguments = arguments;
    gridDim = grid;
    blockDim = {threads, 1, 1};
    trouble = nullptr;
    for (blockIdx.z = 0; blockIdx.z < grid.z; blockIdx.z++)
        for (blockIdx.y = 0; blockIdx.y < grid.y; blockIdx.y++)
            for (blockIdx.x = 0; blockIdx.x < grid.x && !trouble; blockIdx.x++) run_block();
    return trouble;
}

}  // namespace machine
