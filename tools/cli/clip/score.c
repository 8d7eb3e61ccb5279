#include "score.h"

double ratio_db(ratio r) {
    return r.part > 0 ? fmax(fmin(10 * log10(r.part / r.whole), 300), -300) : -300;
}

static bool is_squared(const rephase_settings *c) {
    return c->encoding->n_mels &&
           (c->encoding->mel_power == 2 || c->encoding->scale == REPHASE_SCALE_POWER);
}

static float *finish(const rephase_settings *c, bool done, float *values, int64_t frames) {
    if (!done) {
        free(values);
        return NULL;
    }
    for (int64_t i = 0; is_squared(c) && i < frames * plain_rows(c); i++)
        values[i] = sqrtf(values[i]);
    return values;
}

float *decode_magnitudes(const rephase_transform *t, const rephase_settings *c, const float *values,
                         int64_t frames) {
    float *out = allocate(frames, plain_rows(c) * sizeof(float));
    return finish(c, out && succeeded(rephase_decode(t, c->encoding, values, frames, out)), out,
                  frames);
}

int64_t padded_length(const rephase_transform *t, int64_t length, int64_t frames) {
    if (rephase_transform_frames(t, length) < frames)
        length = rephase_transform_length(t, frames);
    return length + (rephase_transform_frames(t, length) < frames);
}

rephase_encoding linear_encoding(const rephase_settings *c) {
    rephase_encoding e = *c->encoding;
    e.scale = is_squared(c) ? REPHASE_SCALE_POWER : REPHASE_SCALE_MAGNITUDE;
    e.mean = e.deviation = NULL;
    e.range[0] = e.range[1] = e.ref_db = e.affine[1] = 0;
    e.affine[0] = 1;
    e.sides = REPHASE_SIDES_ONE;
    e.drop = REPHASE_DROP_NONE;
    e.n_mfcc = 0;
    return e;
}

float *analyze_magnitudes(rephase_transform *t, const rephase_settings *c, const float *audio,
                          int64_t length, int64_t frames) {
    rephase_encoding plain = linear_encoding(c);
    plain.gain_db = 0;
    plain.exponent = 1;
    plain.stft_norm = REPHASE_STFT_NORM_NONE;
    const int64_t padded = padded_length(t, length, frames);
    float *signal = allocate(padded, sizeof(float));
    float *out = allocate(rephase_transform_frames(t, padded), plain_rows(c) * sizeof(float));
    const bool done = signal && out &&
                      succeeded(rephase_analyze(
                          t, &plain, memcpy(signal, audio, length * sizeof(float)), padded, out));
    free(signal);
    return finish(c, done, out, frames);
}

void add_errors(const float *found, const float *wanted, int64_t count, ratio *sum) {
    for (int64_t i = 0; i < count; i++) {
        sum->part += pow(found[i] - wanted[i], 2);
        sum->whole += pow(wanted[i], 2);
    }
}

bool add_convergence(rephase_transform *t, const rephase_settings *c, const float *values,
                     int64_t frames, const float *audio, int64_t length, ratio *sum) {
    float *wanted = decode_magnitudes(t, c, values, frames);
    float *found = wanted ? analyze_magnitudes(t, c, audio, length, frames) : NULL;
    const bool done = found != NULL;
    if (done)
        add_errors(found, wanted, frames * plain_rows(c), sum);
    free(wanted);
    free(found);
    return done;
}

bool add_inconsistency(rephase_transform *t, const rephase_settings *c, const float *spectrum,
                       int64_t frames, int order, ratio *sum) {
    double criterion;
    TRY(succeeded(rephase_inconsistency(t, spectrum, frames, c->length, order, &criterion, NULL)));
    sum->part += criterion;
    for (int64_t i = 0; i < 2 * frames * c->bins; i++)
        sum->whole += (double)spectrum[i] * spectrum[i];
    return true;
}
