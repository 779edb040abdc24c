// CUDA's blocks and threads on one core. Blocks run one after another, and a block's threads are coroutines.

#include <math.h>
#include <setjmp.h>
#include <ucontext.h>

#include <cstdlib>
#include <cstring>
#include <functional>
#include <tuple>
#include <utility>

#define __device__
#define __global__
#define __shared__ static
#define __launch_bounds__(threads)

static struct { unsigned x; } threadIdx, blockIdx, blockDim, gridDim;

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
static void start(void (*kernel)(Values...), void** addresses, int blocks, int threads, bool backwards) {
    std::tuple<Values...> values{read_value<Values>(*addresses++)...};
    kernel_call = [&] { std::apply(kernel, values); };
    gridDim.x = blocks;
    blockDim.x = threads;
    for (int turn = 0; turn < blocks; turn++) {
        blockIdx.x = backwards ? blocks - 1 - turn : turn;
        run_block(backwards);
    }
}
