// The radial transform of a small box, as a dense matrix for each ℓ.

// One sweep of FtB, on slots that lie `gap` apart.
__device__ inline void sweep_column(
    double* __restrict__ target, const double* __restrict__ source, int gap, int size, int sweep, Rotations rotations) {
    double carry = 0;
#pragma unroll 8
    for (int slot = 0; slot < size; slot++) {
        double value = source[slot * gap];
        double cosine = rotations.g(slot - sweep) * rotations.h(slot + sweep);
        double sine = rotations.root(sweep) * rotations.q(slot) * rotations.h(slot + sweep);
        target[slot * gap] = slot < sweep ? value : cosine * value - sine * carry;
        if (slot >= sweep) carry = cosine * carry + sine * value;
    }
    if (sweep < size) target[sweep * gap] = carry;
}

// The matrices without FtB's sign, as (ℓ + 1, slot, r). The first two are the cosine and the sine transform, and each
// further one has a sweep more than the one two before it. A thread takes a parity and a radius.
extern "C" __global__ void fill_matrices(double* matrices, Index count, Index size, const double* tables, Index table_width) {
    FOR_GRID(task, 2 * size) {
        int odd = task < size;
        Index point = task % size;
        double* column = matrices + (1 - odd) * size * size + point;
        for (Index slot = 0; slot < size; slot++) {
            Index n = slot + 1 - odd;
            double angle = PI * (n * (2 * point + 1) % (4 * size)) / (2 * size);
            column[slot * size] = sqrt((n % size ? 2.0 : 1.0) / size) * (odd ? cos(angle) : sin(angle));
        }
        for (int ell = 2 - odd; ell < count; ell += 2, column += 2 * size * size) {
            sweep_column(column + 2 * size * size, column, size, size, (ell - 1) / 2, Rotations(tables, table_width, odd));
        }
    }
}

// A thread takes two outputs, and every so manyth input. `inputs` is (member, input), and `sums` (slice, member, output).
template <int MEMBERS>
__device__ inline void multiply_slices(Complex* sums, const Complex* inputs, const double* matrix, int size, int slices) {
    int pairs = size / 2;
    FOR_BLOCK(task, pairs * slices) {
        int slice = task / pairs;
        int pair = task % pairs;
        const Complex* elements = (const Complex*)matrix + pair;  // two real ones in one load
        Complex even[MEMBERS] = {}, odd[MEMBERS] = {};
#pragma unroll 8
        for (int input = slice; input < size; input += slices) {
            Complex two = elements[input * pairs];
            for (int member = 0; member < MEMBERS; member++) {
                Complex value = inputs[member * size + input];
                even[member] += two.real * value;
                odd[member] += two.imag * value;
            }
        }
        for (int member = 0; member < MEMBERS; member++) {
            Complex* outputs = sums + (slice * DENSE_ROWS + member) * size + 2 * pair;
            outputs[0] = even[member];
            outputs[1] = odd[member];
        }
    }
}

// A block takes one of `groups`, which has for each its ℓ, its number of rows, and room for DENSE_ROWS rows.
// `matrices` is (ℓ + 1, input, output) for the direction that is asked for.
extern "C" __global__ void __launch_bounds__(DENSE_THREADS) dense_transform(
    Complex* scratch, Index spilled, Complex* state, Index width, Index points, const int* groups,
    const double* matrices, Index slices, bool inverse, const Complex* position, const Index* position_line,
    const Complex* momentum, const Index* momentum_line, Complex irregular) {
    int size = points;
    const int* group = groups + (2 + DENSE_ROWS) * blockIdx.x;
    int ell = group[0];
    int members = group[1];
    const int* rows = group + 2;
    auto in_position = [&](int row) { return Row(state, width, row, size, ell, position, position_line[row]); };
    auto in_momentum = [&](int row) { return Row(state, width, row, size, ell, momentum, momentum_line[row]); };

    with_memory(scratch, spilled, [&](Complex* inputs) {
        Complex* sums = inputs + DENSE_ROWS * size;
        FOR_BLOCK(entry, members * size) {
            int input = entry % size;
            if (inverse) {
                inputs[entry] = in_momentum(rows[entry / size]).load_slot(input, irregular);
            } else {
                Row row = in_position(rows[entry / size]);
                inputs[entry] = row.factors[input] * row.values[input];
            }
        }
        __syncthreads();
        const double* matrix = matrices + (Index)(ell + 1) * size * size;
        static_assert(DENSE_ROWS == 4, "each number of members has its line here");
        if (members == 1) multiply_slices<1>(sums, inputs, matrix, size, slices);
        if (members == 2) multiply_slices<2>(sums, inputs, matrix, size, slices);
        if (members == 3) multiply_slices<3>(sums, inputs, matrix, size, slices);
        if (members == 4) multiply_slices<4>(sums, inputs, matrix, size, slices);
        __syncthreads();
        FOR_BLOCK(entry, members * size) {
            int output = entry % size;
            Complex sum = {0, 0};
            for (int slice = 0; slice < slices; slice++) sum += sums[slice * DENSE_ROWS * size + entry];
            if (inverse) {
                Row row = in_position(rows[entry / size]);
                row.values[output] = row.factors[output] * sum;
            } else {
                in_momentum(rows[entry / size]).store_slot(output, sum, irregular);
            }
        }
    });
}
