#include "analysis.h"

#include "rows.h"
#include "stft/transform.h"

typedef struct analysis {
    rephase_transform *t;
    const rp_codec *codec;
    const float *audio; /* pre-emphasised */
    int64_t length;
    float *magnitudes, *bands;
    double *values; /* [rows] */
} analysis;

/* What the bank sums to, or the magnitude to the scale's power. */
static double plain_value(const rp_codec *codec, int row, double magnitude) {
    const double value = codec->encoding.mel_power == 2 ? magnitude * magnitude : magnitude;
    return codec->mel.bands ? value * codec->mel.area[row] : value;
}

/* Sets a->values to what the scale is of. */
static void analyze_frame(const analysis *a, int64_t frame) {
    const rp_codec *codec = a->codec;
    const rp_geometry *g = &a->t->g;
    const double exponent = codec->encoding.exponent;
    const float *sizes = codec->mel.bands ? a->bands : a->magnitudes;
    rp_magnitudes(rp_analyze_at(a->t, a->audio, a->length, frame * g->hop - g->front_pad), g->bins,
                  a->magnitudes);
    if (codec->mel.bands)
        rp_mel_reduce(&codec->mel, a->magnitudes, a->bands);
    for (int row = 0; row < codec->rows; row++)
        a->values[row] = plain_value(codec, row, sizes[row] * codec->level);
    for (int row = 0; exponent != 1 && row < codec->rows; row++)
        a->values[row] = pow(a->values[row], exponent);
}

static double floor_under_peak(const analysis *a, int64_t frames) {
    const rephase_encoding *e = &a->codec->encoding;
    double peak = 0;
    for (int64_t m = 0; m < frames; m++) {
        analyze_frame(a, m);
        for (int row = 0; row < a->codec->rows; row++)
            peak = fmax(peak, a->values[row]);
    }
    return peak * pow(10, -e->top_db / 20 * e->mel_power * e->exponent);
}

static void encode_frames(const analysis *a, float *values) {
    const int64_t frames = rp_frames_of(&a->t->g, a->length);
    rp_codec codec = *a->codec;
    if (codec.encoding.top_db > 0 && codec.octave != 0)
        codec.encoding.floor = fmax(codec.encoding.floor, floor_under_peak(a, frames));
    for (int64_t m = 0; m < frames; m++) {
        analyze_frame(a, m);
        for (int row = 0; codec.octave != 0 && row < codec.rows; row++)
            a->values[row] = rp_to_scale(&codec, a->values[row]);
        rp_fold_rows(&codec, a->values, values + m * codec.given_rows);
    }
}

rephase_status rp_encode_audio(rephase_transform *t, const rp_codec *codec, const float *audio,
                               int64_t length, float *values) {
    const float emphasis = (float)codec->encoding.preemphasis;
    const int64_t pitch = rp_round_up(t->g.bins, RP_MEL_ALIGN);
    analysis a = {t,
                  codec,
                  audio,
                  length,
                  rp_alloc(pitch + codec->rows + (emphasis != 0 ? length : 0), sizeof(float)),
                  NULL,
                  rp_alloc(codec->rows, sizeof(double))};
    const bool has_room = a.magnitudes && a.values;
    if (has_room) {
        a.bands = a.magnitudes + pitch;
        float *emphasised = a.bands + codec->rows;
        for (int64_t i = 0; emphasis != 0 && i < length; i++)
            emphasised[i] = audio[i] - (i ? emphasis * audio[i - 1] : 0);
        a.audio = emphasis != 0 ? emphasised : audio;
        encode_frames(&a, values);
    }
    rp_free(a.magnitudes);
    rp_free(a.values);
    return has_room ? REPHASE_OK : RP_NO_MEMORY();
}

rephase_status rephase_analyze(rephase_transform *transform, const rephase_encoding *encoding,
                               const float *audio, int64_t length, float *values) {
    RP_TRY(rp_check_signal(transform, audio, length));
    RP_REQUIRE(values, "the output is NULL");
    rp_codec codec;
    rephase_status status = rp_codec_create(encoding, &transform->g, &codec);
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
    rephase_status status = rp_codec_create(encoding, &transform->g, &codec);
    float *frame = rp_alloc(codec.rows, 2 * sizeof(float));
    if (status == REPHASE_OK && !frame)
        status = RP_NO_MEMORY();
    for (int64_t m = 0; m < frames && status == REPHASE_OK; m++) {
        rp_unfold_rows(&codec, values + m * codec.given_rows, frame + codec.rows);
        status = rp_decode(&codec, frame + codec.rows, m, frame);
        for (int row = 0; row < codec.rows; row++)
            plain[m * codec.rows + row] =
                codec.mel.bands ? (float)plain_value(&codec, row, frame[row]) : frame[row];
    }
    rp_free(frame);
    rp_codec_free(&codec);
    return status;
}
