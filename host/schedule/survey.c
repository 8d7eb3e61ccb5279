#include "survey.h"

#include "base/fastmath.h"
#include "item.h"
#include "start/start.h"

/* Items are scaled to put their largest magnitude here, where no square overflows or vanishes. */
enum { PEAK_EXPONENT = 20 };

/* Frames that a worker claims at once. */
enum { SHARE = 2048 };

/* Frames that are surveyed side by side, where each row lies in one piece. */
enum { COLUMNS = 512 };

/* A local level falls off by this for each window's length from a louder frame. */
#define LEVEL_DECAY 0.4F

/* An end is mended if a window's length of frames like its own would hold this share of the item's
 * energy. Sweeps leave it about 10 dB behind the other frames, so it then costs about 0.1 dB. */
#define AUDIBLE_END (1.0 / 150)

/* From each frame's mean. */
static int find_ends(const float *means, int64_t frames, int overlap) {
    double total = 0;
    double ends[2] = {0};
    for (int64_t m = 0; m < frames; m++)
        total += (double)means[m] * means[m];
    for (int64_t m = 0; m < RP_MIN((overlap + 1) / 2, frames); m++) {
        ends[0] = RP_MAX(ends[0], pow(means[m], 2));
        ends[1] = RP_MAX(ends[1], pow(means[frames - 1 - m], 2));
    }
    return (ends[0] * overlap > AUDIBLE_END * total) +
           2 * (ends[1] * overlap > AUDIBLE_END * total);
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

/* rp_survey of up to COLUMNS frames of plain magnitudes, without transposing them: each sum is
 * taken in rp_sum's order. False if a value needs a closer look. `means` may be NULL. */
RP_WIDE static bool survey_columns(const float *values, ptrdiff_t row_stride, int rows, int frames,
                                   float *means, float *peak) {
    const float weight = 1.F / (float)rows;
    float lanes[8 * COLUMNS] = {0};
    uint32_t top = 0; /* a negative value counts as larger than Inf */
    for (int row = 0; row < rows; row++, values += row_stride) {
        float *lane = lanes + (ptrdiff_t)rp_lane_of(row, rows) * COLUMNS;
        for (int m = 0; m < frames; m++)
            top = RP_MAX(top, (uint32_t)rp_bits(values[m]));
        for (int m = 0; means && m < frames; m++)
            lane[m] += weight * values[m];
    }
    if (top >= (uint32_t)rp_bits(INFINITY))
        return false;
    for (int m = 0; means && m < frames; m++)
        means[m] = rp_fold(lanes + m, COLUMNS);
    *peak = RP_MAX(*peak, rp_from_bits((int32_t)top));
    return true;
}

/* The same for one frame in a line. */
RP_WIDE static bool survey_line(const float *values, int rows, float *mean, float *peak) {
    uint32_t top = 0;
    for (int row = 0; row < rows; row++)
        top = RP_MAX(top, (uint32_t)rp_bits(values[row]));
    if (top >= (uint32_t)rp_bits(INFINITY))
        return false;
    if (mean)
        *mean = rp_sum(values, rows, 1.F / (float)rows);
    *peak = RP_MAX(*peak, rp_from_bits((int32_t)top));
    return true;
}

static rephase_status survey_voice(rp_run *run, const rp_entry *entry, int64_t first, int64_t end,
                                   float *scratch, float *peak) {
    const rephase_item *item = &entry->item;
    const rp_codec *codec = &run->setup->codec;
    const bool in_place = item->values && item->row_stride == 1 && !codec->folded;
    while (item->values && item->frame_stride == 1 && codec->plain && first < end &&
           !rp_run_stopped(run) &&
           survey_columns(item->values + first, item->row_stride, codec->rows,
                          (int)RP_MIN(COLUMNS, end - first),
                          entry->levels ? entry->levels + first : NULL, peak))
        first += COLUMNS;
    for (; first < end && !rp_run_stopped(run); first += RP_SURVEY_FRAMES) {
        const int frames = (int)RP_MIN(RP_SURVEY_FRAMES, end - first);
        float *values = scratch + codec->rows;
        if (!in_place)
            RP_TRY(rp_read_values(item, codec, first, frames, values));
        for (int64_t m = first; m < first + frames; m++, values += codec->rows) {
            const float *line = in_place ? item->values + m * item->frame_stride : values;
            float *mean = entry->levels ? entry->levels + m : NULL;
            if (codec->plain && survey_line(line, codec->rows, mean, peak))
                continue;
            RP_TRY(rp_decode(codec, line, m, scratch));
            const float found = rp_survey(scratch, codec->rows, peak);
            if (mean)
                *mean = found;
        }
    }
    return REPHASE_OK;
}

/* The samples from those of frame `first` to those of `end`. */
static rephase_status survey_mixture(rp_run *run, const rephase_item *item, int64_t first,
                                     int64_t end, float *peak) {
    enum { BLOCK = 4096 };
    const int hop = run->setup->geometry.hop;
    float samples[BLOCK];
    end = end < item->frames ? RP_MIN(end * hop, item->length) : item->length;
    for (first *= hop; first < end && !rp_run_stopped(run); first += BLOCK) {
        const int count = (int)RP_MIN(BLOCK, end - first);
        RP_TRY(rp_read_mixture(item, first, count, samples));
        for (int i = 0; i < count; i++) {
            if (!isfinite(samples[i]))
                return RP_FAIL(REPHASE_ERROR_DATA, "sample %lld of the `mixture` is NaN or Inf",
                               (long long)first + i);
            *peak = RP_MAX(*peak, fabsf(samples[i]));
        }
    }
    return REPHASE_OK;
}

/* A failure goes to the entry, but bad data only if it is `final`: else an earlier frame or voice
 * may be bad too. */
static rephase_status survey(rp_run *run, rp_entry *entry, int64_t first, int64_t end, bool final,
                             float *scratch, float *peak) {
    rephase_status status = REPHASE_OK;
    for (int i = 0; i < rp_voices_of(entry) && status == REPHASE_OK; i++) {
        status = survey_voice(run, rp_voice(entry, i), first, end, scratch, peak);
        if (final || status != REPHASE_ERROR_DATA)
            rp_entry_note_voice(entry, i, status);
    }
    if (status != REPHASE_OK || !rp_has_mixture(&entry->item))
        return status;
    status = survey_mixture(run, &entry->item, first, end, peak);
    if (final || status != REPHASE_ERROR_DATA)
        rp_entry_note(entry, status);
    return status;
}

static void survey_share(rp_run *run, rp_entry *entry, int64_t first, int64_t end, float *scratch) {
    float peak = 0;
    if (entry->peak == INT32_MAX)
        return;
    const bool final = first == 0 && (!entry->members || end == entry->item.frames);
    const rephase_status status = survey(run, entry, first, end, final, scratch, &peak);
    const int32_t bits = status == REPHASE_OK ? rp_bits(peak) : INT32_MAX;
    for (int32_t seen = entry->peak;
         seen < bits && !atomic_compare_exchange_weak(&entry->peak, &seen, bits);)
        continue;
}

typedef struct frame_source {
    const rephase_item *item;
    const rp_codec *codec;
} frame_source;

static rephase_status read_frames(const void *user, int64_t first, int frames, float *values) {
    const frame_source *from = user;
    return rp_read_values(from->item, from->codec, first, frames, values);
}

/* Masked magnitudes, as come with a phase or a mixture, have a texture of their own. */
static void check_fit(const rp_setup *setup, rp_entry *entry) {
    const rp_entry *voice = rp_voice(entry, 0);
    const int64_t frames = entry->item.frames;
    rephase_misfit misfit = REPHASE_MISFIT_NONE;
    int64_t loud = frames / 2;
    if (!setup->examiner || rp_has_phase(&voice->item) || rp_has_mixture(&entry->item))
        return;
    for (int64_t m = 0; voice->levels && m < frames; m++)
        loud = voice->levels[m] > voice->levels[loud] ? m : loud;
    const rp_examined item = {read_frames, &(frame_source){&voice->item, &setup->codec}, frames,
                              loud};
    rp_entry_note_voice(entry, 0, setup->examiner->examine(setup->examiner, &item, &misfit));
    entry->item.misfit = misfit;
}

static void conclude(rp_run *run, rp_entry *entry, float *scratch) {
    const bool bad = entry->peak == INT32_MAX;
    float peak = bad ? 0 : rp_from_bits(entry->peak);
    if (bad && entry->status == REPHASE_OK) /* name the first bad value, whatever the threads did */
        survey(run, entry, 0, entry->item.frames, true, scratch, &peak);
    entry->scale = peak > 0 ? ldexpf(1, RP_MIN(PEAK_EXPONENT - ilogbf(peak), 126)) : 1;
    const rp_setup *setup = run->setup;
    const int64_t frames = entry->item.frames;
    if (entry->status == REPHASE_OK)
        check_fit(setup, entry);
    const bool has_levels = entry->levels && entry->status == REPHASE_OK;
    if (has_levels && entry->members)
        memset(entry->levels, 0, frames * sizeof *entry->levels);
    for (int i = 0; i < rp_voices_of(entry); i++) {
        rp_entry *voice = rp_voice(entry, i);
        voice->scale = entry->scale;
        if (!has_levels)
            continue;
        if (setup->model.end_frames && !rp_has_phase(&voice->item))
            voice->ends = find_ends(voice->levels, frames, setup->geometry.overlap);
        set_levels(setup, voice);
        for (int64_t m = 0; voice != entry && m < frames; m++) /* the downmix's */
            entry->levels[m] += voice->levels[m] / (float)entry->member_count;
    }
}

static bool can_share(rp_entry *entry) {
    bool can = !entry->item.read_mixture || entry->item.concurrent_reads;
    for (int i = 0; i < rp_voices_of(entry); i++)
        can = can && rp_reads_values_concurrently(&rp_voice(entry, i)->item);
    return can;
}

bool rp_survey_entry(rp_run *run, rp_entry *entry, float *scratch) {
    const int64_t frames = entry->item.frames;
    const int64_t share = can_share(entry) ? SHARE : frames;
    for (int64_t first;
         entry->claimed < frames && (first = atomic_fetch_add(&entry->claimed, share)) < frames;) {
        const int64_t end = RP_MIN(first + share, frames);
        survey_share(run, entry, first, end, scratch);
        if (atomic_fetch_add(&entry->surveyed, end - first) + (end - first) == frames) {
            conclude(run, entry, scratch);
            rp_order_add(&run->order, &entry->surveyed, 1);
        }
    }
    return rp_order_await(&run->order, &entry->surveyed, frames + 1) && !rp_run_stopped(run);
}
