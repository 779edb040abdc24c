// The radial transform. backends/cpu/radial.py defines it, and the order of a state's columns.

// One row with its diagonal factors.
struct Row {
    Complex* values;
    const Complex* factors;
    Index size, odd, sweeps;

    __device__ Row(Complex* state, Index width, Index row, Index size, Index ell, const Complex* table, Index line)
        : values(state + row * width), factors(table + line * size), size(size), odd(ell % 2), sweeps((ell + 1) / 2) {}

    __device__ Index column_of(Index slot) const { return slot >= odd ? slot - odd : size - 1; }

    __device__ Complex momentum_factor(Index slot, Complex irregular) const {
        return slot < sweeps ? irregular : factors[column_of(slot)];
    }

    // (−i)^ℓ and FtB's sign (−1)^⌈ℓ/2⌉ make i for odd ℓ, and 1 for even.
    __device__ void store_slot(Index slot, Complex value, Complex irregular) const {
        values[column_of(slot)] = momentum_factor(slot, irregular) * (odd ? times_i(value) : value);
    }

    __device__ Complex load_slot(Index slot, Complex irregular) const {
        Complex value = momentum_factor(slot, irregular) * values[column_of(slot)];
        return odd ? times_minus_i(value) : value;
    }
};

// A block takes one of `groups`, which is (group, DENSE_ROWS): rows of one ℓ, and −1 for none.
// `matrices` is (ℓ, input, output) for the direction that is asked for.
extern "C" __global__ void dense_transform(
    Complex* state, Index width, Index size, const Index* ells, const Index* groups, const double* matrices,
    bool inverse, const Complex* position, const Index* position_line, const Complex* momentum,
    const Index* momentum_line, Complex irregular) {
    __shared__ Complex inputs[DENSE_ROWS][DENSE_SIZE];
    const Index* rows = groups + DENSE_ROWS * blockIdx.x;
    Index ell = ells[rows[0]];
    auto in_position = [&](Index row) { return Row(state, width, row, size, ell, position, position_line[row]); };
    auto in_momentum = [&](Index row) { return Row(state, width, row, size, ell, momentum, momentum_line[row]); };

    for (int member = 0; member < DENSE_ROWS; member++) {
        FOR_BLOCK(input, size) {
            Complex value = {0, 0};
            if (rows[member] >= 0 && inverse) {
                value = in_momentum(rows[member]).load_slot(input, irregular);
            } else if (rows[member] >= 0) {
                Row row = in_position(rows[member]);
                value = row.factors[input] * row.values[input];
            }
            inputs[member][input] = value;
        }
    }
    __syncthreads();
    FOR_BLOCK(output, size) {
        Complex sums[DENSE_ROWS] = {};
        const double* elements = matrices + ell * size * size + output;
        for (int input = 0; input < size; input++) {
            double element = elements[input * size];
            for (int member = 0; member < DENSE_ROWS; member++) sums[member] += element * inputs[member][input];
        }
        for (int member = 0; member < DENSE_ROWS; member++) {
            if (rows[member] >= 0 && inverse) {
                Row row = in_position(rows[member]);
                row.values[output] = row.factors[output] * sums[member];
            } else if (rows[member] >= 0) {
                in_momentum(rows[member]).store_slot(output, sums[member], irregular);
            }
        }
    }
}

// Between the state and the FFT's `work`, in Makhoul's order ψ₀, ψ₂, …, ψ₃, ψ₁. A block takes a row.
// The sine transform is the cosine transform of (−1)^i ψ_i, read backwards.
extern "C" __global__ void reorder_points(
    Complex* state, Index width, Index size, const Index* ells, Complex* work, bool inverse, const Complex* position,
    const Index* position_line) {
    Row row(state, width, blockIdx.x, size, ells[blockIdx.x], position, position_line[blockIdx.x]);
    Complex* ordered = work + blockIdx.x * size;
    FOR_BLOCK(point, size) {
        Index place = point % 2 ? size - 1 - point / 2 : point / 2;
        Complex factor = (point % 2 && !row.odd ? -1.0 : 1.0) * row.factors[point];
        if (inverse) {
            row.values[point] = factor * ordered[place];
        } else {
            ordered[place] = factor * row.values[point];
        }
    }
}

// What some slots do to the carry of a sweep: c ← gain·c + offset.
struct CarryMap {
    double gain;
    Complex offset;
};

// The carry that reaches this thread's slots, given the one at the start of the piece. That becomes the one at its end.
__device__ inline Complex incoming_carry(CarryMap own, Complex* carry) {
    __shared__ CarryMap maps[2][THREADS];
    if (threadIdx.x == 0) own.offset += own.gain * *carry;
    Complex first = threadIdx.x == 0 ? *carry : Complex{0, 0};
    int side = 0;
    maps[side][threadIdx.x] = own;
    __syncthreads();
    for (unsigned distance = 1; distance < blockDim.x; distance *= 2) {
        if (threadIdx.x >= distance) {
            CarryMap before = maps[side][threadIdx.x - distance];
            own = {own.gain * before.gain, own.gain * before.offset + own.offset};
        }
        side = 1 - side;
        maps[side][threadIdx.x] = own;
        __syncthreads();
    }
    Complex incoming = threadIdx.x == 0 ? first : maps[side][threadIdx.x - 1].offset;
    if (threadIdx.x == blockDim.x - 1) *carry = own.offset;
    __syncthreads();
    return incoming;
}

// FtB on one row, as transforms/ftb.py defines it, from `load(slot)` to `store(slot, value)`.
//
// A row of any length goes through in pieces. Each piece gets all sweeps, and hands their `carries` to the next.
// A sweep takes up its carry by a quarter turn against its own slot, so the first slots end in `carries`, and in the
// inverse they start there. `tables` is `rotation_tables` for the row's parity.
template <typename Load, typename Store>
__device__ inline void turn_slots(
    const Row& row, const double* tables, Index table_width, Complex* carries, bool inverse, Load load, Store store) {
    const double* g = tables + table_width - 1;  // backwards
    const double* h = tables + table_width;
    const double* q = tables + 2 * table_width;
    for (Index piece = 0; piece < row.size; piece += OWN_SLOTS * blockDim.x) {
        Index slots[OWN_SLOTS];
        Complex values[OWN_SLOTS];
        for (int own = 0; own < OWN_SLOTS; own++) {
            Index passed = piece + OWN_SLOTS * threadIdx.x + own;
            slots[own] = passed >= row.size ? -1 : inverse ? row.size - 1 - passed : passed;
            values[own] = slots[own] < 0 ? Complex{0, 0} : load(slots[own]);
        }
        for (Index done = 0; done < row.sweeps; done++) {
            Index sweep = inverse ? row.sweeps - 1 - done : done;
            double root = sqrt(4.0 * sweep + 3 - 2 * row.odd);
            double cosines[OWN_SLOTS], sines[OWN_SLOTS];
            CarryMap map = {1, {0, 0}};
            for (int own = 0; own < OWN_SLOTS; own++) {
                Index slot = slots[own];
                cosines[own] = slot > sweep ? g[sweep - slot] * h[slot + sweep] : slot == sweep ? 0 : 1;
                sines[own] = slot > sweep ? root * q[slot] * h[slot + sweep] : slot == sweep ? 1 : 0;
                if (inverse) sines[own] = -sines[own];
                map = {cosines[own] * map.gain, cosines[own] * map.offset + sines[own] * values[own]};
            }
            Complex carry = incoming_carry(map, carries + sweep);
            for (int own = 0; own < OWN_SLOTS; own++) {
                Complex value = values[own];
                values[own] = cosines[own] * value - sines[own] * carry;
                carry = cosines[own] * carry + sines[own] * value;
            }
        }
        for (int own = 0; own < OWN_SLOTS; own++) {
            if (slots[own] >= 0) store(slots[own], values[own]);
        }
    }
    __syncthreads();
}

// From the FFT V in `work` to the state. The cosine coefficients are w_k·V_k + conj(w_k)·V_(N−k), with w the `weights`.
// A block takes a row. Behind the rows `work` has room for `most_sweeps` carries of each.
extern "C" __global__ void fourier_to_bessel(
    Complex* state, Index width, Index size, const Index* ells, Complex* work, Index most_sweeps,
    const Complex* weights, const double* tables, Index table_width, const Complex* momentum,
    const Index* momentum_line, Complex irregular) {
    Row row(state, width, blockIdx.x, size, ells[blockIdx.x], momentum, momentum_line[blockIdx.x]);
    const Complex* spectrum = work + blockIdx.x * size;
    Complex* carries = work + gridDim.x * size + blockIdx.x * most_sweeps;
    auto load = [&](Index slot) {
        Index k = row.odd ? slot : size - 1 - slot;
        return weights[k] * spectrum[k] + conjugate(weights[k]) * spectrum[k ? size - k : 0];
    };
    auto store = [&](Index slot, Complex value) { row.store_slot(slot, value, irregular); };

    FOR_BLOCK(sweep, row.sweeps) carries[sweep] = {0, 0};
    __syncthreads();
    turn_slots(row, tables + 3 * table_width * row.odd, table_width, carries, false, load, store);
    FOR_BLOCK(sweep, row.sweeps) store(sweep, carries[sweep]);
}

// Its transpose. So it too is followed by a forward FFT.
extern "C" __global__ void bessel_to_fourier(
    Complex* state, Index width, Index size, const Index* ells, Complex* work, Index most_sweeps,
    const Complex* weights, const double* tables, Index table_width, const Complex* momentum,
    const Index* momentum_line, Complex irregular) {
    Row row(state, width, blockIdx.x, size, ells[blockIdx.x], momentum, momentum_line[blockIdx.x]);
    Complex* spectrum = work + blockIdx.x * size;
    Complex* carries = work + gridDim.x * size + blockIdx.x * most_sweeps;
    auto load = [&](Index slot) { return slot < row.sweeps ? Complex{0, 0} : row.load_slot(slot, irregular); };
    auto store = [&](Index slot, Complex value) { row.values[row.column_of(slot)] = value; };
    auto coefficient = [&](Index k) { return row.values[row.column_of(row.odd ? k : size - 1 - k)]; };

    FOR_BLOCK(sweep, row.sweeps) carries[sweep] = row.load_slot(sweep, irregular);
    __syncthreads();
    turn_slots(row, tables + 3 * table_width * row.odd, table_width, carries, true, load, store);
    FOR_BLOCK(k, size) {
        Index mirrored = k ? size - k : 0;
        spectrum[k] = weights[k] * coefficient(k) + conjugate(weights[mirrored]) * coefficient(mirrored);
    }
}
