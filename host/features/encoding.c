#include "encoding.h"

#include "base/fastmath.h"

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
    RP_REQUIRE(e->fmax >= 0 && e->fmax <= 1e9 && e->fmin >= 0 &&
                   e->fmin < (e->fmax > 0 ? e->fmax : e->sample_rate / 2.0),
               "`fmin` must lie between 0 and `fmax`");
    return REPHASE_OK;
}

static rephase_status check_rows(const rephase_encoding *e, int n_fft) {
    RP_REQUIRE((unsigned)e->sides <= REPHASE_SIDES_MATLAB, "unknown `sides`");
    RP_REQUIRE((unsigned)e->drop <= REPHASE_DROP_DC, "unknown `drop`");
    RP_REQUIRE(!e->sides + !e->drop + !e->n_mels >= 2,
               "`sides`, `drop` and `mel` exclude each other");
    RP_REQUIRE(!e->drop || n_fft >= 4, "`drop` needs an `n_fft` of 4 or more");
    RP_REQUIRE(e->n_mfcc >= 0 && e->n_mfcc <= RP_MAX(e->n_mels, 0),
               "%d MFCCs need at least as many mel bands, not `n_mels` %d", e->n_mfcc, e->n_mels);
    RP_REQUIRE(!e->n_mfcc || e->scale > REPHASE_SCALE_POWER,
               "`mfcc` needs `scale` db, ln or log10");
    return REPHASE_OK;
}

static rephase_status check(const rephase_encoding *e) {
    RP_REQUIRE((unsigned)e->stft_norm <= REPHASE_STFT_NORM_SIZE, "unknown `stft_norm`");
    RP_REQUIRE(fabs(e->gain_db) <= 300, "`gain_db` must lie between -300 and 300");
    RP_REQUIRE(e->exponent >= 0.1 && e->exponent <= 8, "`exponent` must lie between 0.1 and 8");
    RP_REQUIRE(fabs(e->affine[0]) >= 1e-30 && fabs(e->affine[0]) + fabs(e->affine[1]) <= 2e30,
               "`affine` needs finite numbers, and a first that is not 0");
    RP_REQUIRE(e->top_db >= 0 && e->top_db <= 1000, "`top_db` must lie between 0 and 1000");
    RP_REQUIRE((unsigned)e->scale <= REPHASE_SCALE_LOG10, "unknown `scale`");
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

static rephase_status copy_statistics(const rephase_encoding *e, rp_codec *codec) {
    codec->gain = rp_alloc(codec->given_rows, sizeof(float));
    codec->bias = rp_alloc(codec->given_rows, sizeof(float));
    if (!codec->gain || !codec->bias)
        return RP_NO_MEMORY();
    for (int i = 0; i < codec->given_rows; i++) {
        codec->gain[i] = (float)((e->deviation ? e->deviation[i] : 1) / e->affine[0]);
        codec->bias[i] = (float)(((e->mean ? e->mean[i] : 0) - e->affine[1]) / e->affine[0]);
        RP_REQUIRE(
            (!e->deviation || e->deviation[i] >= 0) && isfinite(codec->gain[i]) &&
                isfinite(codec->bias[i]),
            "row %d of the `stats` needs a finite mean, and a deviation that is not negative", i);
    }
    return REPHASE_OK;
}

static rephase_status fill_cosines(rp_codec *codec) {
    const int bands = codec->rows;
    codec->cosines = rp_alloc(codec->given_rows, bands * sizeof(float));
    for (int k = 0; codec->cosines && k < codec->given_rows; k++)
        for (int n = 0; n < bands; n++)
            codec->cosines[k * bands + n] =
                (float)(sqrt((k ? 2.0 : 1.0) / bands) * cos(RP_PI * k * (n + 0.5) / bands));
    return codec->cosines ? REPHASE_OK : RP_NO_MEMORY();
}

static double divisor_of(rephase_stft_norm norm, const rp_geometry *g) {
    double sum = 0;
    if (norm == REPHASE_STFT_NORM_NONE || norm == REPHASE_STFT_NORM_SIZE)
        return norm ? sqrt(g->n_fft) : 1;
    for (int n = 0; n < g->win_length; n++)
        sum += g->analysis[n] * (norm == REPHASE_STFT_NORM_SUM ? 1 : g->analysis[n]);
    return norm == REPHASE_STFT_NORM_SUM ? fabs(sum) : sqrt(sum);
}

static rephase_status set_units(const rp_geometry *g, rp_codec *codec) {
    const rephase_encoding *e = &codec->encoding;
    const double divisor = divisor_of(e->stft_norm, g);
    const double level = pow(10, -e->gain_db / 20 / e->sharpen) / divisor;
    codec->level = pow(10, -e->gain_db / 20) / divisor;
    codec->power = (float)(e->sharpen / e->exponent);
    if (!e->n_mels && level == 1)
        return REPHASE_OK;
    codec->unit = rp_alloc(codec->rows, sizeof(float));
    for (int i = 0; codec->unit && i < codec->rows; i++) {
        const double area = e->n_mels ? codec->mel.area[i] : 1;
        codec->unit[i] = (float)pow(area * pow(level, e->mel_power), e->exponent);
        RP_REQUIRE(area == 0 || isnormal(codec->unit[i]),
                   "`gain_db`, `exponent` and `stft_norm` together are past the range of float32");
    }
    return codec->unit ? REPHASE_OK : RP_NO_MEMORY();
}

rephase_status rp_codec_create(const rephase_encoding *encoding, const rp_geometry *g,
                               rp_codec *codec) {
    *codec = (rp_codec){.filled = (float)g->win_length / (float)g->n_fft};
    rephase_encoding *e = &codec->encoding;
    rephase_encoding_init(e, sizeof *e);
    if (encoding)
        RP_TRY(rp_struct_read(e, sizeof *e, encoding, "rephase_encoding"));
    RP_TRY(check(e));
    RP_TRY(check_rows(e, g->n_fft));
    if (!e->n_mels || !e->mel_power)
        e->mel_power = e->scale == REPHASE_SCALE_POWER ? 2 : 1;
    codec->rows = e->n_mels ? e->n_mels : g->bins;
    codec->given_rows = rp_rows_of(e, g->n_fft);
    codec->folded = e->sides || e->drop || e->n_mfcc;
    if (e->scale == REPHASE_SCALE_DB)
        codec->octave = (float)(log2(10) * e->mel_power / 20);
    else if (e->scale == REPHASE_SCALE_LN)
        codec->octave = (float)(1 / log(2));
    else if (e->scale == REPHASE_SCALE_LOG10)
        codec->octave = (float)log2(10);
    if (e->n_mels)
        RP_TRY(rp_mel_create(e, g->n_fft, &codec->mel));
    if (e->n_mfcc)
        RP_TRY(fill_cosines(codec));
    if (e->mean || e->deviation || e->affine[0] != 1 || e->affine[1] != 0)
        RP_TRY(copy_statistics(e, codec));
    if (has_range(e))
        codec->slope = (float)(e->min_db / (e->range[0] - e->range[1]));
    RP_TRY(set_units(g, codec));
    codec->plain = e->scale == REPHASE_SCALE_MAGNITUDE && !codec->folded && !codec->gain &&
                   !codec->unit && codec->power == 1;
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

static rephase_status refuse(const rp_codec *codec, const float *values, const float *decoded,
                             int64_t frame) {
    int i = 0;
    while (decoded[i] >= 0 && decoded[i] < INFINITY)
        i++;
    const char *cause = "is too large for its `scale`: the magnitude would be Inf";
    if (!isfinite(values[i]))
        cause = isnan(values[i]) ? "is NaN" : "is Inf, or too large for float32";
    else if (decoded[i] < 0)
        cause = "is negative, which no magnitude is: for log values set `scale` to db, ln or log10";
    return RP_FAIL(REPHASE_ERROR_DATA, "frame %lld, %s %d (%g) %s", (long long)frame,
                   codec->mel.bands ? "band" : "bin", i, values[i], cause);
}

RP_WIDE static bool all_magnitudes(const float *values, int count) {
    int good = 1;
    for (int i = 0; i < count; i++)
        good &= (values[i] >= 0) & (values[i] < INFINITY);
    return good;
}

RP_WIDE static void undo_scale(const rp_codec *codec, float *values) {
    const rephase_encoding *e = &codec->encoding;
    const int rows = codec->rows;
    for (int i = 0; codec->gain && !codec->folded && i < rows; i++)
        values[i] = rp_unnormalized(codec, i, values[i]);
    if (has_range(e)) {
        const float top = (float)e->range[1];
        const float bottom = (float)e->range[0];
        const float slope = codec->slope;
        for (int i = 0; i < rows; i++) { /* NaN and Inf pass, to be refused */
            const float clipped = RP_CLAMP(values[i], bottom, top);
            values[i] = values[i] < INFINITY ? (clipped - top) * slope : values[i];
        }
    }
    const float octave = codec->octave;
    const float reference = (float)e->ref_db;
    for (int i = 0; octave != 0 && i < rows; i++)
        values[i] = rp_exp2((values[i] + reference) * octave);
}

RP_WIDE static void to_magnitudes(const rp_codec *codec, float *values) {
    const int rows = codec->rows;
    const float power = codec->power;
    const float *unit = codec->unit;
    for (int i = 0; unit && i < rows; i++)
        values[i] = unit[i] > 0 ? values[i] / unit[i] : 0;
    for (int i = 0; codec->encoding.mel_power == 2 && i < rows; i++)
        values[i] = sqrtf(values[i]);
    for (int i = 0; power != 1 && i < rows; i++)
        values[i] = values[i] > 1e-37F ? rp_exp2(power * rp_log2(values[i])) : 0;
}

rephase_status rp_decode(const rp_codec *codec, const float *values, int64_t frame, float *out) {
    memcpy(out, values, codec->rows * sizeof(float));
    undo_scale(codec, out);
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
        values = memcpy(out, values, rows * sizeof(float));
        undo_scale(codec, out);
        to_magnitudes(codec, out);
    }
    for (int i = 0; i < rows; i++)
        out[i] = values[i] * scale;
}

double rp_to_scale(const rp_codec *codec, double linear) {
    const rephase_encoding *e = &codec->encoding;
    if (codec->octave == 0)
        return linear;
    const double value = log2(fmax(linear, e->floor)) / codec->octave - e->ref_db;
    return has_range(e)
               ? e->range[1] + (e->range[0] - e->range[1]) * RP_CLAMP(value / e->min_db, 0, 1)
               : value;
}

double rp_from_scale(const rp_codec *codec, double value) {
    const rephase_encoding *e = &codec->encoding;
    if (has_range(e))
        value = (RP_CLAMP(value, e->range[0], e->range[1]) - e->range[1]) * codec->slope;
    return codec->octave != 0 ? exp2((value + e->ref_db) * codec->octave) : value;
}
