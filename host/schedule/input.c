#include "input.h"

#include "base/fastmath.h"
#include "start/start.h"

/* Items are scaled to put their largest magnitude here, where no square overflows or vanishes. */
enum { PEAK_EXPONENT = 20, TRANSPOSE_FRAMES = 16 };

/* A local level falls off by this for each window's length from a louder frame. */
#define LEVEL_DECAY 0.4F

static bool has_phase(const rephase_item *item) {
    return item->phase || item->read_phase;
}

static bool has_mask(const rephase_item *item) {
    return item->mask || item->read_mask;
}

static rephase_status was_read(int failure) {
    return failure ? RP_FAIL(REPHASE_ERROR_CALLBACK, "a read callback failed") : REPHASE_OK;
}

static rephase_status read_values(const rephase_item *item, int width, int64_t first, int frames,
                                  float *restrict out) {
    if (!item->values)
        return was_read(item->read_values(item->user, first, frames, out));
    const float *in = item->values + first * item->frame_stride;
    if (item->row_stride == 1) {
        for (ptrdiff_t m = 0; m < frames; m++)
            memcpy(out + m * width, in + m * item->frame_stride, width * sizeof(float));
        return REPHASE_OK;
    }
    for (ptrdiff_t start = 0; start < frames; start += TRANSPOSE_FRAMES)
        for (ptrdiff_t row = 0; row < width; row++)
            for (ptrdiff_t m = start; m < RP_MIN(start + TRANSPOSE_FRAMES, frames); m++)
                out[m * width + row] = in[m * item->frame_stride + row * item->row_stride];
    return REPHASE_OK;
}

static rephase_status check_item(const rp_setup *setup, rephase_item *item) {
    RP_TRY(rp_check_frames(item->frames));
    RP_REQUIRE(item->values || item->read_values, "the item has no values");
    RP_REQUIRE(item->length >= -1, "`length` is negative");
    RP_REQUIRE(has_phase(item) || setup->recipe.start != REPHASE_INIT_INPUT,
               "`init` input needs a phase, and the input has none");
    RP_REQUIRE(has_phase(item) || !has_mask(item),
               "a `mask` needs the phase that it keeps: give complex input, or one as `init`");
    if (!item->frame_stride && !item->row_stride) {
        item->frame_stride = setup->codec.rows;
        item->row_stride = 1;
    }
    if (item->length < 0)
        item->length = rp_default_length(&setup->geometry, item->frames);
    return REPHASE_OK;
}

/* Turns each frame's mean into the level that its thresholds start from. */
static void set_levels(const rp_setup *setup, rp_entry *entry) {
    const int64_t frames = entry->item.frames;
    float *levels = entry->levels;
    double sum = 0;
    for (int64_t m = 0; m < frames; m++)
        sum += levels[m] *= entry->scale;
    if (setup->recipe.options.reference == REPHASE_REFERENCE_GLOBAL) {
        for (int64_t m = 0; m < frames; m++)
            levels[m] = (float)(sum / (double)frames);
        return;
    }
    const float decay = powf(LEVEL_DECAY, 1.F / (float)setup->geometry.overlap);
    for (int64_t m = 1; m < frames; m++)
        levels[m] = RP_MAX(levels[m], decay * levels[m - 1]);
    for (int64_t m = frames - 1; m > 0; m--)
        levels[m - 1] = RP_MAX(levels[m - 1], decay * levels[m]);
}

rephase_status rp_input_admit(const rp_setup *setup, const rp_chunk *chunk, int at,
                              rp_entry *entry) {
    rephase_item *item = &entry->item;
    RP_TRY(check_item(setup, item));
    entry->fitting_length = rp_fitting_length(&setup->geometry, item->frames, item->length);
    entry->rows = rp_round_up(item->frames, setup->plan.unit) + setup->plan.gap;
    entry->written = 0;
    entry->last_sample = 0;
    if (setup->model.stencil.weights && !entry->levels) {
        entry->levels = rp_alloc(item->frames, sizeof(float));
        if (!entry->levels)
            return RP_NO_MEMORY();
    }
    /* The spectrum's buffer is free on the way in, but too narrow if mel bands outnumber bins. */
    const int width = setup->codec.rows;
    const bool roomy = width <= 2 * setup->geometry.bins;
    float *values = roomy ? chunk->spectrum : chunk->values + (ptrdiff_t)at * width;
    const int room = RP_MIN(chunk->capacity - (roomy ? 0 : at), 4 * TRANSPOSE_FRAMES);
    float largest = 0;
    for (int64_t first = 0; first < item->frames; first += room) {
        const int frames = (int)RP_MIN(room, item->frames - first);
        if (atomic_load(entry->cancelled))
            return RP_FAIL(REPHASE_CANCELLED, "cancelled");
        RP_TRY(read_values(item, width, first, frames, values));
        for (ptrdiff_t m = 0; m < frames; m++) {
            RP_TRY(rp_decode(&setup->codec, values + m * width, first + m, chunk->scratch));
            const float mean = rp_survey(chunk->scratch, width, &largest);
            if (entry->levels)
                entry->levels[first + m] = mean;
        }
    }
    entry->scale = largest > 0 ? ldexpf(1, RP_MIN(PEAK_EXPONENT - ilogbf(largest), 126)) : 1;
    if (entry->levels)
        set_levels(setup, entry);
    return REPHASE_OK;
}

static float *record_at(const rp_setup *setup, const rp_chunk *chunk, int row) {
    return chunk->records + (ptrdiff_t)row * setup->model.record.size;
}

static rephase_status read_frames(const rp_setup *setup, const rp_chunk *chunk, ptrdiff_t at,
                                  const rephase_item *item, int64_t first, int frames) {
    const int width = setup->codec.rows;
    const size_t bins = setup->geometry.bins;
    float *phase = chunk->phase + 2 * at * bins;
    uint8_t *mask = chunk->mask + at * bins;
    RP_TRY(read_values(item, width, first, frames + (first + frames < item->frames),
                       chunk->values + at * width));
    if (item->phase)
        memcpy(phase, item->phase + 2 * first * bins, 2 * sizeof(float) * frames * bins);
    else if (item->read_phase)
        RP_TRY(was_read(item->read_phase(item->user, first, frames, phase)));
    if (item->mask)
        memcpy(mask, item->mask + first * bins, frames * bins);
    else if (item->read_mask)
        RP_TRY(was_read(item->read_mask(item->user, first, frames, mask)));
    return REPHASE_OK;
}

void rp_input_read(const rp_setup *setup, const rp_chunk *chunk, int at, rp_entry *entry,
                   int64_t first, int rows) {
    const int64_t frames = entry ? entry->item.frames : 0;
    for (int i = 0; i <= rows; i++) {
        chunk->owners[at + i] = entry;
        rp_start_row(&setup->model, record_at(setup, chunk, at + i), first + i, frames,
                     entry ? entry->fitting_length : 0);
    }
    if (entry && first < frames && entry->status == REPHASE_OK)
        rp_entry_note(entry, read_frames(setup, chunk, at, &entry->item, first,
                                         (int)RP_MIN(rows, frames - first)));
}

RP_WIDE static void rescale(float *values, int count, float scale) {
    for (int i = 0; i < count; i++)
        values[i] *= scale;
}

void rp_input_decode(const rp_setup *setup, const rp_chunk *chunk, int rows) {
    const rp_model *model = &setup->model;
    const int width = setup->codec.rows;
    for (int i = 0; i <= rows; i++) {
        float *record = record_at(setup, chunk, i);
        const rp_row row = rp_row_of(record);
        rp_entry *entry = chunk->owners[i];
        if (row.frame >= row.frames)
            continue;
        float *out = record + (model->mel ? model->record.mel : model->record.magnitude);
        if (entry->status == REPHASE_OK)
            rp_entry_note(entry, rp_decode(&setup->codec, chunk->values + (ptrdiff_t)i * width,
                                           row.frame, out));
        if (entry->status != REPHASE_OK)
            memset(out, 0, width * sizeof(float));
        rescale(out, width, entry->scale);
        if (model->mel)
            rp_mel_expand(model->mel, out, record + model->record.magnitude, model->record.pitch,
                          chunk->scratch);
    }
}

static rephase_status start_frame(const rp_setup *setup, const rp_chunk *chunk, int i,
                                  rp_pghi *pghi) {
    const rp_model *model = &setup->model;
    const rephase_item *item = &chunk->owners[i]->item;
    const rephase_options *o = &setup->recipe.options;
    float *record = record_at(setup, chunk, i);
    const rp_row row = rp_row_of(record);
    const float *phase = chunk->phase + 2 * (ptrdiff_t)i * setup->geometry.bins;
    const uint8_t *mask = chunk->mask + (ptrdiff_t)i * setup->geometry.bins;
    const rephase_init start =
        !o->init && has_phase(item) ? REPHASE_INIT_INPUT : setup->recipe.start;
    if (start == REPHASE_INIT_PGHI) {
        const float *magnitude = record + model->record.magnitude;
        rp_pghi_step(pghi, row.frame, magnitude,
                     row.frame + 1 < row.frames ? magnitude + model->record.size : NULL);
        rp_start_angles(model, record, pghi->angle);
    } else if (start == REPHASE_INIT_RANDOM) {
        rp_start_random(model, record, o->seed);
    } else if (start == REPHASE_INIT_ZERO) {
        rp_start_zero(model, record);
    }
    if (start == REPHASE_INIT_INPUT || has_mask(item)) {
        const uint8_t *only = start == REPHASE_INIT_INPUT ? NULL : mask;
        RP_TRY(rp_check_phase(phase, only, row.frame, setup->geometry.bins));
        rp_start_given(model, record, phase, only);
    }
    if (has_mask(item))
        rp_start_keep(model, record, mask);
    return REPHASE_OK;
}

void rp_input_start(const rp_setup *setup, const rp_chunk *chunk, int rows, rp_pghi *pghi) {
    for (int i = 0; i < rows; i++) {
        float *record = record_at(setup, chunk, i);
        const rp_row row = rp_row_of(record);
        rp_entry *entry = chunk->owners[i];
        if (row.frame >= row.frames)
            continue;
        if (entry->levels && setup->recipe.options.reference == REPHASE_REFERENCE_LOCAL)
            rp_start_local_levels(&setup->model, record, entry->levels[row.frame]);
        else if (entry->levels)
            rp_start_level(&setup->model, record, entry->levels[row.frame]);
        if (entry->status == REPHASE_OK)
            rp_entry_note(entry, start_frame(setup, chunk, i, pghi));
        if (entry->status != REPHASE_OK)
            rp_start_row(&setup->model, record, 0, 0, 0);
    }
}
