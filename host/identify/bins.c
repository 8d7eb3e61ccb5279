/* A number of rows can come about in five ways. They are told apart by a mirror in the rows, by
 * whether the outermost rows behave like real numbers, and by how usual each n_fft is. */
#include "bins.h"

#include "features/encoding.h"
#include "prior.h"

enum {
    SAMPLED_FRAMES = 32, /* in which a mirror is sought */
    NEIGHBOURS = 4       /* rows that an outermost one is compared with */
};

#define DROP_COST 2.5
#define MIRROR_COST (-10.0)

/* The sum of the changes of a row's logs from frame to frame. */
static double roughness(const rp_excerpt *excerpt, int row) {
    double sum = 1e-30;
    for (ptrdiff_t at = row; at + excerpt->rows < (ptrdiff_t)excerpt->frames * excerpt->rows;
         at += excerpt->rows) {
        const double a = excerpt->values[at];
        const double b = excerpt->values[at + excerpt->rows];
        const double change = fabs(excerpt->logarithmic ? a - b : log(a / b));
        sum += isfinite(change) ? change : 0;
    }
    return sum;
}

/* The cost of taking an outermost row for the DC or the Nyquist bin. Those are real, so they
 * pass near zero more often than complex bins do, and their logs are rougher. `inwards` is the
 * direction of the other rows, 1 or -1. */
static double cost_of_being_real(const rp_excerpt *excerpt, int row, int inwards) {
    double others = 0;
    for (int i = 1; i <= NEIGHBOURS; i++)
        others += roughness(excerpt, row + inwards * (i + 1)) / NEIGHBOURS;
    const double excess = log(roughness(excerpt, row) / others);
    return others < 1e-20 ? 0 : RP_CLAMP((0.25 - excess) * 14, -4, row ? 4 : 1.5);
}

/* One way in which the rows may hold an FFT's bins. */
typedef struct arrangement {
    rephase_sides sides;
    rephase_drop drop;
    int n_fft;
    double cost;
} arrangement;

/* Whether it agrees with the known settings. */
static bool is_allowed(const rp_excerpt *excerpt, arrangement way) {
    const rp_fields *known = &excerpt->known->fields;
    return way.n_fft <= REPHASE_MAX_N_FFT &&
           way.n_fft >= RP_MAX(known->geometry.win_length, known->geometry.hop) &&
           (!rp_is_known(excerpt, "n_fft") || known->loose.n_fft ||
            known->geometry.n_fft == way.n_fft) &&
           (!rp_is_known(excerpt, "drop") || known->encoding.drop == way.drop) &&
           (!rp_is_known(excerpt, "sides") || known->encoding.sides == way.sides);
}

double rp_add_bins(const rp_excerpt *excerpt, char *options) {
    const int rows = excerpt->rows;
    const int sampled = RP_MIN(excerpt->frames, SAMPLED_FRAMES);
    const rephase_sides mirror = rephase_find_sides(
        excerpt->values + (ptrdiff_t)(excerpt->frames - sampled) / 2 * rows, sampled, rows);
    const rephase_sides sides =
        rp_is_known(excerpt, "sides") ? excerpt->known->fields.encoding.sides : mirror;
    const double dc_cost = cost_of_being_real(excerpt, 0, 1);
    const double nyquist_cost = cost_of_being_real(excerpt, rows - 1, -1);
    const arrangement ways[] = {
        {.n_fft = rows, .sides = sides, .cost = sides ? MIRROR_COST : INFINITY},
        {.n_fft = 2 * rows - 2, .cost = dc_cost + nyquist_cost},
        {.n_fft = 2 * rows - 1, .cost = dc_cost + 1}, /* an odd FFT has no Nyquist bin */
        {.n_fft = 2 * rows, .drop = REPHASE_DROP_NYQUIST, .cost = dc_cost + DROP_COST},
        {.n_fft = 2 * rows, .drop = REPHASE_DROP_DC, .cost = nyquist_cost + DROP_COST + 0.5},
    };
    arrangement best = {.cost = INFINITY};
    for (size_t i = 0; i < sizeof ways / sizeof *ways; i++) {
        arrangement way = ways[i];
        way.cost += rp_n_fft_cost(way.n_fft);
        if (is_allowed(excerpt, way) && way.cost < best.cost)
            best = way;
    }
    rp_add_option(excerpt, options, "n_fft", "%d", best.n_fft);
    if (best.sides)
        rp_add_choice(excerpt, options, "sides", best.sides);
    if (best.drop)
        rp_add_choice(excerpt, options, "drop", best.drop);
    return best.cost + (best.sides ? 0 : rp_tilt_cost(excerpt)); /* mirrored rows have no tilt */
}
