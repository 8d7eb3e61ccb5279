/* Decodes the excerpt under each candidate, and measures the rest of its rp_bank_terms: whether its
 * extremes are possible in that encoding, whether its levels are a recording's, whether its
 * harmonics are even, and how far its texture is from that of noise through the same bank. */
#include "bands.h"

#include "banks.h"
#include "harmonics.h"
#include "line.h"

enum { MOST_FRAMES = 400 }; /* of the excerpt that are decoded */

/* A value may lie this share of the values' range beyond an encoding's limits, as in float16. */
#define BEYOND 2e-3
/* One that is within this share of the floor lies on it. */
#define ON_FLOOR 2e-4

/* The peaks of recordings lie between these two, in nepers of full scale: -43 and +4 dB. */
#define QUIETEST_PEAK (-5.0)
#define LOUDEST_PEAK 0.5
/* A peak counts as at most this far beyond them, since some features are scaled to their own. */
#define MOST_MISJUDGED 5.0
/* Under a window of N samples, a sine's band has about this share of N times its amplitude. */
#define BAND_GAIN 0.125
/* Lower levels, in nepers under the peak, count as this one: they are silence or a floor. */
#define DEEPEST_LEVEL 16.0

/* The sound's own changes only add to a texture, the more so in wide bands. So each column of tiles
 * is judged by this quantile of them. */
#define CALM_QUANTILE 0.35
/* The sum of the three errors that the true bank has for a sharp analysis, at most. */
#define SHARP_ERROR 3.0
/* Past that, the odds of being sharp fall by a factor of e in each step of this size. */
#define SHARP_STEP 0.5
/* A twin gives the same sound as the preset before it, and so should take little of its share. */
#define TWIN_COST 3.0

/* Sets the terms of the array's extremes. A log encoding has a floor, to which it maps silence, and
 * with a `range` also a ceiling. */
static void judge_extremes(const rp_excerpt *excerpt, const rp_codec *codec, rp_bank_terms *terms) {
    const rephase_encoding *encoding = &codec->encoding;
    const bool has_range = codec->slope != 0;
    const bool has_top_db = encoding->top_db > 0;
    if (codec->log2_per_unit == 0 || encoding->n_mfcc || rp_is_known(excerpt, "stats"))
        return;
    const double gain = codec->gain ? *codec->gain : 1;
    const double bias = codec->gain ? *codec->bias : 0;
    const double least = gain * excerpt->least + bias;
    const double most = gain * excerpt->most + bias;
    const double padding = gain * excerpt->padding + bias;
    const double range = fabs(most - least);
    const double top_share = pow(10, -encoding->top_db / 20 * encoding->mel_power);
    const double floor =
        rp_to_scale(codec, has_top_db ? rp_from_scale(codec, most) * top_share : 0);
    const double excess = fmax(floor - least, has_range ? most - encoding->range[1] : 0);
    terms->beyond = RP_CLAMP(excess / range, 0, 1);
    terms->is_beyond = terms->beyond > BEYOND;
    if (terms->is_beyond)
        return;
    terms->on_floor = fmin(fabs(least - floor), fabs(padding - floor)) < ON_FLOOR * range;
    terms->limited = has_range || has_top_db;
}

/* Sets `centers` [bands] to each band's frequency, in bins. An empty band gets the one before. */
static void find_centers(const rp_mel *mel, double *centers) {
    for (int band = 0; band < mel->bands; band++) {
        const rp_mel_span span = mel->spans[band];
        centers[band] = 0;
        for (int i = 0; i < span.count; i++)
            centers[band] += (double)mel->average[span.offset + i] * (span.first + i);
        if (mel->area[band] == 0 && band > 0)
            centers[band] = centers[band - 1];
    }
}

/* Sets the terms of the decoded levels, as they were before any pre-emphasis. */
static void judge_levels(const rp_reading *reading, const double *centers, rp_bank_terms *terms) {
    const rp_logs *logs = &reading->logs;
    const double c = reading->codec.encoding.preemphasis;
    float peak = -INFINITY;
    for (ptrdiff_t i = 0; i < (ptrdiff_t)logs->frames * logs->rows; i++)
        peak = RP_MAX(peak, logs->values[i]);
    rp_line levels = {0};
    for (int band = 0; band < logs->rows; band++) {
        const double angle = 2 * RP_PI * centers[band] / reading->geometry.n_fft;
        const double emphasis = log(1 - 2 * c * cos(angle) + c * c) / 2;
        for (ptrdiff_t m = 0; m < logs->frames && reading->codec.mel.area[band] > 0; m++) {
            const double level = logs->values[m * logs->rows + band] - peak;
            rp_add_point(&levels, (double)band / logs->rows,
                         RP_MAX(level, -DEEPEST_LEVEL) - emphasis);
        }
    }
    const double amplitude = peak - log(BAND_GAIN * reading->geometry.win_length);
    terms->too_loud = RP_CLAMP(amplitude - LOUDEST_PEAK, 0, MOST_MISJUDGED);
    terms->too_quiet = RP_CLAMP(QUIETEST_PEAK - amplitude, 0, MOST_MISJUDGED);
    terms->spread = log(rp_variance(levels) + RP_TINY) / 2;
    terms->spread_squared = pow(terms->spread, 2);
    terms->slope = rp_slope(levels);
    terms->slope_squared = pow(terms->slope, 2);
}

/* How far the calm tiles of one column lie from the `expected` texture. False if it has too few. */
static bool find_excess(const rp_logs *logs, int column, rp_texture expected, rp_texture *excess) {
    const int room = logs->tile_count / 3;
    float *sizes = logs->scratch;
    float *times = sizes + room;
    float *frequencies = times + room;
    int count = 0;
    for (const rp_tile *tile = logs->tiles; tile < logs->tiles + logs->tile_count; tile++)
        if (tile->column == column * RP_TILE_BANDS && count < room) {
            sizes[count] = tile->texture.size - expected.size;
            times[count] = tile->texture.time - expected.time;
            frequencies[count] = tile->texture.frequency - expected.frequency;
            count++;
        }
    *excess = (rp_texture){.size = rp_quantile(sizes, count, CALM_QUANTILE),
                           .time = rp_quantile(times, count, CALM_QUANTILE),
                           .frequency = rp_quantile(frequencies, count, CALM_QUANTILE)};
    return count >= 2;
}

/* Sets the terms of the texture, as means over the columns of tiles, and as if it were sharp. Where
 * no column can be judged they are those of a gross misfit. */
static void judge_texture(rp_reading *reading, rp_bank_terms *terms) {
    const rp_geometry *g = &reading->geometry;
    rp_texture expected[REPHASE_MAX_MEL_BANDS / RP_TILE_BANDS];
    rp_lattice lattice = rp_lattice_of(0, g->analysis, g->win_length);
    lattice.hop = (double)g->hop / g->win_length;
    lattice.bin = (double)g->win_length / g->n_fft;
    rp_noise_textures(&lattice, &reading->codec.mel, expected);
    rp_measure_logs(&reading->logs, 1, 1, RP_TILE_BANDS);
    terms->size_error = terms->time_error = terms->frequency_error = SHARP_ERROR;
    int judged = 0;
    for (int column = 0; column < rp_tiles_in(reading->logs.rows, RP_TILE_BANDS); column++) {
        rp_texture excess;
        if (!find_excess(&reading->logs, column, expected[column], &excess))
            continue;
        const double part = 1.0 / ++judged; /* of this column in the running means */
        terms->size_error += part * (rp_error_cost(rp_size_excess(excess)) - terms->size_error);
        terms->time_error += part * (rp_error_cost(excess.time) - terms->time_error);
        terms->frequency_error += part * (rp_error_cost(excess.frequency) - terms->frequency_error);
        terms->sharp_size_excess += part * (tanhf(excess.size) - terms->sharp_size_excess);
        terms->sharp_time_excess += part * (tanhf(excess.time) - terms->sharp_time_excess);
    }
}

static double texture_error(const rp_bank_terms *terms) {
    return terms->size_error + terms->time_error + terms->frequency_error;
}

/* One ranking. */
typedef struct ranking {
    rp_excerpt excerpt; /* the middle of the kind's, which it does not own */
    rp_ripples ripples;
    double centers[REPHASE_MAX_MEL_BANDS]; /* of the bank that was measured last */
    rp_bank banks[RP_MOST_BANKS];
    int count;
} ranking;

/* Sets a candidate's terms. It fails if the excerpt cannot be decoded as mel bands under it. */
static rephase_status measure(ranking *r, rp_bank *bank) {
    rp_reading reading;
    rephase_status status = rp_reading_create(&r->excerpt, &bank->text, &reading);
    if (status == REPHASE_OK && !reading.codec.mel.bands)
        status = REPHASE_ERROR_DATA;
    if (status == REPHASE_OK) {
        const rephase_scale scale = reading.codec.encoding.scale;
        find_centers(&reading.codec.mel, r->centers);
        bank->terms.other_scaling = rp_is_log_scale(scale) != r->excerpt.logarithmic;
        bank->terms.harmonicity = rp_harmonicity(&r->ripples, r->centers);
        judge_extremes(&r->excerpt, &reading.codec, &bank->terms);
        judge_levels(&reading, r->centers, &bank->terms);
        judge_texture(&reading, &bank->terms);
    }
    rp_reading_free(&reading);
    return status;
}

/* Measures all candidates, and keeps those that the excerpt can be decoded under. */
static rephase_status measure_all(ranking *r) {
    const int listed = r->count;
    r->count = 0;
    for (int i = 0; i < listed; i++) {
        const rephase_status status = measure(r, &r->banks[i]);
        RP_TRY(rp_unless_misfit(status));
        if (status == REPHASE_OK)
            r->banks[r->count++] = r->banks[i];
    }
    return REPHASE_OK;
}

/* From 0 to 1: whether any bank fits the texture. If none does, it says little of any. */
static double sharpness_of(const ranking *r) {
    double least = INFINITY;
    for (int i = 0; i < r->count; i++)
        least = fmin(least, texture_error(&r->banks[i].terms));
    return rp_probability((least - SHARP_ERROR) / SHARP_STEP);
}

static void weigh(rp_bank *bank, double sharpness) {
    rp_bank_terms *terms = &bank->terms;
    terms->sharp_size_error = sharpness * terms->size_error;
    terms->sharp_time_error = sharpness * terms->time_error;
    terms->sharp_frequency_error = sharpness * terms->frequency_error;
    terms->sharp_size_excess *= sharpness;
    terms->sharp_time_excess *= sharpness;
    bank->cost = rp_weigh(bank->text.options, terms, &rp_weights.bank, sizeof *terms);
    if (bank->is_twin)
        bank->cost += TWIN_COST;
}

static rephase_status rank(ranking *r, double probability, rp_findings *findings) {
    RP_TRY(measure_all(r));
    if (r->count == 0)
        return REPHASE_OK;
    const double sharpness = sharpness_of(r);
    const rp_bank *best = r->banks;
    for (rp_bank *bank = r->banks; bank < r->banks + r->count; bank++) {
        weigh(bank, sharpness);
        if (bank->cost < best->cost)
            best = bank;
    }
    double odds = 0;
    for (int i = 0; i < r->count; i++)
        odds += exp(best->cost - r->banks[i].cost);
    rp_bank again = *best;
    RP_TRY(measure(r, &again)); /* for its centers */
    const rp_bank_doubt_terms doubt = {.constant = 1,
                                       .rivals = log(odds),
                                       .cost = best->cost,
                                       .other_layout = best->terms.other_layout,
                                       .no_preset = best->terms.no_preset,
                                       .on_floor = best->terms.on_floor,
                                       .sharpness = sharpness,
                                       .texture_error = texture_error(&best->terms),
                                       .harmonicity = best->terms.harmonicity,
                                       .missed_harmonicity =
                                           rp_best_harmonicity(&r->ripples, r->centers) -
                                           best->terms.harmonicity};
    const double trust =
        rp_probability(rp_weigh(best->text.options, &doubt, &rp_weights.bank_doubt, sizeof doubt));
    for (const rp_bank *bank = r->banks; bank < r->banks + r->count; bank++)
        rp_add_finding(findings, &bank->text,
                       probability * trust * exp(best->cost - bank->cost) / odds);
    return REPHASE_OK;
}

rephase_status rp_rank_banks(const rp_kind *kind, double probability, rp_findings *findings) {
    const rp_excerpt *whole = kind->excerpt;
    ranking *r = rp_alloc(1, sizeof *r);
    if (!r)
        return RP_NO_MEMORY();
    r->excerpt = *whole;
    r->excerpt.frames = RP_MIN(whole->frames, MOST_FRAMES);
    r->excerpt.values += (ptrdiff_t)(whole->frames - r->excerpt.frames) / 2 * whole->rows;
    if (!whole->known->fields.mfcc) /* whose rows are not the bands */
        rp_find_ripples(&whole->levels, &r->ripples);
    r->count = rp_list_banks(kind, r->banks);
    const rephase_status status = rank(r, probability, findings);
    rp_free(r);
    return status;
}
