#include "input.h"

#include "item.h"
#include "start/start.h"
#include "survey.h"

bool rp_input_has_phase(const rp_segment *segments, int count) {
    for (int i = 0; i < count; i++)
        if (!segments[i].entry->members && rp_has_phase(&segments[i].entry->item))
            return true;
    return false;
}

static rephase_init start_of(const rp_setup *setup, const rephase_item *item) {
    return !setup->recipe.options.init && rp_has_phase(item) ? REPHASE_INIT_INPUT
                                                             : setup->recipe.start;
}

static rephase_status read_phases(const rp_setup *setup, const rp_segment *s, int frames,
                                  const rp_staging *staging) {
    const rephase_item *item = &s->entry->item;
    const bool everywhere = start_of(setup, item) == REPHASE_INIT_INPUT;
    const size_t bins = setup->geometry.bins;
    float *phase = staging->phase + 2 * bins * s->at;
    uint8_t *mask = staging->mask + bins * s->at;
    RP_TRY(rp_read_phase(item, bins, s->first, frames, phase, mask));
    for (int m = 0; (everywhere || rp_has_mask(item)) && m < frames; m++)
        RP_TRY(rp_check_phase(phase + 2 * bins * m, everywhere ? NULL : mask + bins * m,
                              s->first + m, (int)bins));
    return REPHASE_OK;
}

/* As the solver sees it: pre-emphasised and scaled. */
static rephase_status read_mixture(const rp_setup *setup, const rp_segment *s, float *samples) {
    const rephase_item *item = &s->entry->item;
    const rp_geometry *g = &setup->geometry;
    const float emphasis = (float)setup->codec.encoding.preemphasis;
    const int64_t first = s->first * g->hop - g->front_pad;
    const int64_t count = (int64_t)s->rows * g->hop;
    float before = 0;
    if (emphasis != 0)
        RP_TRY(rp_read_mixture(item, first - 1, 1, &before));
    const rephase_status status = rp_read_mixture(item, first, count, samples);
    if (status != REPHASE_OK)
        memset(samples, 0, count * sizeof *samples);
    for (int64_t i = 0; status == REPHASE_OK && i < RP_MIN(count, item->length - first); i++) {
        const float sample = samples[i];
        samples[i] = (sample - emphasis * before) * s->entry->scale;
        before = sample;
    }
    return status;
}

/* A downmix's rows have the group itself as their `voice`, and no values. */
static rephase_status read_segment(const rp_setup *setup, const rp_segment *s,
                                   const rp_entry *voice, rp_staging *staging) {
    const rephase_item *item = &voice->item;
    const bool is_downmix = voice->members != NULL;
    const rp_row like = {.frames = (int32_t)item->frames,
                         .init =
                             (int16_t)(is_downmix ? setup->recipe.start : start_of(setup, item)),
                         .masked = (int8_t)(!is_downmix && rp_has_mask(item)),
                         .ends = (int8_t)voice->ends,
                         .scale = voice->scale};
    const int frames = (int)RP_CLAMP(item->frames - s->first, 0, s->rows);
    /* An item goes on past a segment only where the chunk ends. */
    const bool looks_around = like.init == REPHASE_INIT_PGHI && frames > 0;
    const int before = looks_around && s->first > 0;
    const int after = looks_around && s->first + frames < item->frames;
    const int64_t first = s->first - before;
    const int count = before + frames + after;
    const int width = setup->codec.rows;
    if (is_downmix && rp_has_mixture(item))
        RP_TRY(read_mixture(setup, s, staging->values + (ptrdiff_t)s->at * setup->geometry.hop));
    if (count && !is_downmix)
        RP_TRY(rp_read_values(item, &setup->codec, first, count,
                              staging->values + (ptrdiff_t)staging->frames * width));
    if (frames && !is_downmix && rp_has_phase(item))
        RP_TRY(read_phases(setup, s, frames, staging));
    rp_row *rows = staging->rows + s->at - before;
    rp_place_rows(&setup->model, like, first, before + s->rows + after, s->entry->fitting_length,
                  rows);
    for (int m = 0; m < count; m++) {
        rows[m].values = is_downmix ? 0 : staging->frames++;
        rows[m].level = voice->levels ? voice->levels[first + m] : 0;
    }
    return REPHASE_OK;
}

bool rp_input_read(rp_run *run, const rp_segment *segments, int count, int store, float *scratch,
                   rp_staging *staging) {
    const bool is_downmix = rp_has_groups(&run->setup->model) && store == run->source->members;
    memset(staging->rows - 1, 0, (staging->count + 2) * sizeof(rp_row));
    if (is_downmix && run->setup->recipe.kind == RP_MIXED)
        memset(staging->values, 0, sizeof(float) * staging->count * run->setup->geometry.hop);
    staging->frames = 0;
    for (int i = 0; i < count; i++) {
        const rp_segment *s = rp_nth_segment(segments, count, i);
        rp_entry *entry = s->entry;
        rp_entry *voice = is_downmix ? entry : rp_voice(entry, store);
        const bool in_order = is_downmix ? entry->item.read_mixture && !entry->item.concurrent_reads
                                         : !rp_reads_concurrently(&voice->item);
        if (!rp_survey_entry(run, entry, scratch) ||
            (in_order && !rp_order_await(&run->order, &voice->rows_read, s->first)))
            return false;
        if (entry->status == REPHASE_OK && is_downmix)
            rp_entry_note(entry, read_segment(run->setup, s, voice, staging));
        else if (entry->status == REPHASE_OK)
            rp_entry_note_voice(entry, store, read_segment(run->setup, s, voice, staging));
        if (in_order)
            rp_order_add(&run->order, &voice->rows_read, s->rows);
    }
    return true;
}
