/* rephase_find_sides: tries each order of a two-sided FFT, and takes the first in which the rows
 * are mirrored about bin 0. mirror.c and identify/kinds.c choose the frames. */
#include "features/rows.h"

enum { FEWEST_ROWS = 8 };

/* Rows count as mirrored if they differ from their mirror images by less than this share of what
 * they differ from their neighbours. Rounding to float16 stays below it. */
#define TOLERANCE 0.02

/* `dc` is the row of bin 0. Logarithms of silence are -Inf: two of those count as equal. */
static bool is_mirrored(const float *values, ptrdiff_t frames, int rows, int dc) {
    double from_mirror = 0;
    double from_next = 0;
    for (const float *frame = values; frame < values + frames * rows; frame += rows)
        for (int bin = 1; bin < rows / 2; bin++) {
            const double value = frame[(dc + bin) % rows];
            const double mirror = frame[(dc + rows - bin) % rows];
            const double next = frame[(dc + bin + 1) % rows];
            if (value != mirror)
                from_mirror += fabs(value - mirror);
            if (isfinite(value - next))
                from_next += fabs(value - next);
        }
    return from_mirror < TOLERANCE * from_next;
}

/* Sums the finite values in a quarter of the rows, from row `first` up. */
static double sum_of_quarter(const float *values, ptrdiff_t frames, int rows, int first) {
    double sum = 0;
    for (ptrdiff_t frame = 0; frame < frames; frame++)
        for (int i = 0; i < rows / 4; i++) {
            const float value = values[frame * rows + (first + i) % rows];
            if (isfinite(value))
                sum += value;
        }
    return sum;
}

/* An FFT of even size is mirrored about Nyquist's bin too, so the FFT's own order and the centred
 * one look alike. Bin 0 is taken to be at the louder of the two places. */
static bool is_louder_at_start(const float *values, ptrdiff_t frames, int rows) {
    return sum_of_quarter(values, frames, rows, 0) >=
           sum_of_quarter(values, frames, rows, rows / 2);
}

rephase_sides rephase_find_sides(const float *values, int frames, int rows) {
    if (!values || frames < 1 || rows < FEWEST_ROWS)
        return REPHASE_SIDES_ONE;
    for (rephase_sides sides = REPHASE_SIDES_TWO; sides <= REPHASE_SIDES_MATLAB; sides++) {
        if (!is_mirrored(values, frames, rows, rp_row_of_dc(sides, rows)))
            continue;
        const bool may_be_centered = sides == REPHASE_SIDES_TWO && rows % 2 == 0;
        if (!may_be_centered || is_louder_at_start(values, frames, rows))
            return sides;
    }
    return REPHASE_SIDES_ONE;
}
