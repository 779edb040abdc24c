// Small dense operations on the heads, which are (channel, point). One block does each.

// Between the start of a state's rows and the heads. `rows` has the state's row for each head, or −1 for none.
extern "C" __global__ void exchange_heads(
    Complex* state, Index width, Complex* heads, Index channels, Index points, const Index* rows, bool back) {
    FOR_GRID(entry, channels * points) {
        Index row = rows[entry / points];
        if (row >= 0 && back) state[row * width + entry % points] = heads[entry];
        if (!back) heads[entry] = row >= 0 ? state[row * width + entry % points] : Complex{0, 0};
    }
}

// One point of a matrix times a row. The matrix comes as its transpose.
__device__ inline Complex row_product(const Complex* transposed, const Complex* row, Index points, Index point) {
    Complex sum = {0, 0};
    for (Index other = 0; other < points; other++) sum += transposed[other * points + point] * row[other];
    return sum;
}

// Multiply each row by the matrix of its ℓ, if it is one of the first `count`.
__device__ inline void multiply_blocks(
    Complex* heads, Index channels, Index points, const Index* ells, const Complex* transposed, Index count,
    Complex* work) {
    FOR_BLOCK(entry, channels * points) work[entry] = heads[entry];
    __syncthreads();
    FOR_BLOCK(entry, channels * points) {
        Index ell = ells[entry / points];
        Index point = entry % points;
        if (ell < count) heads[entry] = row_product(transposed + ell * points * points, work + entry - point, points, point);
    }
    __syncthreads();
}

// The whole of `CoreCorrection`. Its Q acts on `coupled` points, and `peak` is the largest |tensor|.
// Channel c has the entries starts[c] : starts[c + 1] of q. `work` holds two copies of the heads, and those entries.
extern "C" __global__ void __launch_bounds__(MOST_THREADS) correct_heads(
    Complex* heads, Index channels, Index points, const Index* ells, const Complex* transposed, Index blocks,
    Index coupled, const double* scalar, const double* tensor, double peak, const Index* starts, const Index* others,
    const Complex* elements, Complex* work, const double* vectors, Index index, const Index* shift) {
    const double* v = vector_at(vectors, index, shift);
    double square = v[0] * v[0] + v[1] * v[1] + v[2] * v[2];
    Complex* weights = work + 2 * channels * points;
    FOR_BLOCK(entry, starts[channels]) {
        Complex sum = {0, 0};
        for (int ab = 0; ab < 9; ab++) sum += v[ab / 3] * v[ab % 3] * elements[9 * entry + ab];
        weights[entry] = times_minus_i(sum);
    }
    for (int side = 0; side < 2; side++) {
        Complex* term = work;
        Complex* next = work + channels * points;
        FOR_BLOCK(entry, channels * coupled) {  // the scalar part, in Cayley's form
            double half = scalar[entry] * square / 2;
            Complex& value = heads[entry / coupled * points + entry % coupled];
            term[entry] = value = 1 / (1 + half * half) * Complex{1 - half * half, -2 * half} * value;
        }
        __syncthreads();
        double bound = peak * square;  // of the next term of the tensor part's Taylor series
        for (int order = 1; bound > ROUND_OFF && order < HIGHEST_ORDER; bound *= peak * square / ++order) {
            FOR_BLOCK(entry, channels * coupled) {
                Index channel = entry / coupled;
                Index point = entry % coupled;
                Complex sum = {0, 0};
                for (Index link = starts[channel]; link < starts[channel + 1]; link++) {
                    sum += weights[link] * term[others[link] * coupled + point];
                }
                next[entry] = tensor[point] / order * sum;
                heads[channel * points + point] += next[entry];
            }
            __syncthreads();
            Complex* latest = next;
            next = term;
            term = latest;
        }
        if (side == 0) multiply_blocks(heads, channels, points, ells, transposed, blocks, work);
    }
}

// The whole of `CoreStep`, from the tables of `CoreStep.by_channel`, which have matrices for `count` values of ℓ.
// δ acts on `reach` points. `work` holds three copies of the heads.
extern "C" __global__ void __launch_bounds__(MOST_THREADS) step_core(
    Complex* heads, Index channels, Index points, const Index* ells, const Complex* blocks, Index count,
    const Complex* dipoles, Index reach, const Index* starts, const Index* pairs, const Complex* elements,
    Complex* work, const double* fields, Index index, const Index* shift) {
    Index entries = channels * reach;
    Complex* moved = work;  // a term of the series on its way down in ℓ, and then on its way up
    Complex* term = work + 2 * entries;
    for (int stage = 0; stage < 3; stage++) {
        multiply_blocks(heads, channels, points, ells, blocks + stage * count * points * points, count, work);
        if (stage == 2) break;
        const double* field = vector_at(fields, index + stage, shift);
        if (field[0] == 0 && field[1] == 0 && field[2] == 0) continue;

        double squares = 0;
        FOR_BLOCK(entry, entries) {
            term[entry] = ells[entry / reach] < count ? heads[entry / reach * points + entry % reach] : Complex{0, 0};
            squares += squared(term[entry]);
        }
        double least = CORE_ROUND_OFF * block_sum(squares);
        for (int order = 1; order < HIGHEST_ORDER; order++) {
            FOR_BLOCK(task, 2 * entries) {
                Index entry = task % entries;
                Index ell = ells[entry / reach];
                Index point = entry % reach;
                const Complex* dipole = dipoles + (task / entries * count + ell) * reach * reach;
                if (ell < count) moved[task] = row_product(dipole, term + entry - point, reach, point);
            }
            __syncthreads();
            squares = 0;
            FOR_BLOCK(entry, entries) {
                Index channel = entry / reach;
                Index point = entry % reach;
                Complex sum = {0, 0};
                for (Index pair = starts[channel]; pair < starts[channel + 1]; pair++) {
                    const Complex* element = elements + 3 * pair;
                    Complex along = field[0] * element[0] + field[1] * element[1] + field[2] * element[2];
                    sum += along * moved[pairs[3 * pair + 2] * entries + pairs[3 * pair + 1] * reach + point];
                }
                term[entry] = 1.0 / order * times_minus_i(sum);
                heads[channel * points + point] += term[entry];
                squares += squared(term[entry]);
            }
            if (block_sum(squares) <= least) break;
        }
    }
}
