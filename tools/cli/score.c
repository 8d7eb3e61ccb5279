#include "score.h"

double ratio_db(ratio r) {
    return r.part > 0 ? fmax(fmin(10 * log10(r.part / r.whole), 300), -300) : -300;
}

bool add_convergence(rephase_transform *t, const convention *c, const float *values, int64_t frames,
                     const float *audio, int64_t length, ratio *sum) {
    rephase_encoding plain = c->encoding;
    const bool squared = c->mel && (plain.mel_power == 2 || plain.scale == REPHASE_SCALE_POWER);
    plain.scale = squared ? REPHASE_SCALE_POWER : REPHASE_SCALE_MAGNITUDE;
    plain.mean = plain.deviation = NULL;
    plain.range[0] = plain.range[1] = plain.ref_db = 0;
    int64_t padded = MAX(length, rephase_transform_length(t, frames));
    padded += rephase_transform_frames(t, padded) < frames;
    const int64_t count = frames * convention_rows(c);
    float *signal = allocate(padded, sizeof(float));
    float *wanted = allocate(count, sizeof(float));
    float *found = allocate(rephase_transform_frames(t, padded), convention_rows(c) * sizeof(float));
    const bool done =
        signal && wanted && found &&
        succeeded(rephase_decode(t, &c->encoding, values, frames, wanted)) &&
        succeeded(rephase_analyze(t, &plain, memcpy(signal, audio, length * sizeof(float)), padded,
                                  found));
    for (int64_t i = 0; done && i < count; i++) {
        const double target = squared ? sqrtf(wanted[i]) : wanted[i];
        const double miss = (squared ? sqrtf(found[i]) : found[i]) - target;
        sum->part += miss * miss;
        sum->whole += target * target;
    }
    free(signal);
    free(wanted);
    free(found);
    return done;
}

bool add_inconsistency(rephase_transform *t, const convention *c, const float *spectrum,
                       int64_t frames, int order, ratio *sum) {
    double criterion;
    TRY(succeeded(rephase_inconsistency(t, spectrum, frames, c->length, order, &criterion, NULL)));
    sum->part += criterion;
    for (int64_t i = 0; i < 2 * frames * convention_bins(c); i++)
        sum->whole += (double)spectrum[i] * spectrum[i];
    return true;
}
