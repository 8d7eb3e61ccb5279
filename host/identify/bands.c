#include "bands.h"

#include "features/preset.h"
#include "features/shape.h"
#include "logs.h"
#include "prior.h"
#include "scales.h"

#include <stdio.h>

enum { MOST_BANDS = 512, MOST_FRAMES = 600 };

#define BANK_COST 5.5
#define IMPOSSIBLE_COST 15.0
#define TELLING_COST (-5.0)

/* A tile's mean cost by its texture, where a bank fits and where it does not. */
#define GOOD_TEXTURE 2.5
#define BAD_TEXTURE 7.0

/* What the encoding makes of silence, and what it never exceeds, tell much. */
static double limits_cost(const rp_excerpt *e, const rp_codec *codec) {
    const rephase_encoding *c = &codec->encoding;
    const double slack = 2e-3 * (e->most - e->least);
    const double gain = codec->gain ? *codec->gain : 1;
    const double least = codec->gain ? rp_unnormalized(codec, 0, e->least) : e->least;
    if (codec->octave == 0 || c->n_mfcc || rp_is_known(e, "stats"))
        return 0;
    const double peak = rp_from_scale(codec, least + gain * (e->most - e->least));
    const double under_peak = c->top_db > 0 ? peak * pow(10, -c->top_db / 20 * c->mel_power) : 0;
    const double silence = rp_to_scale(codec, under_peak);
    if (least < silence - slack || (codec->slope != 0 && e->most > c->range[1] + slack))
        return IMPOSSIBLE_COST;
    return (least < silence + slack / 10 ? TELLING_COST : 0) +
           (codec->slope != 0 || c->top_db > 0 ? -2 : 0);
}

/* Recordings peak between -50 and 0 dB. */
static double level_cost(const rp_logs *logs, const rp_geometry *g) {
    float peak = -INFINITY;
    for (ptrdiff_t i = 0; i < (ptrdiff_t)logs->frames * logs->rows; i++)
        peak = fmaxf(peak, logs->values[i]);
    const double amplitude = peak - log(g->win_length / 8.0);
    return fmin(1.5 * fmax(fmax(amplitude - 0.5, -5 - amplitude), 0), 8);
}

/* The mean over the columns of tiles. The sound's own changes only add to a texture, and the more
 * so in wide bands, so the calmer tiles count. */
static double texture_cost(rp_logs *logs, const rp_texture *expected) {
    const int columns = rp_tiles_in(logs->rows, RP_TILE_BANDS);
    double sums[2] = {0};
    rp_measure_logs(logs, 1, 1, RP_TILE_BANDS);
    for (int column = 0; column < columns; column++) {
        float *parts[3];
        int count = 0;
        for (ptrdiff_t k = 0; k < 3; k++)
            parts[k] = logs->scratch + k * (logs->tile_count / 3 + 1);
        for (const rp_tile *t = logs->tiles; t < logs->tiles + logs->tile_count; t++)
            if (t->column == column * RP_TILE_BANDS && count <= logs->tile_count / 3) {
                parts[0][count] = t->texture.size - expected[column].size;
                parts[1][count] = t->texture.time - expected[column].time;
                parts[2][count++] = t->texture.frequency - expected[column].frequency;
            }
        if (count < 2)
            continue;
        sums[0] += rp_outlier_cost(rp_quantile(parts[0], count, 0.3) + 0.07, 0.1) +
                   rp_outlier_cost(rp_quantile(parts[1], count, 0.35) + 0.005, 0.05) +
                   rp_outlier_cost(rp_quantile(parts[2], count, 0.35) + 0.01, 0.05);
        sums[1]++;
    }
    return sums[1] > 0 ? sums[0] / sums[1] : INFINITY;
}

static rephase_status weigh(const rp_excerpt *e, const rp_geometry *g, const rp_codec *codec,
                            const char *options, double cost, rp_findings *findings) {
    rp_texture expected[REPHASE_MAX_MEL_BANDS / RP_TILE_BANDS];
    rp_lattice lattice = rp_lattice_of(0, g->analysis, g->win_length);
    lattice.hop = (double)g->hop / g->win_length;
    lattice.bin = (double)g->win_length / g->n_fft;
    rp_logs logs = {0};
    const rephase_status status = rp_logs_decode(e, codec, &logs);
    if (status == REPHASE_OK) {
        rp_noise_textures(&lattice, &codec->mel, expected);
        const double texture = texture_cost(&logs, expected);
        if (texture < BAD_TEXTURE)
            rp_add_finding(findings, options,
                           cost + 6 * texture + limits_cost(e, codec) + level_cost(&logs, g),
                           0.7 * fmin((BAD_TEXTURE - texture) / (BAD_TEXTURE - GOOD_TEXTURE), 1));
    }
    rp_logs_free(&logs);
    return status;
}

static rephase_status try_options(const rp_excerpt *e, char *options, double cost,
                                  rp_findings *findings) {
    rp_reading r;
    rp_add_choice(e, options, "layout", e->frames_first);
    rephase_status status = rp_reading_create(e, options, &r);
    if (status == REPHASE_OK && r.codec.mel.bands)
        status = weigh(e, &r.geometry, &r.codec, options, cost, findings);
    rp_reading_free(&r);
    return status == REPHASE_ERROR_MEMORY ? status : REPHASE_OK;
}

/* The two libraries' presets leave the log to their users. */
static rephase_status try_preset(const rp_excerpt *e, int preset, double cost,
                                 rp_findings *findings) {
    static const rephase_scale logs[] = {REPHASE_SCALE_DB, REPHASE_SCALE_LN, REPHASE_SCALE_LOG10};
    rp_fields f = rp_default_fields();
    RP_TRY(rp_apply_preset(preset, &f, NULL));
    const bool adds_log =
        e->logarithmic && f.encoding.scale == REPHASE_SCALE_POWER && !rp_scale_is_known(e);
    if (f.encoding.n_mels != e->rows && !f.loose.n_mels && !e->known->fields.mfcc)
        return REPHASE_OK;
    cost += 1.5 * (f.encoding.n_mels != e->rows) + 0.7 * (f.shown.frames_first != e->frames_first);
    for (int i = 0; i < (adds_log ? 3 : 1); i++) {
        char options[RP_OPTIONS_SIZE] = "";
        rp_add_choice(e, options, "preset", preset);
        if (f.encoding.n_mels != e->rows && !e->known->fields.mfcc)
            rp_add_option(e, options, "n_mels", "%d", e->rows);
        if (adds_log)
            rp_add_choice(e, options, "scale", logs[i]);
        RP_TRY(try_options(e, options, cost + i, findings));
    }
    return REPHASE_OK;
}

static rephase_status try_banks(const rp_excerpt *e, double cost, rp_findings *findings) {
    static const int sizes[][4] = {
        {16000, 400, 160, 400},   {16000, 512, 160, 400},   {16000, 512, 128, 512},
        {16000, 1024, 256, 1024}, {16000, 1024, 200, 800},  {16000, 2048, 512, 2048},
        {22050, 1024, 256, 1024}, {22050, 2048, 512, 2048}, {24000, 2048, 300, 1200},
        {44100, 1024, 256, 1024}, {44100, 2048, 512, 2048}};
    static const int values[][2] = {{REPHASE_SCALE_MAGNITUDE, 1}, {REPHASE_SCALE_POWER, 2},
                                    {REPHASE_SCALE_DB, 2},        {REPHASE_SCALE_DB, 1},
                                    {REPHASE_SCALE_LN, 1},        {REPHASE_SCALE_LN, 2},
                                    {REPHASE_SCALE_LOG10, 1},     {REPHASE_SCALE_LOG10, 2}};
    for (size_t i = 0; i < 2 * sizeof sizes / sizeof *sizes; i++)
        for (size_t k = 0; k < sizeof values / sizeof *values; k++) {
            char options[RP_OPTIONS_SIZE] = "";
            if (!rp_scale_is_known(e) && (values[k][0] > REPHASE_SCALE_POWER) != e->logarithmic)
                continue;
            rp_add_option(e, options, "sample_rate", "%d", sizes[i / 2][0]);
            rp_add_option(e, options, "n_fft", "%d", sizes[i / 2][1]);
            rp_add_option(e, options, "hop", "%d", sizes[i / 2][2]);
            rp_add_option(e, options, "win_length", "%d", sizes[i / 2][3]);
            if (!e->known->fields.mfcc)
                rp_add_option(e, options, "n_mels", "%d", e->rows);
            rp_add_choice(e, options, "mel_scale", i % 2 ? REPHASE_MEL_HTK : REPHASE_MEL_SLANEY);
            rp_add_choice(e, options, "mel_norm", i % 2 ? REPHASE_NORM_NONE : REPHASE_NORM_SLANEY);
            rp_add_option(e, options, "mel_power", "%d", values[k][1]);
            rp_add_choice(e, options, "scale", values[k][0]);
            RP_TRY(try_options(e, options, cost + BANK_COST, findings));
        }
    return REPHASE_OK;
}

rephase_status rp_rank_banks(const rp_excerpt *whole, rp_findings *findings) {
    rp_excerpt e = *whole;
    const double cost = rp_tilt_cost(&e) + (rp_is_usual_band_count(e.rows) ? 0 : 8);
    const bool is_said = e.known->fields.mel;
    if (!e.persists || e.rows > (is_said                          ? REPHASE_MAX_MEL_BANDS
                                 : rp_is_usual_band_count(e.rows) ? MOST_BANDS
                                                                  : MOST_BANDS / 2))
        return REPHASE_OK;
    e.frames = RP_MIN(e.frames, MOST_FRAMES);
    e.values += (ptrdiff_t)(whole->frames - e.frames) / 2 * e.rows;
    if (e.given->fields.preset >= 0)
        return try_options(&e, (char[RP_OPTIONS_SIZE]){0}, cost, findings);
    for (int preset = 0; preset < rp_preset_count(); preset++)
        RP_TRY(try_preset(&e, preset, cost, findings));
    return try_banks(&e, cost, findings);
}
