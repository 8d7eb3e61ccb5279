/* Encoding goes one frame at a time, through the steps that rephase_encoding lists. */
#include "analysis.h"

#include "rows.h"
#include "stft/transform.h"

/* One signal's analysis, with the working memory for one frame. */
typedef struct analysis {
    rephase_transform *transform;
    const rp_codec *codec;
    const float *audio; /* [length], after any pre-emphasis */
    int64_t length;
    float *magnitudes; /* [bins], padded with zeros for rp_mel_reduce */
    float *bands;      /* [rows]: band magnitudes, if there is a mel bank */
    double *values;    /* [rows] */
} analysis;

/* Turns a bin's or a band's magnitude into the linear quantity that users know: its square if the
 * encoding is of powers, and for a band the filter's weighted sum instead of its mean. */
static double plain_value(const rp_codec *codec, int row, double magnitude) {
    const double value = codec->encoding.mel_power == 2 ? magnitude * magnitude : magnitude;
    return codec->mel.bands ? value * codec->mel.area[row] : value;
}

/* Sets a->values to one frame's values as they are just before any logarithm. */
static void analyze_frame(const analysis *a, int64_t frame) {
    const rp_codec *codec = a->codec;
    const rp_geometry *g = &a->transform->g;
    const float *spectrum =
        rp_analyze_at(a->transform, a->audio, a->length, frame * g->hop - g->front_pad);
    rp_magnitudes(spectrum, g->bins, a->magnitudes);
    const float *magnitudes = a->magnitudes;
    if (codec->mel.bands) {
        rp_mel_reduce(&codec->mel, a->magnitudes, a->bands);
        magnitudes = a->bands;
    }
    for (int row = 0; row < codec->rows; row++)
        a->values[row] = plain_value(codec, row, magnitudes[row] * codec->level);
    const double exponent = codec->encoding.exponent;
    if (exponent != 1)
        for (int row = 0; row < codec->rows; row++)
            a->values[row] = pow(a->values[row], exponent);
}

/* The value that lies `top_db` below the whole signal's largest. This takes a pass of its own over
 * the signal, since only one frame is kept at a time. */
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

/* Fills `values` [frames][given_rows]. */
static void encode_frames(const analysis *a, float *values) {
    const int64_t frames = rp_frames_of(&a->transform->g, a->length);
    rp_codec codec = *a->codec; /* a shallow copy, whose floor may be raised for this signal */
    const bool is_log = codec.log2_per_unit != 0;
    if (is_log && codec.encoding.top_db > 0)
        codec.encoding.floor = fmax(codec.encoding.floor, floor_under_peak(a, frames));
    for (int64_t m = 0; m < frames; m++) {
        analyze_frame(a, m);
        if (is_log)
            for (int row = 0; row < codec.rows; row++)
                a->values[row] = rp_to_scale(&codec, a->values[row]);
        rp_fold_rows(&codec, a->values, values + m * codec.given_rows);
    }
}

/* out[i] = audio[i] - coefficient * audio[i - 1], with silence before the start. */
static void preemphasize(const float *audio, int64_t length, float coefficient, float *out) {
    if (length > 0)
        out[0] = audio[0];
    for (int64_t i = 1; i < length; i++)
        out[i] = audio[i] - coefficient * audio[i - 1];
}

rephase_status rp_encode_audio(rephase_transform *t, const rp_codec *codec, const float *audio,
                               int64_t length, float *values) {
    const float emphasis = (float)codec->encoding.preemphasis;
    float *emphasized = rp_alloc(emphasis != 0 ? length : 0, sizeof(float));
    analysis a = {.transform = t,
                  .codec = codec,
                  .audio = audio,
                  .length = length,
                  .magnitudes = rp_alloc(rp_round_up(t->g.bins, RP_MEL_ALIGN), sizeof(float)),
                  .bands = rp_alloc(codec->rows, sizeof(float)),
                  .values = rp_alloc(codec->rows, sizeof(double))};
    const bool has_memory = emphasized && a.magnitudes && a.bands && a.values;
    if (has_memory) {
        if (emphasis != 0) {
            preemphasize(audio, length, emphasis, emphasized);
            a.audio = emphasized;
        }
        encode_frames(&a, values);
    }
    rp_free(emphasized);
    rp_free(a.magnitudes);
    rp_free(a.bands);
    rp_free(a.values);
    return has_memory ? REPHASE_OK : RP_NO_MEMORY();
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

/* Decodes `values` [frames][given_rows] into `plain` [frames][rows]. Each frame is copied before
 * its result is written, so the two may be one array if their sizes are equal. */
static rephase_status decode_frames(const rp_codec *codec, const float *values, int64_t frames,
                                    float *plain) {
    const int rows = codec->rows;
    float *decoded = rp_alloc(rows, 2 * sizeof(float));
    if (!decoded)
        return RP_NO_MEMORY();
    float *unfolded = decoded + rows;
    rephase_status status = REPHASE_OK;
    for (int64_t m = 0; m < frames && status == REPHASE_OK; m++) {
        rp_unfold_rows(codec, values + m * codec->given_rows, unfolded);
        status = rp_decode(codec, unfolded, m, decoded);
        for (int row = 0; row < rows; row++)
            plain[m * rows + row] =
                codec->mel.bands ? (float)plain_value(codec, row, decoded[row]) : decoded[row];
    }
    rp_free(decoded);
    return status;
}

rephase_status rephase_decode(const rephase_transform *transform, const rephase_encoding *encoding,
                              const float *values, int64_t frames, float *plain) {
    RP_REQUIRE(transform && values && plain, "the transform or an array is NULL");
    RP_TRY(rp_check_frames(frames));
    rp_codec codec;
    rephase_status status = rp_codec_create(encoding, &transform->g, &codec);
    if (status == REPHASE_OK)
        status = decode_frames(&codec, values, frames, plain);
    rp_codec_free(&codec);
    return status;
}
