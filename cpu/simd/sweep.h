/* The SIMD template's stencil sweep. */
#ifndef RP_CPU_SIMD_SWEEP_H
#define RP_CPU_SIMD_SWEEP_H

#include "../plain.h"
#include "summing.h"

/* The bins of one parity in an rp_row_sweep, where no store can alias it. */
typedef struct color {
    const float *sums, *magnitudes, *levels;
    const float *even_bins, *own_weights;
    float *bins;
    ptrdiff_t stride;
    float threshold, relaxation;
    bool rough;
} color;

/* A multiple of H + relaxation (U - H). The sum first takes the odd taps up to `odd_order`. */
INLINE cvec relaxed(const color *c, ptrdiff_t at, int odd_order) {
    const ptrdiff_t stride = c->stride;
    cvec sum = {load_once(c->sums + at), load_once(c->sums + stride + at)};
    for (ptrdiff_t p = 1; p <= odd_order; p += 2) {
        const float *lower = c->even_bins + at - p / 2;
        const cvec below = {load_once(lower), load_once(lower + stride)};
        const cvec over = {load_once(lower + p), load_once(lower + p + stride)};
        sum = add(sum, scaled(add(below, over), c->own_weights[2 * p - 1]));
        sum.re -= c->own_weights[2 * p] * (below.im - over.im);
        sum.im += c->own_weights[2 * p] * (below.re - over.re);
    }
    const float unit =
        c->rough ? c->relaxation : 1; /* saves a product; a small one would overflow */
    const vec pull = (c->rough ? 1 : c->relaxation) * load(c->magnitudes + at);
    const vec stay = (1 - c->relaxation) / unit * size_of(sum, c->rough);
    return (cvec){pull * sum.re + stay * load(c->bins + at),
                  pull * sum.im + stay * load(c->bins + stride + at)};
}

INLINE void settle(const color *c, ptrdiff_t at, cvec moved) {
    const vec magnitude = load(c->magnitudes + at);
    const vec size = square(moved);
    const vec gain = (c->rough ? roughly_over_root : over_root)(magnitude, size);
    const vec limit = filled(c->threshold) * filled(c->levels[(size_t)at / (RP_BAND / 2)]);
    const condition change = and_above(above(magnitude, limit), size, filled(RP_TINY));
    float *bins = c->bins + at;
    store(bins, choose(change, moved.re * gain, load(bins)));
    store(bins + c->stride, choose(change, moved.im * gain, load(bins + c->stride)));
}

/* update_bin on one parity, at the indices `first` to `end` of its strips. Each root has a long
 * latency, so one block's first overlaps the second of the block before. */
INLINE void update_blocks(const rp_row_sweep *s, ptrdiff_t first, ptrdiff_t end, int parity,
                          int order, bool with_odd_taps, bool rough) {
    const color c = {.sums = s->sums + rp_strip_index(parity + order, s->stride),
                     .magnitudes = s->magnitude + parity * (s->pitch / 2),
                     .levels = s->level,
                     .even_bins = s->out,
                     .own_weights = s->weights + s->reach * (1 + 2 * order),
                     .bins = s->out + rp_strip_index(parity, s->stride),
                     .stride = s->stride,
                     .threshold = s->threshold,
                     .rough = rough,
                     .relaxation = s->relaxation};
    cvec moved = relaxed(&c, first, with_odd_taps ? order : 0);
    for (ptrdiff_t at = first + LANES; at < end; at += LANES) {
        const cvec next = relaxed(&c, at, with_odd_taps ? order : 0);
        settle(&c, at - LANES, moved);
        moved = next;
    }
    settle(&c, end - LANES, moved);
    if (2 * first <= order || 2 * end > s->n_fft / 2 - order)
        rp_mirror(s->out, s->n_fft, order, s->stride);
}

INLINE void update_colors(const rp_row_sweep *s, int first, int end, int order) {
    if (HAS_ROUGH_ROOTS && s->rough) {
        update_blocks(s, first, end, 0, order, false, true);
        update_blocks(s, first, end, 1, order, true, true);
    } else {
        update_blocks(s, first, end, 0, order, false, false);
        update_blocks(s, first, end, 1, order, true, false);
    }
}

static void update_sequentially(const rp_row_sweep *s, int first, int end) {
    for (int n = 2 * first; n < 2 * end; n++) {
        const float magnitude = active_magnitude(s, n);
        const float *others = s->sums + rp_strip_index(n + s->order, s->stride);
        if (magnitude > 0)
            update_on_the_fly(s, n, magnitude, (float[2]){others[0], others[s->stride]});
    }
}

static void update(const rp_row_sweep *s, int first, int end) {
    if (s->scheme == REPHASE_SCHEME_SEQUENTIAL)
        update_sequentially(s, first, end);
    else if (s->scheme != REPHASE_SCHEME_MULTICOLOR) {
        for (int parity = 0; parity < 2; parity++)
            if (s->scheme == REPHASE_SCHEME_STEPWISE || parity == s->parity)
                update_blocks(s, first, end, parity, s->order, false, false);
    } else if (s->order == 2)
        update_colors(s, first, end, 2);
    else if (s->order == 3)
        update_colors(s, first, end, 3);
    else if (s->order == 4)
        update_colors(s, first, end, 4);
    else
        update_colors(s, first, end, s->order);
}

/* It takes the blocks above the threshold in runs, which lie too far apart to see each other. */
static void sweep(const rp_row_sweep *s) {
    const int blocks = s->pitch / BLOCK;
    const int halo = (s->order + BLOCK - 1) / BLOCK;
    const float threshold = s->threshold;
    const float *peak = s->peak;
    for (int first = 0; first < blocks; first++) {
        if (!(peak[first] > threshold))
            continue;
        int last = first;
        for (int next = first + 1; next < blocks; next++)
            if (__builtin_expect(peak[next] > threshold, true))
                last = next;
            else if (next > last + 2 * halo)
                break;
        s->sum(s, (ptrdiff_t)first * LANES, (ptrdiff_t)(last + 1) * LANES);
        update(s, first * LANES, (last + 1) * LANES);
        first = last;
    }
}

#endif
