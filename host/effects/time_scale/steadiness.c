#include "steadiness.h"

enum { PARTS = 6 }; /* usual windows lie this share of the long one apart */

#define NARROWEST_HZ 200.0
#define RELATIVE_WIDTH 0.3
#define MEMORY_SECONDS 0.8
#define NEIGHBOURS 0.7 /* their weight */
#define MOST_RATIO 1.2 /* or an onset would outweigh its note */
#define LOUDNESS 0.125 /* the power of a band's energy that weighs its ratio */
#define THRESHOLD 0.855
#define HYSTERESIS 0.02

rephase_status rp_steadiness_create(const rephase_geometry *usual, int sample_rate, int channels,
                                    rp_steadiness *s) {
    *s = (rp_steadiness){.sample_rate = sample_rate, .bands = 1};
    for (; s->centers[s->bands - 1] <= sample_rate / 2.0; s->bands++) {
        const double hertz = s->centers[s->bands - 1];
        s->centers[s->bands] = hertz + fmax(NARROWEST_HZ, RELATIVE_WIDTH * hertz);
    }
    return rp_spectra_create(usual, channels, &s->spectra);
}

void rp_steadiness_free(rp_steadiness *s) {
    rp_spectra_free(&s->spectra);
}

void rp_steadiness_reset(rp_steadiness *s) {
    memset(s->ratios, 0, sizeof s->ratios);
    memset(s->weights, 0, sizeof s->weights);
    s->frames = 0;
}

/* The bins from one band's center to the next, over which the next one's share rises. */
typedef struct slope {
    int first, end;
    double start, step;
} slope;

static slope slope_after(const rp_steadiness *s, const rp_spectra *frame, int band) {
    const double bins = (double)frame->transform->g.n_fft / s->sample_rate;
    const double low = s->centers[band] * bins;
    const double high = s->centers[band + 1] * bins;
    return (slope){(int)ceil(low), RP_MIN((int)ceil(high), frame->bins),
                   (ceil(low) - low) / (high - low), 1 / (high - low)};
}

typedef struct moments {
    double count, sum, squares; /* of magnitudes, with weights */
} moments;

static void find_bands(const rp_steadiness *s, const rp_spectra *frame, moments *bands) {
    bands[0] = (moments){0};
    for (int band = 0; band + 1 < s->bands; band++) {
        const slope up = slope_after(s, frame, band);
        moments all = bands[band];
        moments upper = {0};
        for (int n = up.first; n < up.end; n++) {
            const double share = up.start + (n - up.first) * up.step;
            const double power = frame->power[n];
            const double size = sqrt(power);
            all = (moments){all.count + 1, all.sum + size, all.squares + power};
            upper = (moments){upper.count + share, upper.sum + share * size,
                              upper.squares + share * power};
        }
        bands[band] =
            (moments){all.count - upper.count, all.sum - upper.sum, all.squares - upper.squares};
        bands[band + 1] = upper;
    }
}

/* The mean magnitude over its root mean square. */
static double evenness(moments m) {
    return m.squares > 0 && m.count > 0 ? m.sum / sqrt(m.squares * m.count) : 0;
}

/* The usual window's, at places under the long one, weighted by their energy there. Each place is
 * taken alone, so that a note's onset and decay do not count against the long window. */
static void find_usual_evenness(rp_steadiness *s, const rp_geometry *longer, const rp_track *input,
                                int64_t center, double *usual) {
    double energies[RP_MOST_BANDS] = {0};
    moments bands[RP_MOST_BANDS];
    for (int part = 1; part < PARTS; part++) {
        const int n = part * longer->win_length / PARTS;
        rp_spectra_analyze(&s->spectra, input, center - longer->front_pad + n);
        rp_spectra_sum(&s->spectra);
        find_bands(s, &s->spectra, bands);
        for (int band = 0; band < s->bands; band++) {
            const double energy = longer->analysis[n] * longer->analysis[n] * bands[band].squares;
            energies[band] += energy;
            if (energies[band] > 0)
                usual[band] += energy / energies[band] * (evenness(bands[band]) - usual[band]);
        }
    }
}

void rp_steadiness_add(rp_steadiness *s, const rp_spectra *frame, const rp_track *input,
                       int64_t center, double step) {
    moments bands[RP_MOST_BANDS];
    double usual[RP_MOST_BANDS] = {0};
    find_bands(s, frame, bands);
    find_usual_evenness(s, &frame->transform->g, input, center, usual);
    const double decay = exp(-step / (MEMORY_SECONDS * s->sample_rate));
    for (int band = 0; band < s->bands; band++) {
        s->ratios[band] *= decay;
        s->weights[band] *= decay;
        if (usual[band] > 0 && evenness(bands[band]) > 0) {
            const double weight = pow(bands[band].squares / bands[band].count, LOUDNESS);
            s->ratios[band] += weight * fmin(evenness(bands[band]) / usual[band], MOST_RATIO);
            s->weights[band] += weight;
        }
    }
    for (int band = 0; band < s->bands; band++) {
        const int below = RP_MAX(band - 1, 0);
        const int above = RP_MIN(band + 1, s->bands - 1);
        const bool was_long = !s->frames || s->choices[(s->frames - 1) % RP_HELD_CHOICES][band];
        const double ratios = s->ratios[band] + NEIGHBOURS * (s->ratios[below] + s->ratios[above]);
        const double weights =
            s->weights[band] + NEIGHBOURS * (s->weights[below] + s->weights[above]);
        s->choices[s->frames % RP_HELD_CHOICES][band] =
            ratios < weights * (THRESHOLD + (was_long ? HYSTERESIS : -HYSTERESIS));
    }
    s->frames++;
}

bool rp_steadiness_shares(const rp_steadiness *s, double frame, float *shares) {
    const bool *earlier = s->choices[(int64_t)frame % RP_HELD_CHOICES];
    const bool *later = s->choices[((int64_t)frame + 1) % RP_HELD_CHOICES];
    const double part = frame - floor(frame);
    bool any = false;
    for (int band = 0; band + 1 < s->bands; band++) {
        const slope up = slope_after(s, &s->spectra, band);
        const double low = earlier[band] + part * (later[band] - earlier[band]);
        const double high = earlier[band + 1] + part * (later[band + 1] - earlier[band + 1]);
        for (int n = up.first; n < up.end; n++)
            shares[n] = (float)(low + (high - low) * (up.start + (n - up.first) * up.step));
        any = any || low > 0 || high > 0;
    }
    return any;
}
