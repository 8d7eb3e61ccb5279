/* Creating a codec reduces the encoding's many options to a few constants and arrays. Decoding is
 * then a short series of loops over the frame, each of which vectorises, and is skipped if the
 * encoding does not need it. */
#include "encoding.h"

#include "base/fastmath.h"

#include <assert.h>

/* rp_log2 takes only normal numbers, so a power of a value at or below this is taken as 0. */
#define LEAST_BASE 1e-37F

static bool has_range(const rephase_encoding *e) {
    return e->range[0] != 0 || e->range[1] != 0;
}

static rephase_status check_mel(const rephase_encoding *e) {
    RP_REQUIRE((unsigned)e->mel_scale <= REPHASE_MEL_KALDI, "unknown `mel_scale`");
    RP_REQUIRE((unsigned)e->mel_norm <= REPHASE_NORM_NONE, "unknown `mel_norm`");
    RP_REQUIRE(e->mel_power >= 0 && e->mel_power <= 2, "`mel_power` must be 1 or 2");
    RP_REQUIRE(e->mel_power != 1 || e->scale != REPHASE_SCALE_POWER,
               "`scale` power means `mel_power` 2");
    if (e->filterbank)
        return REPHASE_OK;
    RP_REQUIRE(e->sample_rate > 0, "`sample_rate` must be positive");
    RP_REQUIRE(e->mel_rate >= 0, "`mel_rate` must not be negative");
    RP_REQUIRE(e->fmax >= 0 && e->fmax <= 1e9 && e->fmin >= 0 &&
                   e->fmin < (e->fmax > 0 ? e->fmax : rp_mel_rate(e) / 2),
               "`fmin` must lie between 0 and `fmax`");
    return REPHASE_OK;
}

/* Checks the options that decide which rows a frame has. */
static rephase_status check_rows(const rephase_encoding *e, int n_fft) {
    RP_REQUIRE((unsigned)e->sides <= REPHASE_SIDES_MATLAB, "unknown `sides`");
    RP_REQUIRE((unsigned)e->drop <= REPHASE_DROP_DC_REPLACED, "unknown `drop`");
    const bool is_two_sided = e->sides != REPHASE_SIDES_ONE;
    const bool drops_bin = e->drop != REPHASE_DROP_NONE;
    RP_REQUIRE(!(is_two_sided && drops_bin) && !(e->n_mels && (is_two_sided || drops_bin)),
               "`sides`, `drop` and `mel` exclude each other");
    /* The missing bin is estimated from two others. */
    RP_REQUIRE(!drops_bin || n_fft >= 4, "`drop` needs an `n_fft` of 4 or more");
    RP_REQUIRE(e->n_mfcc >= 0 && e->n_mfcc <= RP_MAX(e->n_mels, 0),
               "%d MFCCs need at least as many mel bands, not `n_mels` %d", e->n_mfcc, e->n_mels);
    RP_REQUIRE(!e->n_mfcc || rp_is_log_scale(e->scale),
               "`mfcc` needs `scale` db, ln, log10 or log1p");
    return REPHASE_OK;
}

/* Checks all the other options. Each test is written so that a NaN fails it. */
static rephase_status check_values(const rephase_encoding *e) {
    RP_REQUIRE((unsigned)e->stft_norm <= REPHASE_STFT_NORM_SIZE, "unknown `stft_norm`");
    RP_REQUIRE(fabs(e->gain_db) <= 300, "`gain_db` must lie between -300 and 300");
    RP_REQUIRE(e->exponent >= 0.1 && e->exponent <= 8, "`exponent` must lie between 0.1 and 8");
    RP_REQUIRE(fabs(e->affine[0]) >= 1e-30 && fabs(e->affine[0]) + fabs(e->affine[1]) <= 2e30,
               "`affine` needs finite numbers, and a first that is not 0");
    RP_REQUIRE(e->top_db >= 0 && e->top_db <= 1000, "`top_db` must lie between 0 and 1000");
    RP_REQUIRE((unsigned)e->scale <= REPHASE_SCALE_LOG1P, "unknown `scale`");
    RP_REQUIRE((uint64_t)e->fill <= REPHASE_FILL_NONE, "unknown `fill`");
    RP_REQUIRE(e->n_mels >= 0, "`n_mels` must not be negative");
    RP_REQUIRE(e->n_mels || !e->filterbank, "a `filterbank` needs `n_mels`");
    RP_REQUIRE(e->sharpen > 0 && e->sharpen <= 8, "`sharpen` must lie above 0, up to 8");
    RP_REQUIRE(e->preemphasis >= 0 && e->preemphasis < 1, "`preemphasis` must lie in [0, 1)");
    RP_REQUIRE(e->floor >= 0 && isfinite(e->floor), "`floor` must not be negative");
    RP_REQUIRE(isfinite(e->ref_db), "`ref_db` must be finite");
    RP_REQUIRE(e->scale == REPHASE_SCALE_DB || (!has_range(e) && e->ref_db == 0),
               "`range` and `ref_db` need `scale` db");
    if (has_range(e)) {
        RP_REQUIRE(e->range[0] < e->range[1] && isfinite(e->range[1] - e->range[0]),
                   "`range` must rise");
        RP_REQUIRE(e->min_db < 0 && isfinite(e->min_db), "`min_db` must be negative");
    }
    return e->n_mels ? check_mel(e) : REPHASE_OK;
}

/* A value x was stored as (affine[0] x + affine[1] - mean) / deviation. Solving that for x gives
 * each row's gain and bias. */
static rephase_status set_gain_and_bias(const rephase_encoding *e, rp_codec *codec) {
    codec->gain = rp_alloc(codec->given_rows, sizeof(float));
    codec->bias = rp_alloc(codec->given_rows, sizeof(float));
    if (!codec->gain || !codec->bias)
        return RP_NO_MEMORY();
    for (int i = 0; i < codec->given_rows; i++) {
        const float mean = e->mean ? e->mean[i] : 0;
        const float deviation = e->deviation ? e->deviation[i] : 1;
        codec->gain[i] = (float)(deviation / e->affine[0]);
        codec->bias[i] = (float)((mean - e->affine[1]) / e->affine[0]);
        RP_REQUIRE(
            deviation >= 0 && isfinite(codec->gain[i]) && isfinite(codec->bias[i]),
            "row %d of the `stats` needs a finite mean, and a deviation that is not negative", i);
    }
    return REPHASE_OK;
}

/* The first n_mfcc rows of the orthonormal DCT-II, whose transpose is its inverse. */
static rephase_status fill_cosines(rp_codec *codec) {
    const int bands = codec->rows;
    codec->cosines = rp_alloc(codec->given_rows, bands * sizeof(float));
    if (!codec->cosines)
        return RP_NO_MEMORY();
    for (int k = 0; k < codec->given_rows; k++) {
        const double norm = sqrt((k == 0 ? 1.0 : 2.0) / bands);
        for (int n = 0; n < bands; n++)
            codec->cosines[k * bands + n] = (float)(norm * cos(RP_PI * k * (n + 0.5) / bands));
    }
    return REPHASE_OK;
}

/* What the STFT was divided by. */
static double divisor_of(rephase_stft_norm norm, const rp_geometry *g) {
    double sum = 0;
    switch (norm) {
    case REPHASE_STFT_NORM_SUM:
        for (int n = 0; n < g->win_length; n++)
            sum += g->analysis[n];
        return fabs(sum);
    case REPHASE_STFT_NORM_ENERGY:
        for (int n = 0; n < g->win_length; n++)
            sum += g->analysis[n] * g->analysis[n];
        return sqrt(sum);
    case REPHASE_STFT_NORM_SIZE:
        return sqrt(g->n_fft);
    default:
        return 1;
    }
}

/* See rp_codec.log2_per_unit. A decibel is 1/20 of a decade of a magnitude, and 1/10 of one of a
 * power. */
static float log2_per_unit_of(const rephase_encoding *e) {
    switch (e->scale) {
    case REPHASE_SCALE_DB:
        return (float)(log2(10) * e->mel_power / 20);
    case REPHASE_SCALE_LN:
    case REPHASE_SCALE_LOG1P:
        return (float)(1 / log(2));
    case REPHASE_SCALE_LOG10:
        return (float)log2(10);
    default:
        return 0;
    }
}

/* Sets `level`, `power` and `unit`. A magnitude A has the linear value
 * (area (level A)^mel_power)^exponent, and `unit` is that for A = 1. */
static rephase_status set_units(const rp_geometry *g, rp_codec *codec) {
    const rephase_encoding *e = &codec->encoding;
    const double divisor = divisor_of(e->stft_norm, g);
    codec->level = pow(10, -e->gain_db / 20) / divisor;
    codec->power = (float)(e->sharpen / e->exponent);
    /* Decoding divides by `unit` before it sharpens, so the gain is reduced here to come out as
     * `gain_db` afterwards. */
    const double level = pow(10, -e->gain_db / 20 / e->sharpen) / divisor;
    if (!e->n_mels && level == 1)
        return REPHASE_OK;
    codec->unit = rp_alloc(codec->rows, sizeof(float));
    if (!codec->unit)
        return RP_NO_MEMORY();
    for (int i = 0; i < codec->rows; i++) {
        const double area = e->n_mels ? codec->mel.area[i] : 1;
        codec->unit[i] = (float)pow(area * pow(level, e->mel_power), e->exponent);
        RP_REQUIRE(area == 0 || isnormal(codec->unit[i]),
                   "`gain_db`, `exponent` and `stft_norm` together are past the range of float32");
    }
    return REPHASE_OK;
}

rephase_status rp_codec_create(const rephase_encoding *encoding, const rp_geometry *g,
                               rp_codec *codec) {
    *codec = (rp_codec){.window_fraction = (float)g->win_length / (float)g->n_fft};
    rephase_encoding *e = &codec->encoding;
    rephase_encoding_init(e, sizeof *e);
    if (encoding)
        RP_TRY(rp_struct_read(e, sizeof *e, encoding, "rephase_encoding"));
    RP_TRY(check_values(e));
    RP_TRY(check_rows(e, g->n_fft));
    if (!e->n_mels || !e->mel_power)
        e->mel_power = e->scale == REPHASE_SCALE_POWER ? 2 : 1;
    codec->rows = e->n_mels ? e->n_mels : g->bins;
    codec->given_rows = rp_rows_of(e, g->n_fft);
    codec->folded = e->sides || e->drop || e->n_mfcc;
    codec->log2_per_unit = log2_per_unit_of(e);
    if (e->n_mels)
        RP_TRY(rp_mel_create(e, g->n_fft, &codec->mel));
    if (e->n_mfcc)
        RP_TRY(fill_cosines(codec));
    codec->has_stats = e->mean || e->deviation;
    if (codec->has_stats || e->affine[0] != 1 || e->affine[1] != 0)
        RP_TRY(set_gain_and_bias(e, codec));
    if (has_range(e))
        codec->slope = (float)(e->min_db / (e->range[0] - e->range[1]));
    RP_TRY(set_units(g, codec));
    codec->plain = e->scale == REPHASE_SCALE_MAGNITUDE && !codec->folded && !codec->gain &&
                   !codec->unit && codec->power == 1;
    /* These arrays are the caller's, and may be freed once this returns. */
    e->filterbank = e->mean = e->deviation = NULL;
    return REPHASE_OK;
}

void rp_codec_free(rp_codec *codec) {
    rp_mel_free(&codec->mel);
    rp_free(codec->gain);
    rp_free(codec->bias);
    rp_free(codec->cosines);
    rp_free(codec->unit);
    codec->gain = codec->bias = codec->cosines = codec->unit = NULL;
}

/* Fails with a message about the first of `decoded` [rows] that is no magnitude. There must be one.
 * `values` [rows] is what they were decoded from. */
static rephase_status refuse(const rp_codec *codec, const float *values, const float *decoded,
                             int64_t frame) {
    int i = 0;
    while (decoded[i] >= 0 && decoded[i] < INFINITY)
        i++;
    assert(i < codec->rows);
    const char *cause = "is too large for its `scale`: the magnitude would be Inf";
    if (isnan(values[i]))
        cause = "is NaN";
    else if (isinf(values[i]))
        cause = "is Inf, or too large for float32";
    else if (decoded[i] < 0)
        cause = "is negative, which no magnitude is: for log values set `scale` to db, ln or log10";
    return RP_FAIL(REPHASE_ERROR_DATA, "frame %lld, %s %d (%g) %s", (long long)frame,
                   codec->mel.bands ? "band" : "bin", i, values[i], cause);
}

/* Whether all the values are finite and not negative. It has no branches, so that it vectorises. */
RP_WIDE static bool all_magnitudes(const float *values, int count) {
    int good = 1;
    for (int i = 0; i < count; i++)
        good &= (values[i] >= 0) & (values[i] < INFINITY);
    return good;
}

/* The first half of decoding, in place on `values` [rows]: undoes the statistics, the range and the
 * logarithm, which leaves linear values. */
RP_WIDE static void undo_scale(const rp_codec *codec, float *values) {
    const rephase_encoding *e = &codec->encoding;
    const int rows = codec->rows;
    if (codec->gain && !codec->folded)
        for (int i = 0; i < rows; i++)
            values[i] = rp_unnormalized(codec, i, values[i]);
    if (has_range(e)) {
        const float top = (float)e->range[1];
        const float bottom = (float)e->range[0];
        const float slope = codec->slope;
        for (int i = 0; i < rows; i++) {
            /* NaN and +Inf are not clipped, so that rp_decode still finds them. */
            const float clipped = RP_CLAMP(values[i], bottom, top);
            values[i] = values[i] < INFINITY ? (clipped - top) * slope : values[i];
        }
    }
    const float log2_per_unit = codec->log2_per_unit;
    const float reference = (float)e->ref_db;
    if (e->scale == REPHASE_SCALE_LOG1P)
        for (int i = 0; i < rows; i++)
            values[i] = rp_exp2m1((values[i] < 0 ? 0 : values[i]) * log2_per_unit);
    else if (log2_per_unit != 0)
        for (int i = 0; i < rows; i++)
            values[i] = rp_exp2((values[i] + reference) * log2_per_unit);
}

/* The second half: turns linear `values` [rows], which must not be negative, into magnitudes. */
RP_WIDE static void to_magnitudes(const rp_codec *codec, float *values) {
    const int rows = codec->rows;
    const float power = codec->power;
    const float *unit = codec->unit;
    if (unit)
        for (int i = 0; i < rows; i++)
            values[i] = unit[i] > 0 ? values[i] / unit[i] : 0;
    if (codec->encoding.mel_power == 2)
        for (int i = 0; i < rows; i++)
            values[i] = sqrtf(values[i]);
    if (power != 1)
        for (int i = 0; i < rows; i++)
            values[i] = values[i] > LEAST_BASE ? rp_exp2(power * rp_log2(values[i])) : 0;
}

rephase_status rp_decode(const rp_codec *codec, const float *values, int64_t frame, float *out) {
    assert(out != values); /* a message quotes the value as it was given */
    memcpy(out, values, codec->rows * sizeof(float));
    undo_scale(codec, out);
    /* Check after each half: the second would hide a negative value, and can overflow itself. */
    if (!all_magnitudes(out, codec->rows))
        return refuse(codec, values, out, frame);
    if (!codec->unit && codec->encoding.mel_power == 1 && codec->power == 1)
        return REPHASE_OK;
    to_magnitudes(codec, out);
    return all_magnitudes(out, codec->rows) ? REPHASE_OK : refuse(codec, values, out, frame);
}

RP_WIDE void rp_decode_scaled(const rp_codec *codec, const float *values, float scale, float *out) {
    const int rows = codec->rows;
    if (!codec->plain) {
        memcpy(out, values, rows * sizeof(float));
        undo_scale(codec, out);
        to_magnitudes(codec, out);
        values = out;
    }
    for (int i = 0; i < rows; i++)
        out[i] = values[i] * scale;
}

double rp_to_scale(const rp_codec *codec, double linear) {
    const rephase_encoding *e = &codec->encoding;
    if (codec->log2_per_unit == 0)
        return linear;
    if (e->scale == REPHASE_SCALE_LOG1P)
        return log1p(fmax(linear, e->floor));
    const double value = log2(fmax(linear, e->floor)) / codec->log2_per_unit - e->ref_db;
    if (!has_range(e))
        return value;
    const double depth = RP_CLAMP(value / e->min_db, 0, 1); /* 0 at 0 dB, and 1 at min_db */
    return e->range[1] + (e->range[0] - e->range[1]) * depth;
}

double rp_from_scale(const rp_codec *codec, double value) {
    const rephase_encoding *e = &codec->encoding;
    if (e->scale == REPHASE_SCALE_LOG1P)
        return value < 0 ? 0 : expm1(value);
    if (has_range(e))
        value = (RP_CLAMP(value, e->range[0], e->range[1]) - e->range[1]) * codec->slope;
    return codec->log2_per_unit != 0 ? exp2((value + e->ref_db) * codec->log2_per_unit) : value;
}
