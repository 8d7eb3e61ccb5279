/* The SIMD template's sweep of one frame (RP_SWEEP). scalar.c has the same in plain form.
 *
 * It finds the runs of blocks that have a bin above the threshold. For each run, an rp_summing
 * first puts the stencil's sums into s->sums, from all the values that are already known. Then
 * the run's even bins are updated, a vector at a time, and then its odd bins. In the multicolor
 * scheme the odd bins must see the even bins' new values, so those few taps are added here. */
#ifndef RP_CPU_SIMD_SWEEP_H
#define RP_CPU_SIMD_SWEEP_H

#include "../plain.h"
#include "summing.h"

/* A local copy of what the update of one parity's bins needs of an rp_row_sweep. Index i of its
 * arrays is bin 2 i + parity, and imaginary parts lie `stride` further. */
typedef struct color {
    const float *sums, *magnitudes;
    const float *levels;      /* one for each RP_LEVEL_BINS / 2 indices */
    const float *even_bins;   /* the frame's, for the odd bins' sums */
    const float *own_weights; /* [1 + 2 order]: the frame's weights for its own bins */
    float *bins;
    ptrdiff_t stride;
    float threshold, relaxation;
    bool rough;
} color;

/* The first half of update_bin (plain.h), for the vector at index `at`: returns a positive
 * multiple of H + relaxation (U - H). The sum first takes the even bins at the odd distances up
 * to `odd_order`, which is 0 unless these are the multicolor scheme's odd bins. */
INLINE cvec relaxed(const color *part, ptrdiff_t at, int odd_order) {
    const ptrdiff_t stride = part->stride;
    cvec sum = {load_once(part->sums + at), load_once(part->sums + stride + at)};
    for (ptrdiff_t p = 1; p <= odd_order; p += 2) {
        const float *lower = part->even_bins + at - p / 2;
        const cvec below = {load_once(lower), load_once(lower + stride)};
        const cvec over = {load_once(lower + p), load_once(lower + p + stride)};
        sum = add(sum, scaled(add(below, over), part->own_weights[2 * p - 1]));
        sum.re -= part->own_weights[2 * p] * (below.im - over.im);
        sum.im += part->own_weights[2 * p] * (below.re - over.re);
    }
    /* A rough sweep divides both terms by the relaxation, which saves a product. The others
     * cannot, since their relaxation may be so small that the result would overflow. */
    const float unit = part->rough ? part->relaxation : 1;
    const vec pull = (part->rough ? 1 : part->relaxation) * load(part->magnitudes + at);
    const vec stay = (1 - part->relaxation) / unit * size_of(sum, part->rough);
    return (cvec){pull * sum.re + stay * load(part->bins + at),
                  pull * sum.im + stay * load(part->bins + stride + at)};
}

/* The second half: stores `moved`, rescaled to the wanted magnitudes, in those bins that lie
 * above the threshold and for which it has an angle. */
INLINE void settle(const color *part, ptrdiff_t at, cvec moved) {
    const vec magnitude = load(part->magnitudes + at);
    const vec size = square(moved);
    const vec gain = part->rough ? roughly_over_root(magnitude, size) : over_root(magnitude, size);
    const vec limit =
        filled(part->threshold) * filled(part->levels[(size_t)at / (RP_LEVEL_BINS / 2)]);
    const condition change = and_above(above(magnitude, limit), size, filled(RP_TINY));
    float *bins = part->bins + at;
    store(bins, choose(change, moved.re * gain, load(bins)));
    store(bins + part->stride, choose(change, moved.im * gain, load(bins + part->stride)));
}

/* Updates the bins of one parity at the indices `first` to `end` - 1 of the strips, and the
 * mirrors if any of them has one. Each half of an update waits for a square root, so the loop
 * overlaps the first half of one vector with the second half of the vector before. */
INLINE void update_blocks(const rp_row_sweep *s, ptrdiff_t first, ptrdiff_t end, int parity,
                          int order, bool with_odd_taps, bool rough) {
    const color part = {.sums = s->sums + rp_strip_index(parity + order, s->stride),
                        .magnitudes = s->magnitude + parity * (s->pitch / 2),
                        .levels = s->level,
                        .even_bins = s->out,
                        .own_weights = s->weights + s->reach * (1 + 2 * order),
                        .bins = s->out + rp_strip_index(parity, s->stride),
                        .stride = s->stride,
                        .threshold = s->threshold,
                        .rough = rough,
                        .relaxation = s->relaxation};
    cvec moved = relaxed(&part, first, with_odd_taps ? order : 0);
    for (ptrdiff_t at = first + LANES; at < end; at += LANES) {
        const cvec next = relaxed(&part, at, with_odd_taps ? order : 0);
        settle(&part, at - LANES, moved);
        moved = next;
    }
    settle(&part, end - LANES, moved);
    if (2 * first <= order || 2 * end > s->n_fft / 2 - order)
        rp_mirror(s->out, s->n_fft, order, s->stride);
}

/* The multicolor scheme: the even bins, and then the odd ones, which see them. */
INLINE void update_colors(const rp_row_sweep *s, int first, int end, int order) {
    if (HAS_ROUGH_ROOTS && s->rough) {
        update_blocks(s, first, end, 0, order, false, true);
        update_blocks(s, first, end, 1, order, true, true);
    } else {
        update_blocks(s, first, end, 0, order, false, false);
        update_blocks(s, first, end, 1, order, true, false);
    }
}

/* The sequential scheme, in which each bin waits for the one before, and so gets no vectors. */
static void update_sequentially(const rp_row_sweep *s, int first, int end) {
    for (int n = 2 * first; n < 2 * end; n++) {
        const float magnitude = active_magnitude(s, n);
        const float *others = s->sums + rp_strip_index(n + s->order, s->stride);
        if (magnitude > 0)
            update_on_the_fly(s, n, magnitude, (float[2]){others[0], others[s->stride]});
    }
}

/* Updates one run, whose sums are ready. The usual orders get code of their own. */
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

/* A run goes on across gaps of up to 2 * halo blocks under the threshold, where `halo` is how
 * many blocks the stencil reaches to each side. Runs thus lie too far apart to read each other's
 * bins, and taking them one after another equals summing the whole frame first. */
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
