/* Decodes the excerpt under each candidate, and adds up three costs: how far its texture is from
 * that of noise through the same bank, whether its extremes are possible in that encoding, and
 * whether its level is that of a recording. */
#include "bands.h"

#include "features/preset.h"
#include "features/shape.h"
#include "logs.h"
#include "prior.h"
#include "scales.h"

#include <stdio.h>

enum { MOST_FRAMES = 600 }; /* of the excerpt that are used */

#define BANK_COST 5.5        /* of a bank that is no preset */
#define IMPOSSIBLE_COST 15.0 /* of values that the encoding cannot produce */
#define TELLING_COST (-5.0)  /* of a least value that is just the encoding's floor */

/* A texture_cost up to the first is a full fit, and from the second on it rules a candidate out. */
#define GOOD_TEXTURE 2.5
#define BAD_TEXTURE 7.0

/* The cost of the array's extremes under a log encoding; 0 for other encodings, and where they
 * cannot be judged. Such an encoding has a floor, to which it maps silence, and with a `range`
 * also a ceiling. Values beyond either speak against it, and a least value right on the floor
 * speaks for it. */
static double limits_cost(const rp_excerpt *excerpt, const rp_codec *codec) {
    const rephase_encoding *encoding = &codec->encoding;
    const bool is_log = codec->log2_per_unit != 0;
    const bool has_range = codec->slope != 0;
    const bool has_top_db = encoding->top_db > 0;
    if (!is_log || encoding->n_mfcc || rp_is_known(excerpt, "stats"))
        return 0;
    const double tolerance = 2e-3 * (excerpt->most - excerpt->least);
    const double gain = codec->gain ? *codec->gain : 1;
    const double least = codec->gain ? rp_unnormalized(codec, 0, excerpt->least) : excerpt->least;
    const double peak = rp_from_scale(codec, least + gain * (excerpt->most - excerpt->least));
    const double under_peak =
        has_top_db ? peak * pow(10, -encoding->top_db / 20 * encoding->mel_power) : 0;
    const double silence = rp_to_scale(codec, under_peak);
    if (least < silence - tolerance ||
        (has_range && excerpt->most > encoding->range[1] + tolerance))
        return IMPOSSIBLE_COST;
    const double for_floor = least < silence + tolerance / 10 ? TELLING_COST : 0;
    const double for_narrow_limits =
        has_range || has_top_db ? -2 : 0; /* which the values keep to */
    return for_floor + for_narrow_limits;
}

/* The cost of settings under which the loudest band is louder or quieter than a recording's
 * would be. `amplitude` is a rough natural log of the signal's peak, and is free from -5 to 0.5,
 * which is -43 to +4 dB. */
static double level_cost(const rp_logs *logs, const rp_geometry *g) {
    float peak = -INFINITY;
    for (ptrdiff_t i = 0; i < (ptrdiff_t)logs->frames * logs->rows; i++)
        peak = fmaxf(peak, logs->values[i]);
    const double amplitude = peak - log(g->win_length / 8.0);
    return fmin(1.5 * fmax(fmax(amplitude - 0.5, -5 - amplitude), 0), 8);
}

/* How far the logs' texture lies from the `expected` one [columns of tiles], as the mean cost
 * over those columns; Inf if there are too few tiles. The sound's own changes only add to a
 * texture, the more so in wide bands, so each column is judged by a low quantile of its tiles. */
static double texture_cost(rp_logs *logs, const rp_texture *expected) {
    const int columns = rp_tiles_in(logs->rows, RP_TILE_BANDS);
    rp_measure_logs(logs, 1, 1, RP_TILE_BANDS);
    /* The errors of one column's tiles, each in a third of the scratch. */
    const int room = logs->tile_count / 3 + 1;
    float *sizes = logs->scratch;
    float *times = sizes + room;
    float *frequencies = times + room;
    double sum = 0;
    int judged = 0;
    for (int column = 0; column < columns; column++) {
        int count = 0;
        for (const rp_tile *tile = logs->tiles; tile < logs->tiles + logs->tile_count; tile++)
            if (tile->column == column * RP_TILE_BANDS && count < room) {
                sizes[count] = tile->texture.size - expected[column].size;
                times[count] = tile->texture.time - expected[column].time;
                frequencies[count] = tile->texture.frequency - expected[column].frequency;
                count++;
            }
        if (count < 2)
            continue;
        sum += rp_outlier_cost(rp_quantile(sizes, count, 0.3) + 0.07, 0.1) +
               rp_outlier_cost(rp_quantile(times, count, 0.35) + 0.005, 0.05) +
               rp_outlier_cost(rp_quantile(frequencies, count, 0.35) + 0.01, 0.05);
        judged++;
    }
    return judged > 0 ? sum / judged : INFINITY;
}

/* Decodes the excerpt under one candidate, whose prior is `cost`, and adds it to the findings
 * unless its texture rules it out. */
static rephase_status weigh(const rp_excerpt *excerpt, const rp_geometry *g, const rp_codec *codec,
                            const char *options, double cost, rp_findings *findings) {
    rp_texture expected[REPHASE_MAX_MEL_BANDS / RP_TILE_BANDS];
    rp_lattice lattice = rp_lattice_of(0, g->analysis, g->win_length);
    lattice.hop = (double)g->hop / g->win_length;
    lattice.bin = (double)g->win_length / g->n_fft;
    rp_logs logs = {0};
    const rephase_status status = rp_logs_decode(excerpt, codec, &logs);
    if (status == REPHASE_OK) {
        rp_noise_textures(&lattice, &codec->mel, expected);
        const double texture = texture_cost(&logs, expected);
        if (texture < BAD_TEXTURE)
            rp_add_finding(findings, options,
                           cost + 6 * texture + limits_cost(excerpt, codec) + level_cost(&logs, g),
                           0.7 * fmin((BAD_TEXTURE - texture) / (BAD_TEXTURE - GOOD_TEXTURE), 1));
    }
    rp_logs_free(&logs);
    return status;
}

/* Appends the layout to `options` [RP_OPTIONS_SIZE], and weighs them if they are valid and have
 * a mel bank. */
static rephase_status try_options(const rp_excerpt *excerpt, char *options, double cost,
                                  rp_findings *findings) {
    rp_reading reading;
    rp_add_choice(excerpt, options, "layout", excerpt->frames_first);
    rephase_status status = rp_reading_create(excerpt, options, &reading);
    if (status == REPHASE_OK && reading.codec.mel.bands)
        status = weigh(excerpt, &reading.geometry, &reading.codec, options, cost, findings);
    rp_reading_free(&reading);
    return rp_unless_misfit(status);
}

/* Tries a preset that has, or can be given, as many bands as the excerpt has rows. A preset that
 * gives powers leaves any log to its users, so for logs it is tried with each of the usual ones. */
static rephase_status try_preset(const rp_excerpt *excerpt, int preset, double cost,
                                 rp_findings *findings) {
    static const rephase_scale logs[] = {REPHASE_SCALE_DB, REPHASE_SCALE_LN, REPHASE_SCALE_LOG10};
    rp_fields fields = rp_default_fields();
    RP_TRY(rp_apply_preset(preset, &fields, NULL));
    const bool adds_log = excerpt->logarithmic && fields.encoding.scale == REPHASE_SCALE_POWER &&
                          !rp_scale_is_known(excerpt);
    const bool rows_differ = fields.encoding.n_mels != excerpt->rows;
    const bool layout_differs = fields.shown.frames_first != excerpt->frames_first;
    const bool is_mfcc = excerpt->known->fields.mfcc; /* whose rows are not the bands */
    if (rows_differ && !fields.loose.n_mels && !is_mfcc)
        return REPHASE_OK;
    cost += (rows_differ ? 1.5 : 0) + (layout_differs ? 0.7 : 0);
    const int variants = adds_log ? (int)(sizeof logs / sizeof *logs) : 1;
    for (int i = 0; i < variants; i++) {
        char options[RP_OPTIONS_SIZE] = "";
        rp_add_choice(excerpt, options, "preset", preset);
        if (rows_differ && !is_mfcc)
            rp_add_option(excerpt, options, "n_mels", "%d", excerpt->rows);
        if (adds_log)
            rp_add_choice(excerpt, options, "scale", logs[i]);
        RP_TRY(try_options(excerpt, options, cost + i,
                           findings)); /* each log costs 1 more than the last */
    }
    return REPHASE_OK;
}

typedef struct bank_sizes {
    int sample_rate, n_fft, hop, win_length;
} bank_sizes;

static const bank_sizes usual_sizes[] = {
    {.sample_rate = 16000, .n_fft = 400, .hop = 160, .win_length = 400},
    {.sample_rate = 16000, .n_fft = 512, .hop = 160, .win_length = 400},
    {.sample_rate = 16000, .n_fft = 512, .hop = 128, .win_length = 512},
    {.sample_rate = 16000, .n_fft = 1024, .hop = 256, .win_length = 1024},
    {.sample_rate = 16000, .n_fft = 1024, .hop = 200, .win_length = 800},
    {.sample_rate = 16000, .n_fft = 2048, .hop = 512, .win_length = 2048},
    {.sample_rate = 22050, .n_fft = 1024, .hop = 256, .win_length = 1024},
    {.sample_rate = 22050, .n_fft = 2048, .hop = 512, .win_length = 2048},
    {.sample_rate = 24000, .n_fft = 2048, .hop = 300, .win_length = 1200},
    {.sample_rate = 44100, .n_fft = 1024, .hop = 256, .win_length = 1024},
    {.sample_rate = 44100, .n_fft = 2048, .hop = 512, .win_length = 2048},
};

static const struct {
    rephase_scale scale;
    int mel_power;
} usual_scales[] = {
    {.scale = REPHASE_SCALE_MAGNITUDE, .mel_power = 1},
    {.scale = REPHASE_SCALE_POWER, .mel_power = 2},
    {.scale = REPHASE_SCALE_DB, .mel_power = 2},
    {.scale = REPHASE_SCALE_DB, .mel_power = 1},
    {.scale = REPHASE_SCALE_LN, .mel_power = 1},
    {.scale = REPHASE_SCALE_LN, .mel_power = 2},
    {.scale = REPHASE_SCALE_LOG10, .mel_power = 1},
    {.scale = REPHASE_SCALE_LOG10, .mel_power = 2},
};

/* Tries one bank with each usual scale that suits the values. Its filters are HTK's without a
 * norm, or else Slaney's with his. */
static rephase_status try_bank(const rp_excerpt *excerpt, bank_sizes sizes, bool is_htk,
                               double cost, rp_findings *findings) {
    for (size_t i = 0; i < sizeof usual_scales / sizeof *usual_scales; i++) {
        char options[RP_OPTIONS_SIZE] = "";
        if (!rp_scale_is_known(excerpt) &&
            rp_is_log_scale(usual_scales[i].scale) != excerpt->logarithmic)
            continue;
        rp_add_option(excerpt, options, "sample_rate", "%d", sizes.sample_rate);
        rp_add_option(excerpt, options, "n_fft", "%d", sizes.n_fft);
        rp_add_option(excerpt, options, "hop", "%d", sizes.hop);
        rp_add_option(excerpt, options, "win_length", "%d", sizes.win_length);
        if (!excerpt->known->fields.mfcc)
            rp_add_option(excerpt, options, "n_mels", "%d", excerpt->rows);
        rp_add_choice(excerpt, options, "mel_scale", is_htk ? REPHASE_MEL_HTK : REPHASE_MEL_SLANEY);
        rp_add_choice(excerpt, options, "mel_norm",
                      is_htk ? REPHASE_NORM_NONE : REPHASE_NORM_SLANEY);
        rp_add_option(excerpt, options, "mel_power", "%d", usual_scales[i].mel_power);
        rp_add_choice(excerpt, options, "scale", usual_scales[i].scale);
        RP_TRY(try_options(excerpt, options, cost, findings));
    }
    return REPHASE_OK;
}

/* Whether the excerpt has few enough rows to be taken for mel bands. */
static bool has_few_enough_rows(const rp_excerpt *excerpt) {
    if (excerpt->known->fields.mel)
        return excerpt->rows <= REPHASE_MAX_MEL_BANDS;
    if (rp_is_usual_band_count(excerpt->rows))
        return excerpt->rows <= RP_MOST_USUAL_BANDS;
    return excerpt->rows <= RP_MOST_USUAL_BANDS / 2;
}

rephase_status rp_rank_banks(const rp_excerpt *excerpt, rp_findings *findings) {
    if (!excerpt->persists || !has_few_enough_rows(excerpt))
        return REPHASE_OK;
    const double cost = rp_tilt_cost(excerpt) + (rp_is_usual_band_count(excerpt->rows) ? 0 : 8);
    rp_excerpt middle = *excerpt;
    middle.frames = RP_MIN(excerpt->frames, MOST_FRAMES);
    middle.values += (ptrdiff_t)(excerpt->frames - middle.frames) / 2 * excerpt->rows;
    if (excerpt->given->fields.preset >= 0) {
        char options[RP_OPTIONS_SIZE] = "";
        return try_options(&middle, options, cost, findings);
    }
    for (int preset = 0; preset < rp_preset_count(); preset++)
        RP_TRY(try_preset(&middle, preset, cost, findings));
    for (size_t i = 0; i < sizeof usual_sizes / sizeof *usual_sizes; i++) {
        RP_TRY(try_bank(&middle, usual_sizes[i], false, cost + BANK_COST, findings));
        RP_TRY(try_bank(&middle, usual_sizes[i], true, cost + BANK_COST, findings));
    }
    return REPHASE_OK;
}
