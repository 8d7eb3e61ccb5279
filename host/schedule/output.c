#include "output.h"

#include "base/fastmath.h"

static rephase_status was_written(int failure) {
    return failure ? RP_FAIL(REPHASE_ERROR_CALLBACK, "a write callback failed") : REPHASE_OK;
}

/* Returns whether all are finite. */
RP_WIDE static bool unscale(const float *samples, int64_t count, float scale, float *out) {
    const float gain = 1 / scale;
    int finite = 1;
    for (int64_t i = 0; i < count; i++) {
        finite &= fabsf(samples[i]) < INFINITY;
        out[i] = samples[i] * gain;
    }
    return finite;
}

/* Appends samples, which it may change, to the item's audio. */
static rephase_status append(const rp_setup *setup, rp_entry *entry, float *samples,
                             int64_t count) {
    const rephase_item *item = &entry->item;
    const float emphasis = (float)setup->codec.encoding.preemphasis;
    const int64_t first = entry->written;
    for (int64_t i = 0; emphasis != 0 && i < count; i++)
        entry->last_sample = samples[i] += emphasis * entry->last_sample;
    float *out = item->audio ? item->audio + first : samples;
    if (!unscale(samples, count, entry->scale, out))
        return RP_FAIL(
            REPHASE_ERROR_DATA,
            "the audio came out as NaN or Inf: did the values change between two reads?");
    entry->written += count;
    return item->write_audio ? was_written(item->write_audio(item->user, first, count, out))
                             : REPHASE_OK;
}

/* No window covers these samples. */
static rephase_status pad_to(const rp_run *run, rp_entry *entry, int64_t end) {
    while (entry->written < end) {
        float silence[1024] = {0};
        if (*run->cancelled)
            return RP_FAIL(REPHASE_CANCELLED, "cancelled");
        RP_TRY(append(run->setup, entry, silence, RP_MIN(end - entry->written, 1024)));
    }
    return REPHASE_OK;
}

static rephase_status deliver_audio(const rp_run *run, const rp_segment *s, rp_entry *entry,
                                    float *audio) {
    const rp_geometry *g = &run->setup->geometry;
    const int64_t start = s->first * g->hop - g->front_pad;
    const int64_t end = RP_MIN(start + (int64_t)s->rows * g->hop, entry->item.length);
    RP_TRY(pad_to(run, entry, RP_MIN(start, end)));
    if (entry->written < end)
        RP_TRY(append(run->setup, entry,
                      audio + (ptrdiff_t)s->at * g->hop + (entry->written - start),
                      end - entry->written));
    return s->last ? pad_to(run, entry, entry->item.length) : REPHASE_OK;
}

static rephase_status deliver_spectrum(ptrdiff_t bins, const rp_segment *s,
                                       const rephase_item *item, const float *spectrum) {
    const int64_t frames = RP_MIN(s->rows, item->frames - s->first);
    spectrum += 2 * bins * s->at;
    if (item->spectrum)
        spectrum = memcpy(item->spectrum + 2 * bins * s->first, spectrum,
                          2 * sizeof(float) * bins * frames);
    return item->write_spectrum
               ? was_written(item->write_spectrum(item->user, s->first, frames, spectrum))
               : REPHASE_OK;
}

static bool wants_audio(const rephase_item *item) {
    return item->audio || item->write_audio;
}

static bool wants_spectrum(const rephase_item *item) {
    return item->spectrum || item->write_spectrum;
}

void rp_output_narrow(const rp_segment *segments, int count, int voice, rp_readout *readout) {
    bool audio = false;
    bool spectrum = false;
    for (int i = 0; i < count; i++) {
        audio |= wants_audio(&rp_voice(segments[i].entry, voice)->item);
        spectrum |= wants_spectrum(&rp_voice(segments[i].entry, voice)->item);
    }
    readout->signal = audio ? readout->signal : RP_NONE;
    readout->plane = spectrum ? readout->plane : RP_NONE;
}

bool rp_output_deliver(rp_run *run, const rp_segment *s, int voice, const rp_results *results) {
    rp_entry *entry = s->entry;
    rp_entry *own = rp_voice(entry, voice);
    if (!rp_order_await(&run->order, &own->rows_delivered, s->first))
        return false;
    if (entry->status == REPHASE_OK && wants_audio(&own->item))
        rp_entry_note_voice(entry, voice, deliver_audio(run, s, own, results->audio));
    if (entry->status == REPHASE_OK && wants_spectrum(&own->item) && s->first < own->item.frames)
        rp_entry_note_voice(
            entry, voice,
            deliver_spectrum(run->setup->geometry.bins, s, &own->item, results->spectrum));
    rp_order_add(&run->order, &own->rows_delivered, s->rows);
    return true;
}
