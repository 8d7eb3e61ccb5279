/* No padded copy of a signal is made: a frame that reaches past an end looks each sample up, and
 * the inverse adds each frame straight into the output. */
#include "transform.h"

/* Fills a zeroed handle. After a failure, rephase_transform_destroy frees what it got. */
static rephase_status prepare(rephase_transform *t, const rephase_geometry *geometry) {
    RP_TRY(rp_geometry_create(geometry, &t->g));
    t->fft = rp_fft_create(t->g.n_fft, false);
    t->samples = rp_alloc(t->g.n_fft, sizeof(float));
    t->bins = rp_alloc(t->g.bins, 2 * sizeof(float));
    return t->fft && t->samples && t->bins ? REPHASE_OK : RP_NO_MEMORY();
}

rephase_status rephase_transform_create(const rephase_geometry *geometry,
                                        rephase_transform **transform) {
    RP_REQUIRE(transform, "the place for the transform is NULL");
    *transform = rp_alloc(1, sizeof **transform);
    if (!*transform)
        return RP_NO_MEMORY();
    const rephase_status status = prepare(*transform, geometry);
    if (status != REPHASE_OK) {
        rephase_transform_destroy(*transform);
        *transform = NULL;
    }
    return status;
}

void rephase_transform_destroy(rephase_transform *transform) {
    if (!transform)
        return;
    rp_geometry_free(&transform->g);
    rp_fft_destroy(transform->fft);
    rp_free(transform->samples);
    rp_free(transform->bins);
    rp_free(transform);
}

int64_t rephase_transform_frames(const rephase_transform *transform, int64_t length) {
    if (!transform || length < 0)
        return 0;
    /* The cap leaves room to add the padding without an overflow. */
    return rp_frames_of(&transform->g, RP_MIN(length, INT64_MAX / 2));
}

int64_t rephase_transform_length(const rephase_transform *transform, int64_t frames) {
    if (!transform || frames < 1 || frames > REPHASE_MAX_FRAMES)
        return 0;
    return rp_default_length(&transform->g, frames);
}

const float *rp_analyze_at(rephase_transform *t, const float *audio, int64_t length,
                           int64_t start) {
    const rp_geometry *g = &t->g;
    float *restrict frame = t->samples + g->offset;
    memset(t->samples, 0, g->n_fft * sizeof(float));
    if (start >= 0 && start + g->win_length <= length) {
        for (int n = 0; n < g->win_length; n++)
            frame[n] = g->analysis_f[n] * audio[start + n];
    } else if (length > 0) {
        for (int n = 0; n < g->win_length; n++) {
            const int64_t at = g->reflect ? rp_reflect(start + n, length) : start + n;
            if (at >= 0 && at < length)
                frame[n] = g->analysis_f[n] * audio[at];
        }
    }
    rp_fft_forward(t->fft, t->samples, t->bins);
    return t->bins;
}

const float *rp_invert_frame(rephase_transform *t, const float *spectrum) {
    /* The FFT needs an aligned input, and destroys it. */
    memcpy(t->bins, spectrum, 2 * sizeof(float) * t->g.bins);
    rp_fft_inverse(t->fft, t->bins, t->samples);
    return t->samples + t->g.offset;
}

void rp_magnitudes(const float *spectrum, int64_t count, float *magnitudes) {
    for (int64_t i = 0; i < count; i++)
        magnitudes[i] = (float)sqrt((double)spectrum[2 * i] * spectrum[2 * i] +
                                    (double)spectrum[2 * i + 1] * spectrum[2 * i + 1]);
}

void rp_stft(rephase_transform *t, const float *audio, int64_t length, float *spectrum,
             int64_t frames) {
    const rp_geometry *g = &t->g;
    for (int64_t m = 0; m < frames; m++)
        memcpy(spectrum + m * 2 * g->bins,
               rp_analyze_at(t, audio, length, m * g->hop - g->front_pad),
               2 * sizeof(float) * g->bins);
}

void rp_istft(rephase_transform *t, const float *spectrum, int64_t frames, float *audio,
              int64_t length, float floor) {
    const rp_geometry *g = &t->g;
    if (length > 0)
        memset(audio, 0, length * sizeof(float));
    /* m goes on past the last frame, to reach the hops under the rest of that frame's window. */
    for (int64_t m = 0; m < frames + g->overlap - 1; m++) {
        const int64_t start = m * g->hop - g->front_pad;
        /* The window's samples from `first` to before `end` lie within the signal. */
        const int64_t first = RP_MAX(-start, 0);
        const int64_t end = RP_MIN(g->win_length, length - start);
        if (m < frames) {
            const float *restrict frame = rp_invert_frame(t, spectrum + m * 2 * g->bins);
            for (int64_t n = first; n < end; n++)
                audio[start + n] += g->synthesis_f[n] * frame[n];
        }
        /* No later frame adds to the hop at `start`, so it can be corrected if it lacks any. */
        const bool lacks_frames = m < g->overlap - 1 || m >= frames;
        if (lacks_frames)
            for (int64_t n = first; n < RP_MIN(end, g->hop); n++)
                audio[start + n] *= rp_edge_gain(g, m, frames, (int)n, floor);
    }
}

rephase_status rp_check_signal(const rephase_transform *t, const float *audio, int64_t length) {
    RP_REQUIRE(t, "the transform is NULL");
    RP_REQUIRE(length >= 0, "`length` is negative");
    const int64_t frames = rephase_transform_frames(t, length);
    if (frames < 1)
        return RP_FAIL(REPHASE_ERROR_DATA,
                       "%lld samples do not fill one frame: use a smaller `n_fft` or another `pad`",
                       (long long)length);
    RP_TRY(rp_check_frames(frames));
    return rp_check_audio(audio, length);
}

rephase_status rephase_stft(rephase_transform *transform, const float *audio, int64_t length,
                            float *spectrum) {
    RP_TRY(rp_check_signal(transform, audio, length));
    RP_REQUIRE(spectrum, "the output is NULL");
    rp_stft(transform, audio, length, spectrum, rp_frames_of(&transform->g, length));
    return REPHASE_OK;
}

rephase_status rephase_istft(rephase_transform *transform, const float *spectrum, int64_t frames,
                             float *audio, int64_t length) {
    RP_REQUIRE(transform, "the transform is NULL");
    RP_REQUIRE(length >= 0, "`length` is negative");
    RP_REQUIRE(audio || !length, "the output is NULL");
    RP_TRY(rp_check_array(spectrum, frames, transform->g.bins, 2));
    rp_istft(transform, spectrum, frames, audio, length, RP_FLOOR_EXACT);
    return REPHASE_OK;
}
