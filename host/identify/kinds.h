/* The second step of the search (identify.c): which axis is time, and whether the rows are an FFT's
 * bins, mel bands or a constant-Q transform's.
 *
 * The later steps cannot tell, since smooth bands pass for bins at some tiny hop, and bins pass for
 * a bank of narrow bands. So this goes by the shape, and by how the texture changes along the rows.
 * For bins it also settles n_fft, and whether they are two-sided or lack a row. */
#ifndef RP_KINDS_H
#define RP_KINDS_H

#include "candidates.h"

typedef enum rp_rows { RP_BINS, RP_BANDS, RP_CONSTANT_Q } rp_rows;

/* One way to take the array. */
typedef struct rp_kind {
    const rp_excerpt *excerpt; /* in its layout */
    rp_rows rows;
    rp_text text; /* the layout; for bins also `n_fft`, and any `sides` or `drop` */
    double cost;  /* as in weights.h */
} rp_kind;

/* In each layout: five ways for rows to be bins, and the two other kinds. */
enum { RP_MOST_KINDS = 2 * (5 + 2) };

typedef struct rp_kinds {
    rp_kind list[RP_MOST_KINDS]; /* the cheapest first */
    int count;
} rp_kinds;

/* Adds the kinds that the excerpt may be of, by its values and by the known settings. Cells that
 * have nothing to do with their neighbours are of none. It fails only for lack of memory. */
rephase_status rp_add_kinds(const rp_excerpt *excerpt, rp_kinds *kinds);

#endif
