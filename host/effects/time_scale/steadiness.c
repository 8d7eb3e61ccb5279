/* For each long frame: measure each band's evenness under both windows, add their ratio to a
 * decaying mean, and compare that with the threshold. */
#include "steadiness.h"

#include <assert.h>

/* The usual window is tried at the borders between this many equal parts of the long one. */
enum { WINDOW_PARTS = 6 };

/* From one band's center to the next: this share of its frequency, but at least so many Hz. */
#define RELATIVE_SPACING 0.3
#define LEAST_SPACING_HZ 200.0

#define MEMORY_SECONDS 0.8    /* of input, in which the sums decay to 1 / e */
#define MOST_RATIO 1.2        /* that one frame counts for, or an onset would outweigh its note */
#define WEIGHT_EXPONENT 0.125 /* a frame's weight in a band is its mean power there, to this */
#define NEIGHBOUR_WEIGHT 0.7  /* of the two adjacent bands in a band's choice, beside its own 1 */
#define RATIO_THRESHOLD 0.855 /* below which a band takes the long window */
#define RATIO_HYSTERESIS 0.02 /* by which the threshold moves, in favour of the last choice */

rephase_status rp_steadiness_create(const rephase_geometry *usual, int sample_rate, int channels,
                                    rp_steadiness *s) {
    *s = (rp_steadiness){.sample_rate = sample_rate, .bands = 1};
    double hz = 0;
    while (hz <= sample_rate / 2.0) {
        assert(s->bands < RP_MOST_BANDS);
        hz += fmax(LEAST_SPACING_HZ, RELATIVE_SPACING * hz);
        s->centers[s->bands] = hz;
        s->bands++;
    }
    return rp_spectra_create(usual, channels, &s->spectra);
}

void rp_steadiness_free(rp_steadiness *s) {
    rp_spectra_free(&s->spectra);
}

void rp_steadiness_reset(rp_steadiness *s) {
    memset(s->weighted_ratios, 0, sizeof s->weighted_ratios);
    memset(s->weights, 0, sizeof s->weights);
    s->frames = 0;
}

/* The bins between the centers of two adjacent bands, which these two share. */
typedef struct crossover {
    int first, end;
    double first_share, share_per_bin; /* the upper band's, which rises from 0 to 1 */
} crossover;

/* The crossover from `band` to the next, in the bins of that frame's window. */
static crossover crossover_above(const rp_steadiness *s, const rp_spectra *frame, int band) {
    const double bins_per_hz = (double)frame->transform->g.n_fft / s->sample_rate;
    const double low = s->centers[band] * bins_per_hz;
    const double high = s->centers[band + 1] * bins_per_hz;
    return (crossover){.first = (int)ceil(low),
                       .end = RP_MIN((int)ceil(high), frame->bins),
                       .first_share = (ceil(low) - low) / (high - low),
                       .share_per_bin = 1 / (high - low)};
}

static double upper_share(crossover c, int bin) {
    return c.first_share + (bin - c.first) * c.share_per_bin;
}

/* Sums over a band's bins, each weighted by the band's share in it. */
typedef struct band_sums {
    double bins, magnitude, power;
} band_sums;

/* Sets sums [bands] from the frame's power. */
static void sum_bands(const rp_steadiness *s, const rp_spectra *frame, band_sums *sums) {
    sums[0] = (band_sums){0};
    for (int band = 0; band + 1 < s->bands; band++) {
        const crossover c = crossover_above(s, frame, band);
        /* The lower band gets all of the crossover, less the upper band's part. */
        band_sums all = sums[band];
        band_sums upper = {0};
        for (int n = c.first; n < c.end; n++) {
            const double share = upper_share(c, n);
            const double power = frame->power[n];
            const double magnitude = sqrt(power);
            all.bins += 1;
            all.magnitude += magnitude;
            all.power += power;
            upper.bins += share;
            upper.magnitude += share * magnitude;
            upper.power += share * power;
        }
        sums[band] = (band_sums){.bins = all.bins - upper.bins,
                                 .magnitude = all.magnitude - upper.magnitude,
                                 .power = all.power - upper.power};
        sums[band + 1] = upper;
    }
}

/* The mean magnitude over the RMS magnitude, or 0 for a silent band. */
static double evenness(band_sums sums) {
    return sums.power > 0 && sums.bins > 0 ? sums.magnitude / sqrt(sums.power * sums.bins) : 0;
}

/* Sets mean [bands], which must be 0, to the usual window's evenness at several places under the
 * long window at `center`. Each place is weighted by the energy that the long window sees of it.
 * The places are measured one by one, so that a note's onset and decay do not count against the
 * long window. */
static void find_usual_evenness(rp_steadiness *s, const rp_geometry *longer, const rp_track *input,
                                int64_t center, double *mean) {
    double energy_so_far[RP_MOST_BANDS] = {0};
    band_sums sums[RP_MOST_BANDS];
    for (int part = 1; part < WINDOW_PARTS; part++) {
        const int n = part * longer->win_length / WINDOW_PARTS;
        rp_spectra_analyze(&s->spectra, input, center - longer->front_pad + n);
        rp_spectra_find_power(&s->spectra);
        sum_bands(s, &s->spectra, sums);
        for (int band = 0; band < s->bands; band++) {
            const double energy = longer->analysis[n] * longer->analysis[n] * sums[band].power;
            energy_so_far[band] += energy;
            if (energy_so_far[band] > 0) /* a running weighted mean */
                mean[band] += energy / energy_so_far[band] * (evenness(sums[band]) - mean[band]);
        }
    }
}

/* Makes the next long frame's choices from the decaying sums. */
static void choose_windows(rp_steadiness *s) {
    const double *ratios = s->weighted_ratios;
    const double *weights = s->weights;
    for (int band = 0; band < s->bands; band++) {
        const int below = RP_MAX(band - 1, 0);
        const int above = RP_MIN(band + 1, s->bands - 1);
        const double ratio = ratios[band] + NEIGHBOUR_WEIGHT * (ratios[below] + ratios[above]);
        const double weight = weights[band] + NEIGHBOUR_WEIGHT * (weights[below] + weights[above]);
        const bool favours_long =
            s->frames == 0 || s->takes_long[(s->frames - 1) % RP_HELD_CHOICES][band];
        const double threshold =
            RATIO_THRESHOLD + (favours_long ? RATIO_HYSTERESIS : -RATIO_HYSTERESIS);
        s->takes_long[s->frames % RP_HELD_CHOICES][band] = ratio < weight * threshold;
    }
    s->frames++;
}

void rp_steadiness_add(rp_steadiness *s, const rp_spectra *frame, const rp_track *input,
                       int64_t center, double advance) {
    band_sums sums[RP_MOST_BANDS];
    double usual_evenness[RP_MOST_BANDS] = {0};
    sum_bands(s, frame, sums);
    find_usual_evenness(s, &frame->transform->g, input, center, usual_evenness);
    const double decay = exp(-advance / (MEMORY_SECONDS * s->sample_rate));
    for (int band = 0; band < s->bands; band++) {
        const double long_evenness = evenness(sums[band]);
        s->weighted_ratios[band] *= decay;
        s->weights[band] *= decay;
        if (usual_evenness[band] > 0 && long_evenness > 0) {
            const double ratio = fmin(long_evenness / usual_evenness[band], MOST_RATIO);
            const double weight = pow(sums[band].power / sums[band].bins, WEIGHT_EXPONENT);
            s->weighted_ratios[band] += weight * ratio;
            s->weights[band] += weight;
        }
    }
    choose_windows(s);
}

/* The long window's share at a band's center, between the two long frames around `frame`. */
static double share_at_center(const rp_steadiness *s, double frame, int band) {
    const int64_t index = (int64_t)frame;
    assert(index + 1 < s->frames && index >= s->frames - RP_HELD_CHOICES);
    const double earlier = s->takes_long[index % RP_HELD_CHOICES][band] ? 1 : 0;
    const double later = s->takes_long[(index + 1) % RP_HELD_CHOICES][band] ? 1 : 0;
    return earlier + (frame - (double)index) * (later - earlier);
}

bool rp_steadiness_shares(const rp_steadiness *s, double frame, float *shares) {
    bool any = false;
    for (int band = 0; band + 1 < s->bands; band++) {
        const crossover c = crossover_above(s, &s->spectra, band);
        const double low = share_at_center(s, frame, band);
        const double high = share_at_center(s, frame, band + 1);
        for (int n = c.first; n < c.end; n++)
            shares[n] = (float)(low + (high - low) * upper_share(c, n));
        if (low > 0 || high > 0)
            any = true;
    }
    return any;
}
