#include "output.h"

#include "base/fastmath.h"

#include <assert.h>

static rephase_status status_of_write(int failure) {
    return failure ? RP_FAIL(REPHASE_ERROR_CALLBACK, "a write callback failed") : REPHASE_OK;
}

/* out = samples / scale, which may be in place. Returns whether all are finite. */
RP_WIDE static bool unscale(const float *samples, int64_t count, float scale, float *out) {
    const float gain = 1 / scale;
    int finite = 1;
    for (int64_t i = 0; i < count; i++) {
        finite &= fabsf(samples[i]) < INFINITY;
        out[i] = samples[i] * gain;
    }
    return finite;
}

/* Undoes x[t] - emphasis * x[t - 1] in place, going on from the channel's last sample. */
static void deemphasize(rp_entry *channel, float emphasis, float *samples, int64_t count) {
    for (int64_t i = 0; i < count; i++) {
        samples[i] += emphasis * channel->last_sample;
        channel->last_sample = samples[i];
    }
}

/* Appends samples, which it may change, to a channel's audio. */
static rephase_status append(const rp_setup *setup, rp_entry *channel, float *samples,
                             int64_t count) {
    const rephase_item *item = &channel->item;
    const float emphasis = (float)setup->codec.encoding.preemphasis;
    const int64_t first = channel->written;
    assert(count > 0 && first + count <= item->length);
    if (emphasis != 0)
        deemphasize(channel, emphasis, samples, count);
    float *out = item->audio ? item->audio + first : samples;
    if (!unscale(samples, count, channel->scale, out))
        return RP_FAIL(
            REPHASE_ERROR_DATA,
            "the audio came out as NaN or Inf: did the values change between two reads?");
    channel->written += count;
    if (!item->write_audio)
        return REPHASE_OK;
    return status_of_write(item->write_audio(item->user, first, count, out));
}

/* Appends silence up to sample `end`, for the samples that no window covers. */
static rephase_status pad_to(const rp_run *run, rp_entry *channel, int64_t end) {
    enum { BLOCK = 1024 };
    while (channel->written < end) {
        float silence[BLOCK] = {0};
        if (*run->cancelled) /* a wild `length` could otherwise hold the thread for hours */
            return RP_FAIL(REPHASE_CANCELLED, "cancelled");
        RP_TRY(append(run->setup, channel, silence, RP_MIN(end - channel->written, BLOCK)));
    }
    return REPHASE_OK;
}

/* audio: the chunk's [rows][hop]. A row's samples start where its frame's window does, so the first
 * rows may lie before sample 0, and the last past the item's length. */
static rephase_status deliver_audio(const rp_run *run, const rp_segment *segment, rp_entry *channel,
                                    float *audio) {
    const rp_geometry *g = &run->setup->geometry;
    const int64_t start = segment->first * g->hop - g->front_pad;
    const int64_t end = RP_MIN(start + (int64_t)segment->rows * g->hop, channel->item.length);
    RP_TRY(pad_to(run, channel, RP_MIN(start, end)));
    if (channel->written < end) {
        float *samples = audio + (ptrdiff_t)segment->at * g->hop + (channel->written - start);
        RP_TRY(append(run->setup, channel, samples, end - channel->written));
    }
    return segment->last ? pad_to(run, channel, channel->item.length) : REPHASE_OK;
}

/* spectrum: the chunk's complex [rows][bins]. */
static rephase_status deliver_spectrum(ptrdiff_t bins, const rp_segment *segment,
                                       const rephase_item *item, const float *spectrum) {
    const int64_t frames = RP_MIN(segment->rows, item->frames - segment->first);
    if (frames <= 0) /* the segment holds only the gap */
        return REPHASE_OK;
    const float *own = spectrum + 2 * bins * segment->at;
    if (item->spectrum) {
        float *out = item->spectrum + 2 * bins * segment->first;
        memcpy(out, own, 2 * sizeof(float) * bins * frames);
        own = out;
    }
    if (!item->write_spectrum)
        return REPHASE_OK;
    return status_of_write(item->write_spectrum(item->user, segment->first, frames, own));
}

static bool wants_audio(const rephase_item *item) {
    return item->audio || item->write_audio;
}

static bool wants_spectrum(const rephase_item *item) {
    return item->spectrum || item->write_spectrum;
}

void rp_output_narrow(const rp_segment *segments, int count, int channel, rp_readout *readout) {
    bool audio = false;
    bool spectrum = false;
    for (int i = 0; i < count; i++) {
        const rephase_item *item = &rp_channel(segments[i].entry, channel)->item;
        audio |= wants_audio(item);
        spectrum |= wants_spectrum(item);
    }
    if (!audio)
        readout->signal = RP_NONE;
    if (!spectrum)
        readout->plane = RP_NONE;
}

bool rp_output_deliver(rp_run *run, const rp_segment *segment, int channel,
                       const rp_results *results) {
    rp_entry *entry = segment->entry;
    rp_entry *own = rp_channel(entry, channel);
    if (!rp_order_await(&run->order, &own->rows_delivered, segment->first))
        return false;
    if (entry->status == REPHASE_OK && wants_audio(&own->item))
        rp_entry_note_channel(entry, channel, deliver_audio(run, segment, own, results->audio));
    if (entry->status == REPHASE_OK && wants_spectrum(&own->item))
        rp_entry_note_channel(
            entry, channel,
            deliver_spectrum(run->setup->geometry.bins, segment, &own->item, results->spectrum));
    /* After the last channel's turn, the worker with the entry's last segment may free it. */
    rp_order_add(&run->order, &own->rows_delivered, segment->rows);
    return true;
}
