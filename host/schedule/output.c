#include "output.h"

static rephase_status was_written(int failure) {
    return failure ? RP_FAIL(REPHASE_ERROR_CALLBACK, "a write callback failed") : REPHASE_OK;
}

/* Appends samples, which it may change, to the item's audio. */
static rephase_status append(const rp_setup *setup, rp_entry *entry, float *samples,
                             int64_t count) {
    const rephase_item *item = &entry->item;
    const float emphasis = (float)setup->codec.encoding.preemphasis;
    const float unscale = 1 / entry->scale;
    const int64_t first = entry->written;
    for (int64_t i = 0; emphasis != 0 && i < count; i++)
        entry->last_sample = samples[i] += emphasis * entry->last_sample;
    float *out = item->audio ? item->audio + first : samples;
    for (int64_t i = 0; i < count; i++)
        out[i] = samples[i] * unscale;
    entry->written += count;
    return item->write_audio ? was_written(item->write_audio(item->user, first, count, out))
                             : REPHASE_OK;
}

/* No window covers these samples. */
static rephase_status pad_to(const rp_setup *setup, rp_entry *entry, int64_t end) {
    while (entry->written < end) {
        float silence[1024] = {0};
        if (atomic_load(entry->cancelled))
            return RP_FAIL(REPHASE_CANCELLED, "cancelled");
        RP_TRY(append(setup, entry, silence, RP_MIN(end - entry->written, 1024)));
    }
    return REPHASE_OK;
}

static rephase_status deliver_audio(const rp_setup *setup, rp_entry *entry, float *samples,
                                    int64_t first_row, int rows) {
    const rp_geometry *g = &setup->geometry;
    const int64_t start = first_row * g->hop - g->lead;
    const int64_t end = RP_MIN(start + (int64_t)rows * g->hop, entry->item.length);
    RP_TRY(pad_to(setup, entry, RP_MIN(start, end)));
    if (entry->written < end)
        RP_TRY(append(setup, entry, samples + (entry->written - start), end - entry->written));
    return first_row + rows == entry->rows ? pad_to(setup, entry, entry->item.length) : REPHASE_OK;
}

static rephase_status deliver_spectrum(const rp_geometry *g, const rp_entry *entry, float *bins,
                                       int64_t first, int64_t frames) {
    const rephase_item *item = &entry->item;
    float *out = item->spectrum ? item->spectrum + 2 * first * g->bins : bins;
    for (int64_t m = 0; m < frames; m++)
        rp_unrotate(g, first + m, entry->scale, bins + 2 * m * g->bins, out + 2 * m * g->bins);
    return item->write_spectrum ? was_written(item->write_spectrum(item->user, first, frames, out))
                                : REPHASE_OK;
}

void rp_output_deliver(const rp_setup *setup, const rp_chunk *chunk, int at, rp_entry *entry,
                       int64_t first, int rows) {
    const rp_geometry *g = &setup->geometry;
    const rephase_item *item = &entry->item;
    if (entry->status == REPHASE_OK && (item->audio || item->write_audio))
        rp_entry_note(
            entry, deliver_audio(setup, entry, chunk->audio + (ptrdiff_t)at * g->hop, first, rows));
    if (entry->status == REPHASE_OK && (item->spectrum || item->write_spectrum) &&
        first < item->frames)
        rp_entry_note(entry,
                      deliver_spectrum(g, entry, chunk->spectrum + 2 * (ptrdiff_t)at * g->bins,
                                       first, RP_MIN(rows, item->frames - first)));
}
