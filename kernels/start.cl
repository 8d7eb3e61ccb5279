/* The start's last kernel, as in host/start/start.c. It puts decoded rows into the ring: their
 * magnitudes, their threshold levels, and their bins with the starting phase, rotated. A group
 * takes one row. */

/* The mean of a band's magnitudes, in rp_sum's order. */
INLINE float band_mean(global const float *bins) {
    global const float8 *eights = (global const float8 *)bins;
    float8 lanes = 0;
    for (int i = 0; i < LEVEL_BINS / 8; i++)
        lanes += eights[i];
    const float4 halves = lanes.lo + lanes.hi;
    return ((halves.x + halves.z) + (halves.y + halves.w)) / LEVEL_BINS;
}

/* z / |z|, without overflow or underflow for any finite z. Zero gives 1. */
INLINE complex_t unit(complex_t z) {
    const float larger = fmax(fabs(z.re), fabs(z.im));
    if (!(larger > 0))
        return complex_of(1, 0);
    /* Large values are scaled down first, since some devices cannot divide by more than 2^126. */
    const float shrink = larger > 1 ? 0x1p-64F : 1;
    const complex_t near_one =
        complex_of(z.re * shrink / (larger * shrink), z.im * shrink / (larger * shrink));
    return scaled(rsqrt(square(near_one)), near_one);
}

/* `at` is a strip_index. */
INLINE void put_angle(global float *strips, int at, float magnitude, uint angle) {
    strips[at] = magnitude * fast_cosine(angle);
    strips[at + STRIDE] = magnitude * fast_sine(angle);
}

INLINE uint random_angle(ulong seed, row_t row, int n) {
    return (uint)hash(seed + ((ulong)row.frame << 32) + n);
}

/* What rp_detail_add_noise adds. Without noise, NOISE_BIN is the PITCH. */
INLINE uint noise_angle(ulong seed, row_t row, int n) {
    return NOISE_BIN < PITCH && n >= NOISE_BIN ? random_angle(seed, row, n) : 0;
}

/* A real signal's first bin is real, and so is the last of an even FFT. */
INLINE void make_real(global float *strips, global const float *bins, int n) {
    put_bin(strips, n, complex_of(copysign(bins[n], strips[strip_index(n)]), 0));
}

INLINE void copy_decoded(global const decoded_t *decoded, global magnitudes_t *magnitudes,
                         global notes_t *notes) {
    for (int i = lane(); i < HALF; i += GROUP) {
        magnitudes->of[i] = decoded->bins[2 * i];
        magnitudes->of[HALF + i] = decoded->bins[2 * i + 1];
    }
    for (int band = lane(); band < MEL_BANDS; band += GROUP)
        notes->bands[band] = decoded->bands[band];
    for (int n = lane(); n < USED_NETWORK_BINS; n += GROUP)
        notes->slopes[n] = decoded->slopes[n];
}

#if WITH_PGHI
/* Sets a row's bins from its paths, and the angles that enter its block. Past the last bin, paths
 * and magnitudes are zero. */
INLINE void follow_paths(global const path_t *UNSHARED paths, global const uint *UNSHARED entering,
                         global const float *UNSHARED bins, row_t row, ulong seed,
                         global float *UNSHARED strips) {
    for (int i = lane(); i < HALF; i += GROUP)
#pragma unroll
        for (int parity = 0; parity < 2; parity++) {
            const int n = 2 * i + parity;
            const uint angle = angle_of(paths[n].turn, paths[n].source, entering);
            put_angle(strips, i + parity * 2 * STRIDE, bins[n], angle + noise_angle(seed, row, n));
        }
}
#endif

/* `given` holds the rows' complex phases, and then their masks. */
KERNEL start_rows(global row_t *rows, global magnitudes_t *magnitudes, global levels_t *levels,
                  global planes_t *planes, global notes_t *notes, rp_cl_range range,
                  global const row_t *restrict staged, global const complex_t *restrict given,
                  global const decoded_t *restrict decoded, global const path_t *restrict paths,
                  global const uint *restrict entering, global const stft_t *restrict stft,
                  ulong seed, int local_levels) {
    const int index = group_number();
    const int slot = slot_of(range, index);
    const row_t row = staged[STAGED_MARGIN + index];
    const int init = is_gap(row) ? INIT_ZERO : row.init; /* its magnitudes are zero */
    const bool masked = !is_gap(row) && row.masked;
    global const float *bins = decoded[STAGED_MARGIN + index].bins;
    global float *own = strips_of(planes, slot, 0);
    if (lane() == 0)
        rows[slot] = row;
    copy_decoded(decoded + STAGED_MARGIN + index, magnitudes + slot, notes + slot);
    if (init == INIT_RANDOM) {
        for (int n = lane(); n < BINS; n += GROUP)
            put_angle(own, strip_index(n), bins[n], random_angle(seed, row, n));
    } else if (init == INIT_ZERO) {
        for (int n = lane(); n < BINS; n += GROUP)
            put_bin(own, n, scaled(bins[n], rotation_of(stft, row, n)));
    }
#if WITH_PGHI
    if (init == INIT_PGHI)
        follow_paths(paths + index * PITCH, entering + index / PATH_BLOCK * PITCH, bins, row, seed,
                     own);
#endif
    sync_group();
    if (lane() == 0 && (init == INIT_RANDOM || init == INIT_PGHI)) {
        make_real(own, bins, 0);
        if (N_FFT % 2 == 0)
            make_real(own, bins, BINS - 1);
    }
    sync_group();
    if (init == INIT_INPUT || masked) {
        global const uchar *masks = (global const uchar *)(given + range.count * BINS);
        for (int n = lane(); n < BINS; n += GROUP) {
            const bool kept = masked && masks[index * BINS + n];
            if (kept || init == INIT_INPUT) {
                const complex_t bin = scaled(bins[n], unit(given[index * BINS + n]));
                put_bin(own, n, product(bin, rotation_of(stft, row, n)));
            }
            if (kept)
                magnitudes[slot].of[magnitude_index(n)] = -bins[n];
        }
    }
#if WITH_SWEEPS
    sync_group();
    mirror_margins(own, lane(), GROUP);
    find_peaks(magnitudes + slot, levels + slot);
    for (int band = lane(); band < LEVEL_BANDS; band += GROUP) {
        const float level =
            local_levels ? sqrt(row.level * band_mean(bins + band * LEVEL_BINS)) : row.level;
        levels[slot].level[band] = level + as_float(LEAST_LEVEL_BITS);
    }
#endif
}

#pragma OPENCL FP_CONTRACT ON
