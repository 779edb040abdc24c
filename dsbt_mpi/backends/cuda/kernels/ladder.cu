// Operators M that step ℓ by one. backends/cpu/ladder.py has the series for their exponential, here with B = −iM.
//
// The links are those of `Links`. Each has a `level`, the lower of its two ℓ, which picks its row of the `profiles`.

// The element of B for each link, without its profile, and behind them the length of v.
extern "C" __global__ void weigh_links(
    Complex* weights, Index links, const Complex* elements, bool has_y, const double* vectors, Index index,
    const Index* shift) {
    const double* v = vector_at(vectors, index, shift);
    double y = has_y ? v[1] : 0;
    FOR_GRID(link, links) {
        const Complex* element = elements + 3 * link;
        weights[link] = times_minus_i(v[0] * element[0] + y * element[1] + v[2] * element[2]);
    }
    if (blockIdx.x == 0 && threadIdx.x == 0) weights[links] = {hypot(hypot(v[0], y), v[2]), 0};
}

// B on one tile, whose entries are (channel, column).
struct TileOperator {
    const Index *starts, *others, *levels;
    const Complex* weights;
    const double* profiles;  // from the tile's first column on
    Index columns;

    __device__ Complex operator()(const Complex* tile, Index entry) const {
        Index channel = entry / TILE;
        Index column = entry % TILE;
        Complex sum = {0, 0};
        for (Index link = starts[channel]; link < starts[channel + 1]; link++) {
            sum += profiles[levels[link] * columns + column] * (weights[link] * tile[TILE * others[link] + column]);
        }
        return sum;
    }
};

__device__ inline Complex& tile_entry(Complex* state, Index width, Index entry) {
    return state[entry / TILE * width + TILE * blockIdx.x + entry % TILE];
}

// state ← M·state. A block takes a tile, and `work` holds a copy of each.
extern "C" __global__ void __launch_bounds__(MOST_THREADS) ladder_product(
    Complex* state, Index width, Index channels, const Index* starts, const Index* others, const Index* levels,
    const Complex* weights, const double* profiles, Complex* work) {
    TileOperator times_b = {starts, others, levels, weights, profiles + TILE * blockIdx.x, (Index)TILE * gridDim.x};
    Index entries = TILE * channels;
    Complex* copy = work + entries * blockIdx.x;
    FOR_BLOCK(entry, entries) copy[entry] = tile_entry(state, width, entry);
    __syncthreads();
    FOR_BLOCK(entry, entries) tile_entry(state, width, entry) = times_i(times_b(copy, entry));
}

// J₀(z), 2J₁(z), 2J₂(z), … by Miller's downward recurrence. Returns the last order that counts.
__device__ inline int bessel_series(double* coefficients, double z, double tolerance) {
    int top = 1;
    double bound = z / 2;  // on J_top
    while (bound > tolerance / 64 && top < MOST_TERMS) {
        top++;
        bound *= z / (2 * top);
    }
    coefficients[top + 1] = 0;
    coefficients[top] = 1;
    double total = 0;  // J₀ + 2J₂ + 2J₄ + … = 1
    double ratio = 2 / z;
    for (int n = top; n > 0; n--) {
        coefficients[n - 1] = n * ratio * coefficients[n] - coefficients[n + 1];
        if (n % 2 == 0) total += 2 * coefficients[n];
    }
    double scale = 1 / (total + coefficients[0]);
    for (int n = 0; n <= top; n++) coefficients[n] *= n ? 2 * scale : scale;
    while (top > 1 && top > z && fabs(coefficients[top]) < tolerance) top--;
    return top;
}

// state ← exp(−i·duration·M)·state, by Clenshaw's rule. A block takes a tile, and `work` holds two copies of each.
// `peaks` is the largest |profile| of each tile.
extern "C" __global__ void __launch_bounds__(MOST_THREADS) ladder_exponential(
    Complex* state, Index width, Index channels, const Index* starts, const Index* others, const Index* levels,
    const Complex* weights, const double* profiles, Complex* work, const double* peaks, double duration,
    double tolerance) {
    __shared__ double coefficients[MOST_TERMS + 2];
    __shared__ int top;
    double largest = weights[starts[channels]].real * peaks[blockIdx.x];  // bounds ‖B‖
    double z = fabs(duration) * largest;
    if (z < tolerance) return;

    Index entries = TILE * channels;
    double squares = 0;
    FOR_BLOCK(entry, entries) squares += squared(tile_entry(state, width, entry));
    double norm = sqrt(block_sum(squares));
    if (norm == 0) return;
    int pieces = (int)ceil(z / LONGEST);
    if (threadIdx.x == 0) {
        top = bessel_series(coefficients, z / pieces, fmin(tolerance / fmin(norm, 1.0), ROUGHEST));
    }
    __syncthreads();

    TileOperator times_b = {starts, others, levels, weights, profiles + TILE * blockIdx.x, (Index)TILE * gridDim.x};
    double scale = copysign(1 / largest, duration);
    Complex* newer = work + 2 * entries * blockIdx.x;
    Complex* older = newer + entries;
    for (int piece = 0; piece < pieces; piece++) {
        FOR_BLOCK(entry, entries) {
            newer[entry] = coefficients[top] * tile_entry(state, width, entry);
            older[entry] = {0, 0};
        }
        __syncthreads();
        for (int n = top - 1; n > 0; n--) {
            FOR_BLOCK(entry, entries) {
                older[entry] += coefficients[n] * tile_entry(state, width, entry) + 2 * scale * times_b(newer, entry);
            }
            __syncthreads();
            Complex* latest = older;
            older = newer;
            newer = latest;
        }
        FOR_BLOCK(entry, entries) {
            Complex& value = tile_entry(state, width, entry);
            value = coefficients[0] * value + scale * times_b(newer, entry) + older[entry];
        }
        __syncthreads();
    }
}

// Each channel's share of ⟨state|M|state⟩ for v along x, y and z. A block takes a channel.
extern "C" __global__ void ladder_expectation(
    const Complex* state, Index width, Index columns, const Index* starts, const Index* others, const Index* levels,
    const Complex* elements, const double* profiles, double* shares) {
    Index channel = blockIdx.x;
    double sums[3] = {};
    for (Index link = starts[channel]; link < starts[channel + 1]; link++) {
        Complex overlap = {0, 0};
        FOR_BLOCK(column, columns) {
            Complex product = conjugate(state[channel * width + column]) * state[others[link] * width + column];
            overlap += profiles[levels[link] * columns + column] * product;
        }
        for (int axis = 0; axis < 3; axis++) sums[axis] += (elements[3 * link + axis] * overlap).real;
    }
    for (int axis = 0; axis < 3; axis++) {
        double total = block_sum(sums[axis]);
        if (threadIdx.x == 0) shares[3 * channel + axis] = total;
    }
}
