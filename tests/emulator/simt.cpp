// Runs a grid: blocks one at a time in a shuffled order, and a block's threads as fibres.
//
// The next fibre is always drawn at random. The kernels are built with -fsanitize=thread but linked
// to the hooks below rather than to that runtime, so a fibre can also lose its turn between a read
// and a write. That is what makes a missing atomic lose updates.
#include <sys/mman.h>
#include <ucontext.h>

#include <algorithm>
#include <cstdint>
#include <cstring>
#include <numeric>
#include <random>
#include <string>
#include <unordered_map>
#include <vector>

struct simt_index { unsigned x; };
simt_index threadIdx, blockIdx, blockDim, gridDim;
extern "C" char __start_simt_shared[] __attribute__((weak)), __stop_simt_shared[] __attribute__((weak));

namespace {

using Word = unsigned long long;
constexpr unsigned MAX_THREADS = 1024, HOST = MAX_THREADS;
constexpr size_t STACK = (1 << 16) + 192;  // off a power of two, or all stacks share cache sets
constexpr Word MAX_SWITCHES = 500'000'000;

struct Meeting {
    int site = 0, any = 0, result = 0;
    unsigned arrived = 0, count = 0;
    Word offered[32], taken[33];  // the last is the ballot
};

char* stacks;
std::vector<unsigned> ready, at_barrier;
Meeting barrier, warps[MAX_THREADS / 32];
unsigned current = HOST, finished;
Word random_state, switches;
std::string failure;
std::unordered_map<uintptr_t, unsigned> writer;  // the block that wrote each address in this launch
void (*kernel)(Word*);
Word* arguments;

unsigned draw(unsigned bound) {
    random_state = random_state * 6364136223846793005 + 1442695040888963407;
    return (random_state >> 32) * bound >> 32;
}

void run_thread();

#ifdef __x86_64__  // swapcontext makes a system call each time
void* contexts[MAX_THREADS + 1];
extern "C" void simt_swap(void** from, void* to);
asm(".text\n.hidden simt_swap\n.globl simt_swap\nsimt_swap:\n"
    "push %rbp; push %rbx; push %r12; push %r13; push %r14; push %r15\n"
    "mov %rsp, (%rdi); mov %rsi, %rsp\n"
    "pop %r15; pop %r14; pop %r13; pop %r12; pop %rbx; pop %rbp; ret\n");
void swap(unsigned from, unsigned to) { simt_swap(&contexts[from], contexts[to]); }
void prepare(unsigned thread) {
    void** top = reinterpret_cast<void**>(stacks + (thread + 1) * STACK) - 2;
    *top = reinterpret_cast<void*>(run_thread);
    contexts[thread] = top - 6;
}
#else
ucontext_t contexts[MAX_THREADS + 1];
void swap(unsigned from, unsigned to) { swapcontext(&contexts[from], &contexts[to]); }
void prepare(unsigned thread) {
    getcontext(&contexts[thread]);
    contexts[thread].uc_stack = {stacks + thread * STACK, 0, STACK};
    makecontext(&contexts[thread], run_thread, 0);
}
#endif

void switch_to(unsigned next) {
    const unsigned previous = current;
    threadIdx.x = current = next;
    if (next != previous) swap(previous, next);
}

void fail(const std::string& why) {
    failure = why;
    switch_to(HOST);
}

void run_another() {
    if (++switches > MAX_SWITCHES) return fail("the kernel does not end");
    if (ready.empty()) return switch_to(HOST);
    std::swap(ready[draw(ready.size())], ready.back());
    const unsigned next = ready.back();
    ready.pop_back();
    switch_to(next);
}

void run_thread() {
    kernel(arguments);
    ++finished;
    run_another();
}

void join(Meeting& meeting, int site, const char* kind) {
    if (meeting.count++ && meeting.site != site) {
        fail(std::string("threads wait at different ") + kind + "s, on lines " + std::to_string(meeting.site) + " and " + std::to_string(site));
    }
    meeting.site = site;
}

void run_block() {
    if (__start_simt_shared) std::fill(__start_simt_shared, __stop_simt_shared, char(0xA5));
    barrier.count = barrier.any = finished = 0;
    for (Meeting& warp : warps) warp.count = warp.arrived = 0;
    at_barrier.clear();
    ready.resize(blockDim.x);
    std::iota(ready.begin(), ready.end(), 0);
    for (unsigned thread : ready) prepare(thread);
    run_another();
    if (!failure.empty() || finished == blockDim.x) return;
    failure = "some threads miss the barrier on line " + std::to_string(barrier.site);
    for (Meeting& warp : warps) {
        if (warp.count) failure = "some lanes miss the warp call on line " + std::to_string(warp.site);
    }
}

bool inside(const void* address, const char* begin, const char* end) { return address >= begin && address < end; }

}  // namespace

void simt_maybe_switch() {
    if (draw(2)) return;
    ready.push_back(current);
    run_another();
}

int simt_barrier(int site, int predicate) {
    join(barrier, site, "barrier");
    barrier.any |= predicate != 0;
    at_barrier.push_back(current);
    if (barrier.count == blockDim.x) {
        barrier.result = barrier.any;
        barrier.count = barrier.any = 0;
        ready.swap(at_barrier);
    }
    run_another();
    return barrier.result;
}

const Word* simt_exchange(int site, unsigned mask, Word value) {
    Meeting& warp = warps[current / 32];
    const unsigned lane = current % 32;
    if (!(mask >> lane & 1)) fail("a lane is not in its own mask on line " + std::to_string(site));
    join(warp, site, "warp call");
    warp.offered[lane] = value;
    warp.arrived |= 1u << lane;
    if (warp.arrived == mask) {
        warp.taken[32] = warp.count = warp.arrived = 0;
        for (unsigned other = 0; other < 32; ++other) {
            if (!(mask >> other & 1)) continue;
            warp.taken[other] = warp.offered[other];
            warp.taken[32] |= Word(warp.offered[other] != 0) << other;
            ready.push_back(current - lane + other);
        }
    }
    run_another();
    return warp.taken;
}

static void before_write(void* address) {
    if (current == HOST || inside(address, stacks, stacks + MAX_THREADS * STACK)) return;
    if (gridDim.x > 1 && !inside(address, __start_simt_shared, __stop_simt_shared)) {
        // Blocks never overlap here as they do on a GPU, so look for the race instead.
        if (writer.try_emplace(uintptr_t(address), blockIdx.x).first->second != blockIdx.x) {
            fail("two blocks write one address without an atomic");
        }
    }
    simt_maybe_switch();
}

extern "C" {

#define HOOKS(size)                                                      \
    void __tsan_read##size(void*) {}                                     \
    void __tsan_unaligned_read##size(void*) {}                           \
    void __tsan_write##size(void* address) { before_write(address); }    \
    void __tsan_unaligned_write##size(void* address) { before_write(address); }
HOOKS(1) HOOKS(2) HOOKS(4) HOOKS(8) HOOKS(16)
void __tsan_read_range(void*, size_t) {}
void __tsan_write_range(void* address, size_t) { before_write(address); }
void __tsan_init() {}
char __tsan_atomic8_load(const volatile char* address, int) { return *address; }

// Returns an empty string, or what went wrong.
const char* simt_launch(void (*call)(Word*), Word* words, unsigned blocks, unsigned threads, Word seed) {
    if (!stacks) stacks = static_cast<char*>(mmap(nullptr, MAX_THREADS * STACK, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0));
    kernel = call, arguments = words, gridDim.x = blocks, blockDim.x = threads;
    random_state = seed, switches = 0;
    failure.clear();
    writer = {};
    std::vector<unsigned> order(blocks);
    std::iota(order.begin(), order.end(), 0);
    std::shuffle(order.begin(), order.end(), std::mt19937_64(seed));
    for (unsigned block : order) {
        blockIdx.x = block;
        if (failure.empty()) run_block();
    }
    return failure.c_str();
}
}
