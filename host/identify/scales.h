/* The scales that an excerpt of linear bins may have: magnitudes, powers, decibels and so on.
 *
 * All scales of magnitudes and their powers give the same logs but for a factor and an offset,
 * and so do all logarithmic scales. An offset is only a gain, which changes no score. So
 * search.c decodes the excerpt just once, on a "base scale", and each scale is then one number,
 * its slope: ln(magnitude) = slope * (the log on the base scale) + a constant. Only log1p is of
 * neither family, and is decoded by itself. */
#ifndef RP_SCALES_H
#define RP_SCALES_H

#include "candidates.h"

enum { RP_MOST_SCALES = 32 };

typedef struct rp_scale {
    double slope;
    double rarity; /* as in prior.c */
    /* The options that say so. */
    rephase_scale scale;
    double exponent;
    double range[2], min_db; /* min_db is 0 without a range */
} rp_scale;

/* Appends the base scale: the caller's own if that is known, and otherwise plain magnitudes, or for
 * logs decibels in the values' own range, which cannot overflow. */
void rp_add_base_scale(const rp_excerpt *excerpt, rp_text *text);

/* Writes the scales to try to `scales` [RP_MOST_SCALES - 1], and returns how many: at least one.
 * They are those with about that `slope`, and the most usual ones whatever theirs. A known scale
 * is the only one, with a slope of 1. log1p is not among them. */
int rp_list_scales(const rp_excerpt *excerpt, double slope, rp_scale *scales);

/* Whether log1p is worth trying. If so, it is written to `scale`. */
bool rp_may_be_log1p(const rp_excerpt *excerpt, rp_scale *scale);

/* Appends one of those scales, unless the scale is known. Values in a range do not tell their
 * level, so it gets a plausible one for a window of `length` samples. */
void rp_add_scale(const rp_excerpt *excerpt, const rp_scale *scale, int length, rp_text *text);

#endif
