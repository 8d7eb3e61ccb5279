#include "encoding.h"

#include "base/fastmath.h"
#include "stft/transform.h"

static bool has_range(const rephase_encoding *e) {
    return e->range[0] != 0 || e->range[1] != 0;
}

static rephase_status check_mel(const rephase_encoding *e) {
    RP_REQUIRE((unsigned)e->mel_scale <= REPHASE_MEL_HTK, "unknown `mel_scale`");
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

static rephase_status check(const rephase_encoding *e) {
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
    codec->gain = rp_alloc(codec->rows, sizeof(float));
    codec->bias = rp_alloc(codec->rows, sizeof(float));
    if (!codec->gain || !codec->bias)
        return RP_NO_MEMORY();
    for (int i = 0; i < codec->rows; i++) {
        codec->gain[i] = e->deviation ? e->deviation[i] : 1;
        codec->bias[i] = e->mean ? e->mean[i] : 0;
        RP_REQUIRE(codec->gain[i] > 0 && isfinite(codec->gain[i]) && isfinite(codec->bias[i]),
                   "row %d of the `stats` needs a finite mean and a positive deviation", i);
    }
    return REPHASE_OK;
}

rephase_status rp_codec_create(const rephase_encoding *encoding, int n_fft, rp_codec *codec) {
    *codec = (rp_codec){0};
    rephase_encoding *e = &codec->encoding;
    rephase_encoding_init(e, sizeof *e);
    if (encoding)
        RP_TRY(rp_struct_read(e, sizeof *e, encoding, "rephase_encoding"));
    RP_TRY(check(e));
    if (!e->n_mels || !e->mel_power)
        e->mel_power = e->scale == REPHASE_SCALE_POWER ? 2 : 1;
    codec->rows = e->n_mels ? e->n_mels : n_fft / 2 + 1;
    if (e->scale == REPHASE_SCALE_DB)
        codec->octave = (float)(log2(10) * e->mel_power / 20);
    else if (e->scale == REPHASE_SCALE_LN)
        codec->octave = (float)(1 / log(2));
    else if (e->scale == REPHASE_SCALE_LOG10)
        codec->octave = (float)log2(10);
    if (e->n_mels)
        RP_TRY(rp_mel_create(e, n_fft, &codec->mel));
    if (e->mean || e->deviation)
        RP_TRY(copy_statistics(e, codec));
    if (has_range(e))
        codec->slope = (float)(e->min_db / (e->range[0] - e->range[1]));
    codec->plain =
        e->scale == REPHASE_SCALE_MAGNITUDE && !e->n_mels && !codec->gain && e->sharpen == 1;
    e->filterbank = e->mean = e->deviation = NULL;
    return REPHASE_OK;
}

void rp_codec_free(rp_codec *codec) {
    rp_mel_free(&codec->mel);
    rp_free(codec->gain);
    rp_free(codec->bias);
    codec->gain = codec->bias = NULL;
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
    for (int i = 0; codec->gain && i < rows; i++)
        values[i] = values[i] * codec->gain[i] + codec->bias[i];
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
    const float sharpen = (float)codec->encoding.sharpen;
    for (int i = 0; i < codec->mel.bands; i++)
        values[i] = codec->mel.area[i] > 0 ? values[i] / codec->mel.area[i] : 0;
    for (int i = 0; codec->encoding.mel_power == 2 && i < rows; i++)
        values[i] = sqrtf(values[i]);
    for (int i = 0; sharpen != 1 && i < rows; i++)
        values[i] = values[i] > 1e-37F ? rp_exp2(sharpen * rp_log2(values[i])) : 0;
}

rephase_status rp_decode(const rp_codec *codec, const float *values, int64_t frame, float *out) {
    memcpy(out, values, codec->rows * sizeof(float));
    undo_scale(codec, out);
    if (!all_magnitudes(out, codec->rows))
        return refuse(codec, values, out, frame);
    if (!codec->mel.bands && codec->encoding.mel_power == 1 && codec->encoding.sharpen == 1)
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

/* What the bank sums to, or the magnitude to the scale's power. */
static double plain_value(const rp_codec *codec, int row, double magnitude) {
    const double value = codec->encoding.mel_power == 2 ? magnitude * magnitude : magnitude;
    return codec->mel.bands ? value * codec->mel.area[row] : value;
}

static float encode(const rp_codec *codec, int row, double magnitude) {
    const rephase_encoding *e = &codec->encoding;
    double value = plain_value(codec, row, magnitude);
    if (codec->octave != 0)
        value = log2(fmax(value, e->floor)) / codec->octave - e->ref_db;
    if (has_range(e))
        value = e->range[1] + (e->range[0] - e->range[1]) * RP_CLAMP(value / e->min_db, 0, 1);
    return (float)(codec->gain ? (value - codec->bias[row]) / codec->gain[row] : value);
}

rephase_status rp_encode_audio(rephase_transform *t, const rp_codec *codec, const float *audio,
                               int64_t length, float *values) {
    const rp_geometry *g = &t->g;
    const float emphasis = (float)codec->encoding.preemphasis;
    const int64_t pitch = rp_round_up(g->bins, RP_MEL_ALIGN);
    float *magnitudes = rp_alloc(pitch + (emphasis != 0 ? length : 0), sizeof(float));
    if (!magnitudes)
        return RP_NO_MEMORY();
    if (emphasis != 0) {
        float *emphasised = magnitudes + pitch;
        for (int64_t i = 0; i < length; i++)
            emphasised[i] = audio[i] - (i ? emphasis * audio[i - 1] : 0);
        audio = emphasised;
    }
    for (int64_t m = 0; m < rp_frames_of(g, length); m++, values += codec->rows) {
        rp_magnitudes(rp_analyze_at(t, audio, length, m * g->hop - g->lead), g->bins, magnitudes);
        if (codec->mel.bands)
            rp_mel_reduce(&codec->mel, magnitudes, values);
        for (int row = 0; row < codec->rows; row++)
            values[row] = encode(codec, row, codec->mel.bands ? values[row] : magnitudes[row]);
    }
    rp_free(magnitudes);
    return REPHASE_OK;
}

rephase_status rephase_analyze(rephase_transform *transform, const rephase_encoding *encoding,
                               const float *audio, int64_t length, float *values) {
    RP_TRY(rp_check_signal(transform, audio, length));
    RP_REQUIRE(values, "the output is NULL");
    rp_codec codec;
    rephase_status status = rp_codec_create(encoding, transform->g.n_fft, &codec);
    if (status == REPHASE_OK)
        status = rp_encode_audio(transform, &codec, audio, length, values);
    rp_codec_free(&codec);
    return status;
}

rephase_status rephase_decode(const rephase_transform *transform, const rephase_encoding *encoding,
                              const float *values, int64_t frames, float *plain) {
    RP_REQUIRE(transform && values && plain, "the transform or an array is NULL");
    RP_TRY(rp_check_frames(frames));
    rp_codec codec;
    rephase_status status = rp_codec_create(encoding, transform->g.n_fft, &codec);
    float *frame = rp_alloc(codec.rows, sizeof(float));
    if (status == REPHASE_OK && !frame)
        status = RP_NO_MEMORY();
    for (int64_t m = 0; m < frames && status == REPHASE_OK; m++) {
        status = rp_decode(&codec, values + m * codec.rows, m, frame);
        for (int row = 0; row < codec.rows; row++)
            plain[m * codec.rows + row] =
                codec.mel.bands ? (float)plain_value(&codec, row, frame[row]) : frame[row];
    }
    rp_free(frame);
    rp_codec_free(&codec);
    return status;
}
