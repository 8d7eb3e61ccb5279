/* Builds each vector's layers greedily: a layer starts at the lowest band that any of its bins
 * still needs, and serves every bin whose next band it reaches. So each bin adds its bands in
 * rising order, as rp_mel_expand does. The list is built twice: to count it, and then to fill
 * it. */
#include "spreading.h"

#include <assert.h>

/* The bands `first` to `end` - 1. */
typedef struct band_range {
    int first, end;
} band_range;

/* A range that includes every band with a share of the `count` bins from `first_bin` on. */
static band_range bands_over(const rp_mel *mel, int first_bin, int count) {
    band_range range = {.first = mel->bands, .end = 0};
    for (int band = 0; band < mel->bands; band++) {
        const rp_mel_span span = mel->spans[band];
        if (span.first < first_bin + count && span.first + span.count > first_bin) {
            range.first = RP_MIN(range.first, band);
            range.end = band + 1;
        }
    }
    return range;
}

/* The first of the bands `first` to `end` - 1 that has a share of the bin; mel->bands if none
 * has. */
static int next_band(const rp_mel *mel, int first, int end, int bin) {
    for (int band = first; band < end; band++)
        if (rp_mel_share(mel, band, bin) != 0)
            return band;
    return mel->bands;
}

static int lowest(const int *values, int count) {
    int least = values[0];
    for (int i = 1; i < count; i++)
        least = RP_MIN(least, values[i]);
    return least;
}

/* Adds the layers of the vector at `first_bin`, from number `layer` on, and returns the number
 * after them. If the plan has no arrays yet, it only counts. A vector under no band gets one
 * layer whose shares are all 0. */
static size_t add_layers(const rp_mel *mel, int first_bin, int lanes, size_t layer,
                         rp_spreading *plan) {
    const band_range range = bands_over(mel, first_bin, lanes);
    int next[RP_MEL_ALIGN] = {0}; /* the band that each bin needs next, or mel->bands */
    for (int i = 0; i < lanes; i++)
        next[i] = next_band(mel, range.first, range.end, first_bin + i);
    bool last = false;
    while (!last) {
        const int needed = lowest(next, lanes);
        const int base = needed < mel->bands ? needed : 0;
        const int end = RP_MIN(base + rp_layer_bands(lanes), mel->bands);
        for (int i = 0; i < lanes; i++) {
            if (next[i] >= end)
                continue;
            if (plan->layers) {
                plan->bands[layer * lanes + i] = next[i] - base;
                plan->shares[layer * lanes + i] = rp_mel_share(mel, next[i], first_bin + i);
            }
            next[i] = next_band(mel, next[i] + 1, range.end, first_bin + i);
        }
        last = lowest(next, lanes) == mel->bands;
        if (plan->layers)
            plan->layers[layer] = (rp_mel_layer){.base = base, .last = last};
        layer++;
    }
    return layer;
}

/* add_layers for every vector. Returns the number of layers. */
static size_t add_all(const rp_mel *mel, int pitch, int lanes, rp_spreading *plan) {
    size_t count = 0;
    for (int first_bin = 0; first_bin < pitch; first_bin += lanes)
        count = add_layers(mel, first_bin, lanes, count, plan);
    return count;
}

bool rp_spreading_create(const rp_mel *mel, int pitch, int lanes, rp_spreading *plan) {
    assert(lanes > 0 && lanes <= RP_MEL_ALIGN && pitch % lanes == 0);
    *plan = (rp_spreading){0};
    const size_t count = add_all(mel, pitch, lanes, plan);
    plan->layers = rp_alloc(count, sizeof *plan->layers);
    plan->bands = rp_alloc(count, lanes * sizeof *plan->bands);
    plan->shares = rp_alloc(count, lanes * sizeof *plan->shares);
    if (!plan->layers || !plan->bands || !plan->shares)
        return false;
    add_all(mel, pitch, lanes, plan);
    return true;
}

void rp_spreading_free(rp_spreading *plan) {
    rp_free(plan->layers);
    rp_free(plan->bands);
    rp_free(plan->shares);
}
