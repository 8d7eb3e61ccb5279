/* Plain C that the scalar reference and the SIMD template both include, and so compile for their
 * own instruction sets: loops that a compiler vectorises well, and a sweep's update of a single
 * bin. The functions that are not inline are entries of rp_kernels, where their contracts stand. */
#ifndef RP_CPU_PLAIN_H
#define RP_CPU_PLAIN_H

#include "kernels.h"

static void split(const float *restrict in, float *restrict even, float *restrict odd, int count) {
    for (ptrdiff_t i = 0; i < count; i++) {
        even[i] = in[2 * i];
        odd[i] = in[2 * i + 1];
    }
}

static void merge(const float *restrict even, const float *restrict odd, float *restrict out,
                  int count) {
    for (ptrdiff_t i = 0; i < count; i++) {
        out[2 * i] = even[i];
        out[2 * i + 1] = odd[i];
    }
}

static void window(float *restrict out, const float *restrict taper, const float *restrict signal,
                   const float *restrict previous, float momentum, int count) {
    if (previous) {
#pragma GCC unroll 4
        for (int i = 0; i < count; i++)
            out[i] = taper[i] * (signal[i] - momentum * previous[i]);
    } else {
#pragma GCC unroll 4
        for (int i = 0; i < count; i++)
            out[i] = taper[i] * signal[i];
    }
}

static void overlap_add(float *restrict out, const float *restrict taper,
                        const float *restrict frame, int count) {
#pragma GCC unroll 4
    for (int i = 0; i < count; i++)
        out[i] += taper[i] * frame[i];
}

static void recall(float *restrict real, float *restrict imaginary, float *restrict memory,
                   int pitch) {
    for (ptrdiff_t n = 0; n < pitch; n++) {
        memory[n] += real[n];
        real[n] = memory[n];
        memory[pitch + n] += imaginary[n];
        imaginary[n] = memory[pitch + n];
    }
}

static void reflect(float *restrict real, float *restrict imaginary, float *restrict memory,
                    int pitch, float beta) {
    for (ptrdiff_t n = 0; n < pitch; n++) {
        const float x[2] = {memory[n], memory[pitch + n]};
        memory[n] = beta * x[0] + (1 - 2 * beta) * real[n];
        memory[pitch + n] = beta * x[1] + (1 - 2 * beta) * imaginary[n];
        real[n] = 2 * real[n] - x[0];
        imaginary[n] = 2 * imaginary[n] - x[1];
    }
}

/* bin = |magnitude| unit(bin). A bin of zero has no angle, and gets the angle zero. */
static inline void impose_bin(float *real, float *imaginary, float magnitude) {
    const float square = *real * *real + *imaginary * *imaginary;
    const float gain = square > RP_TINY ? fabsf(magnitude) / sqrtf(square) : 0;
    *real = square > RP_TINY ? *real * gain : fabsf(magnitude);
    *imaginary *= gain;
}

/* The magnitude of bin n if this sweep updates it, else 0. Padding and kept bins, whose
 * magnitudes are zero and negative, never pass the threshold. */
static inline float active_magnitude(const rp_row_sweep *s, int n) {
    const float magnitude = s->magnitude[(n & 1) * (s->pitch / 2) + (n >> 1)];
    return magnitude > s->threshold * s->level[n / RP_LEVEL_BINS] ? magnitude : 0;
}

/* sum += w row[n - p] + conj(w) row[n + p], where w is the weight of distance p among the row's
 * `weights` [1 + 2 order]; for p = 0, just w row[n]. `sum` is a real and an imaginary part. */
static inline void add_taps(const float *row, const float *weights, int stride, int n, int p,
                            float sum[2]) {
    const float *below = row + rp_strip_index(n - p, stride);
    const float *above = row + rp_strip_index(n + p, stride);
    if (p == 0) {
        sum[0] += weights[0] * below[0];
        sum[1] += weights[0] * below[stride];
        return;
    }
    const float real = weights[2 * p - 1];
    const float imaginary = weights[2 * p];
    sum[0] += real * (below[0] + above[0]) - imaginary * (below[stride] - above[stride]);
    sum[1] += real * (below[stride] + above[stride]) + imaginary * (below[0] - above[0]);
}

/* RP_SWEEP's rule for bin n of s->out, given the stencil's `sum`. With U = A sum / |sum|, the
 * new bin has the angle of H + relaxation (U - H). Only the angle matters, so that is computed
 * times |sum|, which saves a division. A sum of zero leaves the bin as it is. */
static inline void update_bin(const rp_row_sweep *s, int n, float magnitude, const float sum[2]) {
    float *bin = s->out + rp_strip_index(n, s->stride);
    const float pull = s->relaxation * magnitude;
    float stay = 0;
    /* The root is skipped where it can be, since in the sequential scheme all later bins wait
     * for it. */
    if (s->relaxation != 1)
        stay = (1 - s->relaxation) * sqrtf(sum[0] * sum[0] + sum[1] * sum[1]);
    float real = pull * sum[0] + stay * bin[0];
    float imaginary = pull * sum[1] + stay * bin[s->stride];
    if (!(real * real + imaginary * imaginary > RP_TINY))
        return;
    impose_bin(&real, &imaginary, magnitude);
    bin[0] = real;
    bin[s->stride] = imaginary;
}

/* The sequential scheme's update of bin n. `sum` comes with the other frames' taps; this adds
 * the frame's own as they stand, with the bins below n already updated. */
static inline void update_on_the_fly(const rp_row_sweep *s, int n, float magnitude, float sum[2]) {
    const float *own_weights = s->weights + s->reach * (1 + 2 * s->order);
    for (int p = s->order; p >= 0; p--)
        add_taps(s->out, own_weights, s->stride, n, p, sum);
    update_bin(s, n, magnitude, sum);
    if (n <= s->order || n >= s->n_fft / 2 - s->order)
        rp_mirror(s->out, s->n_fft, s->order, s->stride);
}

#endif
