#include "input.h"

#include "item.h"
#include "start/start.h"
#include "survey.h"

#include <assert.h>

bool rp_input_has_phase(const rp_segment *segments, int count) {
    for (int i = 0; i < count; i++) /* a group's members never have one */
        if (!segments[i].entry->members && rp_has_phase(&segments[i].entry->item))
            return true;
    return false;
}

/* The phase that an item starts from: its own, unless `init` names another. */
static rephase_init start_of(const rp_setup *setup, const rephase_item *item) {
    if (setup->recipe.options.init == REPHASE_INIT_AUTO && rp_has_phase(item))
        return REPHASE_INIT_INPUT;
    return setup->recipe.start;
}

/* The frames that a segment stages. PGHI and the network also look at some before and after, which
 * lie outside the segment only where the item goes on past the chunk. */
typedef struct span {
    int own;           /* the segment's rows that are frames, not gaps */
    int before, after; /* the neighbours that are staged too */
} span;

static span span_of(const rp_model *model, const rp_segment *segment, int64_t item_frames,
                    rephase_init init) {
    span s = {.own = (int)RP_CLAMP(item_frames - segment->first, 0, segment->rows)};
    if (s.own > 0 && (init == REPHASE_INIT_PGHI || rp_predicts_detail(model))) {
        s.before = (int)RP_MIN(segment->first, rp_staged_margin(model));
        s.after = (int)RP_MIN(item_frames - segment->first - s.own, rp_staged_margin(model));
    }
    return s;
}

/* Describes the segment's rows, and their staged neighbours, in staging->rows. `owner` is the
 * channel whose store this is, or for the downmix the group's entry. */
static void describe_rows(const rp_setup *setup, const rp_segment *segment, const rp_entry *owner,
                          rephase_init init, rp_staging *staging) {
    const bool is_downmix = owner->members != NULL;
    const span s = span_of(&setup->model, segment, owner->item.frames, init);
    const int64_t first = segment->first - s.before;
    const rp_row like = {.frames = (int32_t)owner->item.frames,
                         .init = (int8_t)init,
                         .masked = (int8_t)(!is_downmix && rp_has_mask(&owner->item)),
                         .ends = (int8_t)owner->ends,
                         .scale = owner->scale};
    assert(!s.before || segment->at == 0);
    assert(!s.after || segment->at + segment->rows == staging->count);
    rp_row *rows = staging->rows + segment->at - s.before;
    rp_place_rows(&setup->model, like, first, s.before + segment->rows + s.after,
                  segment->entry->fitting_length, rows);
    for (int m = 0; m < s.before + s.own + s.after; m++) {
        if (!is_downmix)
            rows[m].values = staging->frames++;
        if (owner->levels)
            rows[m].level = owner->levels[first + m];
        rows[m].silent = (int8_t)rp_is_padding(owner, first + m);
    }
    assert(staging->frames <= rp_staged_rows(&setup->model, staging->count));
}

/* Stages the phase and the mask of a segment's `frames`, and refuses a NaN where it would be
 * used. */
static rephase_status stage_phase(const rp_setup *setup, const rp_segment *segment, int frames,
                                  const rp_staging *staging) {
    const rephase_item *item = &segment->entry->item;
    const size_t bins = setup->geometry.bins;
    float *phase = staging->phase + 2 * bins * segment->at;
    uint8_t *mask = staging->mask + bins * segment->at;
    RP_TRY(rp_read_phase(item, bins, segment->first, frames, phase, mask));
    const bool uses_all_bins = start_of(setup, item) == REPHASE_INIT_INPUT;
    if (!uses_all_bins && !rp_has_mask(item))
        return REPHASE_OK;
    for (int m = 0; m < frames; m++)
        RP_TRY(rp_check_phase(phase + 2 * bins * m, uses_all_bins ? NULL : mask + bins * m,
                              segment->first + m, (int)bins));
    return REPHASE_OK;
}

static rephase_status stage_channel(const rp_setup *setup, const rp_segment *segment,
                                    const rp_entry *channel, rp_staging *staging) {
    const rephase_item *item = &channel->item;
    const rephase_init init = start_of(setup, item);
    const span s = span_of(&setup->model, segment, item->frames, init);
    if (s.own > 0) {
        float *values = staging->values + (ptrdiff_t)staging->frames * setup->codec.rows;
        RP_TRY(rp_read_values(item, &setup->codec, segment->first - s.before,
                              s.before + s.own + s.after, values));
        if (rp_has_phase(item))
            RP_TRY(stage_phase(setup, segment, s.own, staging));
    }
    describe_rows(setup, segment, channel, init, staging);
    return REPHASE_OK;
}

/* samples: [segment's rows][hop] of the mixture as the solver sees it, pre-emphasised and
 * scaled. */
static rephase_status stage_mixture(const rp_setup *setup, const rp_segment *segment,
                                    float *samples) {
    const rephase_item *item = &segment->entry->item;
    const rp_geometry *g = &setup->geometry;
    const float emphasis = (float)setup->codec.encoding.preemphasis;
    const int64_t first = segment->first * g->hop - g->front_pad;
    const int64_t count = (int64_t)segment->rows * g->hop;
    float before = 0;
    if (emphasis != 0)
        RP_TRY(rp_read_mixture(item, first - 1, 1, &before));
    const rephase_status status = rp_read_mixture(item, first, count, samples);
    if (status != REPHASE_OK) { /* what the callback left must not reach the next item */
        memset(samples, 0, count * sizeof *samples);
        return status;
    }
    for (int64_t i = 0; i < RP_MIN(count, item->length - first); i++) {
        const float sample = samples[i];
        samples[i] = (sample - emphasis * before) * segment->entry->scale;
        before = sample;
    }
    return REPHASE_OK;
}

/* A downmix has no values: the backend takes the mean of its members'. */
static rephase_status stage_downmix(const rp_setup *setup, const rp_segment *segment,
                                    rp_staging *staging) {
    if (rp_has_mixture(&segment->entry->item))
        RP_TRY(stage_mixture(setup, segment,
                             staging->values + (ptrdiff_t)segment->at * setup->geometry.hop));
    describe_rows(setup, segment, segment->entry, setup->recipe.start, staging);
    return REPHASE_OK;
}

/* Stages one segment. Callbacks that may not overlap wait for the chunk before. */
static bool stage_segment(rp_run *run, const rp_segment *segment, int store, bool is_downmix,
                          rp_staging *staging) {
    rp_entry *entry = segment->entry;
    rp_entry *owner = is_downmix ? entry : rp_channel(entry, store);
    const bool takes_turns = is_downmix ? !rp_reads_mixture_concurrently(&owner->item)
                                        : !rp_reads_frames_concurrently(&owner->item);
    if (takes_turns && !rp_order_await(&run->order, &owner->rows_read, segment->first))
        return false;
    if (entry->status == REPHASE_OK) {
        if (is_downmix)
            rp_entry_note(entry, stage_downmix(run->setup, segment, staging));
        else
            rp_entry_note_channel(entry, store, stage_channel(run->setup, segment, owner, staging));
    }
    if (takes_turns)
        rp_order_add(&run->order, &owner->rows_read, segment->rows);
    return true;
}

bool rp_input_read(rp_run *run, const rp_segment *segments, int count, int store, float *scratch,
                   rp_staging *staging) {
    const rp_model *model = &run->setup->model;
    const bool is_downmix = rp_has_groups(model) && store == run->source->members;
    /* A zeroed row is a gap. */
    memset(staging->rows - rp_staged_margin(model), 0,
           rp_staged_rows(model, staging->count) * sizeof(rp_row));
    if (is_downmix && run->setup->recipe.kind == RP_MIXED)
        memset(staging->values, 0, sizeof(float) * staging->count * run->setup->geometry.hop);
    staging->frames = 0;
    for (int turn = 0; turn < count; turn++) {
        const rp_segment *segment = rp_segment_in_turn(segments, count, turn);
        if (!rp_survey_entry(run, segment->entry, scratch) ||
            !stage_segment(run, segment, store, is_downmix, staging))
            return false;
    }
    return true;
}
