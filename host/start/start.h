/* Completes a record from its magnitudes: its place, its levels and its starting phase. */
#ifndef RP_START_H
#define RP_START_H

#include "backend.h"

/* Copies `like` into `count` rows, and places them from the frame `first` of a signal of `length`.
 */
void rp_place_rows(const rp_model *model, rp_row like, int64_t first, int count, int64_t length,
                   rp_row *rows);

/* Writes the record's rp_row. A gap row is also cleared. */
void rp_start_row(const rp_model *model, float *record, const rp_row *row);

void rp_start_zero(const rp_model *model, float *record);

/* Depends on the seed, the frame and the bin alone. */
void rp_start_random(const rp_model *model, float *record, uint64_t seed);

/* From rotated angles [bins] in 2^-32 turns. */
void rp_start_angles(const rp_model *model, float *record, const uint32_t *angles);

/* From the angles of complex `phase` [bins]; with `only` [bins], just where that is nonzero. Check
 * it first. */
rephase_status rp_check_phase(const float *phase, const uint8_t *only, int64_t frame, int bins);
void rp_start_given(const rp_model *model, float *record, const float *phase, const uint8_t *only);

/* Marks the bins where `mask` [bins] is nonzero as kept. */
void rp_start_keep(const rp_model *model, float *record, const uint8_t *mask);

/* Raises `largest` to the frame's largest magnitude, and returns its mean. */
float rp_survey(const float *magnitudes, int count, float *largest);

/* Sets what thresholds multiply: `level` itself, or its geometric mean with each band's own mean,
 * so that weak bands are updated too. */
void rp_start_level(const rp_model *model, float *record, float level);
void rp_start_local_levels(const rp_model *model, float *record, float level);

/* A real signal's first bin is real, and so is the last of an even FFT. */
static inline int rp_real_bins_apart(const rp_geometry *g) {
    return (g->n_fft + 1) / 2;
}

static inline rp_row rp_row_of(const float *record) {
    rp_row row;
    memcpy(&row, record, sizeof row);
    return row;
}

#endif
