/* Correlates each frame's ripple with a cosine along frequency, at each of a range of pitches. */
#include "harmonics.h"

enum {
    AROUND = 2,       /* bands on each side, whose mean is taken off */
    LOWEST_BANDS = 8, /* whose spacing the pitches are counted in */
    PITCHES = 300,    /* that are tried */
    SHIFTS = 4,       /* of other banks, to each side */
    BENDS = 2
};

/* The share of the bands that are narrow enough to show harmonics. */
#define LOWER_SHARE 0.6
/* The lowest pitch, in spacings of the lowest bands, and the ratio from one pitch to the next. */
#define LOWEST_PITCH 2.2
#define PITCH_RATIO 1.007
/* The other banks lie this many bands apart, and their frequencies differ by this power. */
#define SHIFT 0.4
#define BEND 0.02

/* Writes a frame's ripple [bands], and returns its energy. */
static float ripple_of(const float *levels, int bands, float *ripple) {
    float energy = 0;
    for (int band = AROUND; band < bands; band++) {
        ripple[band] = levels[band];
        for (int i = -AROUND; i <= AROUND; i++)
            ripple[band] -= levels[band + i] / (2 * AROUND + 1);
        energy += ripple[band] * ripple[band];
    }
    return energy;
}

void rp_find_ripples(const rp_logs *levels, rp_ripples *ripples) {
    *ripples = (rp_ripples){.frames = RP_MIN(levels->frames, RP_RIPPLE_FRAMES),
                            .bands = (int)fmin(LOWER_SHARE * levels->rows, RP_RIPPLE_BANDS)};
    float energies[RP_RIPPLE_FRAMES] = {0};
    for (ptrdiff_t m = 0; m < levels->frames; m++) {
        float ripple[RP_RIPPLE_BANDS] = {0};
        const float energy = ripple_of(levels->values + m * levels->rows, ripples->bands, ripple);
        int weakest = 0;
        for (int i = 1; i < ripples->frames; i++)
            if (energies[i] < energies[weakest])
                weakest = i;
        if (energy <= energies[weakest])
            continue;
        energies[weakest] = energy;
        for (int band = 0; band < ripples->bands; band++)
            ripples->values[band][weakest] = ripple[band] / sqrtf(energy);
    }
}

/* Writes the ripple [bands] that harmonics of `pitch` would give, and returns its energy. Bands
 * that lie half a pitch apart or more cannot show them, and from a quarter on they fade. */
static float comb_of(const double *centers, int bands, double pitch, float *comb) {
    float energy = RP_TINY;
    for (int band = AROUND; band < bands; band++) {
        const double spacing = (centers[band + 1] - centers[band - 1]) / 2 / pitch;
        const double depth = RP_CLAMP((0.5 - spacing) / 0.25, 0, 1);
        comb[band] =
            depth > 0 ? (float)depth * cosf((float)(2 * RP_PI * centers[band] / pitch)) : 0;
        energy += comb[band] * comb[band];
    }
    return energy;
}

double rp_harmonicity(const rp_ripples *ripples, const double *centers) {
    if (ripples->bands < LOWEST_BANDS || !(centers[LOWEST_BANDS] > centers[0]))
        return 0;
    float explained[RP_RIPPLE_FRAMES] = {0};
    const double lowest = LOWEST_PITCH * (centers[LOWEST_BANDS] - centers[0]) / LOWEST_BANDS;
    for (int i = 0; i < PITCHES; i++) {
        float comb[RP_RIPPLE_BANDS] = {0};
        const float energy = comb_of(centers, ripples->bands, lowest * pow(PITCH_RATIO, i), comb);
        float sums[RP_RIPPLE_FRAMES] = {0};
        for (int band = 0; band < ripples->bands; band++)
            for (int m = 0; m < RP_RIPPLE_FRAMES; m++)
                sums[m] += comb[band] * ripples->values[band][m];
        for (int m = 0; m < RP_RIPPLE_FRAMES; m++) {
            const float share = sums[m] * fabsf(sums[m]) / energy; /* negative for dips */
            explained[m] = RP_MAX(explained[m], share);
        }
    }
    double mean = 0;
    for (int m = 0; m < ripples->frames; m++)
        mean += explained[m] / (double)ripples->frames;
    return mean;
}

double rp_best_harmonicity(const rp_ripples *ripples, const double *centers) {
    const double spacing = (centers[ripples->bands] - centers[0]) / ripples->bands;
    double best = 0;
    for (int shift = -SHIFTS; shift <= SHIFTS; shift++)
        for (int bend = -BENDS; bend <= BENDS; bend++) {
            double moved[RP_RIPPLE_BANDS + 1] = {0};
            for (int band = 0; band <= ripples->bands; band++)
                moved[band] = pow(centers[band] / spacing, 1 + bend * BEND) + shift * SHIFT;
            best = fmax(best, rp_harmonicity(ripples, moved));
        }
    return best;
}
