/* The scalar reference: backend.h's definitions, one bin at a time. */
#include "plain.h"

/* The stencil's sum at bin n over the other frames. */
static void sum_neighbours(const rp_row_sweep *s, int n, float sum[2]) {
    sum[0] = sum[1] = 0;
    for (int row = 0; row <= 2 * s->reach; row++)
        for (int p = 0; row != s->reach && p <= s->order; p++)
            add_taps(s->rows[row], s->weights + row * (1 + 2 * s->order), s->stride, n, p, sum);
}

/* Updates every second bin. The frame's own taps at even distances come from `near`, and those at
 * odd distances from `across`. */
static void update_color(const rp_row_sweep *s, int parity, const float *near,
                         const float *across) {
    const float *own_weights = s->weights + s->reach * (1 + 2 * s->order);
    for (int n = parity; n <= s->n_fft / 2; n += 2) {
        const float magnitude = active_magnitude(s, n);
        float sum[2];
        if (magnitude == 0)
            continue;
        sum_neighbours(s, n, sum);
        for (int p = 0; p <= s->order; p++)
            add_taps(p % 2 ? across : near, own_weights, s->stride, n, p, sum);
        update_bin(s, n, magnitude, sum);
    }
    rp_mirror(s->out, s->n_fft, s->order, s->stride);
}

static void sweep(const rp_row_sweep *s) {
    const float *own = s->rows[s->reach];
    if (s->scheme == REPHASE_SCHEME_SEQUENTIAL) {
        for (int n = 0; n <= s->n_fft / 2; n++) {
            const float magnitude = active_magnitude(s, n);
            float sum[2];
            if (magnitude == 0)
                continue;
            sum_neighbours(s, n, sum);
            update_on_the_fly(s, n, magnitude, sum);
        }
    } else if (s->scheme == REPHASE_SCHEME_MULTICOLOR) {
        const int margin = s->stride - s->pitch / 2;
        const float *before = s->sums;
        memcpy(s->sums - margin, own - margin, (4 * s->stride + margin) * sizeof(float));
        update_color(s, 0, before, before);
        update_color(s, 1, before, s->out);
    } else {
        for (int parity = 0; parity < 2; parity++)
            if (s->scheme == REPHASE_SCHEME_STEPWISE || parity == s->parity)
                update_color(s, parity, own, own);
    }
}

static void rank(const float *magnitude, const float *level, int pitch, float *halves,
                 float *peak) {
    (void)level; /* this sweep tests every bin itself */
    peak[0] = INFINITY;
    split(magnitude, halves, halves + pitch / 2, pitch / 2);
}

static void impose(float *real, float *imaginary, const float *magnitude, int pitch) {
    for (int n = 0; n < pitch; n++)
        impose_bin(&real[n], &imaginary[n], magnitude[n]);
}

static void approach(float *real, float *imaginary, const float *magnitude, const float *memory,
                     int pitch, rp_trust trust) {
    float sums[2] = {0, RP_TINY};
    for (int n = 0; n < pitch; n++) {
        sums[0] += powf(hypotf(real[n], imaginary[n]) - magnitude[n], 2);
        sums[1] += magnitude[n] * magnitude[n];
    }
    const float limit = rp_trust_at(trust, sqrtf(fminf(sums[0] / sums[1], 1)));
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

static void compare(const float *const magnitudes[4], float count, int pitch, float *sums) {
    memset(sums, 0, 3 * sizeof(float) * (pitch / RP_LINK_BAND));
    for (ptrdiff_t n = 0; n < pitch; n++) {
        const float own = magnitudes[1][n] - magnitudes[0][n];
        const float others = count * (magnitudes[3][n] - magnitudes[2][n]) - own;
        float *band = sums + n / RP_LINK_BAND * 3;
        band[0] += own * others;
        band[1] += own * own;
        band[2] += others * others;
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

static void expand_mel(const rp_row_fit *f) {
    rp_mel_expand(f->mel, f->bands, f->magnitude, f->pitch, f->scratch);
}

static void fit_mel(const rp_row_fit *f, const float *real, const float *imaginary) {
    const rp_mel *mel = f->mel;
    const int pitch = f->pitch;
    float *magnitude = f->magnitude;
    float *gain = f->scratch;
    for (int n = 0; n < pitch; n++) {
        const float pull = f->how.pull * mel->looseness[n];
        magnitude[n] =
            (1 - pull) * sqrtf(real[n] * real[n] + imaginary[n] * imaginary[n] + RP_MEL_BIAS) +
            pull * fabsf(f->guess[n]);
        gain[n] = 0;
    }
    for (int band = 0; band < mel->bands; band++) {
        const rp_mel_span span = mel->spans[band];
        float sum = RP_TINY;
        for (int i = 0; i < span.count; i++) {
            const float bin = magnitude[span.first + i];
            sum += mel->average[span.offset + i] * (mel->power == 2 ? bin * bin : bin);
        }
        float ratio = f->bands[band] / (mel->power == 2 ? sqrtf(sum) : sum);
        ratio *= 1 + 2 * f->how.overshoot * (ratio - 1) / (ratio + 1);
        for (int i = 0; i < span.count; i++)
            gain[span.first + i] += mel->share[span.offset + i] * ratio;
    }
    for (int n = 0; n < pitch; n++)
        magnitude[n] *= gain[n];
}

const rp_kernels rp_kernels_scalar = {
    .isa = REPHASE_ISA_SCALAR,
    .block = RP_BAND,
    .sweep = sweep,
    .rank = rank,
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
    .compare = compare,
    .adopt = adopt,
};
