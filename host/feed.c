#include "feed.h"

#include "fastmath.h"
#include "start.h"

/* Items are scaled to put their largest magnitude here, where no square overflows or vanishes. */
enum { PEAK_EXPONENT = 20, TRANSPOSE_FRAMES = 16 };

/* A local level falls off by this for each window's length from a louder frame. */
#define LEVEL_DECAY 0.4F

rephase_status rp_feed_create(const rephase_solver *solver, int rows, rp_feed *feed) {
    const rp_geometry *g = &solver->geometry;
    const rp_record *record = &solver->model.record;
    *feed = (rp_feed){
        .capacity = rows,
        .owners = rp_alloc(rows + 1, sizeof(rp_entry *)),
        .values = rp_alloc(rows + 1, solver->codec.rows * sizeof(float)),
        .phase = rp_alloc(rows, 2 * sizeof(float) * g->bins),
        .mask = rp_alloc(rows, g->bins),
        .records = rp_alloc(rows + 1, record->size * sizeof(float)),
        .scratch = rp_alloc(record->pitch + solver->codec.rows, sizeof(float)),
        .audio = rp_alloc(rows, g->hop * sizeof(float)),
        .spectrum = rp_alloc(rows, 2 * sizeof(float) * g->bins),
        .sums = rp_alloc(rows, sizeof(rp_sums)),
    };
    return feed->owners && feed->values && feed->phase && feed->mask && feed->records &&
                   feed->scratch && feed->audio && feed->spectrum && feed->sums
               ? REPHASE_OK
               : RP_NO_MEMORY();
}

void rp_feed_free(rp_feed *feed) {
    rp_free(feed->owners);
    rp_free(feed->values);
    rp_free(feed->phase);
    rp_free(feed->mask);
    rp_free(feed->records);
    rp_free(feed->scratch);
    rp_free(feed->audio);
    rp_free(feed->spectrum);
    rp_free(feed->sums);
}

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

static rephase_status check_item(const rephase_solver *solver, rephase_item *item) {
    RP_TRY(rp_check_frames(item->frames));
    RP_REQUIRE(item->values || item->read_values, "the item has no values");
    RP_REQUIRE(item->length >= -1, "`length` is negative");
    RP_REQUIRE(has_phase(item) || solver->recipe.start != REPHASE_INIT_INPUT,
               "`init` input needs a phase, and the input has none");
    RP_REQUIRE(has_phase(item) || !has_mask(item),
               "a `mask` needs the phase that it keeps: give complex input, or one as `init`");
    if (!item->frame_stride && !item->row_stride) {
        item->frame_stride = solver->codec.rows;
        item->row_stride = 1;
    }
    if (item->length < 0)
        item->length = rp_default_length(&solver->geometry, item->frames);
    return REPHASE_OK;
}

/* Turns each frame's mean into the level that its thresholds start from. */
static void set_levels(const rephase_solver *solver, rp_entry *entry) {
    const int64_t frames = entry->item.frames;
    float *levels = entry->levels;
    double sum = 0;
    for (int64_t m = 0; m < frames; m++)
        sum += levels[m] *= entry->scale;
    if (solver->recipe.options.reference == REPHASE_REFERENCE_GLOBAL) {
        for (int64_t m = 0; m < frames; m++)
            levels[m] = (float)(sum / (double)frames);
        return;
    }
    const float decay = powf(LEVEL_DECAY, 1.F / (float)solver->geometry.overlap);
    for (int64_t m = 1; m < frames; m++)
        levels[m] = RP_MAX(levels[m], decay * levels[m - 1]);
    for (int64_t m = frames - 1; m > 0; m--)
        levels[m - 1] = RP_MAX(levels[m - 1], decay * levels[m]);
}

rephase_status rp_feed_admit(const rephase_solver *solver, const rp_feed *feed, int at,
                             rp_entry *entry) {
    rephase_item *item = &entry->item;
    RP_TRY(check_item(solver, item));
    entry->fitting_length = rp_fitting_length(&solver->geometry, item->frames, item->length);
    entry->rows = rp_round_up(item->frames, solver->plan.unit) + solver->plan.gap;
    entry->written = 0;
    entry->last_sample = 0;
    if (solver->model.stencil.weights && !entry->levels) {
        entry->levels = rp_alloc(item->frames, sizeof(float));
        if (!entry->levels)
            return RP_NO_MEMORY();
    }
    /* The spectrum's buffer is free on the way in, but too narrow if mel bands outnumber bins. */
    const int width = solver->codec.rows;
    const bool roomy = width <= 2 * solver->geometry.bins;
    float *values = roomy ? feed->spectrum : feed->values + (ptrdiff_t)at * width;
    const int room = RP_MIN(feed->capacity - (roomy ? 0 : at), 4 * TRANSPOSE_FRAMES);
    float largest = 0;
    for (int64_t first = 0; first < item->frames; first += room) {
        const int frames = (int)RP_MIN(room, item->frames - first);
        if (atomic_load(&solver->cancelled))
            return RP_FAIL(REPHASE_CANCELLED, "cancelled");
        RP_TRY(read_values(item, width, first, frames, values));
        for (ptrdiff_t m = 0; m < frames; m++) {
            RP_TRY(rp_decode(&solver->codec, values + m * width, first + m, feed->scratch));
            const float mean = rp_survey(feed->scratch, width, &largest);
            if (entry->levels)
                entry->levels[first + m] = mean;
        }
    }
    entry->scale = largest > 0 ? ldexpf(1, RP_MIN(PEAK_EXPONENT - ilogbf(largest), 126)) : 1;
    if (entry->levels)
        set_levels(solver, entry);
    return REPHASE_OK;
}

static float *record_at(const rephase_solver *solver, const rp_feed *feed, int row) {
    return feed->records + (ptrdiff_t)row * solver->model.record.size;
}

static rephase_status read_frames(const rephase_solver *solver, const rp_feed *feed, ptrdiff_t at,
                                  const rephase_item *item, int64_t first, int frames) {
    const int width = solver->codec.rows;
    const size_t bins = solver->geometry.bins;
    float *phase = feed->phase + 2 * at * bins;
    uint8_t *mask = feed->mask + at * bins;
    RP_TRY(read_values(item, width, first, frames + (first + frames < item->frames),
                       feed->values + at * width));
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

void rp_feed_read(const rephase_solver *solver, const rp_feed *feed, int at, rp_entry *entry,
                  int64_t first, int rows) {
    const int64_t frames = entry ? entry->item.frames : 0;
    for (int i = 0; i <= rows; i++) {
        feed->owners[at + i] = entry;
        rp_start_row(&solver->model, record_at(solver, feed, at + i), first + i, frames,
                     entry ? entry->fitting_length : 0);
    }
    if (entry && first < frames && entry->status == REPHASE_OK)
        rp_entry_note(entry, read_frames(solver, feed, at, &entry->item, first,
                                         (int)RP_MIN(rows, frames - first)));
}

RP_WIDE static void rescale(float *values, int count, float scale) {
    for (int i = 0; i < count; i++)
        values[i] *= scale;
}

void rp_feed_decode(const rephase_solver *solver, const rp_feed *feed, int rows) {
    const rp_model *model = &solver->model;
    const int width = solver->codec.rows;
    for (int i = 0; i <= rows; i++) {
        float *record = record_at(solver, feed, i);
        const rp_row row = rp_row_of(record);
        rp_entry *entry = feed->owners[i];
        if (row.frame >= row.frames)
            continue;
        float *out = record + (model->mel ? model->record.mel : model->record.magnitude);
        if (entry->status == REPHASE_OK)
            rp_entry_note(entry, rp_decode(&solver->codec, feed->values + (ptrdiff_t)i * width,
                                           row.frame, out));
        if (entry->status != REPHASE_OK)
            memset(out, 0, width * sizeof(float));
        rescale(out, width, entry->scale);
        if (model->mel)
            rp_mel_expand(model->mel, out, record + model->record.magnitude, model->record.pitch,
                          feed->scratch);
    }
}

static rephase_status start_frame(const rephase_solver *solver, const rp_feed *feed, int i,
                                  rp_pghi *pghi) {
    const rp_model *model = &solver->model;
    const rephase_item *item = &feed->owners[i]->item;
    const rephase_options *o = &solver->recipe.options;
    float *record = record_at(solver, feed, i);
    const rp_row row = rp_row_of(record);
    const float *phase = feed->phase + 2 * (ptrdiff_t)i * solver->geometry.bins;
    const uint8_t *mask = feed->mask + (ptrdiff_t)i * solver->geometry.bins;
    const rephase_init start =
        !o->init && has_phase(item) ? REPHASE_INIT_INPUT : solver->recipe.start;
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
    if (start == REPHASE_INIT_INPUT || has_mask(item))
        RP_TRY(rp_start_given(model, record, phase, start == REPHASE_INIT_INPUT ? NULL : mask));
    if (has_mask(item))
        rp_start_keep(model, record, mask);
    return REPHASE_OK;
}

void rp_feed_start(const rephase_solver *solver, const rp_feed *feed, int rows, rp_pghi *pghi) {
    for (int i = 0; i < rows; i++) {
        float *record = record_at(solver, feed, i);
        const rp_row row = rp_row_of(record);
        rp_entry *entry = feed->owners[i];
        if (row.frame >= row.frames)
            continue;
        if (entry->levels && solver->recipe.options.reference == REPHASE_REFERENCE_LOCAL)
            rp_start_local_levels(&solver->model, record, entry->levels[row.frame]);
        else if (entry->levels)
            rp_start_level(&solver->model, record, entry->levels[row.frame]);
        if (entry->status == REPHASE_OK)
            rp_entry_note(entry, start_frame(solver, feed, i, pghi));
        if (entry->status != REPHASE_OK)
            rp_start_row(&solver->model, record, 0, 0, 0);
    }
}
