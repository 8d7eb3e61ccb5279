#include "input.h"

#include "item.h"
#include "start/start.h"
#include "survey.h"

bool rp_input_has_phase(const rp_segment *segments, int count) {
    for (int i = 0; i < count; i++)
        if (rp_has_phase(&segments[i].entry->item))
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

static rephase_status read_segment(const rp_setup *setup, const rp_segment *s,
                                   rp_staging *staging) {
    const rp_entry *entry = s->entry;
    const rephase_item *item = &entry->item;
    const rp_row like = {.frames = (int32_t)item->frames,
                         .init = (int16_t)start_of(setup, item),
                         .masked = rp_has_mask(item),
                         .scale = entry->scale};
    const int frames = (int)RP_CLAMP(item->frames - s->first, 0, s->rows);
    /* An item goes on past a segment only where the chunk ends. */
    const bool looks_around = like.init == REPHASE_INIT_PGHI && frames > 0;
    const int before = looks_around && s->first > 0;
    const int after = looks_around && s->first + frames < item->frames;
    const int64_t first = s->first - before;
    const int count = before + frames + after;
    const int width = setup->codec.rows;
    if (count)
        RP_TRY(rp_read_values(item, width, first, count,
                              staging->values + (ptrdiff_t)staging->frames * width));
    if (frames && rp_has_phase(item))
        RP_TRY(read_phases(setup, s, frames, staging));
    rp_row *rows = staging->rows + s->at - before;
    rp_place_rows(&setup->model, like, first, before + s->rows + after, entry->fitting_length,
                  rows);
    for (int m = 0; m < count; m++) {
        rows[m].values = staging->frames++;
        rows[m].level = entry->levels ? entry->levels[first + m] : 0;
    }
    return REPHASE_OK;
}

bool rp_input_read(rp_run *run, const rp_segment *segments, int count, float *scratch,
                   rp_staging *staging) {
    memset(staging->rows - 1, 0, (staging->count + 2) * sizeof(rp_row));
    staging->frames = 0;
    for (int i = 0; i < count; i++) {
        const rp_segment *s = rp_nth_segment(segments, count, i);
        rp_entry *entry = s->entry;
        const bool in_order = !rp_reads_concurrently(&entry->item);
        if (!rp_survey_entry(run, entry, scratch) ||
            (in_order && !rp_order_await(&run->order, &entry->rows_read, s->first)))
            return false;
        if (entry->status == REPHASE_OK)
            rp_entry_note(entry, read_segment(run->setup, s, staging));
        if (in_order)
            rp_order_add(&run->order, &entry->rows_read, s->rows);
    }
    return true;
}
