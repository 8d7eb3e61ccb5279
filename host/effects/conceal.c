/* Hiding sound under a jammer from F's range, which resynthesises to nothing (Le Roux 2008, section
 * 5). */
#include "stft/transform.h"

/* The root's STFT at the level of `rms`, with random phases. */
static rephase_status scramble(rephase_transform *t, const float *root, int64_t root_length,
                               int64_t length, double rms, uint64_t seed, float *signal,
                               float *out) {
    const int64_t frames = rp_frames_of(&t->g, length);
    double energy = 0;
    for (int64_t i = 0; i < length; i++) {
        signal[i] = root ? root[i % root_length] : (float)(rp_uniform(~seed, i) - 0.5);
        energy += (double)signal[i] * signal[i];
    }
    if (energy == 0)
        return RP_FAIL(REPHASE_ERROR_DATA, "the jammer's `root` is silent");
    const double gain = rms / sqrt(energy / (double)length);
    rp_stft(t, signal, length, out, frames);
    for (int64_t i = 0; i < frames * t->g.bins; i++) {
        const double size = gain * hypotf(out[2 * i], out[2 * i + 1]);
        const double angle = 2 * RP_PI * rp_uniform(seed, i);
        out[2 * i] = (float)(size * cos(angle));
        out[2 * i + 1] = (float)(size * sin(angle));
    }
    return REPHASE_OK;
}

rephase_status rephase_conceal(rephase_transform *transform, const float *audio, int64_t length,
                               const float *root, int64_t root_length, double gain, uint64_t seed,
                               float *spectrum) {
    RP_TRY(rp_check_signal(transform, audio, length));
    RP_REQUIRE(spectrum && length > 0, "the output is NULL, or the audio is empty");
    RP_REQUIRE(gain >= 0 && gain <= 1e6, "`gain` must lie between 0 and 1e6");
    if (root) {
        RP_REQUIRE(root_length > 0, "the jammer's `root` is empty");
        RP_TRY(rp_check_audio(root, root_length));
    }
    const int64_t frames = rp_frames_of(&transform->g, length);
    const int64_t count = 2 * frames * transform->g.bins;
    float peak = 0;
    for (int64_t i = 0; i < length; i++)
        peak = RP_MAX(peak, fabsf(audio[i]));
    float *other = rp_alloc(count + length, sizeof(float));
    if (!other)
        return RP_NO_MEMORY();
    rephase_status status =
        scramble(transform, root, root_length, length, gain * peak, seed, other + count, other);
    if (status == REPHASE_OK)
        status = rephase_residual(transform, other, frames, length, REPHASE_EXACT, spectrum);
    rp_stft(transform, audio, length, other, frames);
    for (int64_t i = 0; status == REPHASE_OK && i < count; i++)
        spectrum[i] += other[i];
    rp_free(other);
    return status;
}
