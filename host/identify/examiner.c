/* The caller's solver: one that also tells which items do not fit their settings. What the screen
 * suspects is tried out on a few frames. */
#include "schedule/solver.h"
#include "score.h"
#include "screen.h"

enum { TRIAL_CELLS = 12000, FEWEST_FRAMES = 20 };

/* What thorough iterations gain over quick ones. Smoothed or noisy magnitudes stall under any
 * settings, so they never confirm a suspicion. A longer hop also has to be much better, since it
 * always is a little. */
#define CONVERGING_DB 1.7F
#define STALLED_DB 0.9F
#define MUCH_BETTER_DB 7

typedef struct examiner {
    rp_examiner base;
    const rp_setup *setup;
    rp_screen screen;
} examiner;

/* The frames around the loud one. */
static rephase_status read_logs(const examiner *x, const rp_examined *item, bool unscaled,
                                rp_logs *logs) {
    const rp_codec *codec = &x->setup->codec;
    const int wanted =
        3 * RP_MAX(TRIAL_CELLS / codec->rows, FEWEST_FRAMES + 2 * x->setup->geometry.overlap) / 2;
    RP_TRY(rp_logs_create((int)RP_MIN(item->frames, wanted), codec->rows, logs));
    RP_TRY(item->read(item->user,
                      RP_CLAMP(item->loud - logs->frames / 2, 0, item->frames - logs->frames),
                      logs->frames, logs->values));
    for (float *frame = logs->values; frame < logs->values + (ptrdiff_t)logs->frames * logs->rows;
         frame += logs->rows) {
        if (unscaled)
            for (int n = 0; n < logs->rows; n++)
                logs->scratch[n] = fmaxf(frame[n], 0);
        else
            rp_decode_scaled(codec, frame, 1, logs->scratch);
        rp_take_logs(logs->scratch, logs->rows, 1, frame);
    }
    return REPHASE_OK;
}

/* What a mix-up of two scales multiplies the logs by. */
static double nearest_slope(double slope) {
    static const double ratios[] = {1, 2, 2.302585, 4.60517, 8.685890, 17.37178, 20};
    double best = 1;
    for (size_t i = 0; i < sizeof ratios / sizeof *ratios; i++)
        if (fabs(log(ratios[i]) - fabs(log(slope))) < fabs(log(best) - fabs(log(slope))))
            best = ratios[i];
    return slope > 1 ? best : 1 / best;
}

static rephase_status try_out(const examiner *x, const rp_logs *logs, rp_suspicion s,
                              bool *is_true) {
    rephase_geometry g = rp_geometry_describe(&x->setup->geometry);
    const double sharpen = s.unscaled ? 1 : x->setup->codec.encoding.sharpen;
    const rp_patch patch = rp_choose_patch(logs, TRIAL_CELLS, g.win_length / (g.hop * s.hop),
                                           (double)g.n_fft / g.win_length);
    float given[2] = {0};
    float other[2];
    g.synthesis_samples = NULL;
    for (int depth = RP_QUICK; !s.unscaled && s.hop >= 1 && depth <= RP_THOROUGH; depth++)
        RP_TRY(rp_score(&patch, g, 1 / sharpen, depth, &given[depth]));
    g.hop = (int)RP_MAX(g.hop * s.hop, 1);
    for (int depth = RP_QUICK; depth <= RP_THOROUGH; depth++)
        RP_TRY(rp_score(&patch, g, nearest_slope(s.slope) / sharpen, depth, &other[depth]));
    const float better = given[RP_THOROUGH] - other[RP_THOROUGH];
    const bool given_stalls = given[RP_QUICK] - given[RP_THOROUGH] < STALLED_DB;
    *is_true = other[RP_QUICK] - other[RP_THOROUGH] > CONVERGING_DB &&
               (s.hop > 1 ? given_stalls && better > MUCH_BETTER_DB : s.hop < 1 || better > -0.5F);
    return REPHASE_OK;
}

static rephase_status examine(rp_examiner *self, const rp_examined *item, rephase_misfit *misfit) {
    examiner *x = (examiner *)self;
    rp_suspicion s;
    RP_TRY(rp_screen_item(&x->screen, item, &s));
    bool is_true = s.is_certain;
    rephase_status status = REPHASE_OK;
    if (s.misfit && !is_true) {
        rp_logs logs;
        status = read_logs(x, item, s.unscaled, &logs);
        if (status == REPHASE_OK)
            status = try_out(x, &logs, s, &is_true);
        rp_logs_free(&logs);
    }
    *misfit = is_true ? s.misfit : REPHASE_MISFIT_NONE;
    return status;
}

static void destroy(rp_examiner *self) {
    rp_screen_free(&((examiner *)self)->screen);
    rp_free(self);
}

rephase_status rephase_solver_create(const rephase_geometry *geometry,
                                     const rephase_encoding *encoding,
                                     const rephase_options *options, rephase_solver **solver) {
    RP_TRY(rp_solver_create(geometry, encoding, options, RP_FOR_CALLER, solver));
    rp_setup *setup = &(*solver)->setup;
    if (setup->geometry.allows_gaps) /* frames that barely meet tell nothing of a misfit */
        return REPHASE_OK;
    examiner *x = rp_alloc(1, sizeof *x);
    if (x) {
        x->base = (rp_examiner){examine, destroy};
        x->setup = setup;
        setup->examiner = &x->base;
    }
    const rephase_status status =
        x ? rp_screen_create(&setup->codec, &setup->geometry, &x->screen) : RP_NO_MEMORY();
    if (status != REPHASE_OK) {
        rephase_solver_destroy(*solver);
        *solver = NULL;
    }
    return status;
}
