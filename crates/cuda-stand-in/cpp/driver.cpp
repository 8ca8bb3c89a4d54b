// A stand-in for libcuda.so, with the functions that FPT calls. Wherever cuda.h allows a driver to
// be lenient or early, this one is strict and late.

#include "state.h"

#include <array>
#include <cstring>

namespace {

// The calling thread's stack of current contexts.
thread_local std::vector<Gpu*> current;

#define TRY(step) if (const Code code = (step)) return code

// Begins a call that needs no context, and one that is made in the current one.
#define ENTER_DRIVER                                                                \
    std::lock_guard guard(lock);                                                    \
    if (!state.started) return misuse(std::string(__func__) + " before cuInit", NOT_INITIALIZED)
#define ENTER_CONTEXT                                                               \
    ENTER_DRIVER;                                                                   \
    if (current.empty() || !current.back()->retained)                               \
        return misuse(std::string(__func__) + " with no context", INVALID_CONTEXT); \
    Gpu* const gpu = current.back();                                                \
    TRY(gpu->sticky);                                                               \
    TRY(visit(__func__, gpu))

// A device's handle is not its ordinal, so that only cuDeviceGet gives one.
constexpr int FIRST_HANDLE = 1000;

Gpu* by_handle(int handle) {
    const size_t ordinal = handle - FIRST_HANDLE;
    if (ordinal < state.gpus.size()) return &state.gpus[ordinal];
    misuse("no such device");
    return nullptr;
}

// The allocation of this GPU and kind that holds a whole range.
Allocation* holder(Gpu* gpu, bool is_pinned, Address start, size_t bytes) {
    auto after = state.allocations.upper_bound(start);
    if (after == state.allocations.begin()) return nullptr;
    auto& [first, memory] = *--after;
    const bool holds = start + bytes <= first + memory.bytes;
    return holds && memory.gpu == gpu && memory.is_pinned == is_pinned ? &memory : nullptr;
}

Code allocate(Gpu* gpu, bool is_pinned, size_t bytes, Address* out) {
    if (bytes == 0) return misuse("an allocation of no bytes");
    if (!is_pinned && bytes > gpu->memory - gpu->used) return OUT_OF_MEMORY;
    char* const start = map_guarded(bytes);
    if (!start) return OUT_OF_MEMORY;
    if (!is_pinned) gpu->used += bytes;
    state.counts[is_pinned ? "pinned bytes" : "device bytes"] += bytes;
    *out = Address(start);
    state.allocations[*out] = {gpu, is_pinned, start, bytes};
    return SUCCESS;
}

Code deallocate(Gpu* gpu, bool is_pinned, Address start) {
    const Allocation* const memory = holder(gpu, is_pinned, start, 0);
    if (!memory || Address(memory->start) != start) return misuse("a free of what was not allocated");
    if (gpu->stalled) return misuse("a free that would wait for a stalled GPU");
    if (memory->pending) return misuse("a free of memory that unfinished work uses");
    if (!is_pinned) gpu->used -= memory->bytes;
    state.counts[is_pinned ? "pinned bytes" : "device bytes"] -= memory->bytes;
    unmap_guarded(memory->start, memory->bytes);
    state.allocations.erase(start);
    return SUCCESS;
}

Code check_stream(Gpu* gpu, Stream* stream) {
    if (state.streams.count(stream) && stream->gpu == gpu) return SUCCESS;
    return misuse("the default stream, or one of another context", INVALID_HANDLE);
}

// `users` are the counts of pending work of all that `work` needs.
Code enqueue(Gpu* gpu, Stream* stream, std::vector<int*> users, std::function<void()> work) {
    TRY(check_stream(gpu, stream));
    for (int* pending : users) ++*pending;
    stream->was_asked = false;
    stream->work.push_back([=] {
        if (!gpu->sticky) work();
        for (int* pending : users) --*pending;
    });
    return SUCCESS;
}

Code copy(Gpu* gpu, Stream* stream, Address device, Address host, size_t bytes, bool is_upload) {
    Allocation* const on_device = holder(gpu, false, device, bytes);
    Allocation* const on_host = holder(gpu, true, host, bytes);
    if (!on_device) return misuse("a copy outside this GPU's memory");
    if (!on_host) return misuse("a copy that cannot overlap, as its host memory is not pinned");
    state.counts[is_upload ? "bytes up" : "bytes down"] += bytes;
    const auto [to, from] = is_upload ? std::pair(device, host) : std::pair(host, device);
    return enqueue(gpu, stream, {&on_device->pending, &on_host->pending}, [=] {
        memcpy((void*)to, (void*)from, bytes);
    });
}

bool is_loaded(Gpu* gpu, const Function* function) {
    for (const Module* module : state.modules)
        for (const Function& own : module->functions)
            if (&own == function) return module->gpu == gpu;
    return false;
}

// Counts a launch by its kernel's name, its GPU, and its BATCH if it has one.
void count_launch(const Gpu* gpu, const Function& function) {
    const std::string& source = function.module->source;
    state.counts[function.name]++;
    state.counts[function.name + " on " + std::to_string(gpu->ordinal)]++;
    if (const size_t at = source.find("#define BATCH "); at != source.npos)
        state.counts[function.name + " by " + std::to_string(atoi(&source[at + 14]))]++;
}

}  // namespace

extern "C" {

Code cuGetErrorName(Code code, const char** name) {
#define NAME(known) if (code == known) return *name = "CUDA_ERROR_" #known, SUCCESS;
    NAME(INVALID_VALUE) NAME(OUT_OF_MEMORY) NAME(NOT_INITIALIZED) NAME(NO_DEVICE) NAME(INVALID_DEVICE)
    NAME(INVALID_IMAGE) NAME(INVALID_CONTEXT) NAME(NO_BINARY_FOR_GPU) NAME(INVALID_HANDLE) NAME(NOT_FOUND)
    NAME(ILLEGAL_ADDRESS) NAME(LAUNCH_OUT_OF_RESOURCES) NAME(LAUNCH_FAILED)
    *name = nullptr;
    return INVALID_VALUE;
}

Code cuInit(unsigned flags) {
    std::lock_guard guard(lock);
    if (flags) return misuse("cuInit with flags");
    if (const char* text = getenv("STAND_IN_GPUS"); text && !state.version) configure(text);
    TRY(visit(__func__, nullptr));
    state.started = !state.gpus.empty();
    return state.started ? SUCCESS : NO_DEVICE;
}

Code cuDriverGetVersion(int* version) {
    ENTER_DRIVER;
    *version = state.version;
    return SUCCESS;
}

// ---- Devices

Code cuDeviceGetCount(int* count) {
    ENTER_DRIVER;
    *count = state.gpus.size();
    return SUCCESS;
}

Code cuDeviceGet(int* handle, int ordinal) {
    ENTER_DRIVER;
    *handle = FIRST_HANDLE + ordinal;
    return by_handle(*handle) ? SUCCESS : INVALID_DEVICE;
}

#define ENTER_DEVICE                    \
    ENTER_DRIVER;                       \
    Gpu* const gpu = by_handle(handle); \
    if (!gpu) return INVALID_DEVICE;    \
    TRY(visit(__func__, gpu))

Code cuDeviceGetName(char* name, int length, int handle) {
    ENTER_DEVICE;
    snprintf(name, length, "%s", gpu->name.c_str());
    return SUCCESS;
}

Code cuDeviceTotalMem_v2(size_t* bytes, int handle) {
    ENTER_DEVICE;
    *bytes = gpu->memory;
    return SUCCESS;
}

Code cuDeviceGetAttribute(int* value, int attribute, int handle) {
    ENTER_DEVICE;
    switch (attribute) {
        case 13: *value = 1'980'000; break;  // CLOCK_RATE
        case 16: *value = gpu->multiprocessors; break;
        case 75: *value = gpu->architecture / 10; break;
        case 76: *value = gpu->architecture % 10; break;
        case 87: *value = gpu->double_slowdown; break;
        case 97: *value = gpu->shared_limit; break;
        default: return misuse("an attribute that the stand-in lacks");
    }
    return SUCCESS;
}

// ---- Contexts

Code cuDevicePrimaryCtxRetain(Gpu** context, int handle) {
    ENTER_DEVICE;
    gpu->retained++;
    *context = gpu;
    return SUCCESS;
}

Code cuDevicePrimaryCtxRelease_v2(int handle) {
    ENTER_DEVICE;
    if (!current.empty()) misuse("a context was left current");
    return gpu->retained-- > 0 ? SUCCESS : misuse("a release of a context that is not retained");
}

Code cuCtxPushCurrent_v2(Gpu* context) {
    ENTER_DRIVER;
    current.push_back(context);
    return SUCCESS;
}

Code cuCtxPopCurrent_v2(Gpu** context) {
    ENTER_DRIVER;
    if (current.empty()) return misuse("a pop with no context", INVALID_CONTEXT);
    *context = current.back();
    current.pop_back();
    return SUCCESS;
}

// ---- Memory

Code cuMemAlloc_v2(Address* out, size_t bytes) {
    ENTER_CONTEXT;
    return allocate(gpu, false, bytes, out);
}

Code cuMemFree_v2(Address start) {
    ENTER_CONTEXT;
    return deallocate(gpu, false, start);
}

Code cuMemHostAlloc(Address* out, size_t bytes, unsigned flags) {
    ENTER_CONTEXT;
    return flags ? misuse("flags that the stand-in lacks") : allocate(gpu, true, bytes, out);
}

Code cuMemFreeHost(Address start) {
    ENTER_CONTEXT;
    return deallocate(gpu, true, start);
}

Code cuMemcpyHtoDAsync_v2(Address to, Address from, size_t bytes, Stream* stream) {
    ENTER_CONTEXT;
    return copy(gpu, stream, to, from, bytes, true);
}

Code cuMemcpyDtoHAsync_v2(Address to, Address from, size_t bytes, Stream* stream) {
    ENTER_CONTEXT;
    return copy(gpu, stream, from, to, bytes, false);
}

// ---- Streams

Code cuStreamCreate(Stream** stream, unsigned flags) {
    ENTER_CONTEXT;
    if (flags != 1) return misuse("a stream that waits for the default stream");
    state.streams.insert(*stream = new Stream{gpu});
    return SUCCESS;
}

Code cuStreamDestroy_v2(Stream* stream) {
    ENTER_CONTEXT;
    TRY(check_stream(gpu, stream));
    if (!stream->work.empty()) return misuse("a stream is destroyed with its work undone");
    state.streams.erase(stream);
    delete stream;
    return SUCCESS;
}

Code cuStreamQuery(Stream* stream) {
    ENTER_CONTEXT;
    TRY(check_stream(gpu, stream));
    if (stream->work.empty()) return SUCCESS;
    if (!stream->was_asked || gpu->stalled) return stream->was_asked = true, NOT_READY;
    for (; !stream->work.empty() && !gpu->stalled; stream->work.pop_front()) stream->work.front()();
    return gpu->stalled ? NOT_READY : gpu->sticky;
}

// ---- Kernels

Code cuModuleLoadData(Module** module, const char* image) {
    ENTER_CONTEXT;
    int architecture, major;
    if (sscanf(image, "// cubin sm_%d cuda_%d", &architecture, &major) != 2) return misuse("no cubin", INVALID_IMAGE);
    if (major > state.version / 1000) return misuse("a cubin of a later CUDA", INVALID_IMAGE);
    if (architecture / 10 != gpu->architecture / 10 || architecture > gpu->architecture)
        return misuse("a cubin for another GPU", NO_BINARY_FOR_GPU);
    state.modules.insert(*module = new Module{gpu, strchr(image, '\n')});
    return SUCCESS;
}

Code cuModuleUnload(Module* module) {
    ENTER_CONTEXT;
    if (!state.modules.count(module) || module->gpu != gpu) return misuse("no such module");
    if (module->pending) return misuse("a module is unloaded under its kernel");
    state.modules.erase(module);
    delete module;
    return SUCCESS;
}

Code cuModuleGetFunction(Function** function, Module* module, const char* name) {
    ENTER_CONTEXT;
    if (!state.modules.count(module) || module->gpu != gpu) return misuse("no such module");
    if (module->source.find("ENTRY(" + std::string(name) + ")") == std::string::npos) return NOT_FOUND;
    *function = &module->functions.emplace_back(Function{module, name});
    return SUCCESS;
}

Code cuFuncSetAttribute(Function* function, int attribute, int bytes) {
    ENTER_CONTEXT;
    if (!is_loaded(gpu, function)) return misuse("no such function", INVALID_HANDLE);
    if (attribute != 8) return misuse("an attribute other than MAX_DYNAMIC_SHARED_SIZE_BYTES");
    if (bytes > gpu->shared_limit) return misuse("more shared memory than the GPU has");
    function->shared_limit = bytes;
    return SUCCESS;
}

Code cuLaunchKernel(Function* function, unsigned x, unsigned y, unsigned z, unsigned threads,
                    unsigned threads_y, unsigned threads_z, unsigned shared_bytes, Stream* stream,
                    void** pointers, void** extra) {
    ENTER_CONTEXT;
    if (!is_loaded(gpu, function)) return misuse("no such function", INVALID_HANDLE);
    if (!x || !y || !z || x >> 31 || y > 65535 || z > 65535) return misuse("a grid out of range");
    if (!threads || threads > machine::MOST_THREADS || threads_y != 1 || threads_z != 1 || extra)
        return misuse("a block out of range");
    if (shared_bytes > function->shared_limit) return misuse("shared memory with no opt-in");
    const machine::Entry* const entry = find_entry(*function);
    if (!entry) return misuse("g++ refuses " + function->name, INVALID_IMAGE);

    std::array<Address, machine::MOST_ARGUMENTS> arguments = {};
    std::vector<int*> users = {&function->module->pending};
    for (unsigned i = 0; i < entry->count; i++) {
        const auto [bytes, alignment] = entry->parameters[i];
        memcpy(&arguments[i], pointers[i], bytes);
        if (!alignment) continue;
        Allocation* const memory = holder(gpu, false, arguments[i], 0);
        if (!memory || arguments[i] % alignment)
            return misuse(function->name + " has a bad pointer as argument " + std::to_string(i));
        users.push_back(&memory->pending);
    }

    count_launch(gpu, *function);
    return enqueue(gpu, stream, users, [=] {
        gpu->sticky = visit("a kernel", gpu);
        gpu->stalled = visit("a stall", gpu);
        if (gpu->sticky || gpu->stalled) return;
        machine::shared = map_guarded(shared_bytes);
        machine::shared_bytes = shared_bytes;
        const char* const trouble = machine::run(*entry, {x, y, z}, threads, arguments.data());
        unmap_guarded((char*)machine::shared, shared_bytes);
        if (trouble) gpu->sticky = misuse(function->name + ": " + trouble, LAUNCH_FAILED);
    });
}

}
