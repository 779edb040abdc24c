// CUDA's blocks and threads on one core. Blocks run one after another, and a block's threads are coroutines.

#include <math.h>
#include <setjmp.h>
#include <ucontext.h>

#include <algorithm>
#include <cstdlib>
#include <cstring>
#include <functional>
#include <tuple>
#include <utility>

#define __device__
#define __global__
#define __constant__ const
#define __shared__ static
#define __launch_bounds__(threads)

using std::max, std::min;

static struct { unsigned x; } threadIdx, blockIdx, blockDim, gridDim;
static int warpSize;
alignas(16) static unsigned char dynamic_memory[1 << 18];

// A thread lives on from one launch to the next. swapcontext would make a system call at each barrier.
struct Thread {
    jmp_buf paused;
    bool started, finished;
    char stack[1 << 15];
};
static Thread pool[1024];
static jmp_buf scheduler;
static std::function<void()> kernel_call;

static void __syncthreads() {
    if (blockDim.x > 1 && !_setjmp(pool[threadIdx.x].paused)) _longjmp(scheduler, 1);
}

// Every thread of a block must shuffle alike.
static double of_thread(double value, int other) {
    static double values[1024];
    values[threadIdx.x] = value;
    __syncthreads();
    value = values[other];
    __syncthreads();
    return value;
}

static double __shfl_xor_sync(unsigned, double value, int mask) { return of_thread(value, threadIdx.x ^ mask); }

static double __shfl_up_sync(unsigned, double value, unsigned distance) {
    return of_thread(value, threadIdx.x % 32 >= distance ? threadIdx.x - distance : threadIdx.x);
}

static void serve() {
    while (true) {
        kernel_call();
        pool[threadIdx.x].finished = true;
        __syncthreads();
    }
}

// Up to its next barrier, or to the kernel's end.
__attribute__((noinline)) static void resume(Thread& thread) {
    if (_setjmp(scheduler)) return;
    if (thread.started) _longjmp(thread.paused, 1);
    thread.started = true;
    static ucontext_t context;
    getcontext(&context);
    context.uc_stack = {thread.stack, 0, sizeof thread.stack};
    makecontext(&context, serve, 0);
    setcontext(&context);
}

static void run_block(bool backwards) {
    threadIdx.x = 0;
    if (blockDim.x == 1) return kernel_call();
    for (unsigned finished = 0; finished == 0;) {
        for (unsigned turn = 0; turn < blockDim.x; turn++) {
            threadIdx.x = backwards ? blockDim.x - 1 - turn : turn;
            resume(pool[threadIdx.x]);
            finished += std::exchange(pool[threadIdx.x].finished, false);
        }
        if (finished != 0 && finished != blockDim.x) abort();  // some wait at a barrier that the others never reach
    }
}

template <typename Value>
static Value read_value(void* address) {
    Value value;
    memcpy(&value, address, sizeof value);
    return value;
}

template <typename... Values>
static void start(void (*kernel)(Values...), void** addresses, int blocks, int threads, int bytes, bool backwards) {
    std::tuple<Values...> values{read_value<Values>(*addresses++)...};
    kernel_call = [&] { std::apply(kernel, values); };
    gridDim.x = blocks;
    blockDim.x = threads;
    warpSize = min(threads, 32);
    for (int turn = 0; turn < blocks; turn++) {
        blockIdx.x = backwards ? blocks - 1 - turn : turn;
        memset(dynamic_memory, 0xff, bytes + 8);  // NaN
        run_block(backwards);
        if (dynamic_memory[bytes] != 0xff) abort();  // it has written past its memory
    }
}
