/* Which of an array's axes holds the frames, and what its rows say of the sizes. */
#ifndef RP_SHAPE_H
#define RP_SHAPE_H

#include "option_table.h"

/* Sets fields->shown.frames_first, unless the layout is `fixed`, and .rows, and drops the loose
 * options that do not fit. `doubt` [RP_MESSAGE_SIZE] may get a warning. */
rephase_status rp_fit_shape(rp_fields *fields, bool fixed, int axes, const int64_t *shape,
                            char *doubt);

/* The FFT size where none is given and no rows tell it. It may be past the limit. */
int64_t rp_n_fft_for_window(const rp_fields *fields);

/* Whether models have that many mel bands; and whether people take an FFT of that size. */
bool rp_is_usual_band_count(int64_t count);
bool rp_is_usual_n_fft(int64_t n_fft);

#endif
