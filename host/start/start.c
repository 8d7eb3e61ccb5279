/* Each start writes magnitude * exp(j angle) into the record's real and imaginary arrays. A phase
 * that is not rotated yet is multiplied by twiddle[n * shift % n_fft] in bin n. */
#include "start.h"

#include "base/fastmath.h"

#include <assert.h>

/* An rp_row has 32 bits for positions in a signal that may be longer than that. A frame only needs
 * to know of an end that is near, so one that is over this many samples away is moved closer. */
enum { FAR = 1 << 29 };

void rp_place_rows(const rp_model *model, rp_row like, int64_t first, int count, int64_t length,
                   rp_row *rows) {
    const rp_geometry *g = model->geometry;
    const int period = model->stencil.weights ? model->stencil.period : 1;
    assert(g->hop <= g->n_fft);
    like.shift = (int32_t)(first * g->hop % g->n_fft);
    like.table = (int32_t)(first % period);
    for (int i = 0; i < count; i++) {
        const int64_t start = (first + i) * g->hop - g->front_pad;
        const int64_t skipped = RP_MAX(start - FAR, 0);
        like.frame = (int32_t)(first + i);
        like.start = (int32_t)(start - skipped);
        like.length = (int32_t)RP_MIN(length - skipped, 2 * (int64_t)FAR);
        rows[i] = like;
        like.shift = rp_add_modulo_fft(g, like.shift, g->hop);
        like.table = like.table + 1 < period ? like.table + 1 : 0;
    }
}

void rp_start_row(const rp_model *model, float *record, const rp_row *row) {
    if (rp_is_gap(row))
        memset(record, 0, model->record.size * sizeof(float));
    memcpy(record, row, sizeof *row);
}

void rp_start_zero(const rp_model *model, float *record) {
    const rp_geometry *g = model->geometry;
    const rp_record *at = &model->record;
    const int shift = rp_row_of(record).shift;
    int angle = 0;
    for (int n = 0; n < g->bins; n++) {
        record[at->real + n] = record[at->magnitude + n] * (float)creal(g->twiddle[angle]);
        record[at->imaginary + n] = record[at->magnitude + n] * (float)cimag(g->twiddle[angle]);
        angle = rp_add_modulo_fft(g, angle, shift);
    }
}

/* Moves the DC and Nyquist bins to the nearer side of the real axis, where a real signal has
 * them. */
static void make_outer_bins_real(const rp_model *model, float *record) {
    const rp_geometry *g = model->geometry;
    const rp_record *at = &model->record;
    for (int n = 0; n < g->bins; n += rp_real_bins_apart(g)) {
        record[at->real + n] = copysignf(record[at->magnitude + n], record[at->real + n]);
        record[at->imaginary + n] = 0;
    }
}

RP_WIDE void rp_start_angles(const rp_model *model, float *record, const uint32_t *angles) {
    const int bins = model->geometry->bins;
    const float *magnitude = record + model->record.magnitude;
    float *restrict real = record + model->record.real;
    float *restrict imaginary = record + model->record.imaginary;
    for (int n = 0; n < bins; n++) {
        real[n] = magnitude[n] * rp_cosine(angles[n]);
        imaginary[n] = magnitude[n] * rp_sine(angles[n]);
    }
    make_outer_bins_real(model, record);
}

RP_WIDE void rp_start_random(const rp_model *model, float *record, uint64_t seed) {
    const int bins = model->geometry->bins;
    const uint64_t key = rp_hash(seed) + ((uint64_t)rp_row_of(record).frame << 32);
    const float *magnitude = record + model->record.magnitude;
    float *restrict real = record + model->record.real;
    float *restrict imaginary = record + model->record.imaginary;
    for (int n = 0; n < bins; n++) {
        const uint32_t angle = (uint32_t)rp_hash(key + n);
        real[n] = magnitude[n] * rp_cosine(angle);
        imaginary[n] = magnitude[n] * rp_sine(angle);
    }
    make_outer_bins_real(model, record);
}

RP_WIDE rephase_status rp_check_phase(const float *phase, const uint8_t *only, int64_t frame,
                                      int bins) {
    /* Look first with a loop that has no early exit, and so vectorises. */
    int finite = 1;
    for (ptrdiff_t i = 0; i < 2 * (ptrdiff_t)bins; i++)
        finite &= fabsf(phase[i]) < INFINITY;
    if (finite)
        return REPHASE_OK;
    for (ptrdiff_t n = 0; n < bins; n++) {
        if (only && !only[n])
            continue;
        if (!isfinite(phase[2 * n]) || !isfinite(phase[2 * n + 1]))
            return RP_FAIL(REPHASE_ERROR_DATA, "frame %lld, bin %d of the phase is NaN or Inf",
                           (long long)frame, (int)n);
    }
    return REPHASE_OK;
}

void rp_start_given(const rp_model *model, float *record, const float *phase, const uint8_t *only) {
    const rp_geometry *g = model->geometry;
    const rp_record *at = &model->record;
    const rp_row row = rp_row_of(record);
    int angle = 0;
    for (int n = 0; n < g->bins; n++) {
        const double complex rotation = g->twiddle[angle];
        angle = rp_add_modulo_fft(g, angle, row.shift);
        if (only && !only[n])
            continue;
        const double size =
            sqrt((double)phase[2 * n] * phase[2 * n] + (double)phase[2 * n + 1] * phase[2 * n + 1]);
        const double magnitude = record[at->magnitude + n];
        const double real = size > 0 ? phase[2 * n] * (magnitude / size) : magnitude;
        const double imaginary = size > 0 ? phase[2 * n + 1] * (magnitude / size) : 0;
        record[at->real + n] = (float)(real * creal(rotation) - imaginary * cimag(rotation));
        record[at->imaginary + n] = (float)(real * cimag(rotation) + imaginary * creal(rotation));
    }
}

void rp_start_keep(const rp_model *model, float *record, const uint8_t *mask) {
    float *magnitude = record + model->record.magnitude;
    rp_row row = rp_row_of(record);
    row.masked = 0;
    for (int n = 0; n < model->geometry->bins; n++)
        if (mask[n]) {
            magnitude[n] = -magnitude[n];
            row.masked = 1;
        }
    memcpy(record, &row, sizeof row);
}

RP_WIDE float rp_survey(const float *magnitudes, int count, float *largest) {
    /* Floats that are not negative are in the same order as their bits, and a maximum of integers
     * vectorises. */
    int32_t top = rp_bits(*largest);
    for (int i = 0; i < count; i++)
        top = RP_MAX(top, rp_bits(magnitudes[i]));
    *largest = rp_from_bits(top);
    /* Each term is divided first, since the plain sum could overflow. */
    return rp_sum(magnitudes, count, 1.F / (float)count);
}

void rp_start_level(const rp_model *model, float *record, float level) {
    for (int band = 0; band < model->record.pitch / RP_LEVEL_BINS; band++)
        record[model->record.level + band] = level + RP_LEAST_LEVEL;
}

RP_WIDE void rp_start_local_levels(const rp_model *model, float *record, float level) {
    const rp_record *at = &model->record;
    for (ptrdiff_t band = 0; band < at->pitch / RP_LEVEL_BINS; band++) {
        const float mean =
            rp_sum(record + at->magnitude + band * RP_LEVEL_BINS, RP_LEVEL_BINS, 1) / RP_LEVEL_BINS;
        record[at->level + band] = sqrtf(level * mean) + RP_LEAST_LEVEL;
    }
}
