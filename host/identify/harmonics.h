/* Tests a mel bank by the harmonics in the sound (bands.c).
 *
 * A voice's or an instrument's harmonics are evenly spaced in Hz. The lower bands resolve them, and
 * only the true bank puts those bands at frequencies where the peaks come out even. That tells
 * `fmin`, `fmax` and the mel formula. Unlike the texture, it survives a model's smoothing. */
#ifndef RP_HARMONICS_H
#define RP_HARMONICS_H

#include "excerpt.h"

enum { RP_RIPPLE_FRAMES = 64, RP_RIPPLE_BANDS = 64 };

/* The frames of an excerpt that have the most ripple along their lower bands. */
typedef struct rp_ripples {
    int frames, bands;
    /* Each band's level, less the mean of those around it. Each frame has a norm of 1. */
    float values[RP_RIPPLE_BANDS][RP_RIPPLE_FRAMES];
} rp_ripples;

void rp_find_ripples(const rp_logs *levels, rp_ripples *ripples);

/* From 0 to 1: the share of the ripples' energy that each frame's best series of harmonics
 * explains, if the bands lie at `centers` [more than ripples->bands], which are in any unit. */
double rp_harmonicity(const rp_ripples *ripples, const double *centers);

/* The most that this comes to for banks that are shifted or bent a little from the given one. */
double rp_best_harmonicity(const rp_ripples *ripples, const double *centers);

#endif
