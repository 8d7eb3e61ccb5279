/* A suspicion is confirmed by how the iterations converge. Under the true settings, more iterations
 * keep gaining. Under wrong ones they stall, as they do on smoothed or noisy magnitudes under any
 * settings, which therefore never confirm a suspicion. */
#include "misfit.h"

#include "schedule/item.h"
#include "score.h"

/* A trial solves about this many cells, and at least this many frames beside those at its edges. */
enum { TRIAL_CELLS = 12000, FEWEST_FRAMES = 20 };

/* What thorough iterations gain over quick ones, at least if they converge and at most if they
 * stall. `tools/bench/run bench --only misfits` measures the rates of warnings that these give. */
#define CONVERGING_DB 1.7F
#define STALLED_DB 0.9F
/* A longer hop has to end this much better than the given one, since it always does a little. */
#define MUCH_BETTER_DB 7
/* A shorter hop that ends above this after the quick iterations is wrong. That is the usual false
 * suspicion, of right items at a low overlap. A true hop ends near -22 dB, and a false one near
 * -13. */
#define HOPELESS_DB (-16)
/* Another scale may end at most this much worse than the given one. */
#define NO_WORSE_DB 0.5F

/* The logs of the magnitudes in the frames around the loud one. With `unscaled` the values are
 * taken for magnitudes, whatever the scale says. Free `logs` whether or not this succeeds. */
static rephase_status read_logs(const rp_screen *screen, const rephase_item *item,
                                int64_t loud_frame, bool unscaled, rp_logs *logs) {
    const rp_codec *codec = screen->codec;
    const int trial_frames =
        RP_MAX(TRIAL_CELLS / codec->rows, FEWEST_FRAMES + 2 * screen->geometry->overlap);
    const int wanted = 3 * trial_frames / 2; /* the trial takes the loudest stretch of these */
    RP_TRY(rp_logs_create((int)RP_MIN(item->frames, wanted), codec->rows, logs));
    const int64_t first = RP_CLAMP(loud_frame - logs->frames / 2, 0, item->frames - logs->frames);
    RP_TRY(rp_read_values(item, codec, first, logs->frames, logs->values));
    for (ptrdiff_t m = 0; m < logs->frames; m++) {
        float *frame = logs->values + m * logs->rows;
        if (unscaled)
            for (int n = 0; n < logs->rows; n++)
                logs->scratch[n] = fmaxf(frame[n], 0);
        else
            rp_decode_scaled(codec, frame, 1, logs->scratch);
        rp_take_logs(logs->scratch, logs->rows, 1, frame);
    }
    return REPHASE_OK;
}

/* The factor nearest to `slope` that a mix-up of two scales can multiply the logs by. */
static double nearest_slope(double slope) {
    static const double ratios[] = {
        1,        2, /* power for magnitude */
        2.302585,    /* ln 10: ln for log10 */
        4.60517,     /* 2 ln 10: the same, of power */
        8.685890,    /* 20 / ln 10: dB for ln */
        17.37178,    /* 40 / ln 10: the same, of power */
        20,          /* dB for log10 */
    };
    const double size = fabs(log(slope));
    double best = 1;
    for (size_t i = 0; i < sizeof ratios / sizeof *ratios; i++)
        if (fabs(log(ratios[i]) - size) < fabs(log(best) - size))
            best = ratios[i];
    return slope > 1 ? best : 1 / best;
}

/* One reading of the frames that a trial solves. */
typedef struct reading {
    const rp_patch *patch;
    rephase_geometry geometry;
    double slope; /* multiplies the logs */
} reading;

/* Spectral convergences in dB, after few iterations and after many. */
typedef struct scores {
    float quick, thorough;
} scores;

static rephase_status score(const reading *r, rp_depth depth, float *db) {
    rp_score found;
    RP_TRY(rp_score_patch(r->patch, r->geometry, r->slope, depth, &found));
    *db = found.mean_db;
    return REPHASE_OK;
}

static float gain_of(scores s) {
    return s.quick - s.thorough;
}

/* A trial costs about as much as solving a short item, so it ends as soon as its verdict is known.
 */
static rephase_status compare_readings(const reading *given, const reading *suspected,
                                       rp_suspicion suspicion, bool *is_confirmed) {
    scores of_given = {0}; /* unscaled values have no such reading, and count as 0 dB */
    scores of_suspected;
    *is_confirmed = false;
    if (suspicion.hop > 1) {
        RP_TRY(score(given, RP_QUICK, &of_given.quick));
        RP_TRY(score(given, RP_THOROUGH, &of_given.thorough));
        if (!(gain_of(of_given) < STALLED_DB))
            return REPHASE_OK;
    }
    RP_TRY(score(suspected, RP_QUICK, &of_suspected.quick));
    if (suspicion.hop < 1 && of_suspected.quick > HOPELESS_DB)
        return REPHASE_OK;
    RP_TRY(score(suspected, RP_THOROUGH, &of_suspected.thorough));
    if (!(gain_of(of_suspected) > CONVERGING_DB))
        return REPHASE_OK;
    if (suspicion.hop == 1 && !suspicion.unscaled)
        RP_TRY(score(given, RP_THOROUGH, &of_given.thorough));
    const float advantage = of_given.thorough - of_suspected.thorough;
    if (suspicion.hop > 1)
        *is_confirmed = advantage > MUCH_BETTER_DB;
    else if (suspicion.hop < 1)
        *is_confirmed = true;
    else
        *is_confirmed = advantage > -NO_WORSE_DB;
    return REPHASE_OK;
}

static rephase_status try_suspicion(const rp_screen *screen, const rp_logs *logs,
                                    rp_suspicion suspicion, bool *is_confirmed) {
    rephase_geometry g = rp_geometry_describe(screen->geometry);
    g.synthesis_samples = NULL; /* the caller's suits only the given hop */
    const double sharpen = suspicion.unscaled ? 1 : screen->codec->encoding.sharpen;
    const double overlap = g.win_length / (g.hop * suspicion.hop);
    const rp_patch patch =
        rp_choose_patch(logs, TRIAL_CELLS, overlap, (double)g.n_fft / g.win_length);
    const reading given = {.patch = &patch, .geometry = g, .slope = 1 / sharpen};
    reading suspected = given;
    suspected.geometry.hop = (int)RP_MAX(g.hop * suspicion.hop, 1);
    suspected.slope = nearest_slope(suspicion.slope) / sharpen;
    return compare_readings(&given, &suspected, suspicion, is_confirmed);
}

rephase_status rp_find_misfit(const rp_screen *screen, const rephase_item *item, int64_t loud_frame,
                              rephase_misfit *misfit) {
    rp_suspicion suspicion;
    *misfit = REPHASE_MISFIT_NONE;
    RP_TRY(rp_screen_item(screen, item, loud_frame, &suspicion));
    if (suspicion.misfit == REPHASE_MISFIT_NONE || suspicion.is_certain) {
        *misfit = suspicion.misfit;
        return REPHASE_OK;
    }
    rp_logs logs;
    bool is_confirmed = false;
    rephase_status status = read_logs(screen, item, loud_frame, suspicion.unscaled, &logs);
    if (status == REPHASE_OK)
        status = try_suspicion(screen, &logs, suspicion, &is_confirmed);
    rp_logs_free(&logs);
    if (is_confirmed)
        *misfit = suspicion.misfit;
    return status;
}
