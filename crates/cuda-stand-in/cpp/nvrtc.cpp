// A stand-in for NVRTC. Its cubin is C++ text: a line that names the target, the macros, the source
// with its includes, and an ENTRY for each kernel. The stand-in driver compiles that with g++.

#include <cstring>
#include <map>
#include <sstream>
#include <string>
#include <utility>

namespace {

// No real NVRTC has this version, so neither takes the other's cached kernels.
constexpr int MAJOR = 13, MINOR = 99;
constexpr int ARCHITECTURES[] = {75, 80, 86, 89, 90, 100, 120};
enum { SUCCESS = 0, INVALID_OPTION = 5, COMPILATION = 6 };

struct Program {
    std::string source, cubin, log;
    std::map<std::string, std::string> headers;

    // Each file is included once.
    std::string expand(const std::string& text) {
        std::istringstream lines(text);
        std::string expanded;
        for (std::string line; getline(lines, line);) {
            if (line.starts_with("#include \"")) {
                const auto header = headers.find(line.substr(10, line.size() - 11));
                if (header == headers.end()) log += "cannot open: " + line + "\n";
                else expanded += expand(std::exchange(header->second, ""));
            } else if (line != "#pragma once") {
                expanded += line + "\n";
            }
        }
        return expanded;
    }
};

std::string entries(const std::string& source) {
    const std::string start = "extern \"C\" __global__ void ";
    std::string found;
    for (size_t at = 0; (at = source.find(start, at)) != source.npos;) {
        at += start.size();
        if (source.compare(at, 17, "__launch_bounds__") == 0) at = source.find(')', at) + 2;
        found += "ENTRY(" + source.substr(at, source.find('(', at) - at) + ")\n";
    }
    return found;
}

int give_size(const std::string& text, size_t* size) { return *size = text.size() + 1, SUCCESS; }
int give(const std::string& text, char* out) { return memcpy(out, text.c_str(), text.size() + 1), SUCCESS; }

}  // namespace

extern "C" {

int nvrtcVersion(int* major, int* minor) { return *major = MAJOR, *minor = MINOR, SUCCESS; }
int nvrtcGetNumSupportedArchs(int* count) { return *count = std::size(ARCHITECTURES), SUCCESS; }
int nvrtcGetSupportedArchs(int* out) { return memcpy(out, ARCHITECTURES, sizeof ARCHITECTURES), SUCCESS; }

const char* nvrtcGetErrorString(int code) {
    return code == COMPILATION ? "NVRTC_ERROR_COMPILATION" : "NVRTC_ERROR_INVALID_OPTION";
}

int nvrtcCreateProgram(Program** program, const char* source, const char*, int count,
                       const char* const* headers, const char* const* names) {
    *program = new Program;
    (*program)->source = source;
    for (int i = 0; i < count; i++) (*program)->headers[names[i]] = headers[i];
    return SUCCESS;
}

int nvrtcCompileProgram(Program* program, int count, const char* const* options) {
    std::string architecture, macros;
    bool contracts = true;
    for (int i = 0; i < count; i++) {
        std::string option = options[i];
        if (option.starts_with("-arch=sm_")) architecture = option.substr(9);
        else if (option.starts_with("-D")) macros += "#define " + option.replace(option.find('='), 1, " ").substr(2) + "\n";
        else if (option == "--fmad=false") contracts = false;
        else if (option != "-std=c++17" && option != "--ptxas-options=-v") return INVALID_OPTION;
    }
    // The emulator gives a GPU's bits only if neither compiler fuses what the source does not.
    if (architecture.empty() || contracts) return INVALID_OPTION;
    const std::string source = program->expand(program->source);
    const std::string target = "// cubin sm_" + architecture + " cuda_" + std::to_string(MAJOR) + "\n";
    program->cubin = target + macros + source + entries(source);
    return program->log.empty() ? SUCCESS : COMPILATION;
}

int nvrtcGetProgramLogSize(Program* program, size_t* size) { return give_size(program->log, size); }
int nvrtcGetProgramLog(Program* program, char* out) { return give(program->log, out); }
int nvrtcGetCUBINSize(Program* program, size_t* size) { return give_size(program->cubin, size); }
int nvrtcGetCUBIN(Program* program, char* out) { return give(program->cubin, out); }
int nvrtcDestroyProgram(Program** program) { return delete *program, *program = nullptr, SUCCESS; }

}
