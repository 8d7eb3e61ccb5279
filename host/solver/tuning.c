/* A recipe starts from PGHI (start/pghi.h), and then runs sweeps, RAAR and projections in that
 * order, as many of each as the table below says. For example, `default` on the bins of one channel
 * at Hann 1024/256 runs:
 *
 *     1. PGHI;
 *     2. 9 sweeps of a 5 x 5 stencil, over-relaxed by 1.93 and easing to 1.43, on the bins above a
 *        threshold that falls from 1 to 0.04 times the local level;
 *     3. 24 iterations of RAAR and a projection on each end that holds a notable share of the
 *        item's energy, as in a short clip that is cut in mid-sound (schedule/survey.c);
 *     4. the inverse STFT.
 *
 * Where the numbers come from. None is derived. Each was found by trying values on speech and
 * music, mostly the recordings that docs/performance.md credits, for the lowest spectral
 * convergence in the recipe's time with no loss in log-spectral distance. The values that lost were
 * not kept. To judge a change:
 * - `tools/bench/run tune AUDIO` tries other counts of sweeps and projections, stencils,
 *   relaxations and thresholds, and prints any that beat `fast`, `default` or `best`. Its
 *   candidates are named methods, with no easing and no exact ends, so it can miss a small gain.
 *   It also checks that those three recipes converge on linear magnitudes at nine geometries.
 * - `tools/train --tune AUDIO` tries out the numbers of the mel recipes with the network. Those are
 *   set for the best predicted listening scores at which the bands still converge to -30 dB.
 * - No search covers the other numbers, here and in plan.c. Change one, and compare its section of
 *   `tools/bench/run bench AUDIO --only NAME`: `headline` (easing), `ceiling` (RAAR), `ends`,
 *   `stereo` (linked channels), `phase` (a given phase, mixtures) or `mel`.
 *   Linking is judged there mainly by the correlation between the channels of stereo songs, and a
 *   given phase and mixtures by SI-SDR. Tuning those for convergence alone would defeat them. */
#include "tuning.h"

#include "stencil_size.h"

/* Past this many taps, exact projections reach the same quality sooner than sweeps. */
enum { MOST_TAPS = 64 };

/* A recipe that begins with sweeps. The fields are as in rp_tuning. */
typedef struct sweeping {
    rp_counts counts;
    int end_iterations;
    double relaxation, easing;
    double first_threshold, last_threshold;
    /* Sets the stencil's size: see rp_find_stencil_size. For Hann at a hop of a quarter, -20 and
     * -23.5 both give 5 bins by 5 frames, and -35.5 gives 7 bins by 5 frames. */
    double stencil_error_db;
} sweeping;

typedef struct quality_table {
    sweeping usual;       /* one channel, where a window covers three hops or more */
    sweeping linked;      /* linked channels there: a shared phase takes more sweeps to adapt */
    sweeping low_overlap; /* where it covers fewer, for one channel or several */
    /* The downmix of linked channels runs their row too, but with this many sweeps in place of
     * those of `linked`. At a low overlap it runs that row as it is. */
    int downmix_sweeps;
    rp_counts without_sweeps; /* where no small stencil is accurate */
    /* These constraints need an FFT in every iteration, so they run projections alone. */
    int mel_projections, refining_projections, mixture_projections;
    float mel_pull; /* rp_mel_fit.pull */
    /* In place of `mel_projections` and `mel_pull` where the network helps (features/detail.h). A
     * quality without projections here does not run it. */
    struct {
        int projections;
        float pull, nudge;
    } predicted;
} quality_table;

/* clang-format off */
static const quality_table qualities[] = {
    [REPHASE_QUALITY_FAST] = {
        .usual = {
            .counts = {.sweeps = 3}, .end_iterations = 8,
            .relaxation = 1.6,
            .first_threshold = 0.5, .last_threshold = 0.1, .stencil_error_db = -20},
        .low_overlap = {
            .counts = {.sweeps = 5}, .end_iterations = 8,
            .relaxation = 1.7,
            .first_threshold = 0.5, .last_threshold = 0.1, .stencil_error_db = -28},
        .linked = {
            .counts = {.sweeps = 5}, .end_iterations = 8,
            .relaxation = 1.65,
            .first_threshold = 0.7, .last_threshold = 0.12, .stencil_error_db = -20},
        .downmix_sweeps = 1,
        .without_sweeps = {.projections = 4},
        .mel_projections = 6, .refining_projections = 26, .mixture_projections = 16,
        .mel_pull = 0.25F,
    },
    [REPHASE_QUALITY_DEFAULT] = {
        .usual = {
            .counts = {.sweeps = 9}, .end_iterations = 24,
            .relaxation = 1.93, .easing = 0.5,
            .first_threshold = 1, .last_threshold = 0.04, .stencil_error_db = -23.5},
        .low_overlap = {
            .counts = {.sweeps = 12, .projections = 1}, .end_iterations = 24,
            .relaxation = 1.9, .easing = 0.5,
            .first_threshold = 0.7, .last_threshold = 0.03, .stencil_error_db = -35},
        .linked = {
            .counts = {.sweeps = 12}, .end_iterations = 24,
            .relaxation = 1.9, .easing = 0.3,
            .first_threshold = 1.5, .last_threshold = 0.08, .stencil_error_db = -23.5},
        .downmix_sweeps = 3,
        .without_sweeps = {.projections = 16},
        .mel_projections = 16, .refining_projections = 40, .mixture_projections = 48,
        .mel_pull = 0.2F,
        .predicted = {.projections = 16, .pull = 0.36F, .nudge = 0.255F},
    },
    [REPHASE_QUALITY_BEST] = {
        .usual = {
            .counts = {.sweeps = 85, .reflections = 48, .projections = 16}, .end_iterations = 200,
            .relaxation = 1.99,
            .first_threshold = 2, .last_threshold = 0.1, .stencil_error_db = -35.5},
        .low_overlap = {
            .counts = {.sweeps = 50, .reflections = 90, .projections = 20}, .end_iterations = 200,
            .relaxation = 1.9,
            .first_threshold = 3, .last_threshold = 0.15, .stencil_error_db = -39},
        .linked = {
            .counts = {.sweeps = 85, .reflections = 52, .projections = 16}, .end_iterations = 200,
            .relaxation = 1.97,
            .first_threshold = 2, .last_threshold = 0.1, .stencil_error_db = -35.5},
        .downmix_sweeps = 70,
        .without_sweeps = {.reflections = 125, .projections = 25},
        .mel_projections = 100, .refining_projections = 80, .mixture_projections = 150,
        .mel_pull = 0.05F,
        .predicted = {.projections = 100, .pull = 0.3F, .nudge = 0.27F},
    },
    [REPHASE_QUALITY_MAX] = { /* its many exact iterations solve the ends too */
        .usual = {
            .counts = {.sweeps = 120, .reflections = 1200, .projections = 100},
            .relaxation = 1.99,
            .first_threshold = 2, .last_threshold = 0.1, .stencil_error_db = -35.5},
        .low_overlap = {
            .counts = {.sweeps = 60, .reflections = 1200, .projections = 100},
            .relaxation = 1.9,
            .first_threshold = 3, .last_threshold = 0.15, .stencil_error_db = -39},
        .linked = {
            .counts = {.sweeps = 120, .reflections = 1200, .projections = 100},
            .relaxation = 1.99,
            .first_threshold = 2, .last_threshold = 0.1, .stencil_error_db = -35.5},
        .downmix_sweeps = 120,
        .without_sweeps = {.reflections = 1200, .projections = 100},
        .mel_projections = 600, .refining_projections = 160, .mixture_projections = 600,
        .mel_pull = 0.05F,
        .predicted = {.projections = 600, .pull = 0.3F, .nudge = 0.27F},
    },
};
/* clang-format on */

/* The momentum of projections. The first is librosa's. */
#define USUAL_MOMENTUM 0.99
#define MEL_MOMENTUM 0.9
#define GIVEN_PHASE_MOMENTUM 0.8 /* a mixture's sources count as having one */

/* rp_mel_fit.overshoot. With a momentum m, the bands' error would grow from one iteration to the
 * next above 1 / (1 + 2 m), which is 0.36 for MEL_MOMENTUM. */
#define MEL_OVERSHOOT 0.2F
#define PREDICTED_OVERSHOOT 0.26F /* with the network, whose pull damps that growth */

/* At a low overlap, a recipe without sweeps has at least this many projections. */
enum { FEWEST_AT_LOW_OVERLAP = 8 };

/* A window covers fewer than three hops. There is then less to gain from each iteration, and more
 * to lose from truncating the stencil. */
static bool has_low_overlap(const rp_geometry *g) {
    return g->win_length < 3 * g->hop;
}

/* The frames overlap by 56% or less. */
static bool is_near_half_overlap(const rp_geometry *g) {
    return 4 * g->win_length <= 9 * g->hop;
}

/* They overlap by under 40%. The inverse then has steep gains, which upset over-relaxation. */
static bool barely_overlaps(const rp_geometry *g) {
    return 5 * g->hop > 3 * g->win_length;
}

/* The two short recipes take half as many projections again at a low overlap. */
static int projections_for_overlap(int count, rephase_quality quality, const rp_geometry *g) {
    const bool is_short = quality == REPHASE_QUALITY_FAST || quality == REPHASE_QUALITY_DEFAULT;
    return is_short && has_low_overlap(g) ? count * 3 / 2 : count;
}

/* A recipe that goes from PGHI straight to exact iterations. */
static rp_tuning exact_recipe(const quality_table *table, rp_counts counts, double momentum) {
    return (rp_tuning){.method = counts.reflections ? REPHASE_METHOD_RAAR : REPHASE_METHOD_FGL,
                       .start = REPHASE_INIT_PGHI,
                       .counts = counts,
                       .downmix_counts = counts,
                       .fit = {.pull = table->mel_pull, .overshoot = MEL_OVERSHOOT},
                       .momentum = momentum};
}

static rp_tuning sweeping_recipe(const quality_table *table, const sweeping *row,
                                 rp_stencil_size stencil, const rp_geometry *g) {
    rp_counts counts = row->counts;
    if (!counts.reflections && !is_near_half_overlap(g))
        counts.projections = 0; /* a projection straight after sweeps pays only there */
    rp_tuning tuning = exact_recipe(table, counts, USUAL_MOMENTUM);
    tuning.method = counts.reflections ? REPHASE_METHOD_RAAR : REPHASE_METHOD_LWS;
    if (!has_low_overlap(g))
        tuning.downmix_counts.sweeps = table->downmix_sweeps;
    tuning.end_iterations = row->end_iterations;
    tuning.order = stencil.order;
    tuning.reach = stencil.reach;
    tuning.relaxation = row->relaxation;
    tuning.easing = row->easing;
    tuning.first_threshold = row->first_threshold;
    tuning.last_threshold = row->last_threshold;
    return tuning;
}

static const sweeping *sweeping_for(const quality_table *table, const rp_geometry *g,
                                    rp_kind kind) {
    if (has_low_overlap(g))
        return &table->low_overlap;
    return kind == RP_LINKED ? &table->linked : &table->usual;
}

rp_tuning rp_tune_quality(rephase_quality quality, const rp_geometry *g, rp_kind kind) {
    const quality_table *table = &qualities[quality];
    if (kind == RP_REFINED || kind == RP_MIXED) {
        const int count =
            kind == RP_MIXED ? table->mixture_projections : table->refining_projections;
        rp_tuning tuning =
            exact_recipe(table, (rp_counts){.projections = count}, GIVEN_PHASE_MOMENTUM);
        tuning.start = REPHASE_INIT_ZERO; /* the item's or the mixture's phase takes its place */
        return tuning;
    }
    const sweeping *row = sweeping_for(table, g, kind);
    const rp_stencil_size stencil = rp_find_stencil_size(g, row->stencil_error_db);
    if (stencil.accurate && rp_taps_of(stencil) <= MOST_TAPS && !barely_overlaps(g))
        return sweeping_recipe(table, row, stencil, g);
    rp_counts counts = table->without_sweeps;
    counts.projections = projections_for_overlap(counts.projections, quality, g);
    if (has_low_overlap(g))
        counts.projections = RP_MAX(counts.projections, FEWEST_AT_LOW_OVERLAP);
    return exact_recipe(table, counts, USUAL_MOMENTUM);
}

rp_tuning rp_tune_mel(rephase_quality quality, const rp_geometry *g, rp_detail_level most) {
    const quality_table *table = &qualities[quality];
    const bool predicts = most == RP_PREDICTED_DETAIL && table->predicted.projections > 0;
    const int count = predicts ? table->predicted.projections : table->mel_projections;
    const rp_counts counts = {.projections = projections_for_overlap(count, quality, g)};
    rp_tuning tuning = exact_recipe(table, counts, MEL_MOMENTUM);
    tuning.detail_level = predicts ? RP_PREDICTED_DETAIL : RP_MIN(most, RP_NOISE_DETAIL);
    if (predicts) {
        tuning.fit.pull = table->predicted.pull;
        tuning.fit.overshoot = PREDICTED_OVERSHOOT;
        tuning.fit.nudge = table->predicted.nudge;
    }
    return tuning;
}

rp_tuning rp_tune_method(rephase_method method, const rp_geometry *g) {
    rp_tuning tuning = {.method = method,
                        .start = REPHASE_INIT_ZERO,
                        .counts = {.projections = 32}, /* as in librosa */
                        .momentum = USUAL_MOMENTUM};
    if (method == REPHASE_METHOD_RAAR)
        tuning.counts = (rp_counts){.reflections = 224, .projections = 32};
    if (!rp_uses_stencil(method))
        return tuning;
    /* The stencil is `default`'s. The rest suits a start from zero phase, which needs more sweeps
     * and a higher first threshold than PGHI, and still more sweeps under zero padding. */
    const sweeping *row = sweeping_for(&qualities[REPHASE_QUALITY_DEFAULT], g, RP_ALONE);
    const rp_stencil_size stencil = rp_find_stencil_size(g, row->stencil_error_db);
    const bool is_zero_padded = g->win_length < g->n_fft;
    tuning.order = stencil.order;
    tuning.reach = stencil.reach;
    tuning.counts = (rp_counts){.sweeps = is_zero_padded ? 48 : 30};
    tuning.relaxation = barely_overlaps(g) ? 1.2 : 1.85;
    tuning.first_threshold = 8;
    tuning.last_threshold = 0.08;
    return tuning;
}
