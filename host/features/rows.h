/* Between the caller's rows and one value for each bin or band: sides, a dropped bin, MFCCs. */
#ifndef RP_ROWS_H
#define RP_ROWS_H

#include "encoding.h"

/* One frame, [given_rows] to [rows], which are still to be decoded. Unless the codec is `folded`, a
 * copy. */
void rp_unfold_rows(const rp_codec *codec, const float *given, float *values);

/* The other way, from values on the codec's scale. This also applies the statistics. */
void rp_fold_rows(const rp_codec *codec, const double *values, float *given);

/* The row of a two-sided frame of `rows` that holds bin 0. */
static inline int rp_row_of_dc(rephase_sides sides, int rows) {
    return sides <= REPHASE_SIDES_TWO ? 0 : (rows - (sides == REPHASE_SIDES_MATLAB)) / 2;
}

#endif
