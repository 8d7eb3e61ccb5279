/* The scales that an excerpt may have. */
#ifndef RP_SCALES_H
#define RP_SCALES_H

#include "findings.h"

enum { RP_MOST_SCALES = 24 };

typedef struct rp_scale {
    double slope; /* natural logs of the magnitude, for one of those that rp_add_base_scale gives */
    double cost;
    rephase_scale scale;
    double exponent;
    double range[2], min_db; /* min_db is 0 without a range */
} rp_scale;

/* Appends the options of a scale that is right but for its slope, and does not overflow. */
void rp_add_base_scale(const rp_excerpt *e, char *options);

/* Those with about that slope on the base scale; with a known one, just that. Returns how many. */
int rp_list_scales(const rp_excerpt *e, double slope, rp_scale *scales);

/* `length` is the window's. */
void rp_add_scale(const rp_excerpt *e, const rp_scale *scale, int length, char *options);

/* Whether the caller has said what the values are. */
bool rp_scale_is_known(const rp_excerpt *e);

#endif
