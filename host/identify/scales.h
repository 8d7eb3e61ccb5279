/* The scales that an excerpt of linear bins may have: magnitudes, powers, decibels and so on.
 *
 * All scales of magnitudes and their powers give the same logs but for a factor and an offset,
 * and so do all logarithmic scales. An offset is only a gain, which changes no score. So
 * search.c decodes the excerpt just once, on a "base scale", and each scale is then one number,
 * its slope: ln(magnitude) = slope * (the log on the base scale) + a constant. */
#ifndef RP_SCALES_H
#define RP_SCALES_H

#include "findings.h"

enum { RP_MOST_SCALES = 24 };

typedef struct rp_scale {
    double slope;
    double cost; /* as in prior.h */
    /* The options that say so. */
    rephase_scale scale;
    double exponent;
    double range[2], min_db; /* min_db is 0 without a range */
} rp_scale;

/* Appends the base scale's options to `options` [RP_OPTIONS_SIZE]. It is the caller's own scale
 * if that is known. Otherwise it is plain magnitudes, or for logs natural ones that are mapped
 * to a range where they cannot overflow. */
void rp_add_base_scale(const rp_excerpt *excerpt, char *options);

/* Writes the scales to try to `scales` [RP_MOST_SCALES], and returns how many: at least one.
 * They are those with about that `slope`, and the most usual ones whatever theirs. A known scale
 * is the only one, with a slope of 1. */
int rp_list_scales(const rp_excerpt *excerpt, double slope, rp_scale *scales);

/* Appends one of those scales to `options` [RP_OPTIONS_SIZE], unless the scale is known. Values
 * in a range do not tell their level, so it gets a plausible one for a window of `length`
 * samples. */
void rp_add_scale(const rp_excerpt *excerpt, const rp_scale *scale, int length, char *options);

/* Whether the caller has said what the values are. */
bool rp_scale_is_known(const rp_excerpt *excerpt);

#endif
