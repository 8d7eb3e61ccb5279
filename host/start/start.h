/* Prepares one frame for the iterations, on the CPU: where it lies in its item, the levels that its
 * thresholds multiply, and its starting phase. The CPU backend and streams use this; a device does
 * the same in its kernels.
 *
 * The frame is a `record`: model->record.size floats, laid out as rp_record (backend.h) says. Write
 * its row with rp_start_row and its magnitudes yourself; then set its levels and its phase; and
 * last, mark any bins that are kept. Phases are stored as rotated complex bins (stft/stencil.h).
 *
 * These functions keep no state, so threads may call them at once on different records. */
#ifndef RP_START_H
#define RP_START_H

#include "backend.h"

/* Describes `count` consecutive frames, from frame `first` of a signal of `length` samples. Each of
 * `rows` [count] becomes a copy of `like` with its own `frame`, `start`, `length`, `shift` and
 * `table`. */
void rp_place_rows(const rp_model *model, rp_row like, int64_t first, int count, int64_t length,
                   rp_row *rows);

/* Writes `row` at the head of the record. For a gap row, the rest of the record is zeroed. */
void rp_start_row(const rp_model *model, float *record, const rp_row *row);

/* Starts every bin from a phase of zero, as seen before the rotation. */
void rp_start_zero(const rp_model *model, float *record);

/* Starts from random angles. They depend only on the seed, the frame's number and the bin, and so
 * not on threads or chunks. */
void rp_start_random(const rp_model *model, float *record, uint64_t seed);

/* Starts from `angles` [bins] such as PGHI's: already rotated, and in 2^-32 turns. */
void rp_start_angles(const rp_model *model, float *record, const uint32_t *angles);

/* Refuses a NaN or an Inf in the caller's complex `phase` [bins], with REPHASE_ERROR_DATA. If
 * `only` [bins] is not NULL, just the bins where it is nonzero count. `frame` is for the
 * message. */
rephase_status rp_check_phase(const float *phase, const uint8_t *only, int64_t frame, int bins);

/* Starts from the angles of complex `phase` [bins], which is not rotated and must be finite. Its
 * magnitudes are ignored, and a zero has the angle 0. If `only` [bins] is not NULL, just the bins
 * where it is nonzero are set. */
void rp_start_given(const rp_model *model, float *record, const float *phase, const uint8_t *only);

/* Marks the bins where `mask` [bins] is nonzero as ones that the iterations must keep, by negating
 * their magnitudes, and sets the row's `masked` to whether there are any. */
void rp_start_keep(const rp_model *model, float *record, const uint8_t *mask);

/* Returns the mean of `magnitudes` [count], and raises `*largest` to the largest of them. None of
 * these numbers may be negative or NaN. */
float rp_survey(const float *magnitudes, int count, float *largest);

/* A sweep updates only the bins above its threshold times a level, of which each RP_LEVEL_BINS bins
 * have one. This sets them all to `level`, a mean magnitude. */
void rp_start_level(const rp_model *model, float *record, float level);

/* Sets each to the geometric mean of `level` and the mean of its own bins instead, so that weak
 * parts of the spectrum are updated too. */
void rp_start_local_levels(const rp_model *model, float *record, float level);

/* The step of a loop `for (n = 0; n < bins; n += step)` that visits the bins which a real signal
 * makes real: bin 0, and the last bin if n_fft is even. */
static inline int rp_real_bins_apart(const rp_geometry *g) {
    return (g->n_fft + 1) / 2;
}

/* The row at the head of a record. */
static inline rp_row rp_row_of(const float *record) {
    rp_row row;
    memcpy(&row, record, sizeof row);
    return row;
}

#endif
