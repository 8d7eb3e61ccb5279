/* The start's last kernel, as in host/start/start.c. It puts decoded rows into the ring: their
 * magnitudes, their threshold levels, and their bins with the starting phase, rotated. */

/* The mean of a band's magnitudes, in rp_sum's order. */
INLINE float band_mean(global const float *bins) {
    float8 lanes = 0;
    for (int i = 0; i < BAND / 8; i++)
        lanes += vload8(i, bins);
    const float4 halves = lanes.lo + lanes.hi;
    return ((halves.x + halves.z) + (halves.y + halves.w)) / BAND;
}

/* z / |z|, without overflow or underflow for any finite z. Zero gives 1. */
INLINE float2 unit(float2 z) {
    const float larger = fmax(fabs(z.x), fabs(z.y));
    z = larger > 0 ? z * (larger > 1 ? 0x1p-64F : 1) / (larger * (larger > 1 ? 0x1p-64F : 1))
                   : (float2)(1, 0);
    return z / sqrt(square(z));
}

INLINE void put_angle(global float *own, int at, float magnitude, uint angle) {
    own[at] = magnitude * fast_cosine(angle);
    own[at + STRIDE] = magnitude * fast_sine(angle);
}

INLINE uint random_angle(ulong seed, row_t row, int n) {
    return (uint)hash(seed + ((ulong)row.frame << 32) + n);
}

/* What rp_detail_add_noise adds. Without noise, NOISE_BIN is the PITCH. */
INLINE uint noise_angle(ulong seed, row_t row, int n) {
    return NOISE_BIN < PITCH && n >= NOISE_BIN ? random_angle(seed, row, n) : 0;
}

/* A real signal's first bin is real, and so is the last of an even FFT. */
INLINE void make_real(global float *own, global const float *bins, int n) {
    put_bin(own, n, (float2)(copysign(bins[n], own[STRIP_INDEX(n)]), 0));
}

/* `given` holds the rows' complex phases, and then their masks. */
KERNEL start_rows(STORE, global const row_t *restrict staged, global const float2 *restrict given,
                  global const float *restrict decoded, global const uint2 *restrict paths,
                  global const uint *restrict entering, global const float2 *restrict twiddles,
                  ulong seed, int local_levels) {
    const int slot = wrap(first + TASK, capacity);
    const row_t row = staged[TASK + STAGED_MARGIN];
    const int init = is_gap(row) ? INIT_ZERO : row.init; /* its magnitudes are zero */
    const bool masked = !is_gap(row) && row.masked;
    global const float *bins = DECODED(TASK);
    global float *own = PLANE(slot, 0);
    global float *halves = magnitudes + slot * PITCH;
    if (LANE == 0)
        rows[slot] = row;
    EACH (i, HALF) {
        halves[i] = bins[2 * i];
        halves[HALF + i] = bins[2 * i + 1];
    }
    EACH (band, MEL_BANDS)
        MEL(slot)[band] = bins[PITCH + band];
    EACH (i, 2 * USED_NETWORK_BINS)
        SLOPES(slot)[i] = bins[DECODED_SLOPES + i];
    if (init == INIT_RANDOM) {
        EACH (n, BINS)
            put_angle(own, STRIP_INDEX(n), bins[n], random_angle(seed, row, n));
    } else if (init == INIT_ZERO) {
        EACH (n, BINS)
            put_bin(own, n, bins[n] * rotation_of(twiddles, row, n));
    }
#if WITH_PGHI
    if (init == INIT_PGHI) {
        global const uint2 *path = paths + TASK * PITCH;
        global const uint *angles = entering + TASK / PATH_BLOCK * PITCH;
        EACH (i, HALF) { /* past the last bin, paths and magnitudes are zero */
            put_angle(own, i, bins[2 * i],
                      angle_of(path + 2 * i, angles) + noise_angle(seed, row, 2 * i));
            put_angle(own, i + 2 * STRIDE, bins[2 * i + 1],
                      angle_of(path + 2 * i + 1, angles) + noise_angle(seed, row, 2 * i + 1));
        }
    }
#endif
    SYNC();
    if (LANE == 0 && (init == INIT_RANDOM || init == INIT_PGHI)) {
        make_real(own, bins, 0);
        if (N_FFT % 2 == 0)
            make_real(own, bins, BINS - 1);
    }
    SYNC();
    if (init == INIT_INPUT || masked) {
        global const uchar *mask = (global const uchar *)(given + count * BINS) + TASK * BINS;
        EACH (n, BINS) {
            const bool kept = masked && mask[n];
            if (kept || init == INIT_INPUT)
                put_bin(
                    own, n,
                    product(bins[n] * unit(given[TASK * BINS + n]), rotation_of(twiddles, row, n)));
            if (kept)
                MAGNITUDE(slot, n) = -bins[n];
        }
    }
#if WITH_SWEEPS
    SYNC();
    MIRROR(own, GROUP)
    find_peaks(halves, PEAKS(slot));
    global float *own_levels = LEVELS(slot);
    EACH (band, BANDS)
        own_levels[band] =
            (local_levels ? sqrt(row.level * band_mean(bins + band * BAND)) : row.level) +
            LEAST_LEVEL;
#endif
}

#pragma OPENCL FP_CONTRACT ON
