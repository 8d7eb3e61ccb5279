/* Both sides are brought to linear magnitudes by the library: the spectrogram by decoding it, and
 * the audio by analysing it with an encoding that does nothing more than the mel bank. */
#include "score.h"

#define LIMIT_DB 300.0

double ratio_db(ratio r) {
    if (r.error > 0)
        return fmax(fmin(10 * log10(r.error / r.reference), LIMIT_DB), -LIMIT_DB);
    return -LIMIT_DB;
}

void add_errors(const float *found, const float *wanted, int64_t count, ratio *sum) {
    for (int64_t i = 0; i < count; i++) {
        sum->error += pow(found[i] - wanted[i], 2);
        sum->reference += pow(wanted[i], 2);
    }
}

/* Whether the rows are mel bands that sum squared magnitudes. */
static bool sums_powers(const rephase_settings *convention) {
    const rephase_encoding *e = convention->encoding;
    return e->n_mels && (e->mel_power == 2 || e->scale == REPHASE_SCALE_POWER);
}

static void powers_to_magnitudes(const rephase_settings *convention, float *values,
                                 int64_t frames) {
    if (!sums_powers(convention))
        return;
    for (int64_t i = 0; i < frames * plain_rows(convention); i++)
        values[i] = sqrtf(values[i]);
}

float *decode_magnitudes(const rephase_transform *transform, const rephase_settings *convention,
                         const float *values, int64_t frames) {
    float *out = allocate(frames, plain_rows(convention) * sizeof(float));
    if (!out || !succeeded(rephase_decode(transform, convention->encoding, values, frames, out))) {
        free(out);
        return NULL;
    }
    powers_to_magnitudes(convention, out, frames);
    return out;
}

int64_t padded_length(const rephase_transform *transform, int64_t length, int64_t frames) {
    if (rephase_transform_frames(transform, length) >= frames)
        return length;
    length = rephase_transform_length(transform, frames);
    /* With some paddings, the samples that the frames stand for are one short of giving them. */
    return rephase_transform_frames(transform, length) >= frames ? length : length + 1;
}

rephase_encoding linear_encoding(const rephase_settings *convention) {
    rephase_encoding e = *convention->encoding;
    e.scale = sums_powers(convention) ? REPHASE_SCALE_POWER : REPHASE_SCALE_MAGNITUDE;
    e.mean = NULL;
    e.deviation = NULL;
    e.range[0] = 0;
    e.range[1] = 0;
    e.ref_db = 0;
    e.affine[0] = 1;
    e.affine[1] = 0;
    e.sides = REPHASE_SIDES_ONE;
    e.drop = REPHASE_DROP_NONE;
    e.n_mfcc = 0;
    return e;
}

/* analyze_magnitudes, for audio that gives at least `frames` frames as it is. */
static float *analyze_unpadded(rephase_transform *transform, const rephase_settings *convention,
                               const float *audio, int64_t length, int64_t frames) {
    /* Decoding brings these three back to the audio's own scale, so they are left out here. */
    rephase_encoding plain = linear_encoding(convention);
    plain.gain_db = 0;
    plain.exponent = 1;
    plain.stft_norm = REPHASE_STFT_NORM_NONE;
    float *out = allocate(rephase_transform_frames(transform, length),
                          plain_rows(convention) * sizeof(float));
    if (!out || !succeeded(rephase_analyze(transform, &plain, audio, length, out))) {
        free(out);
        return NULL;
    }
    powers_to_magnitudes(convention, out, frames);
    return out;
}

float *analyze_magnitudes(rephase_transform *transform, const rephase_settings *convention,
                          const float *audio, int64_t length, int64_t frames) {
    const int64_t padded = padded_length(transform, length, frames);
    if (padded == length)
        return analyze_unpadded(transform, convention, audio, length, frames);
    float *signal = allocate(padded, sizeof(float));
    if (!signal)
        return NULL;
    memcpy(signal, audio, length * sizeof(float));
    float *out = analyze_unpadded(transform, convention, signal, padded, frames);
    free(signal);
    return out;
}
