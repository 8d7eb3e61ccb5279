#include "bins.h"

#include "features/encoding.h"
#include "prior.h"

enum { SAMPLED_FRAMES = 32, NEIGHBOURS = 4 };

#define DROP_COST 2.5
#define MIRROR_COST (-10.0)

/* The mean change of a row's logs from frame to frame. */
static double roughness(const rp_excerpt *e, int row) {
    double sum = 1e-30;
    for (ptrdiff_t at = row; at + e->rows < (ptrdiff_t)e->frames * e->rows; at += e->rows) {
        const double a = e->values[at];
        const double b = e->values[at + e->rows];
        const double change = fabs(e->logarithmic ? a - b : log(a / b));
        sum += isfinite(change) ? change : 0;
    }
    return sum;
}

/* The first and the last bin are real, so they pass near zero more often than their neighbours. */
static double cost_of_being_real(const rp_excerpt *e, int row, int inwards) {
    double others = 0;
    for (int i = 1; i <= NEIGHBOURS; i++)
        others += roughness(e, row + inwards * (i + 1)) / NEIGHBOURS;
    const double excess = log(roughness(e, row) / others);
    return others < 1e-20 ? 0 : RP_CLAMP((0.25 - excess) * 14, -4, row ? 4 : 1.5);
}

typedef struct reading {
    rephase_sides sides;
    rephase_drop drop;
    int n_fft;
    double cost;
} reading;

static bool is_allowed(const rp_excerpt *e, reading r) {
    const rp_fields *known = &e->known->fields;
    return r.n_fft <= REPHASE_MAX_N_FFT &&
           r.n_fft >= RP_MAX(known->geometry.win_length, known->geometry.hop) &&
           (!rp_is_known(e, "n_fft") || known->loose.n_fft || known->geometry.n_fft == r.n_fft) &&
           (!rp_is_known(e, "drop") || known->encoding.drop == r.drop) &&
           (!rp_is_known(e, "sides") || known->encoding.sides == r.sides);
}

double rp_add_bins(const rp_excerpt *e, char *options) {
    const int rows = e->rows;
    const int sampled = RP_MIN(e->frames, SAMPLED_FRAMES);
    const rephase_sides mirror =
        rephase_find_sides(e->values + (ptrdiff_t)(e->frames - sampled) / 2 * rows, sampled, rows);
    const rephase_sides sides = rp_is_known(e, "sides") ? e->known->fields.encoding.sides : mirror;
    const double first = cost_of_being_real(e, 0, 1);
    const double last = cost_of_being_real(e, rows - 1, -1);
    const reading readings[] = {{sides, REPHASE_DROP_NONE, rows, sides ? MIRROR_COST : INFINITY},
                                {0, REPHASE_DROP_NONE, 2 * rows - 2, first + last},
                                {0, REPHASE_DROP_NONE, 2 * rows - 1, first + 1},
                                {0, REPHASE_DROP_NYQUIST, 2 * rows, first + DROP_COST},
                                {0, REPHASE_DROP_DC, 2 * rows, last + DROP_COST + 0.5}};
    reading best = {.cost = INFINITY};
    for (size_t i = 0; i < sizeof readings / sizeof *readings; i++) {
        reading r = readings[i];
        r.cost += rp_n_fft_cost(r.n_fft);
        best = is_allowed(e, r) && r.cost < best.cost ? r : best;
    }
    rp_add_option(e, options, "n_fft", "%d", best.n_fft);
    if (best.sides)
        rp_add_choice(e, options, "sides", best.sides);
    if (best.drop)
        rp_add_choice(e, options, "drop", best.drop);
    return best.cost + (best.sides ? 0 : rp_tilt_cost(e));
}
