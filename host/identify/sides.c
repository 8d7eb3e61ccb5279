#include "features/rows.h"

enum { FEWEST_ROWS = 8 };

/* Of the differences between neighbouring rows. Rounding to float16 stays below it. */
#define TOLERANCE 0.02

static bool is_mirrored(const float *values, ptrdiff_t frames, int rows, int dc) {
    double across = 0;
    double along = 0;
    for (const float *frame = values; frame < values + frames * rows; frame += rows)
        for (int n = 1; n < rows / 2; n++) {
            const double value = frame[(dc + n) % rows];
            const double mirror = frame[(dc + rows - n) % rows];
            const double next = frame[(dc + n + 1) % rows];
            across += value == mirror ? 0 : fabs(value - mirror);
            along += isfinite(value - next) ? fabs(value - next) : 0;
        }
    return across < TOLERANCE * along;
}

/* The sum over the rows within a quarter of all from `row`. */
static double sum_near(const float *values, ptrdiff_t frames, int rows, int row) {
    double sum = 0;
    for (ptrdiff_t m = 0; m < frames; m++)
        for (int n = 0; n < rows / 4; n++) {
            const float value = values[m * rows + (row + n) % rows];
            sum += isfinite(value) ? value : 0;
        }
    return sum;
}

/* An even FFT is also mirrored about Nyquist's bin, which is taken to be the quieter end. */
rephase_sides rephase_find_sides(const float *values, int frames, int rows) {
    for (rephase_sides sides = REPHASE_SIDES_TWO;
         values && rows >= FEWEST_ROWS && sides <= REPHASE_SIDES_MATLAB; sides++) {
        const int dc = rp_row_of_dc(sides, rows);
        if (is_mirrored(values, RP_MAX(frames, 0), rows, dc) &&
            (sides != REPHASE_SIDES_TWO || rows % 2 ||
             sum_near(values, frames, rows, 0) >= sum_near(values, frames, rows, rows / 2)))
            return sides;
    }
    return REPHASE_SIDES_ONE;
}
