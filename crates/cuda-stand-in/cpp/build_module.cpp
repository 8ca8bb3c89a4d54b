// Compiles a module's source with g++ when a kernel of it is first launched. The result is kept
// beside this library, for every later test.

#include "state.h"

#include <dlfcn.h>
#include <unistd.h>

static std::string own_folder() {
    Dl_info library;
    dladdr((void*)own_folder, &library);
    const std::string path = library.dli_fname;
    return path.substr(0, path.rfind('/'));
}

static std::string flags() {
    std::string flags = "-std=c++17 -O2 -ffp-contract=off -fno-strict-aliasing -fwrapv -w -shared -fPIC";
#ifdef __x86_64__
    if (__builtin_cpu_supports("fma") && __builtin_cpu_supports("avx2")) flags += " -mfma -mavx2";
#endif
    return flags;
}

static void* build(const std::string& source) {
    const std::string folder = own_folder();
    const std::string library = folder + "/module-" + std::to_string(std::hash<std::string>()(flags() + source)) + ".so";
    if (access(library.c_str(), R_OK) != 0) {
        // Another process may build the same module, so it takes its name only when it is whole.
        const std::string draft = library + "." + std::to_string(getpid());
        const std::string command = "g++ " + flags() + " -include '" + folder + "/emulate.h' -x c++ - -o '" + draft + "' -L'" + folder + "' -lcuda";
        FILE* const compiler = popen(command.c_str(), "w");
        fputs(source.c_str(), compiler);
        if (pclose(compiler) != 0 || rename(draft.c_str(), library.c_str()) != 0) return nullptr;
    }
    return dlopen(library.c_str(), RTLD_NOW);
}

const machine::Entry* find_entry(const Function& function) {
    static std::map<std::string, void*> built;
    void*& library = built[function.module->source];
    if (!library) library = build(function.module->source);
    return library ? (machine::Entry*)dlsym(library, ("entry_" + function.name).c_str()) : nullptr;
}
