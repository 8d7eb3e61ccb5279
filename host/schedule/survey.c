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

static rephase_status survey(rp_run *run, const rp_entry *entry, int64_t first, int64_t end,
                             float *scratch, float *peak) {
    const rephase_item *item = &entry->item;
    const rp_codec *codec = &run->setup->codec;
    const bool in_place = item->values && item->row_stride == 1;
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
            RP_TRY(rp_read_values(item, codec->rows, first, frames, values));
        for (int64_t m = first; m < first + frames; m++, values += codec->rows) {
            const float *decoded;
            RP_TRY(rp_decode_view(codec, in_place ? item->values + m * item->frame_stride : values,
                                  m, scratch, &decoded));
            const float mean = rp_survey(decoded, codec->rows, peak);
            if (entry->levels)
                entry->levels[m] = mean;
        }
    }
    return REPHASE_OK;
}

static void survey_share(rp_run *run, rp_entry *entry, int64_t first, int64_t end, float *scratch) {
    float peak = 0;
    if (entry->peak == INT32_MAX)
        return;
    const rephase_status status = survey(run, entry, first, end, scratch, &peak);
    if (first == 0 || status != REPHASE_ERROR_DATA) /* else an earlier frame may be bad too */
        rp_entry_note(entry, status);
    const int32_t bits = status == REPHASE_OK ? rp_bits(peak) : INT32_MAX;
    for (int32_t seen = entry->peak;
         seen < bits && !atomic_compare_exchange_weak(&entry->peak, &seen, bits);)
        continue;
}

static void conclude(rp_run *run, rp_entry *entry, float *scratch) {
    const bool bad = entry->peak == INT32_MAX;
    float peak = bad ? 0 : rp_from_bits(entry->peak);
    if (bad && entry->status == REPHASE_OK) /* name the first bad value, whatever the threads did */
        rp_entry_note(entry, survey(run, entry, 0, entry->item.frames, scratch, &peak));
    entry->scale = peak > 0 ? ldexpf(1, RP_MIN(PEAK_EXPONENT - ilogbf(peak), 126)) : 1;
    if (entry->levels && entry->status == REPHASE_OK)
        set_levels(run->setup, entry);
}

bool rp_survey_entry(rp_run *run, rp_entry *entry, float *scratch) {
    const int64_t frames = entry->item.frames;
    const int64_t share = rp_reads_values_concurrently(&entry->item) ? SHARE : frames;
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
