// What all kernels share. The files are compiled as one, with this one first, after the constants of source.py.
//
// Every kernel is right for any number of whole warps in a block. A state is (row, column), with `width` columns in memory.

typedef long long Index;

struct alignas(16) Complex {
    double real, imag;
};

__device__ inline Complex operator+(Complex a, Complex b) { return {a.real + b.real, a.imag + b.imag}; }
__device__ inline Complex operator-(Complex a, Complex b) { return {a.real - b.real, a.imag - b.imag}; }
__device__ inline Complex operator*(double a, Complex b) { return {a * b.real, a * b.imag}; }
__device__ inline Complex operator*(Complex a, Complex b) {
    return {a.real * b.real - a.imag * b.imag, a.real * b.imag + a.imag * b.real};
}
__device__ inline Complex& operator+=(Complex& a, Complex b) { return a = a + b; }
__device__ inline Complex conjugate(Complex a) { return {a.real, -a.imag}; }
__device__ inline Complex times_i(Complex a) { return {-a.imag, a.real}; }
__device__ inline Complex times_minus_i(Complex a) { return {a.imag, -a.real}; }
__device__ inline double squared(Complex a) { return a.real * a.real + a.imag * a.imag; }

// A loop that the threads of one block share, and one that those of all blocks do.
#define FOR_BLOCK(index, count) for (int index = threadIdx.x; index < (count); index += blockDim.x)
#define FOR_GRID(index, count) \
    for (Index index = (Index)blockIdx.x * blockDim.x + threadIdx.x; index < (count); index += (Index)gridDim.x * blockDim.x)

extern __shared__ Complex shared_memory[];

// Gives `work` the block's own memory, as `Stream.launch_with_memory` has sized it. That is shared memory, unless it is
// too large for that, and each block has `spilled` numbers of `scratch`. Each way is compiled for itself.
template <typename Work>
__device__ inline void with_memory(Complex* scratch, Index spilled, Work work) {
    if (spilled) {
        work(scratch + spilled * blockIdx.x);
    } else {
        work(shared_memory);
    }
}

// A row of a table of (time, xyz). A graph is replayed at a later time by changing `*shift`.
struct Vector {
    double x, y, z;

    __device__ Vector(const double* vectors, Index index, const Index* shift) {
        const double* row = vectors + 3 * (index + *shift);
        x = row[0];
        y = row[1];
        z = row[2];
    }
};

extern "C" __global__ void move_shift(Index* shift, Index rows) {
    if (threadIdx.x == 0) *shift += rows;
}

constexpr unsigned WHOLE_WARP = 0xffffffff;

// The values of a block's threads, combined, for each of them. The order is fixed, so every run gives the same bits.
template <typename Combine>
__device__ inline double block_total(double value, Combine combine) {
    __shared__ double of_warp[MOST_THREADS / WARP];
    for (int distance = warpSize / 2; distance > 0; distance /= 2) {
        value = combine(value, __shfl_xor_sync(WHOLE_WARP, value, distance));
    }
    if (threadIdx.x % WARP == 0) of_warp[threadIdx.x / WARP] = value;
    __syncthreads();
    double total = of_warp[0];
    for (int warp = 1; warp < blockDim.x / WARP; warp++) total = combine(total, of_warp[warp]);
    __syncthreads();
    return total;
}

__device__ inline double block_sum(double value) {
    return block_total(value, [](double a, double b) { return a + b; });
}

__device__ inline double block_maximum(double value) {
    return block_total(value, [](double a, double b) { return fmax(a, b); });
}
