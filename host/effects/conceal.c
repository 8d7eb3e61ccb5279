/* Hides sound under a jammer that resynthesises to nothing (Le Roux 2008, section 5).
 *
 * For any array X, the residual F(X) = STFT(iSTFT(X)) - X has an inverse STFT of zero, but only
 * with the window that F was made with. The jammer is F of a loud spectrogram with random
 * phases. */
#include "stft/transform.h"

#define MOST_GAIN 1e6

static float peak_of(const float *audio, int64_t length) {
    float peak = 0;
    for (int64_t i = 0; i < length; i++)
        peak = RP_MAX(peak, fabsf(audio[i]));
    return peak;
}

/* Fills signal [length] with the root, repeated as needed, or for NULL with white noise. The noise
 * takes the seed's complement, so that it is independent of the phases. */
static void fill_with_root(const float *root, int64_t root_length, uint64_t seed, float *signal,
                           int64_t length) {
    for (int64_t i = 0; i < length; i++)
        signal[i] = root ? root[i % root_length] : (float)(rp_uniform(~seed, i) - 0.5);
}

/* out, complex [frames][bins] = the STFT of signal [length] brought to that `rms`, but with random
 * phases. It refuses a silent signal. */
static rephase_status scramble(rephase_transform *transform, const float *signal, int64_t length,
                               double rms, uint64_t seed, float *out) {
    const int64_t frames = rp_frames_of(&transform->g, length);
    double energy = 0;
    for (int64_t i = 0; i < length; i++)
        energy += (double)signal[i] * signal[i];
    if (energy == 0)
        return RP_FAIL(REPHASE_ERROR_DATA, "the jammer's `root` is silent");
    const double gain = rms / sqrt(energy / (double)length);
    rp_stft(transform, signal, length, out, frames);
    for (int64_t i = 0; i < frames * transform->g.bins; i++) {
        const double magnitude = gain * hypotf(out[2 * i], out[2 * i + 1]);
        const double angle = 2 * RP_PI * rp_uniform(seed, i);
        out[2 * i] = (float)(magnitude * cos(angle));
        out[2 * i + 1] = (float)(magnitude * sin(angle));
    }
    return REPHASE_OK;
}

rephase_status rephase_conceal(rephase_transform *transform, const float *audio, int64_t length,
                               const float *root, int64_t root_length, double gain, uint64_t seed,
                               float *spectrum) {
    RP_TRY(rp_check_signal(transform, audio, length));
    RP_REQUIRE(spectrum && length > 0, "the output is NULL, or the audio is empty");
    RP_REQUIRE(gain >= 0 && gain <= MOST_GAIN, "`gain` must lie between 0 and 1e6");
    if (root) {
        RP_REQUIRE(root_length > 0, "the jammer's `root` is empty");
        RP_TRY(rp_check_audio(root, root_length));
    }
    const int64_t frames = rp_frames_of(&transform->g, length);
    const int64_t floats = 2 * frames * transform->g.bins;
    float *scratch = rp_alloc(floats + length, sizeof(float)); /* a spectrum, and then a signal */
    if (!scratch)
        return RP_NO_MEMORY();
    float *signal = scratch + floats;
    fill_with_root(root, root_length, seed, signal, length);
    const double rms = gain * peak_of(audio, length);
    rephase_status status = scramble(transform, signal, length, rms, seed, scratch);
    if (status == REPHASE_OK) /* the jammer */
        status = rephase_residual(transform, scratch, frames, length, REPHASE_EXACT, spectrum);
    if (status == REPHASE_OK) {
        rp_stft(transform, audio, length, scratch, frames);
        for (int64_t i = 0; i < floats; i++)
            spectrum[i] += scratch[i];
    }
    rp_free(scratch);
    return status;
}
