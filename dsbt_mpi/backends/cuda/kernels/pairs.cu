// Rows of a fine and of a coarse state that belong together, as `RowPairs` has them. A block takes a pair.

// A point of the row on the other grid. The matrix is (input, output), and a row of zero `inputs` is taken as it is.
__device__ inline Complex resampled(const Complex* row, const double* matrix, int inputs, int outputs, int output) {
    if (inputs == 0) return row[output];
    Complex sum = {0, 0};
#pragma unroll 16
    for (int input = 0; input < inputs; input++) sum += matrix[(Index)input * outputs + output] * row[input];
    return sum;
}

extern "C" __global__ void add_rows(
    Complex* target, Index target_width, const Index* target_rows, Index target_size, const Complex* source,
    Index source_width, const Index* source_rows, const double* matrix, Index inputs) {
    Complex* sums = target + target_rows[blockIdx.x] * target_width;
    const Complex* row = source + source_rows[blockIdx.x] * source_width;
    FOR_BLOCK(point, target_size) sums[point] += resampled(row, matrix, inputs, target_size, point);
}

// The shares of a pair's rows start `fine_gap` and `coarse_gap` after those of the pair before.
extern "C" __global__ void trade_rows(
    Complex* scratch, Index spilled, Complex* fine, Index fine_width, const Index* fine_rows, Index fine_size,
    const double* fine_gives, Index fine_gap, Complex* coarse, Index coarse_width, const Index* coarse_rows,
    Index coarse_size, const double* coarse_gives, Index coarse_gap, const double* refining, const double* coarsening,
    bool resamples) {
    Complex* fine_row = fine + fine_rows[blockIdx.x] * fine_width;
    Complex* coarse_row = coarse + coarse_rows[blockIdx.x] * coarse_width;
    with_memory(scratch, spilled, [&](Complex* from_fine) {
        Complex* from_coarse = from_fine + fine_size;
        FOR_BLOCK(point, fine_size) from_fine[point] = fine_gives[fine_gap * blockIdx.x + point] * fine_row[point];
        FOR_BLOCK(point, coarse_size) from_coarse[point] = coarse_gives[coarse_gap * blockIdx.x + point] * coarse_row[point];
        __syncthreads();
        FOR_BLOCK(point, fine_size) {
            fine_row[point] += resampled(from_coarse, refining, resamples * coarse_size, fine_size, point) - from_fine[point];
        }
        FOR_BLOCK(point, coarse_size) {
            coarse_row[point] += resampled(from_fine, coarsening, resamples * fine_size, coarse_size, point) - from_coarse[point];
        }
    });
}
