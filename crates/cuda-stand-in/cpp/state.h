// What the stand-in driver knows: its GPUs, the live handles, and what a test has asked for.
// One lock guards it all.
#pragma once

#include "machine.h"

#include <deque>
#include <functional>
#include <map>
#include <mutex>
#include <set>
#include <string>
#include <vector>

typedef unsigned long long Address;

// The codes of cuda.h.
enum Code {
    SUCCESS = 0,
    INVALID_VALUE = 1,
    OUT_OF_MEMORY = 2,
    NOT_INITIALIZED = 3,
    NO_DEVICE = 100,
    INVALID_DEVICE = 101,
    INVALID_IMAGE = 200,
    INVALID_CONTEXT = 201,
    NO_BINARY_FOR_GPU = 209,
    INVALID_HANDLE = 400,
    NOT_FOUND = 500,
    NOT_READY = 600,
    ILLEGAL_ADDRESS = 700,
    LAUNCH_OUT_OF_RESOURCES = 701,
    LAUNCH_FAILED = 719,
};

// A GPU, and also its primary context.
struct Gpu {
    std::string name;
    int ordinal, architecture, multiprocessors, shared_limit, double_slowdown;
    size_t memory, used = 0;
    int retained = 0;
    Code sticky = SUCCESS;
    bool stalled = false;
};

// Memory that ends at a page which nobody may touch.
struct Allocation {
    Gpu* gpu;
    bool is_pinned;
    char* start;
    size_t bytes;
    int pending = 0;  // the unfinished work that uses it
};

struct Module;

struct Function {
    Module* module;
    std::string name;
    unsigned shared_limit = 48 << 10;
};

struct Module {
    Gpu* gpu;
    std::string source;
    std::deque<Function> functions = {};
    int pending = 0;
};

// Work is done as late as CUDA allows: when the host asks after this very stream, and not at its
// first asking. A host that touches a buffer too early thus gets wrong results.
struct Stream {
    Gpu* gpu;
    std::deque<std::function<void()>> work = {};
    bool was_asked = false;
};

struct Injection {
    std::string where;
    int gpu, calls_to_skip;
    Code code;
};

struct State {
    int version = 0;
    bool started = false;
    std::deque<Gpu> gpus;
    std::map<Address, Allocation> allocations;
    std::set<Stream*> streams;
    std::set<Module*> modules;
    std::vector<Injection> injections;
    std::map<std::string, unsigned long long> counts;
    std::string misuses;
};

extern std::mutex lock;
extern State state;

// Records a call that NVIDIA's documentation forbids, whether or not a real driver would notice.
Code misuse(const std::string& what, Code code = INVALID_VALUE);

// Counts a call, and returns the fault that a test has set for it.
Code visit(const std::string& where, const Gpu* gpu);

// Reads the driver's version and its GPUs, one a line.
void configure(const char* text);

// Memory of `bytes` with a guard page after it, and filled with rubbish.
char* map_guarded(size_t bytes);
void unmap_guarded(char* start, size_t bytes);

// The compiled kernel, or null if g++ refuses its module.
const machine::Entry* find_entry(const Function& function);
