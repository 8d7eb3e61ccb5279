/* Workers claim shares of an entry's frames, and scan each for its peak and its frames' means,
 * which wait in entry->levels, and for flat frames, which wait in entry->padding. The worker that
 * finishes the last share concludes the survey alone. */
#include "survey.h"

#include "base/fastmath.h"
#include "features/padding.h"
#include "item.h"
#include "start/start.h"

/* Items are scaled to put their largest magnitude near 2 to this power, where no square overflows
 * or vanishes. The scale itself stays a finite float. */
enum { PEAK_EXPONENT = 20, LARGEST_SCALE_EXPONENT = 126 };

/* Frames that a worker claims at once. */
enum { SHARE_FRAMES = 2048 };

/* Frames that scan_columns takes side by side, and the lanes in which rp_sum adds. */
enum { COLUMNS = 512, SUM_LANES = 8 };

/* A local level falls off by this factor for each window's length from a louder frame. */
#define LEVEL_DECAY 0.4F

/* An end is solved exactly if a window's length of frames like its own would hold this share of the
 * item's energy. Sweeps leave it about 10 dB behind the other frames, which then costs about 0.1
 * dB. */
#define AUDIBLE_END (1.0 / 150)

/* As unsigned integers, the bits of valid magnitudes are in the order of their values. Those of
 * Inf, NaN and all negative values are higher, so one maximum gives both the peak and the check. */
static bool is_valid(uint32_t highest_bits) {
    return highest_bits < (uint32_t)rp_bits(INFINITY);
}

/* rp_survey of up to COLUMNS frames of plain magnitudes that lie as [rows][frames], without
 * transposing them. Each sum is taken in rp_sum's order, so the means have the same bits. `means`
 * may be NULL. False, with nothing set, if some value is not a magnitude. */
RP_WIDE static bool scan_columns(const float *values, ptrdiff_t row_stride, int rows, int frames,
                                 float *means, float *peak) {
    const float weight = 1.F / (float)rows;
    float lanes[SUM_LANES * COLUMNS] = {0};
    uint32_t highest = 0;
    for (int row = 0; row < rows; row++, values += row_stride) {
        float *lane = lanes + (ptrdiff_t)rp_lane_of(row, rows) * COLUMNS;
        for (int m = 0; m < frames; m++)
            highest = RP_MAX(highest, (uint32_t)rp_bits(values[m]));
        if (means)
            for (int m = 0; m < frames; m++)
                lane[m] += weight * values[m];
    }
    if (!is_valid(highest))
        return false;
    if (means)
        for (int m = 0; m < frames; m++)
            means[m] = rp_fold(lanes + m, COLUMNS);
    *peak = RP_MAX(*peak, rp_from_bits((int32_t)highest));
    return true;
}

/* The same for one frame whose values lie in a line. */
RP_WIDE static bool scan_line(const float *values, int rows, float *mean, float *peak) {
    uint32_t highest = 0;
    for (int row = 0; row < rows; row++)
        highest = RP_MAX(highest, (uint32_t)rp_bits(values[row]));
    if (!is_valid(highest))
        return false;
    if (mean)
        *mean = rp_sum(values, rows, 1.F / (float)rows);
    *peak = RP_MAX(*peak, rp_from_bits((int32_t)highest));
    return true;
}

/* Scans frame m of any encoding, and names a bad value. `decoded` has room for one frame. */
static rephase_status scan_frame(const rp_codec *codec, const float *values, int64_t m,
                                 float *decoded, float *mean, float *peak) {
    if (codec->plain && scan_line(values, codec->rows, mean, peak))
        return REPHASE_OK;
    RP_TRY(rp_decode(codec, values, m, decoded));
    const float found = rp_survey(decoded, codec->rows, peak);
    if (mean)
        *mean = found;
    return REPHASE_OK;
}

static float *mean_at(const rp_entry *channel, int64_t frame) {
    return channel->levels ? channel->levels + frame : NULL;
}

/* The quick way for plain magnitudes in an array of [rows][frames], as NumPy users have them.
 * Returns the frame up to which it has scanned: `first` for any other input, and short of a bad
 * value. */
static int64_t scan_by_columns(rp_run *run, const rp_entry *channel, int64_t first, int64_t end,
                               float *peak) {
    const rephase_item *item = &channel->item;
    const rp_codec *codec = &run->setup->codec;
    if (!item->values || item->frame_stride != 1 || !codec->plain)
        return first;
    while (first < end && !rp_run_stopped(run)) {
        const int frames = (int)RP_MIN(COLUMNS, end - first);
        if (!scan_columns(item->values + first, item->row_stride, codec->rows, frames,
                          mean_at(channel, first), peak))
            break;
        first += frames;
    }
    return first;
}

/* Raises `peak` to the largest magnitude of frames `first` to `end`, and stores their means. */
static rephase_status scan_channel(rp_run *run, const rp_entry *channel, int64_t first, int64_t end,
                                   float *scratch, float *peak) {
    const rephase_item *item = &channel->item;
    const rp_codec *codec = &run->setup->codec;
    const bool in_place = item->values && item->row_stride == 1 && !codec->folded;
    float *decoded = scratch;
    float *copy = scratch + codec->rows;
    first = scan_by_columns(run, channel, first, end, peak);
    for (; first < end && !rp_run_stopped(run); first += RP_SURVEY_FRAMES) {
        const int frames = (int)RP_MIN(RP_SURVEY_FRAMES, end - first);
        float *flat = channel->padding ? channel->padding + first : NULL;
        if (!in_place)
            RP_TRY(rp_read_values_and_flatness(item, codec, first, frames, copy, flat));
        for (int64_t m = first; m < first + frames; m++) {
            const float *values =
                in_place ? item->values + m * item->frame_stride : copy + (m - first) * codec->rows;
            if (in_place && flat)
                flat[m - first] = rp_flat_value(codec, values, values);
            RP_TRY(scan_frame(codec, values, m, decoded, mean_at(channel, m), peak));
        }
    }
    return REPHASE_OK;
}

/* Raises `peak` to the mixture's largest sample, among the hops of frames `first` to `end`. */
static rephase_status scan_mixture(rp_run *run, const rephase_item *item, int64_t first,
                                   int64_t end, float *peak) {
    enum { BLOCK = 4096 };
    const int hop = run->setup->geometry.hop;
    const int64_t end_sample = end < item->frames ? RP_MIN(end * hop, item->length) : item->length;
    float samples[BLOCK];
    for (int64_t at = first * hop; at < end_sample && !rp_run_stopped(run); at += BLOCK) {
        const int count = (int)RP_MIN(BLOCK, end_sample - at);
        RP_TRY(rp_read_mixture(item, at, count, samples));
        for (int i = 0; i < count; i++) {
            if (!isfinite(samples[i]))
                return RP_FAIL(REPHASE_ERROR_DATA, "sample %lld of the `mixture` is NaN or Inf",
                               (long long)at + i);
            *peak = RP_MAX(*peak, fabsf(samples[i]));
        }
    }
    return REPHASE_OK;
}

/* Scans those frames of all an entry's channels, and of its mixture. A failure is noted in the
 * entry. But a bad value is noted only if it `is_first_of_all`, so that the message does not depend
 * on which worker met one first. */
static rephase_status scan_entry(rp_run *run, rp_entry *entry, int64_t first, int64_t end,
                                 bool is_first_of_all, float *scratch, float *peak) {
    for (int i = 0; i < rp_channel_count(entry); i++) {
        const rephase_status status =
            scan_channel(run, rp_channel(entry, i), first, end, scratch, peak);
        if (is_first_of_all || status != REPHASE_ERROR_DATA)
            rp_entry_note_channel(entry, i, status);
        RP_TRY(status);
    }
    if (!rp_has_mixture(&entry->item))
        return REPHASE_OK;
    const rephase_status status = scan_mixture(run, &entry->item, first, end, peak);
    if (is_first_of_all || status != REPHASE_ERROR_DATA)
        rp_entry_note(entry, status);
    return status;
}

/* Scans one share of the frames into entry->peak. */
static void scan_share(rp_run *run, rp_entry *entry, int64_t first, int64_t end, float *scratch) {
    if (entry->peak == RP_BAD_PEAK)
        return;
    /* A group's channels come one after the other, so a later share of channel 0 is before this
     * share of channel 1. */
    const bool is_first_of_all = first == 0 && (!entry->members || end == entry->item.frames);
    float peak = 0;
    const rephase_status status =
        scan_entry(run, entry, first, end, is_first_of_all, scratch, &peak);
    rp_atomic_raise(&entry->peak, status == REPHASE_OK ? rp_bits(peak) : RP_BAD_PEAK);
}

/* Decides which of a channel's flat frames are padding, and sets their means to 0. */
static void find_padding(const rp_setup *setup, rp_entry *channel) {
    const int64_t frames = channel->item.frames;
    if (!channel->padding)
        return;
    channel->padded_frames =
        rp_keep_padding(&setup->codec, setup->geometry.overlap, frames, channel->padding);
    if (channel->levels)
        for (int64_t m = 0; m < frames; m++)
            if (rp_is_padding(channel, m))
                channel->levels[m] = 0;
}

/* The middle one of the frames that are not padding, or the last frame if all are. */
static int64_t find_middle_frame(const rp_entry *channel) {
    const int64_t frames = channel->item.frames;
    if (channel->padded_frames == 0)
        return frames / 2;
    const int64_t before_middle = (frames - channel->padded_frames) / 2;
    int64_t passed = 0;
    for (int64_t m = 0; m < frames; m++) {
        if (rp_is_padding(channel, m))
            continue;
        if (passed == before_middle)
            return m;
        passed++;
    }
    return frames - 1;
}

/* rp_entry.loud_frame, while the channel's levels still are its frames' means. */
static int64_t find_loud_frame(const rp_entry *channel) {
    const float *means = channel->levels;
    int64_t loud = find_middle_frame(channel);
    if (means)
        for (int64_t m = 0; m < channel->item.frames; m++)
            if (means[m] > means[loud])
                loud = m;
    return loud;
}

/* rp_row.ends, from each frame's mean. */
static int find_audible_ends(const float *means, int64_t frames, int overlap) {
    double total = 0;
    for (int64_t m = 0; m < frames; m++)
        total += (double)means[m] * means[m];
    double front = 0; /* the highest energy of a frame within half a window of each end */
    double back = 0;
    for (int64_t m = 0; m < RP_MIN((overlap + 1) / 2, frames); m++) {
        front = RP_MAX(front, pow(means[m], 2));
        back = RP_MAX(back, pow(means[frames - 1 - m], 2));
    }
    int ends = 0;
    if (front * overlap > AUDIBLE_END * total)
        ends |= RP_FRONT_END;
    if (back * overlap > AUDIBLE_END * total)
        ends |= RP_BACK_END;
    return ends;
}

/* Turns each frame's mean into the level that its thresholds start from: the scaled mean of the
 * whole item, or for a local reference the frame's own, raised near louder frames. */
static void set_levels(const rp_setup *setup, rp_entry *channel) {
    const int64_t frames = channel->item.frames;
    float *levels = channel->levels;
    double sum = 0;
    for (int64_t m = 0; m < frames; m++) {
        levels[m] *= channel->scale;
        sum += levels[m];
    }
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

/* A group's own levels are for its downmix: the mean of its members'. */
static void set_downmix_levels(rp_entry *group) {
    memset(group->levels, 0, group->item.frames * sizeof *group->levels);
    for (int i = 0; i < group->member_count; i++)
        for (int64_t m = 0; m < group->item.frames; m++)
            group->levels[m] += group->members[i].levels[m] / (float)group->member_count;
}

/* Sets the survey's results, once all shares are scanned. No other worker uses the entry
 * meanwhile. */
static void conclude(rp_run *run, rp_entry *entry, float *scratch) {
    const rp_setup *setup = run->setup;
    const int64_t frames = entry->item.frames;
    const bool is_bad = entry->peak == RP_BAD_PEAK;
    float peak = is_bad ? 0 : rp_from_bits(entry->peak);
    if (is_bad && entry->status == REPHASE_OK) /* scan again from the start, to name the first */
        scan_entry(run, entry, 0, frames, true, scratch, &peak);
    /* All channels get one scale, so that the downmix can average them. */
    entry->scale = 1;
    if (peak > 0)
        entry->scale = ldexpf(1, RP_MIN(PEAK_EXPONENT - ilogbf(peak), LARGEST_SCALE_EXPONENT));
    for (int i = 0; i < entry->member_count; i++)
        entry->members[i].scale = entry->scale;
    if (entry->status != REPHASE_OK)
        return;
    for (int i = 0; i < rp_channel_count(entry); i++)
        find_padding(setup, rp_channel(entry, i));
    entry->loud_frame = find_loud_frame(rp_channel(entry, 0));
    if (!entry->levels)
        return;
    for (int i = 0; i < rp_channel_count(entry); i++) {
        rp_entry *channel = rp_channel(entry, i);
        if (setup->model.end_frames && !rp_has_phase(&channel->item))
            channel->ends = find_audible_ends(channel->levels, frames, setup->geometry.overlap);
        set_levels(setup, channel);
    }
    if (entry->members)
        set_downmix_levels(entry);
}

/* Whether several workers may read the entry at once. */
static bool can_share(rp_entry *entry) {
    for (int i = 0; i < rp_channel_count(entry); i++)
        if (!rp_reads_values_concurrently(&rp_channel(entry, i)->item))
            return false;
    return rp_reads_mixture_concurrently(&entry->item);
}

bool rp_survey_entry(rp_run *run, rp_entry *entry, float *scratch) {
    const int64_t frames = entry->item.frames;
    const int64_t share = can_share(entry) ? SHARE_FRAMES : frames;
    while (entry->claimed < frames) {
        const int64_t first = atomic_fetch_add(&entry->claimed, share);
        if (first >= frames)
            break;
        const int64_t count = RP_MIN(share, frames - first);
        scan_share(run, entry, first, first + count, scratch);
        const bool was_last = atomic_fetch_add(&entry->surveyed, count) + count == frames;
        if (was_last) {
            conclude(run, entry, scratch);
            rp_order_add(&run->order, &entry->surveyed, 1);
        }
    }
    return rp_order_await(&run->order, &entry->surveyed, frames + 1) && !rp_run_stopped(run);
}
