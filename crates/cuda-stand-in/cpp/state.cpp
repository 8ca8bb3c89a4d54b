// The stand-in driver's bookkeeping, and the functions by which a test steers it.

#include "state.h"

#include <cstring>
#include <sstream>
#include <sys/mman.h>
#include <unistd.h>

std::mutex lock;
State state;

Code misuse(const std::string& what, Code code) {
    state.misuses += what + "\n";
    fprintf(stderr, "stand-in driver: %s\n", what.c_str());
    return code;
}

Code visit(const std::string& where, const Gpu* gpu) {
    state.counts[where]++;
    for (auto fault = state.injections.begin(); fault != state.injections.end(); fault++) {
        if (fault->where != where || (gpu && gpu->ordinal != fault->gpu) || fault->calls_to_skip-- > 0) continue;
        const Code code = fault->code;
        state.injections.erase(fault);
        return code;
    }
    return SUCCESS;
}

void configure(const char* text) {
    for (auto& [address, memory] : state.allocations) unmap_guarded(memory.start, memory.bytes);
    state = State();
    std::istringstream in(text);
    in >> state.version;
    for (Gpu gpu; in >> gpu.architecture >> gpu.multiprocessors >> gpu.shared_limit >> gpu.double_slowdown >> gpu.memory;) {
        getline(in >> std::ws, gpu.name);
        gpu.ordinal = state.gpus.size();
        state.gpus.push_back(gpu);
    }
}

static size_t round_up(size_t bytes, size_t unit) { return (bytes + unit - 1) / unit * unit; }

// A real allocation is aligned to 256 bytes. No kernel needs more than 16, which leaves less slack.
char* map_guarded(size_t bytes) {
    const size_t page = getpagesize(), size = round_up(bytes, page);
    char* const base = (char*)mmap(nullptr, size + page, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (base == MAP_FAILED) return nullptr;
    mprotect(base + size, page, PROT_NONE);
    memset(base, 0x5a, size);
    return base + size - round_up(bytes, 16);
}

void unmap_guarded(char* start, size_t bytes) {
    const size_t page = getpagesize(), size = round_up(bytes, page);
    munmap(start + round_up(bytes, 16) - size, size + page);
}

extern "C" {

void stand_in_configure(const char* text) {
    std::lock_guard guard(lock);
    configure(text);
}

void stand_in_inject(const char* where, int gpu, int calls_to_skip, int code) {
    std::lock_guard guard(lock);
    state.injections.push_back({where, gpu, calls_to_skip, Code(code)});
}

unsigned long long stand_in_count(const char* name) {
    std::lock_guard guard(lock);
    return state.counts[name];
}

// Each misuse, each fault that never struck, and what is still held of a GPU that is not lost.
const char* stand_in_complaints() {
    std::lock_guard guard(lock);
    static std::string text;
    text = state.misuses;
    const auto held = [](const Gpu* gpu, const char* what) {
        if (!gpu->sticky && !gpu->stalled) text += std::string(what) + " was never freed\n";
    };
    for (auto& [address, memory] : state.allocations) held(memory.gpu, "memory");
    for (const Stream* stream : state.streams) held(stream->gpu, "a stream");
    for (const Module* module : state.modules) held(module->gpu, "a module");
    for (const Gpu& gpu : state.gpus)
        if (gpu.retained) held(&gpu, "a context");
    for (const Injection& fault : state.injections) text += "the fault in " + fault.where + " never struck\n";
    return text.c_str();
}

}
