/* The noise has one fixed shape over the bins. Only its level and its angles change from frame to
 * frame. */
#include "fill.h"

#include "base/fastmath.h"

/* The magnitudes are proportional to this power of the frequency: they fall by 9 dB an octave. */
#define SLOPE (-1.5)

/* `silent` is raised by this factor, so that bands at the floor get no noise despite rounding. */
#define SILENCE_MARGIN 1.001F

/* The highest bin that a band covers, or -1 if it covers none. */
static int last_bin(const rp_mel *mel, int band) {
    const rp_mel_span span = mel->spans[band];
    int n = span.count - 1;
    while (n >= 0 && mel->average[span.offset + n] == 0)
        n--;
    return n < 0 ? -1 : span.first + n;
}

/* Sets fill->bands to the bands that end highest, each at a lower bin than the one before. It has
 * to search, since the caller's own bank may have its bands in any order. If there are too few, the
 * last one found is repeated. */
static void find_top_bands(const rp_mel *mel, rp_fill *fill) {
    int limit = INT32_MAX; /* the next band must end below this bin */
    int found = 0;
    for (int i = 0; i < 2 * RP_FILL_BANDS; i++) {
        int highest = -1;
        for (int band = 0; band < mel->bands; band++) {
            const int last = last_bin(mel, band);
            if (last > highest && last < limit) {
                highest = last;
                found = band;
            }
        }
        fill->bands[i] = found;
        limit = highest;
    }
}

/* See rp_fill.silent. This decodes the floor as rp_decode would. */
static float silent_level(const rp_codec *codec, const rp_fill *fill) {
    if (codec->log2_per_unit == 0)
        return 0;
    const double power = (double)codec->power / codec->mel.power;
    float mean = 0;
    for (int i = 0; i < RP_FILL_BANDS; i++) {
        const float decoded =
            (float)pow(codec->encoding.floor / codec->unit[fill->bands[i]], power);
        mean += decoded * SILENCE_MARGIN / RP_FILL_BANDS;
    }
    return mean;
}

rephase_status rp_fill_create(const rp_codec *codec, const rp_geometry *g, rp_fill *fill) {
    const rp_mel *mel = &codec->mel;
    *fill = (rp_fill){0};
    if (!mel->bands)
        return REPHASE_OK;
    find_top_bands(mel, fill);
    fill->silent = silent_level(codec, fill);

    /* Start half a Hann window's main lobe above the top band, so that the noise does not leak into
     * it. Leave out the Nyquist bin, which must be real. */
    const int top = last_bin(mel, fill->bands[0]);
    fill->end = (g->n_fft + 1) / 2;
    fill->first = RP_MIN(top + 2 * g->n_fft / g->win_length, fill->end);

    fill->shape = rp_alloc(g->bins, sizeof(float));
    if (!fill->shape)
        return RP_NO_MEMORY();
    /* The gain makes up for two losses. Synthesis keeps only hop / n_fft of the energy of frames
     * with random angles. And where the bands are means of magnitudes, not RMS values, the mean of
     * a noise's magnitudes is only sqrt(pi / 4) of their RMS. */
    const double gain = sqrt((double)g->n_fft / g->hop * (mel->power == 1 ? 4 / RP_PI : 1));
    for (int n = fill->first; n < fill->end; n++)
        fill->shape[n] = (float)(gain * pow(n / (top + 0.5), SLOPE));
    return REPHASE_OK;
}

void rp_fill_free(rp_fill *fill) {
    rp_free(fill->shape);
    fill->shape = NULL;
}

float rp_fill_level(const rp_fill *fill, const float *bands, float scale) {
    float top = 0;
    float below = 0;
    for (int i = 0; i < RP_FILL_BANDS; i++) {
        top += bands[fill->bands[i]] / RP_FILL_BANDS;
        below += bands[fill->bands[RP_FILL_BANDS + i]] / RP_FILL_BANDS;
    }
    /* If the spectrum falls towards the top, as in a low-passed recording, the noise starts lower
     * again by the same ratio. */
    const float fall = top < below ? top / below : 1;
    return fmaxf(top - fill->silent * scale, 0) * fall;
}

RP_WIDE void rp_fill_frame(const rp_fill *fill, float level, uint64_t seed, int64_t frame,
                           float *restrict real, float *restrict imaginary, ptrdiff_t stride) {
    const uint32_t key = (uint32_t)rp_hash(rp_hash(seed) + (uint64_t)frame);
    const float *shape = fill->shape;
    const int end = fill->end;
    for (int n = fill->first; n < end; n++) {
        const uint32_t angle = rp_mix32(key + (uint32_t)n);
        real[n * stride] = level * shape[n] * rp_cosine(angle);
        imaginary[n * stride] = level * shape[n] * rp_sine(angle);
    }
}
