/* Checks a caller's item, and reads its input. Each input is either an array or a callback; these
 * functions hide which. The survey, the pipeline's input and the check for misfits all read so. */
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

/* Whether several threads may read at once: its values; its values, phase and mask; its mixture. An
 * array always allows that, and a callback only with `concurrent_reads`. */
static inline bool rp_reads_values_concurrently(const rephase_item *item) {
    return item->concurrent_reads || item->values;
}

static inline bool rp_reads_frames_concurrently(const rephase_item *item) {
    return item->concurrent_reads || (item->values && !item->read_phase && !item->read_mask);
}

static inline bool rp_reads_mixture_concurrently(const rephase_item *item) {
    return item->concurrent_reads || !item->read_mixture;
}

/* Refuses an item whose fields are wrong, and fills in its strides and its length. The functions
 * below need an item that has passed. */
rephase_status rp_check_item(const rp_setup *setup, rephase_item *item);

/* out: [frames][width], the values just as the caller has them. */
rephase_status rp_read_given(const rephase_item *item, int width, int64_t first, int frames,
                             float *restrict out);

/* out: [frames][the codec's rows], one value for each bin or band (features/rows.h), not
 * decoded. */
rephase_status rp_read_values(const rephase_item *item, const rp_codec *codec, int64_t first,
                              int frames, float *out);

/* The same, and unless `flat` [frames] is NULL, it gets rp_flat_value of each frame. */
rephase_status rp_read_values_and_flatness(const rephase_item *item, const rp_codec *codec,
                                           int64_t first, int frames, float *out, float *flat);

/* Fills those of the two that the item has: complex [frames][bins], and [frames][bins]. */
rephase_status rp_read_phase(const rephase_item *item, size_t bins, int64_t first, int frames,
                             float *phase, uint8_t *mask);

/* out: [count] samples from `first` on. Those outside the mixture are 0. */
rephase_status rp_read_mixture(const rephase_item *item, int64_t first, int64_t count, float *out);

#endif
