/* Each measure looks at some of the lines only, so that its time is bounded. */
#include "plot_texture.h"

#include <complex.h>

enum {
    MOST_LINES = 256,       /* that are looked at across an axis */
    LONGEST_AXIS = 1 << 12, /* along which cells are sought, and texture is measured */
    FEWEST_CELLS = 12,
    FAR_ONE_IN = 16, /* pixels are unrelated this part of an axis apart */
    UNRELATED = 3    /* and so they are this many correlation lengths apart */
};

/* Cells show if their clarity is above this. */
#define LEAST_CLARITY 0.25
/* Every multiple of the true count is about as clear as it is. So the lowest count that has this
 * share of the clearest one's clarity is taken. */
#define AS_CLEAR 0.8
/* The count lies within this factor of the number of edges that are seen. */
#define EDGE_FACTOR 1.5
/* A step between two pixels is an edge of a cell if it is above this share of the mean step. */
#define EDGE_SHARE 0.5

/* The mixed difference of four independent bins of noise has an RMS of 11.1 dB: twice that of the
 * log of a Rayleigh magnitude. A plot smooths them a little as it is resampled. */
#define MIXED_DB 10.0

/* `at` counts along the axis, and `line` across it. */
static double level_at(level_matrix values, plot_axis axis, int64_t at, int64_t line) {
    const int64_t width = values.size[ALONG_TIME];
    return values.levels[axis == ALONG_TIME ? line * width + at : at * width + line];
}

static int64_t line_step(level_matrix values, plot_axis axis) {
    return values.size[1 - axis] / MOST_LINES + 1;
}

/* Fills `steps` [size] with how much each pixel along an axis differs from the one before, and
 * returns their sum. */
static double measure_steps(level_matrix values, plot_axis axis, double *steps) {
    double sum = 0;
    for (int64_t at = 1; at < values.size[axis]; at++) {
        steps[at] = 0;
        for (int64_t line = 0; line < values.size[1 - axis]; line += line_step(values, axis))
            steps[at] +=
                fabs(level_at(values, axis, at, line) - level_at(values, axis, at - 1, line));
        sum += steps[at];
    }
    return sum;
}

/* The steps are large at the cells' edges and small between them. With n cells, their Fourier
 * coefficient of n cycles is thus large, and its phase tells where they lie. */
cell_grid find_cells(level_matrix values, plot_axis axis, double hidden, cell_place *place,
                     const void *context) {
    const int size = (int)MIN(values.size[axis], LONGEST_AXIS + 1);
    double steps[LONGEST_AXIS + 1] = {0};
    const double sum = size <= LONGEST_AXIS ? measure_steps(values, axis, steps) : 0;
    if (!(sum > 0))
        return (cell_grid){0};
    float complex sums[LONGEST_AXIS + 1] = {0};
    int edges = 0;
    for (int at = 1; at < size; at++) {
        const double share = (at + hidden) / (size + 2 * hidden);
        const double complex turn = cexp(2 * M_PI * I * (place ? place(share, context) : share));
        double complex term = steps[at] / sum;
        for (int count = 1; count < size; count++) {
            term *= turn;
            sums[count] += (float complex)term;
        }
        edges += steps[at] > EDGE_SHARE * sum / size;
    }
    /* n cells and size - n give the same coefficient, and the edges tell which it is. Counts near
     * either end are no cells, but the sound's own slow changes. */
    const int fewest = MAX(FEWEST_CELLS, (int)(edges / EDGE_FACTOR));
    const int most = MIN(size - FEWEST_CELLS, (int)(edges * EDGE_FACTOR));
    float clearest = 0;
    for (int count = fewest; count <= most; count++)
        clearest = fmaxf(clearest, cabsf(sums[count]));
    for (int count = fewest; count <= most && clearest > LEAST_CLARITY; count++) {
        const float clarity = cabsf(sums[count]);
        if (clarity > AS_CLEAR * clearest && clarity >= cabsf(sums[count + 1]))
            return (cell_grid){
                .count = count, .clarity = clarity, .shift = cargf(sums[count]) / (2 * M_PI)};
    }
    return (cell_grid){0};
}

/* The mean square of the mixed difference over `along` pixels of an axis and `across` of the other.
 * Steady tones and clicks drop out of it, which leaves the fine texture. */
static double mixed_square(level_matrix values, plot_axis axis, int64_t along, int64_t across) {
    double sum = 0;
    double count = 0;
    const int64_t end = MIN(values.size[axis] - along, LONGEST_AXIS);
    for (int64_t line = 0; line + across < values.size[1 - axis]; line += line_step(values, axis))
        for (int64_t at = 0; at < end; at++) {
            const double mixed = level_at(values, axis, at, line) -
                                 level_at(values, axis, at + along, line) -
                                 level_at(values, axis, at, line + across) +
                                 level_at(values, axis, at + along, line + across);
            sum += mixed * mixed;
            count++;
        }
    return count > 0 ? sum / count : 0;
}

double correlation_length(level_matrix values, plot_axis axis) {
    const int64_t far = MIN(values.size[axis], LONGEST_AXIS) / FAR_ONE_IN + 1;
    const double half = mixed_square(values, axis, far, 1) / 2;
    double before = 0;
    for (int64_t apart = 1; apart < far; apart++) {
        const double square = mixed_square(values, axis, apart, 1);
        if (square > half)
            return (double)apart - (square - half) / (square - before);
        before = square;
    }
    return half > 0 ? (double)far : 0;
}

double estimate_span_db(level_matrix values, double top) {
    const int64_t in_time = (int64_t)ceil(UNRELATED * correlation_length(values, ALONG_TIME));
    const int64_t in_frequency =
        (int64_t)ceil(UNRELATED * correlation_length(values, ALONG_FREQUENCY));
    const double square = mixed_square(values, ALONG_TIME, in_time, in_frequency);
    return square > 0 ? MIXED_DB * top / sqrt(square) : 0;
}
