/* What happens to one frame's bins between the forward and the inverse FFT: RP_PROJECT, RP_REFLECT,
 * RP_REFINE, RP_ANALYZE and RP_MEASURE (host/backend.h), as in cpu/constrain.c. The whole group
 * calls these functions, on bins in a work buffer (work.cl). The kernels that do so are in
 * project.cl and batched.cl. */
#if WITH_ANALYSIS

/* One row's parts in the ring. */
typedef struct {
    row_t row;
    global magnitudes_t *magnitudes;
    global levels_t *levels;
    global notes_t *notes;
    global float *plane, *memory; /* the strips of H and of M */
} frame_t;

INLINE frame_t frame_at(global const row_t *rows, global magnitudes_t *magnitudes,
                        global levels_t *levels, global planes_t *planes, global notes_t *notes,
                        int slot, int plane) {
    const frame_t frame = {.row = rows[slot],
                           .magnitudes = magnitudes + slot,
                           .levels = levels + slot,
                           .notes = notes + slot,
                           .plane = strips_of(planes, slot, plane),
                           .memory = strips_of(planes, slot, MEMORY_PLANE)};
    return frame;
}

/* The scratch of a mel fit or a sum, which takes one work buffer. work_size_for in
 * host/opencl/layout.c makes room for it. */
typedef struct {
    WORK_SPACE float *nudges;  /* complex [USED_NETWORK_BINS] */
    WORK_SPACE float *sizes;   /* [BINS]: |X| */
    WORK_SPACE float *bands;   /* [MEL_BANDS]: the factor that corrects each band */
    WORK_SPACE float *partial; /* [GROUP], for group_sum */
} fit_t;

INLINE fit_t fit_in(WORK_SPACE float *buffer) {
    fit_t fit = {.nudges = buffer};
    fit.sizes = fit.nudges + 2 * USED_NETWORK_BINS;
    fit.bands = fit.sizes + BINS;
    fit.partial = fit.bands + MEL_BANDS;
    return fit;
}

INLINE bool reflects(rp_cl_analysis step) {
    return WITH_REFLECT && step.operation == OP_REFLECT;
}

/* Bin n of X: the analysed bin times the gain, plus M if an RP_REFLECT remembers one. */
INLINE complex_t found_bin(WORK_SPACE const float *bins, int n, const frame_t *frame,
                           rp_cl_analysis step) {
    const complex_t x = scaled(step.gain, get_point(bins, n));
    return reflects(step) && step.remembers ? plus(x, get_bin(frame->memory, n)) : x;
}

/* |X| for the mel bands, which is never quite 0. An exactly rounded root is slow on a GPU. */
INLINE float size_of(complex_t x) {
    return native_sqrt(square(x) + as_float(MEL_BIAS_BITS));
}

/* One band of fit.sizes. */
INLINE float band_of(global const mel_t *mel, fit_t fit, int band) {
    const span_t span = mel->spans[band];
    float sum = TINY;
#pragma unroll 4
    for (int i = 0; i < span.count; i++)
        sum += mel->averages[i][band] * to_mel_power(fit.sizes[span.first + i]);
    return from_mel_power(sum);
}

/* Sets what rp_mel_fit's nudge adds to each of the low bins. */
INLINE void find_nudges(WORK_SPACE const float *UNSHARED bins, WORK_SPACE float *UNSHARED nudges,
                        global const complex_t *slopes, complex_t weight) {
    for (int n = lane(); n < USED_NETWORK_BINS; n += GROUP) {
        const int below = max(n - 1, 0);
        const complex_t up = product(slopes[below], scaled(n > 0 ? 1 : 0, weight));
        const complex_t down = conjugate(product(slopes[n], weight));
        put_point(nudges, n,
                  plus(product(up, get_point(bins, below)), product(down, get_point(bins, n + 1))));
    }
}

/* rp_mel_fit, as far as the factors that take each band to the wanted one. */
INLINE void fit_to_bands(WORK_SPACE const float *bins, fit_t fit, const frame_t *frame,
                         rp_cl_analysis step, global const stft_t *stft, global const mel_t *mel) {
    /* The row's delay turns its bins, and so their slopes. */
    const complex_t nudge = scaled(step.nudge * step.gain, stft->roots[delay_of(frame->row)]);
    find_nudges(bins, fit.nudges, frame->notes->slopes, nudge);
    for (int n = lane(); n < BINS; n += GROUP) {
        const float pull = step.pull * mel->pull_shares[n];
        fit.sizes[n] = (1 - pull) * size_of(found_bin(bins, n, frame, step)) +
                       pull * fabs(frame->magnitudes->of[magnitude_index(n)]);
    }
    sync_work();
    for (int band = lane(); band < MEL_BANDS; band += GROUP) {
        const float ratio = frame->notes->bands[band] / band_of(mel, fit, band);
        fit.bands[band] = ratio * (1 + 2 * step.overshoot * (ratio - 1) / (ratio + 1));
    }
    sync_work();
}

/* The magnitude A that bin n is to have: with mel bands, |X| fitted to them. The loop is that of
 * `spread` in mel.cl, which cannot read local memory. */
INLINE float wanted_magnitude(const frame_t *frame, fit_t fit, global const mel_t *mel, int n) {
    if (!MEL_BANDS)
        return frame->magnitudes->of[magnitude_index(n)];
    float factor = 0;
    for (int i = 0; i < COVER; i++) {
        const cover_t cover = mel->covers[i][n];
        factor += fit.bands[cover.band] * cover.share;
    }
    return fit.sizes[n] * factor;
}

#if WITH_REFINE
/* rp_trust_at the row's misfit. */
INLINE float trust_in_given_phase(WORK_SPACE const float *bins, fit_t fit, const frame_t *frame,
                                  rp_cl_analysis step, global const mel_t *mel) {
    float error = 0;
    float energy = 0;
    for (int n = lane(); n < BINS; n += GROUP) {
        const float wanted = wanted_magnitude(frame, fit, mel, n);
        const float miss = step.gain * sqrt(square(get_point(bins, n))) - wanted;
        error += miss * miss;
        energy += wanted * wanted;
    }
    error = group_sum(error, fit.partial);
    energy = group_sum(energy, fit.partial);
    const float misfit = sqrt(fmin(error / (energy + TINY), 1));
    return step.least_trust + misfit * (step.linear_trust + step.cubic_trust * misfit * misfit);
}

/* RP_REFINE's move: x goes towards |x| unit(M), by at most trust * |M|. The first step sets M. */
INLINE complex_t towards_given_phase(complex_t x, int n, const frame_t *frame, rp_cl_analysis step,
                                     float trust) {
    complex_t given = get_bin(step.remembers ? frame->memory : frame->plane, n);
    if (!step.remembers) {
        const float share = square(x) < square(given) ? square(x) / square(given) : 1;
        given = scaled(share * share + as_float(LEAST_GIVEN_WEIGHT_BITS), given);
        put_bin(frame->memory, n, given);
    }
    const complex_t way = minus(scaled(sqrt(square(x)) * rsqrt(square(given) + TINY), given), x);
    return plus(x, scaled(fmin(trust * sqrt(square(given)) * rsqrt(square(way) + TINY), 1), way));
}
#endif

/* Gives x its magnitude, keeps what the step asks for, and returns the bin to synthesise from. */
INLINE complex_t project_bin(complex_t x, float magnitude, int n, const frame_t *frame,
                             rp_cl_analysis step) {
    global float *stored_magnitude = frame->magnitudes->of + magnitude_index(n);
    const bool only_analyzes = WITH_MIXTURE && step.operation == OP_ANALYZE;
    const bool is_kept = *stored_magnitude < 0;
    if (step.self != 0)
        x = plus(x, scaled(step.self, get_bin(frame->plane, n)));
    complex_t projected = with_magnitude(x, magnitude);
    if (is_kept)
        projected = get_bin(frame->plane, n);
    if (only_analyzes)
        projected = x;
    if (step.keep || only_analyzes)
        put_bin(frame->plane, n, projected);
    const bool is_held_noise = NOISE_BIN < PITCH && step.holds_noise && n >= NOISE_BIN;
    if (!is_kept && (is_held_noise || (step.keep && MEL_BANDS && WITH_SWEEPS)))
        *stored_magnitude = magnitude;
    if (!reflects(step))
        return projected;
    put_bin(frame->memory, n, plus(scaled(step.beta, x), scaled(1 - 2 * step.beta, projected)));
    return minus(scaled(2, projected), x);
}

/* Whether a step only gives the row's bins the stored magnitudes, as most of Griffin-Lim's do. */
INLINE bool is_plain(const frame_t *frame, rp_cl_analysis step) {
    return !MEL_BANDS && step.operation == OP_PROJECT && step.self == 0 && !step.keep &&
           !frame->row.masked;
}

/* project_bin for such a step, in a loop that a CPU driver can vectorise. */
INLINE void project_plainly(WORK_SPACE float *UNSHARED bins,
                            global const float *UNSHARED magnitudes, float gain) {
    for (int i = lane(); i < (BINS + 1) / 2; i += GROUP)
#pragma unroll
        for (int parity = 0; parity < 2; parity++) {
            const complex_t x = scaled(gain, get_point(bins, 2 * i + parity));
            put_point(bins, 2 * i + parity, with_magnitude(x, magnitudes[parity * HALF + i]));
        }
}

/* Any analysis but RP_MEASURE. It replaces `bins` by those to synthesise from. Those of a gap row,
 * which are as good as zero, stay so. */
INLINE void constrain(WORK_SPACE float *bins, WORK_SPACE float *scratch, const frame_t *frame,
                      rp_cl_analysis step, global const stft_t *stft, global const mel_t *mel) {
    const fit_t fit = fit_in(scratch);
    if (GROUP == 1 && is_plain(frame, step)) {
        project_plainly(bins, frame->magnitudes->of, step.gain);
        return;
    }
#if MEL_BANDS
    fit_to_bands(bins, fit, frame, step, stft, mel);
#endif
#if WITH_REFINE
    const float trust = trust_in_given_phase(bins, fit, frame, step, mel);
#endif
    for (int n = lane(); n < (is_gap(frame->row) ? 0 : BINS); n += GROUP) {
        complex_t x = found_bin(bins, n, frame, step);
        if (n < USED_NETWORK_BINS)
            x = plus(x, get_point(fit.nudges, n));
#if WITH_REFINE
        if (step.operation == OP_REFINE)
            x = towards_given_phase(x, n, frame, step, trust);
#endif
        put_point(bins, n, project_bin(x, wanted_magnitude(frame, fit, mel, n), n, frame, step));
    }
#if WITH_SWEEPS
    sync_group();
    if (step.keep)
        mirror_margins(frame->plane, lane(), GROUP);
    if (step.keep && MEL_BANDS)
        find_peaks(frame->magnitudes, frame->levels);
#endif
}

#if WITH_MEASURE
/* RP_MEASURE. It sums the row in float; the host adds the rows up in double. */
INLINE void measure(WORK_SPACE const float *bins, WORK_SPACE float *scratch, const frame_t *frame,
                    global const mel_t *mel) {
    const fit_t fit = fit_in(scratch);
    float4 sums = 0; /* in the order of rp_sums */
    for (int n = lane(); n < BINS; n += GROUP) {
        const complex_t x = get_point(bins, n);
        const complex_t h = get_bin(frame->plane, n);
        const float wanted = MEL_BANDS ? 0 : fabs(frame->magnitudes->of[magnitude_index(n)]);
        const float miss = MEL_BANDS ? 0 : sqrt(square(x)) - wanted;
        sums += (float4)(miss * miss, wanted * wanted, square(minus(x, h)), square(h));
        if (MEL_BANDS)
            fit.sizes[n] = size_of(x);
    }
    sync_work();
    for (int band = lane(); band < MEL_BANDS; band += GROUP) {
        const float wanted = frame->notes->bands[band];
        const float miss = band_of(mel, fit, band) - wanted;
        sums += (float4)(miss * miss, wanted * wanted, 0, 0);
    }
    sums.x = group_sum(sums.x, fit.partial);
    sums.y = group_sum(sums.y, fit.partial);
    sums.z = group_sum(sums.z, fit.partial);
    sums.w = group_sum(sums.w, fit.partial);
    if (lane() == 0)
        vstore4(is_gap(frame->row) ? 0 : sums, 0, frame->notes->sums);
}
#endif

#endif
