/* Reads an array's shape: which axis holds the frames, and what the number of rows says of the
 * sizes.
 *
 * resolve.c calls this once the options are combined. Where they do not tell the number of rows, it
 * goes by what is usual, and refuses or doubts a shape that looks like another convention's. */
#ifndef RP_SHAPE_H
#define RP_SHAPE_H

#include "option_table.h"

/* Fits the fields to an array of 1 or 2 `axes`, of which 1 is a single frame.
 *
 * It sets fields->shown.rows and, unless the layout is `fixed`, fields->shown.frames_first. Of the
 * options that a preset set only loosely (fields->loose), it clears those that the shape does not
 * fit. `doubt` [RP_MESSAGE_SIZE] gets a warning if the reading is unusual, and is otherwise left
 * alone. A shape that does not fit gives REPHASE_ERROR_DATA or REPHASE_ERROR_LIMIT. */
rephase_status rp_fit_shape(rp_fields *fields, bool fixed, int axes, const int64_t *shape,
                            char *doubt);

/* How well an axis's size suits the rows, in rising order. */
typedef enum rp_rows_fit {
    RP_ROWS_IMPOSSIBLE, /* the options call for another number */
    RP_ROWS_POSSIBLE,
    RP_ROWS_USUAL,  /* a usual number of bands, or the bins of a usual FFT */
    RP_ROWS_EVIDENT /* the number that the options call for, or the bins of a power of two */
} rp_rows_fit;

/* For fields that are combined (resolve.h), and not yet fitted to a shape. */
rp_rows_fit rp_fit_as_rows(const rp_fields *fields, int64_t size);

/* The FFT size where none is given and no rows tell it. It may be past the limit. */
int64_t rp_n_fft_for_window(const rp_fields *fields);

/* Whether any known model has that many mel bands: see band_counts.h. */
bool rp_is_usual_band_count(int64_t count);

#endif
