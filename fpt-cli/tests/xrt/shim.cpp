// A driver for the real XRT library, in place of the one that talks to a card. It keeps the host's
// copy of each buffer, and passes all else to the test's cards (card.rs) over a Unix socket.
#include <ert.h>
#include <xclbin.h>
#include <xrt.h>

#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <chrono>
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <deque>
#include <map>
#include <memory>
#include <mutex>
#include <thread>

// XRT's private interface, as of 2.13.
namespace xrt_core {
struct device {
    void register_axlf(const axlf*);
};
namespace swemu {
std::shared_ptr<device> get_userpf_device(void*, unsigned);
}
}
namespace xclcpuemhal2 {
struct CpuemShim {
    static CpuemShim* handleCheck(void*);
};
CpuemShim* CpuemShim::handleCheck(void*) { return nullptr; }
}

namespace {

enum Request : uint64_t { OPEN, LOAD, ALLOCATE, FREE, WRITE, READ, REGISTER, START, ADVANCE, CLOSE };

struct Buffer {
    char* host;
    size_t size;
    unsigned flags;
    int64_t address;
};

struct Card {
    int socket;
    std::shared_ptr<xrt_core::device> core;
    std::mutex mutex;
    std::map<unsigned, Buffer> buffers;
    unsigned last_buffer = 0;
    std::deque<ert_start_kernel_cmd*> runs;

    // Sends four words and `out`. The answer is a value, negative for failure, and bytes for `in`.
    int64_t ask(Request request, uint64_t a = 0, uint64_t b = 0, const void* out = nullptr,
                uint64_t size = 0, void* in = nullptr) {
        uint64_t question[] = {request, a, b, size};
        int64_t answer[2];
        auto get = [&](void* bytes, ssize_t n) {
            for (ssize_t done = 0, got; done < n; done += got)
                if ((got = recv(socket, static_cast<char*>(bytes) + done, n - done, 0)) <= 0) return false;
            return true;
        };
        auto put = [&](const void* bytes, ssize_t n) {
            for (ssize_t done = 0, sent; done < n; done += sent)
                if ((sent = send(socket, static_cast<const char*>(bytes) + done, n - done, MSG_NOSIGNAL)) <= 0) return false;
            return true;
        };
        bool passed = put(question, sizeof question) && put(out, size) && get(answer, sizeof answer) && get(in, answer[1]);
        return passed ? answer[0] : -EIO;
    }
};

// A card, for one thread at a time.
struct Locked {
    Card* card;
    std::lock_guard<std::mutex> guard;
    explicit Locked(xclDeviceHandle handle) : card(static_cast<Card*>(handle)), guard(card->mutex) {}
    Card* operator->() { return card; }
};

int status(int64_t value) { return value < 0 ? -EIO : 0; }

}

// The build points every other function of a driver here.
extern "C" int unsupported() { return -ENOSYS; }

unsigned xclProbe() { return 0; }

xclDeviceHandle xclOpen(unsigned index, const char*, xclVerbosityLevel) {
    sockaddr_un address{AF_UNIX, {}};
    snprintf(address.sun_path, sizeof address.sun_path, "%s/cards", getenv("XILINX_XRT"));
    auto card = std::make_unique<Card>();
    card->socket = socket(AF_UNIX, SOCK_STREAM, 0);
    if (connect(card->socket, reinterpret_cast<sockaddr*>(&address), sizeof address) || card->ask(OPEN, index) < 0) {
        close(card->socket);
        return nullptr;
    }
    card->core = xrt_core::swemu::get_userpf_device(card.get(), index);
    return card.release();
}

// XRT may still free its own buffers after this, so the card stays.
void xclClose(xclDeviceHandle handle) {
    Locked card(handle);
    card->ask(CLOSE);
    close(card->socket);
    card->socket = -1;
}

int xclLoadXclBin(xclDeviceHandle handle, const axlf* image) {
    if (Locked(handle)->ask(LOAD) < 0) return -EINVAL;
    static_cast<Card*>(handle)->core->register_axlf(image);
    return 0;
}

int xclOpenContext(xclDeviceHandle, const xuid_t, unsigned, bool) { return 0; }
int xclCloseContext(xclDeviceHandle, const xuid_t, unsigned) { return 0; }

// XRT takes only its commands from here. They never leave the host.
xclBufferHandle xclAllocBO(xclDeviceHandle handle, size_t size, int, unsigned flags) {
    if (!(flags & XCL_BO_FLAGS_EXECBUF)) return NULLBO;
    Locked card(handle);
    card->buffers[++card->last_buffer] = {static_cast<char*>(calloc(size, 1)), size, flags, -1};
    return card->last_buffer;
}

xclBufferHandle xclAllocUserPtrBO(xclDeviceHandle handle, void* host, size_t size, unsigned flags) {
    Locked card(handle);
    int64_t address = card->ask(ALLOCATE, flags & XRT_BO_FLAGS_MEMIDX_MASK, size);
    if (address < 0) return NULLBO;
    card->buffers[++card->last_buffer] = {static_cast<char*>(host), size, flags, address};
    return card->last_buffer;
}

void xclFreeBO(xclDeviceHandle handle, xclBufferHandle id) {
    Locked card(handle);
    Buffer buffer = card->buffers.at(id);
    if (buffer.address < 0)
        free(buffer.host);
    else
        card->ask(FREE, buffer.address);
    card->buffers.erase(id);
}

void* xclMapBO(xclDeviceHandle handle, xclBufferHandle id, bool) { return Locked(handle)->buffers.at(id).host; }
int xclUnmapBO(xclDeviceHandle, xclBufferHandle, void*) { return 0; }

int xclGetBOProperties(xclDeviceHandle handle, xclBufferHandle id, xclBOProperties* properties) {
    Buffer buffer = Locked(handle)->buffers.at(id);
    *properties = {id, buffer.flags, buffer.size, static_cast<uint64_t>(buffer.address), 0};
    return 0;
}

int xclSyncBO(xclDeviceHandle handle, xclBufferHandle id, xclBOSyncDirection direction, size_t size, size_t offset) {
    Locked card(handle);
    Buffer buffer = card->buffers.at(id);
    if (offset > buffer.size || size > buffer.size - offset) return -EINVAL;
    if (direction == XCL_BO_SYNC_BO_TO_DEVICE)
        return status(card->ask(WRITE, buffer.address + offset, 0, buffer.host + offset, size));
    return status(card->ask(READ, buffer.address + offset, size, nullptr, 0, buffer.host + offset));
}

extern "C" int xclRegRead(xclDeviceHandle handle, uint32_t unit, uint32_t offset, uint32_t* value) {
    int64_t answer = Locked(handle)->ask(REGISTER, offset, unit);
    *value = answer;
    return status(answer);
}

int xclExecBuf(xclDeviceHandle handle, xclBufferHandle id) {
    Locked card(handle);
    auto run = reinterpret_cast<ert_start_kernel_cmd*>(card->buffers.at(id).host);
    if (run->opcode != ERT_START_CU && run->opcode != ERT_START_KERNEL) return -EINVAL;
    // After the masks of compute units comes an image of the registers, from offset 0.
    size_t words = run->count - 1 - run->extra_cu_masks;
    if (card->ask(START, run->cu_mask, 0, run->data + run->extra_cu_masks, 4 * words) < 0) return -EIO;
    run->state = ERT_CMD_STATE_QUEUED;
    card->runs.push_back(run);
    return 0;
}

// The card's clock runs only here.
int xclExecWait(xclDeviceHandle handle, int milliseconds) {
    auto end = std::chrono::steady_clock::now() + std::chrono::milliseconds(milliseconds);
    do {
        {
            Locked card(handle);
            int64_t answer = card->ask(ADVANCE);
            // It is a mask of the compute units whose oldest run has ended.
            size_t before = card->runs.size();
            auto ends = [&](ert_start_kernel_cmd* run) {
                if (answer >= 0 && !(answer & run->cu_mask)) return false;
                if (answer >= 0) answer &= ~int64_t{run->cu_mask};
                run->state = answer < 0 ? ERT_CMD_STATE_ERROR : ERT_CMD_STATE_COMPLETED;
                return true;
            };
            card->runs.erase(std::remove_if(card->runs.begin(), card->runs.end(), ends), card->runs.end());
            if (card->runs.size() < before) return 1;
        }
        // Lets the other threads at the card.
        std::this_thread::sleep_for(std::chrono::microseconds(200));
    } while (std::chrono::steady_clock::now() < end);
    return 0;
}
