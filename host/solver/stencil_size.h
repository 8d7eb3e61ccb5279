/* Chooses how many neighbours a stencil needs for a geometry.
 *
 * The exact consistency operator G is a sum over all bins of all overlapping frames, with the
 * coefficients alpha(q, p) of stft/stencil.h. They fall off quickly, so a sweep keeps only the
 * nearest. tuning.c says how much error each recipe accepts. */
#ifndef RP_STENCIL_SIZE_H
#define RP_STENCIL_SIZE_H

#include "stft/geometry.h"

typedef struct rp_stencil_size {
    int order, reach; /* bins and frames on each side */
    bool accurate;    /* false: none meets the error that was asked for, and this is a fallback */
} rp_stencil_size;

/* The neighbours that one update reads, the bin itself included. */
static inline int rp_taps_of(rp_stencil_size size) {
    return (2 * size.order + 1) * (2 * size.reach + 1);
}

/* The stencil with the fewest taps that leaves out at most `error_db` (< 0) of the coefficients'
 * energy. That error is about the inconsistency at which its sweeps level off. */
rp_stencil_size rp_find_stencil_size(const rp_geometry *g, double error_db);

#endif
