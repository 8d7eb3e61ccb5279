/* Checks an item, and reads its arrays or calls its callbacks. */
#ifndef RP_ITEM_H
#define RP_ITEM_H

#include "solver/setup.h"

static inline bool rp_has_phase(const rephase_item *item) {
    return item->phase || item->read_phase;
}

static inline bool rp_has_mask(const rephase_item *item) {
    return item->mask || item->read_mask;
}

static inline bool rp_has_mixture(const rephase_item *item) {
    return item->mixture || item->read_mixture;
}

/* Whether several threads may read its values at once; and all of its arrays. */
static inline bool rp_reads_values_concurrently(const rephase_item *item) {
    return item->values || item->concurrent_reads;
}

static inline bool rp_reads_concurrently(const rephase_item *item) {
    return item->read_phase || item->read_mask ? item->concurrent_reads
                                               : rp_reads_values_concurrently(item);
}

/* Also fills in its strides and its length. */
rephase_status rp_check_item(const rp_setup *setup, rephase_item *item);

/* out: [frames][width], as the caller has them; and [frames][the codec's rows], unfolded. */
rephase_status rp_read_given(const rephase_item *item, int width, int64_t first, int frames,
                             float *restrict out);
rephase_status rp_read_values(const rephase_item *item, const rp_codec *codec, int64_t first,
                              int frames, float *out);

/* Those of the two that it has: complex [frames][bins], and [frames][bins]. */
rephase_status rp_read_phase(const rephase_item *item, size_t bins, int64_t first, int frames,
                             float *phase, uint8_t *mask);

/* Any range of samples; those outside the mixture are 0. */
rephase_status rp_read_mixture(const rephase_item *item, int64_t first, int64_t count, float *out);

#endif
