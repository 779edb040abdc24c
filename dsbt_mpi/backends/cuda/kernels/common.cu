// What all kernels share. The files are compiled as one, with this one first, after the constants of source.py.
//
// Every kernel is right for any number of threads in a block. A state is (row, column), with `width` columns in memory.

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
#define FOR_BLOCK(index, count) for (Index index = threadIdx.x; index < (count); index += blockDim.x)
#define FOR_GRID(index, count) \
    for (Index index = (Index)blockIdx.x * blockDim.x + threadIdx.x; index < (count); index += (Index)gridDim.x * blockDim.x)

// A row of a table of (time, xyz). A graph is replayed at a later time by changing `*shift`.
__device__ inline const double* vector_at(const double* vectors, Index index, const Index* shift) {
    return vectors + 3 * (index + *shift);
}

// The sum over the block's threads, for each of them. Its order is fixed, so every run gives the same bits.
__device__ inline double block_sum(double value) {
    __shared__ double partial[MOST_THREADS];
    partial[threadIdx.x] = value;
    __syncthreads();
    for (unsigned distance = MOST_THREADS / 2; distance > 0; distance /= 2) {
        if (distance >= blockDim.x) continue;
        if (threadIdx.x < distance && threadIdx.x + distance < blockDim.x) {
            partial[threadIdx.x] += partial[threadIdx.x + distance];
        }
        __syncthreads();
    }
    double total = partial[0];
    __syncthreads();
    return total;
}
