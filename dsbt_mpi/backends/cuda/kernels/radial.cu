// The radial transform. backends/cpu/radial.py defines it, and the order of a state's columns.

// One row with its diagonal factors.
struct Row {
    Complex* values;
    const Complex* factors;
    int size, odd, sweeps;

    __device__ Row(Complex* state, Index width, Index row, int size, int ell, const Complex* table, Index line)
        : values(state + row * width), factors(table + line * size), size(size), odd(ell % 2),
          sweeps(min((ell + 1) / 2, size)) {}

    __device__ int column_of(int slot) const { return slot >= odd ? slot - odd : size - 1; }

    __device__ Complex momentum_factor(int slot, Complex irregular) const {
        return slot < sweeps ? irregular : factors[column_of(slot)];
    }

    // (−i)^ℓ and FtB's sign (−1)^⌈ℓ/2⌉ make i for odd ℓ, and 1 for even.
    __device__ void store_slot(int slot, Complex value, Complex irregular) const {
        values[column_of(slot)] = momentum_factor(slot, irregular) * (odd ? times_i(value) : value);
    }

    __device__ Complex load_slot(int slot, Complex irregular) const {
        Complex value = momentum_factor(slot, irregular) * values[column_of(slot)];
        return odd ? times_minus_i(value) : value;
    }
};

// The factors of FtB's rotations for one parity of ℓ, as `sweep_tables` gives them.
struct Rotations {
    const double* tables;
    int width;

    __device__ Rotations(const double* both, Index width, int odd) : tables(both + 4 * width * odd), width(width) {}

    __device__ double g(int index) const { return tables[max(index, 0)]; }
    __device__ double h(int index) const { return tables[width + max(index, 0)]; }
    __device__ double q(int slot) const { return tables[2 * width + max(slot, 0)]; }
    __device__ double root(int sweep) const { return tables[3 * width + max(sweep, 0)]; }
};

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

    __device__ Complex operator()(Complex carry) const { return gain * carry + offset; }

    __device__ CarryMap of_earlier_lane(int distance) const {
        auto of_lane = [&](double value) { return __shfl_up_sync(WHOLE_WARP, value, distance); };
        CarryMap earlier = {of_lane(gain), {of_lane(offset.real), of_lane(offset.imag)}};
        return threadIdx.x % WARP >= distance ? earlier : CarryMap{1, {0, 0}};
    }
};

// The carry that reaches this thread's slots, given the one at the start of the piece. The one at its end goes to `last`.
// Calls take the two `side`s in turn, which spares a second barrier.
__device__ inline Complex incoming_carry(CarryMap own, Complex carry, Complex* last, int side) {
    __shared__ CarryMap of_warp[2][FTB_THREADS / WARP];
#pragma unroll
    for (int distance = 1; distance < WARP; distance *= 2) {
        CarryMap earlier = own.of_earlier_lane(distance);
        own = {own.gain * earlier.gain, own(earlier.offset)};
    }
    if (threadIdx.x % WARP == WARP - 1) of_warp[side][threadIdx.x / WARP] = own;
    CarryMap earlier = own.of_earlier_lane(1);
    __syncthreads();
    for (int warp = 0; warp < threadIdx.x / WARP; warp++) carry = of_warp[side][warp](carry);
    if (threadIdx.x == blockDim.x - 1) *last = own(carry);
    return earlier(carry);
}

// FtB on one row, as transforms/ftb.py defines it, from `load(slot)` to `store(slot, value)`.
//
// A row of any length goes through in pieces. Each piece gets all sweeps, and hands their `carries` to the next.
// A sweep takes up its carry by a quarter turn against its own slot, so the first slots end in `carries`, and in the
// inverse they start there. Below its own slot all is zero, and so are the slots below 0 that fill up the last piece.
template <bool inverse, typename Load, typename Store>
__device__ inline void turn_slots(const Row& row, Rotations rotations, Complex* carries, Load load, Store store) {
    constexpr int onward = inverse ? -1 : 1;  // for slots and sweeps alike
    int length = OWN_SLOTS * blockDim.x;
    int pieces = (row.size + length - 1) / length;
    for (int piece = 0; piece < pieces; piece++) {
        int first = (inverse ? row.size - 1 : row.size - pieces * length) + onward * (piece * length + OWN_SLOTS * (int)threadIdx.x);
        int last = first + onward * (OWN_SLOTS - 1);
        int sweep = inverse ? row.sweeps - 1 : 0;
        Complex values[OWN_SLOTS];
        double g[OWN_SLOTS], h[OWN_SLOTS], q[OWN_SLOTS];
#pragma unroll
        for (int own = 0; own < OWN_SLOTS; own++) {
            int slot = first + onward * own;
            values[own] = slot < 0 ? Complex{0, 0} : load(slot);
            g[own] = rotations.g(slot - sweep);
            h[own] = rotations.h(slot + sweep);
            q[own] = onward * rotations.q(slot);
        }
        double root = rotations.root(sweep);
        for (int done = 0; done < row.sweeps; done++, sweep += onward) {
            // These are asked for early, since they take long to arrive.
            Complex carry = carries[sweep];
            double next_g = rotations.g(first - sweep - onward);
            double next_h = rotations.h(last + sweep + onward);
            double next_root = rotations.root(sweep + onward);

            // First as if no carry came in, and then each slot gets its share of the one that does.
            CarryMap map = {1, {0, 0}};
            double shares[OWN_SLOTS];
#pragma unroll
            for (int own = 0; own < OWN_SLOTS; own++) {
                double cosine = g[own] * h[own];
                double sine = root * q[own] * h[own];
                Complex value = values[own];
                values[own] = cosine * value - sine * map.offset;
                shares[own] = -sine * map.gain;
                map = {cosine * map.gain, cosine * map.offset + sine * value};
            }
            carry = incoming_carry(map, carry, carries + sweep, done % 2);
#pragma unroll
            for (int own = 0; own < OWN_SLOTS; own++) values[own] += shares[own] * carry;

            // The next sweep has the same factors, but a slot further.
#pragma unroll
            for (int own = 1; own < OWN_SLOTS; own++) {
                g[OWN_SLOTS - own] = g[OWN_SLOTS - own - 1];
                h[own - 1] = h[own];
            }
            g[0] = next_g;
            h[OWN_SLOTS - 1] = next_h;
            root = next_root;
        }
#pragma unroll
        for (int own = 0; own < OWN_SLOTS; own++) {
            if (first + onward * own >= 0) store(first + onward * own, values[own]);
        }
        __syncthreads();
    }
}

// From the FFT V in `work` to the state. The cosine coefficients are w_k·V_k + conj(w_k)·V_(N−k), with w the `weights`.
// A block takes a row, the last and dearest first. Behind the rows `work` has room for `most_sweeps` carries of each.
extern "C" __global__ void __launch_bounds__(FTB_THREADS) fourier_to_bessel(
    Complex* state, Index width, Index size, const Index* ells, Complex* work, Index most_sweeps,
    const Complex* weights, const double* tables, Index table_width, const Complex* momentum,
    const Index* momentum_line, Complex irregular) {
    Index which = gridDim.x - 1 - blockIdx.x;
    Row row(state, width, which, size, ells[which], momentum, momentum_line[which]);
    const Complex* spectrum = work + which * size;
    Complex* carries = work + gridDim.x * size + which * most_sweeps;
    auto load = [&](int slot) {
        int k = row.odd ? slot : size - 1 - slot;
        return weights[k] * spectrum[k] + conjugate(weights[k]) * spectrum[k ? size - k : 0];
    };
    auto store = [&](int slot, Complex value) { row.store_slot(slot, value, irregular); };

    FOR_BLOCK(sweep, row.sweeps) carries[sweep] = {0, 0};
    __syncthreads();
    turn_slots<false>(row, Rotations(tables, table_width, row.odd), carries, load, store);
    FOR_BLOCK(sweep, row.sweeps) store(sweep, carries[sweep]);
}

// Its transpose. So it too is followed by a forward FFT.
extern "C" __global__ void __launch_bounds__(FTB_THREADS) bessel_to_fourier(
    Complex* state, Index width, Index size, const Index* ells, Complex* work, Index most_sweeps,
    const Complex* weights, const double* tables, Index table_width, const Complex* momentum,
    const Index* momentum_line, Complex irregular) {
    Index which = gridDim.x - 1 - blockIdx.x;
    Row row(state, width, which, size, ells[which], momentum, momentum_line[which]);
    Complex* spectrum = work + which * size;
    Complex* carries = work + gridDim.x * size + which * most_sweeps;
    auto load = [&](int slot) { return slot < row.sweeps ? Complex{0, 0} : row.load_slot(slot, irregular); };
    auto store = [&](int slot, Complex value) { row.values[row.column_of(slot)] = value; };
    auto coefficient = [&](int k) { return row.values[row.column_of(row.odd ? k : size - 1 - k)]; };

    FOR_BLOCK(sweep, row.sweeps) carries[sweep] = row.load_slot(sweep, irregular);
    __syncthreads();
    turn_slots<true>(row, Rotations(tables, table_width, row.odd), carries, load, store);
    FOR_BLOCK(k, size) {
        int mirrored = k ? size - k : 0;
        spectrum[k] = weights[k] * coefficient(k) + conjugate(weights[mirrored]) * coefficient(mirrored);
    }
}
