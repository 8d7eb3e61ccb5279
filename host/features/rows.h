/* Converts between the rows of the caller's frames and one value for each bin or mel band. The two
 * differ if the codec is `folded`: the caller's rows are then MFCCs, or hold negative frequencies
 * too (`sides`), or lack one bin (`drop`). Unfolding comes before decoding (encoding.h), and always
 * runs on the host, so that backends need not know of these forms. */
#ifndef RP_ROWS_H
#define RP_ROWS_H

#include "encoding.h"

/* Turns one frame, `given` [given_rows], into another array, `values` [rows], for rp_decode. If the
 * codec is folded, this also applies its `gain` and `bias`; otherwise it only copies. */
void rp_unfold_rows(const rp_codec *codec, const float *given, float *values);

/* The last steps of encoding: turns `values` [rows], which are on the codec's scale, into the
 * caller's frame `given` [given_rows]. Whether or not the codec is folded, this also applies
 * `affine`, `mean` and `deviation`. */
void rp_fold_rows(const rp_codec *codec, const double *values, float *given);

/* The row that holds bin 0, in a frame of `rows` values in the order `sides`. */
static inline int rp_row_of_dc(rephase_sides sides, int rows) {
    if (sides == REPHASE_SIDES_CENTERED)
        return rows / 2;
    if (sides == REPHASE_SIDES_MATLAB)
        return (rows - 1) / 2;
    return 0;
}

#endif
