/* The scalar table of kernels: backend.h's definitions, written out one bin at a time. It is the
 * reference that the tests compare the SIMD template with, and the place to read what a kernel
 * computes. kernels.h has the contracts. */
#include "plain.h"

/* The stencil's sum at bin n over the other frames. */
static void sum_neighbours(const rp_row_sweep *s, int n, float sum[2]) {
    sum[0] = sum[1] = 0;
    for (int row = 0; row <= 2 * s->reach; row++)
        for (int p = 0; row != s->reach && p <= s->order; p++)
            add_taps(s->rows[row], s->weights + row * (1 + 2 * s->order), s->stride, n, p, sum);
}

/* Updates the bins of one parity. The frame's own taps at even distances are read from the row
 * `same_parity`, and those at odd distances from `other_parity`. */
static void update_color(const rp_row_sweep *s, int parity, const float *same_parity,
                         const float *other_parity) {
    const float *own_weights = s->weights + s->reach * (1 + 2 * s->order);
    for (int n = parity; n <= s->n_fft / 2; n += 2) {
        const float magnitude = active_magnitude(s, n);
        float sum[2];
        if (magnitude == 0)
            continue;
        sum_neighbours(s, n, sum);
        for (int p = 0; p <= s->order; p++)
            add_taps(p % 2 ? other_parity : same_parity, own_weights, s->stride, n, p, sum);
        update_bin(s, n, magnitude, sum);
    }
    rp_mirror(s->out, s->n_fft, s->order, s->stride);
}

static void sweep_sequentially(const rp_row_sweep *s) {
    for (int n = 0; n <= s->n_fft / 2; n++) {
        const float magnitude = active_magnitude(s, n);
        float sum[2];
        if (magnitude == 0)
            continue;
        sum_neighbours(s, n, sum);
        update_on_the_fly(s, n, magnitude, sum);
    }
}

/* Bins of one parity must not see each other's new values, so they read a copy of the row as it
 * stood. Only the odd bins see new values: those of the even bins. */
static void sweep_by_colors(const rp_row_sweep *s) {
    const int margin = s->stride - s->pitch / 2;
    float *copy = s->sums;
    memcpy(copy - margin, s->rows[s->reach] - margin, (4 * s->stride + margin) * sizeof(float));
    update_color(s, 0, copy, copy);
    update_color(s, 1, copy, s->out);
}

static void sweep(const rp_row_sweep *s) {
    const float *own = s->rows[s->reach];
    if (s->scheme == REPHASE_SCHEME_SEQUENTIAL) {
        sweep_sequentially(s);
    } else if (s->scheme == REPHASE_SCHEME_MULTICOLOR) {
        sweep_by_colors(s);
    } else { /* s->out is in the other plane, so `own` stays as it is */
        for (int parity = 0; parity < 2; parity++)
            if (s->scheme == REPHASE_SCHEME_STEPWISE || parity == s->parity)
                update_color(s, parity, own, own);
    }
}

static void prepare_sweep(const float *magnitude, const float *level, int pitch,
                          float *split_magnitude, float *peak) {
    (void)level; /* this sweep skips no blocks, and tests every bin itself */
    peak[0] = INFINITY;
    split(magnitude, split_magnitude, split_magnitude + pitch / 2, pitch / 2);
}

static void impose(float *real, float *imaginary, const float *magnitude, int pitch) {
    for (int n = 0; n < pitch; n++)
        impose_bin(&real[n], &imaginary[n], magnitude[n]);
}

static void approach(float *real, float *imaginary, const float *magnitude, const float *memory,
                     int pitch, rp_trust trust) {
    float error = 0;
    float total = RP_TINY;
    for (int n = 0; n < pitch; n++) {
        error += powf(hypotf(real[n], imaginary[n]) - magnitude[n], 2);
        total += magnitude[n] * magnitude[n];
    }
    const float limit = rp_trust_at(trust, sqrtf(fminf(error / total, 1)));
    for (int n = 0; n < pitch; n++) {
        const float weight = hypotf(memory[n], memory[pitch + n]);
        if (weight * weight <= RP_TINY)
            continue;
        const float gain = hypotf(real[n], imaginary[n]) / weight;
        const float way[2] = {gain * memory[n] - real[n], gain * memory[pitch + n] - imaginary[n]};
        const float part = fminf(limit * weight / (hypotf(way[0], way[1]) + RP_TINY), 1);
        real[n] += part * way[0];
        imaginary[n] += part * way[1];
    }
}

static void compare(const rp_neighbours *frames, float count, int pitch, float *sums) {
    memset(sums, 0, RP_LINK_SUMS * sizeof(float) * (pitch / RP_LINK_BAND));
    for (ptrdiff_t n = 0; n < pitch; n++) {
        const float own = frames->member_after[n] - frames->member_before[n];
        /* The downmix is the mean, so `count` times its change is that of all members together. */
        const float others = count * (frames->downmix_after[n] - frames->downmix_before[n]) - own;
        float *band = sums + n / RP_LINK_BAND * RP_LINK_SUMS;
        band[RP_SUM_CROSS] += own * others;
        band[RP_SUM_OWN] += own * own;
        band[RP_SUM_OTHERS] += others * others;
    }
}

static void adopt(const float *from, float *to, ptrdiff_t stride, const float *magnitude,
                  const float *alike, int count) {
    for (int i = 0; i < count; i++)
        if (alike[i] != 0) {
            to[i] = from[i];
            to[stride + i] = from[stride + i];
            impose_bin(&to[i], &to[stride + i], magnitude[i]);
        }
}

static void expand_mel(const rp_row_fit *fit) {
    rp_mel_expand(fit->mel, fit->bands, fit->magnitude, fit->pitch, fit->scratch);
}

static void update_mel(const rp_row_fit *fit) {
    rp_mel_update(fit->mel, fit->bands, fit->magnitude, fit->pitch, fit->scratch);
}

static void nudge(float *real, float *imaginary, const rp_slopes *slopes, const float weight[2],
                  int count) {
    float complex from_below = 0;
    for (int n = 0; n < count; n++) {
        const float complex slope =
            (slopes->real[n] + I * slopes->imaginary[n]) * (weight[0] + I * weight[1]);
        const float complex own = real[n] + I * imaginary[n];
        const float complex from_above = conjf(slope) * (real[n + 1] + I * imaginary[n + 1]);
        real[n] += crealf(from_below + from_above);
        imaginary[n] += cimagf(from_below + from_above);
        from_below = slope * own;
    }
}

/* Pulls |X| towards the guess, finds for each band the ratio of its wanted value to the one that
 * those magnitudes give, and multiplies each bin by its bands' ratios, weighted by their shares. */
static void fit_mel(const rp_row_fit *fit, const float *real, const float *imaginary) {
    const rp_mel *mel = fit->mel;
    const int pitch = fit->pitch;
    float *magnitude = fit->magnitude;
    float *gain = fit->scratch;
    for (int n = 0; n < pitch; n++) {
        const float pull = fit->how.pull * fit->pull_shares[n];
        magnitude[n] =
            (1 - pull) * sqrtf(real[n] * real[n] + imaginary[n] * imaginary[n] + RP_MEL_BIAS) +
            pull * fabsf(fit->guess[n]);
        gain[n] = 0;
    }
    for (int band = 0; band < mel->bands; band++) {
        const rp_mel_span span = mel->spans[band];
        float sum = RP_TINY;
        for (int i = 0; i < span.count; i++) {
            const float bin = magnitude[span.first + i];
            sum += mel->average[span.offset + i] * (mel->power == 2 ? bin * bin : bin);
        }
        float ratio = fit->bands[band] / (mel->power == 2 ? sqrtf(sum) : sum);
        /* About ratio^(1 + overshoot), since 2 (r - 1) / (r + 1) is about ln r. */
        ratio *= 1 + 2 * fit->how.overshoot * (ratio - 1) / (ratio + 1);
        for (int i = 0; i < span.count; i++)
            gain[span.first + i] += mel->share[span.offset + i] * ratio;
    }
    for (int n = 0; n < pitch; n++)
        magnitude[n] *= gain[n];
}

const rp_kernels rp_kernels_scalar = {
    .isa = REPHASE_ISA_SCALAR,
    .block = RP_LEVEL_BINS,
    .sweep = sweep,
    .prepare_sweep = prepare_sweep,
    .split = split,
    .merge = merge,
    .window = window,
    .overlap_add = overlap_add,
    .impose = impose,
    .recall = recall,
    .reflect = reflect,
    .approach = approach,
    .fit_mel = fit_mel,
    .expand_mel = expand_mel,
    .update_mel = update_mel,
    .convolve = rp_convolve,
    .nudge = nudge,
    .compare = compare,
    .adopt = adopt,
};
