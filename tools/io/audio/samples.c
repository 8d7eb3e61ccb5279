/* Every output sample passes through these loops, so they are written for the compiler to
 * vectorise, with no branch inside a loop. */
#include "samples.h"

/* Each lane keeps a maximum of its own, since the compiler may not reorder a single one. */
static float peak_of(const float *samples, int64_t count) {
    enum { LANES = 16 };
    float peaks[LANES] = {0};
    int64_t i = 0;
    for (; i + LANES <= count; i += LANES)
#pragma GCC unroll 1 /* if GCC unrolls this loop first, it does not vectorise it */
        for (int lane = 0; lane < LANES; lane++)
            peaks[lane] = MAX(fabsf(samples[i + lane]), peaks[lane]);
    for (; i < count; i++)
        peaks[0] = MAX(fabsf(samples[i]), peaks[0]);
    for (int lane = 1; lane < LANES; lane++)
        peaks[0] = MAX(peaks[lane], peaks[0]);
    return peaks[0];
}

void add_to_level(audio_level *level, const float *samples, int64_t count) {
    const float peak = peak_of(samples, count);
    if (peak >= 1)
        for (int64_t i = 0; i < count; i++)
            level->beyond += fabsf(samples[i]) >= 1 ? 1 : 0;
    level->peak = MAX(level->peak, peak);
    level->samples += count;
}

int64_t quantize(const float *samples, int64_t count, int bits, int32_t *out) {
    const float full_scale = (float)(1 << (bits - 1));
    const int32_t to_top_bits = 1 << (32 - bits);
    int32_t clipped = 0;
    for (int64_t i = 0; i < count; i++) {
        const float scaled = samples[i] * full_scale;
        /* The clamp vectorises only as two separate steps. */
        const float above_lowest = scaled > -full_scale ? scaled : -full_scale;
        const float clamped = above_lowest < full_scale - 1 ? above_lowest : full_scale - 1;
        clipped += fabsf(samples[i]) >= 1 ? 1 : 0;
        out[i] = (int32_t)(clamped + copysignf(0.5F, clamped)) * to_top_bits;
    }
    return clipped;
}
