// Sums along the rows of a state. A block takes a row.

extern "C" __global__ void overlap_rows(const Complex* left, const Complex* right, Index width, double* overlaps) {
    Index first = blockIdx.x * width;
    Complex sum = {0, 0};
    FOR_BLOCK(column, width) sum += conjugate(left[first + column]) * right[first + column];
    double real = block_sum(sum.real);
    double imag = block_sum(sum.imag);
    FOR_BLOCK(part, 2) overlaps[2 * blockIdx.x + part] = part ? imag : real;
}

// The five probabilities of `Backend.weigh`. The smoothed ones skip two columns at each end.
extern "C" __global__ void weigh_rows(
    const Complex* state, Index width, Index size, Index middle, Index band, double* weights) {
    const Complex* row = state + blockIdx.x * width;
    double sums[5] = {};
    FOR_BLOCK(column, size) {
        double plain = squared(row[column]);
        double smooth = 0;
        if (column >= 2 && column < size - 2) smooth = squared(row[column - 1] + 2 * row[column] + row[column + 1]) / 16;
        if (column < middle) {
            sums[0] += plain;
            sums[2] += smooth;
        } else {
            sums[1] += plain;
            sums[3] += smooth;
        }
        if (column >= band) sums[4] += smooth;
    }
    __shared__ double totals[5];
    for (int which = 0; which < 5; which++) {
        double total = block_sum(sums[which]);
        if (threadIdx.x == 0) totals[which] = total;
    }
    __syncthreads();
    FOR_BLOCK(which, 5) weights[5 * blockIdx.x + which] = totals[which];  // in one message to the host
}
