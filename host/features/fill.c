#include "fill.h"

#include "base/fastmath.h"

/* The power of the frequency that the magnitudes fall with: 9 dB an octave. */
#define SLOPE (-1.5)

static int last_bin(const rp_mel *mel, int band) {
    const rp_mel_span span = mel->spans[band];
    int n = span.count - 1;
    while (n >= 0 && mel->average[span.offset + n] == 0)
        n--;
    return n < 0 ? -1 : span.first + n;
}

/* A caller's bank may have its bands in any order. Where they run out, the last one repeats. */
static void find_top_bands(const rp_mel *mel, rp_fill *fill) {
    for (int i = 0, above = INT32_MAX; i < 2 * RP_FILL_BANDS; i++) {
        int highest = -1;
        fill->bands[i] = fill->bands[RP_MAX(i - 1, 0)];
        for (int band = 0; band < mel->bands; band++) {
            const int last = last_bin(mel, band);
            if (last > highest && last < above) {
                highest = last;
                fill->bands[i] = band;
            }
        }
        above = highest;
    }
}

rephase_status rp_fill_create(const rp_codec *codec, const rp_geometry *g, rp_fill *fill) {
    const rp_mel *mel = &codec->mel;
    const rephase_encoding *e = &codec->encoding;
    *fill = (rp_fill){0};
    if (!mel->bands)
        return REPHASE_OK;
    find_top_bands(mel, fill);
    const int top = last_bin(mel, fill->bands[0]);
    fill->end = (g->n_fft + 1) / 2; /* an even FFT's last bin is real */
    fill->first = RP_MIN(top + 2 * g->n_fft / g->win_length, fill->end); /* past the main lobe */
    for (int i = 0; codec->octave != 0 && i < RP_FILL_BANDS; i++)
        fill->silent +=
            (float)pow(e->floor / codec->unit[fill->bands[i]], (double)codec->power / mel->power) *
            1.001F / RP_FILL_BANDS;
    fill->shape = rp_alloc(g->bins, sizeof(float));
    /* Synthesis keeps hop / n_fft of the energy of frames with random angles. The mean of a noise's
     * magnitudes is sqrt(pi / 4) of their RMS. */
    const double gain = sqrt((double)g->n_fft / g->hop * (mel->power == 1 ? 4 / RP_PI : 1));
    for (int n = fill->first; fill->shape && n < fill->end; n++)
        fill->shape[n] = (float)(gain * pow(n / (top + 0.5), SLOPE));
    return fill->shape ? REPHASE_OK : RP_NO_MEMORY();
}

void rp_fill_free(rp_fill *fill) {
    rp_free(fill->shape);
    fill->shape = NULL;
}

/* An envelope that falls towards the top, as at the edge of a recording's band, goes on falling. */
float rp_fill_level(const rp_fill *fill, const float *bands, float scale) {
    float means[2] = {0};
    for (int i = 0; i < 2 * RP_FILL_BANDS; i++)
        means[i / RP_FILL_BANDS] += bands[fill->bands[i]] / RP_FILL_BANDS;
    return fmaxf(means[0] - fill->silent * scale, 0) *
           (means[0] < means[1] ? means[0] / means[1] : 1);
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
