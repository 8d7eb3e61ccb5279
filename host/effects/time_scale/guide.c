#include "guide.h"

rephase_status rp_check_speed(double speed) {
    RP_REQUIRE(speed >= REPHASE_MIN_SPEED && speed <= REPHASE_MAX_SPEED,
               "`speed` must lie between %g and %g", REPHASE_MIN_SPEED, REPHASE_MAX_SPEED);
    return REPHASE_OK;
}

rephase_status rp_stretch_geometry(const rephase_geometry *given, int channels, double speed,
                                   rephase_geometry *centered) {
    RP_REQUIRE(channels >= 1 && channels <= RP_MAX_CHANNELS, "`channels` must lie between 1 and %d",
               RP_MAX_CHANNELS);
    RP_TRY(rp_check_speed(speed));
    rephase_geometry_init(centered, sizeof *centered);
    RP_TRY(rp_struct_read(centered, sizeof *centered, given, "rephase_geometry"));
    centered->pad = REPHASE_PAD_CENTER;
    centered->window_align = REPHASE_ALIGN_CENTER;
    return REPHASE_OK;
}

rephase_status rp_guide_create(const rephase_geometry *geometry, int channels, rp_guide *guide) {
    *guide = (rp_guide){.channels = channels};
    RP_TRY(rephase_transform_create(geometry, &guide->transform));
    const rp_geometry *g = &guide->transform->g;
    guide->samples = rp_alloc(g->win_length, sizeof(float));
    guide->spectrum = rp_alloc(g->bins, 2 * sizeof(float));
    guide->magnitudes = rp_alloc(g->bins, sizeof(float));
    guide->start = rp_alloc(g->bins, 2 * sizeof(float));
    guide->earlier = rp_alloc(g->bins, 2 * sizeof(float));
    return guide->samples && guide->spectrum && guide->magnitudes && guide->start && guide->earlier
               ? REPHASE_OK
               : RP_NO_MEMORY();
}

void rp_guide_free(rp_guide *guide) {
    rephase_transform_destroy(guide->transform);
    rp_free(guide->samples);
    rp_free(guide->spectrum);
    rp_free(guide->magnitudes);
    rp_free(guide->start);
    rp_free(guide->earlier);
}

int64_t rp_guide_start(const rp_guide *guide, double center) {
    return llround(center) - guide->transform->g.lead;
}

void rp_guide_analyze(rp_guide *guide, const float *audio, int64_t length, int64_t start,
                      float *spectra) {
    const rp_geometry *g = &guide->transform->g;
    const size_t floats = 2 * (size_t)g->bins;
    float *restrict sum = guide->spectrum;
    memset(sum, 0, floats * sizeof(float));
    for (int channel = 0; channel < guide->channels; channel++) {
        for (int64_t t = start; t < start + g->win_length; t++)
            guide->samples[t - start] =
                t >= 0 && t < length ? audio[t * guide->channels + channel] : 0;
        const float *bins = rp_analyze_at(guide->transform, guide->samples, g->win_length, 0);
        const float real = (float)cos(RP_PI * channel / guide->channels);
        const float imaginary = (float)sin(RP_PI * channel / guide->channels);
        for (size_t i = 0; i < floats; i += 2) {
            sum[i] += real * bins[i] - imaginary * bins[i + 1];
            sum[i + 1] += real * bins[i + 1] + imaginary * bins[i];
        }
        if (spectra)
            memcpy(spectra + channel * floats, bins, floats * sizeof(float));
    }
    if (spectra)
        memcpy(spectra + guide->channels * floats, sum, floats * sizeof(float));
    rp_magnitudes(sum, g->bins, guide->magnitudes);
}

/* The turn from the angle of one bin to that of another; 1 if either is zero. */
static double complex turn_between(const float *from, const float *to) {
    const double real = (double)to[0] * from[0] + (double)to[1] * from[1];
    const double imaginary = (double)to[1] * from[0] - (double)to[0] * from[1];
    const double size = sqrt(real * real + imaginary * imaginary);
    return size > 0 ? real / size + I * (imaginary / size) : 1;
}

static void turn_bin(const float *bin, double complex turn, float *out) {
    const double real = bin[0] * creal(turn) - bin[1] * cimag(turn);
    out[1] = (float)(bin[0] * cimag(turn) + bin[1] * creal(turn));
    out[0] = (float)real;
}

void rp_guide_follow(rp_guide *guide, const float *audio, int64_t length, int64_t start, bool first,
                     float *spectra) {
    const rp_geometry *g = &guide->transform->g;
    const float *size = guide->magnitudes;
    rp_guide_analyze(guide, audio, length, start - g->hop, NULL);
    memcpy(guide->earlier, guide->spectrum, 2 * sizeof(float) * g->bins);
    rp_guide_analyze(guide, audio, length, start, spectra);
    for (ptrdiff_t n = 0; n < g->bins;) { /* from one valley over a peak to the next */
        ptrdiff_t peak = n;
        while (peak + 1 < g->bins && size[peak + 1] >= size[peak])
            peak++;
        const double complex turn =
            first ? 1 : turn_between(guide->earlier + 2 * peak, guide->start + 2 * peak);
        for (; n < g->bins && (n <= peak || size[n] < size[n - 1]); n++)
            turn_bin(guide->spectrum + 2 * n, turn, guide->start + 2 * n);
    }
}

void rp_guide_apply(rp_synthesis *synthesis, float *spectra, const float *solved) {
    const size_t floats = 2 * (size_t)synthesis->transform->g.bins;
    const float *guide = spectra + synthesis->channels * floats;
    for (size_t i = 0; i < floats; i += 2) {
        const double complex turn = turn_between(guide + i, solved + i);
        for (float *bin = spectra + i; bin < guide; bin += floats)
            turn_bin(bin, turn, bin);
    }
    for (int channel = 0; channel < synthesis->channels; channel++)
        rp_synthesis_add(synthesis, channel, spectra + channel * floats);
}
