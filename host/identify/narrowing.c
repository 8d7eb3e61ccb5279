/* The counts, spreads and margins here are not fitted. They share out about a second of solving:
 * larger ones find a little more, and take longer. */
#include "narrowing.h"

#include "line.h"
#include "prior.h"

/* Deep solves are only for hops up to this share of the window's width, and of n_fft. Beyond it
 * a frame has about as many new samples as magnitudes, and a deep solve fits any guess. */
#define DEEP_RELATIVE_HOP 0.43
/* They also need a thorough score below this. Noise on the values would hide the true guess. */
#define DEEP_DB (-17.0)

/* Under the true settings, a deep solve ends at least this far below a thorough one. */
#define CONVERGING_DB (-5.0)

/* The steps of the scans of the hop, as shares of it. */
#define WIDE_STEP 0.04
#define COARSE_STEP 0.012
#define FINE_STEP 0.004
/* A scan looks for the true hop up to this many steps away, in this many parts of a step. */
enum { SCAN_REACH = 3, SCAN_PARTS = 16 };

/* Which attempts go on to a depth: at most `count`, and none that costs over `margin` more than the
 * best. */
static const struct {
    int count;
    double margin;
} promotions[RP_DEPTHS] = {
    [RP_THOROUGH] = {.count = 10, .margin = 20},
    [RP_DEEP] = {.count = 3, .margin = 8},
    [RP_DEEPEST] = {.count = 4, .margin = 5},
};

static const rp_search_stage quick_stages[] = {
    {.count = 50,
     .spread = {.width = 0.25, .relative_hop = 0.25, .texture_size = 0.12},
     .prior_weight = 0.7},
    {.count = 22,
     .spread = {.width = 0.18, .relative_hop = 0.1, .texture_size = 0.12},
     .prior_weight = 0.6},
    {.count = 10,
     .spread = {.width = 0.1, .relative_hop = 0.05, .texture_size = 0.08},
     .prior_weight = 0.6},
};

/* The second looks wider again, for usual settings that the others passed by. The last keeps the
 * hop, and so reaches the rarer windows. */
static const rp_search_stage thorough_stages[] = {
    {.count = 8,
     .spread = {.width = 0.1, .relative_hop = 0.08, .texture_size = 0.08},
     .prior_weight = 0.6},
    {.count = 8,
     .spread = {.width = 0.16, .relative_hop = 0.16, .texture_size = 0.1},
     .prior_weight = 1.5},
    {.count = 6,
     .spread = {.width = 0.03, .relative_hop = 0.02, .texture_size = 0.04},
     .prior_weight = 0.6},
    {.count = 8, .spread = {.width = 0.05, .texture_size = 0.05}, .prior_weight = 1},
};

/* If the best thorough guess has too long a hop for a deep solve, this looks around a shorter one.
 */
#define SHORTER_RELATIVE_HOP 0.33
static const rp_search_stage shorter_stage = {
    .count = 12,
    .spread = {.width = 0.2, .relative_hop = 0.15, .texture_size = 0.1},
    .prior_weight = 0.8};

/* Once the hop is nearly known, this tries the usual windows, lengths and scales with it. */
static const rp_search_stage deep_stage = {
    .count = 4, .spread = {.width = 0.03, .texture_size = 0.03}, .prior_weight = 1};

/* If deep solves stall, the texture has misled the stages before, as that of pure tones does. This
 * tries the usual settings from further around. */
static const rp_search_stage wide_stage = {
    .count = 8,
    .spread = {.width = 0.2, .relative_hop = 0.35, .texture_size = 0.15},
    .prior_weight = 1.5};

static rephase_status run_stages(rp_guesses *guesses, rp_depth depth, const rp_search_stage *stages,
                                 size_t count, rp_point start) {
    for (size_t i = 0; i < count; i++) {
        const rp_attempt *best = rp_best_attempt(guesses, depth);
        const rp_point center = best ? rp_point_of_guess(guesses, best->guess) : start;
        RP_TRY(rp_propose_around(guesses, center, stages[i], depth));
        RP_TRY(rp_try_guesses(guesses));
    }
    return REPHASE_OK;
}

/* How many attempts cost less than `cost` at a depth. */
static int count_below(const rp_guesses *guesses, rp_depth depth, double cost) {
    int count = 0;
    for (int i = 0; i < guesses->count; i++)
        count += rp_cost_at(&guesses->tried[i], depth) < cost;
    return count;
}

/* The cost below which an attempt may go on to `depth`. The depth before it must have a best. */
static double promotion_limit(const rp_guesses *guesses, rp_depth depth) {
    return rp_cost_at(rp_best_attempt(guesses, depth - 1), depth - 1) + promotions[depth].margin;
}

static rephase_status promote(rp_guesses *guesses, rp_depth depth) {
    const double limit = promotion_limit(guesses, depth);
    for (int i = 0; i < guesses->count; i++) {
        const double cost = rp_cost_at(&guesses->tried[i], depth - 1);
        if (cost < limit && count_below(guesses, depth - 1, cost) < promotions[depth].count)
            rp_propose(guesses, guesses->tried[i].guess, depth);
    }
    return rp_try_guesses(guesses);
}

/* Whether a deep solve could tell anything about an attempt that has had a thorough one. */
static bool can_go_deep(const rp_guesses *guesses, const rp_attempt *attempt) {
    return rp_relative_hop(guesses, attempt->guess) <= DEEP_RELATIVE_HOP &&
           attempt->guess.hop <= DEEP_RELATIVE_HOP * guesses->geometry.n_fft &&
           attempt->terms[RP_THOROUGH].mean_db < DEEP_DB;
}

static rp_guess with_hop(rp_guess guess, int hop) {
    guess.hop = hop;
    return guess;
}

/* Near the true hop, the error that a deep solve leaves grows in proportion to the hop's own error,
 * and so has the shape of a V. One score is noisy, but the V's two sides show where its tip is.
 * This fits one to all deep scores within `reach` of `at` that differ from it only in their hop. */
static double find_tip(const rp_guesses *guesses, rp_guess at, double reach) {
    double best = at.hop;
    double best_fit = 0;
    for (int part = -SCAN_REACH * SCAN_PARTS; part <= SCAN_REACH * SCAN_PARTS; part++) {
        const double tip = at.hop + part * reach / (SCAN_REACH * SCAN_PARTS);
        rp_line side = {0};
        for (const rp_attempt *one = guesses->tried; one < guesses->tried + guesses->count; one++) {
            const rp_guess same = with_hop(one->guess, at.hop);
            if (isfinite(rp_cost_at(one, RP_DEEP)) && memcmp(&same, &at, sizeof at) == 0 &&
                fabs((double)one->guess.hop - at.hop) <= 2 * reach)
                rp_add_point(&side, fabs(one->guess.hop - tip),
                             pow(10, one->terms[RP_DEEP].best_db / 20));
        }
        if (rp_correlation(side) > best_fit) {
            best = tip;
            best_fit = rp_correlation(side);
        }
    }
    return best;
}

/* Scores a hop on each side of the best guess's, `share` of it away, and then the whole number and
 * the most usual number at the tip of their V. */
static rephase_status scan_hops(rp_guesses *guesses, double share) {
    const rp_attempt *best = rp_best_attempt(guesses, RP_DEEP);
    if (!best || guesses->known_hop > 0 || !can_go_deep(guesses, best))
        return REPHASE_OK;
    const rp_guess at = best->guess;
    const int step = (int)RP_MAX(round(share * at.hop), 1);
    rp_propose(guesses, with_hop(at, at.hop - step), RP_DEEP);
    rp_propose(guesses, with_hop(at, at.hop + step), RP_DEEP);
    RP_TRY(rp_try_guesses(guesses));
    const double tip = find_tip(guesses, at, SCAN_REACH * step);
    const int usual = rp_likeliest_hop(guesses->geometry.n_fft, at.length, tip, 1 + share / 2);
    rp_propose(guesses, with_hop(at, (int)lround(tip)), RP_DEEP);
    rp_propose(guesses, with_hop(at, usual), RP_DEEP);
    return rp_try_guesses(guesses);
}

/* The best thorough attempt that can go deep, or NULL. */
static const rp_attempt *best_for_deep(const rp_guesses *guesses) {
    const rp_attempt *best = NULL;
    double least = INFINITY;
    for (const rp_attempt *one = guesses->tried; one < guesses->tried + guesses->count; one++)
        if (rp_cost_at(one, RP_THOROUGH) < least && can_go_deep(guesses, one)) {
            best = one;
            least = rp_cost_at(one, RP_THOROUGH);
        }
    return best;
}

/* If the best of the deepest guesses has beaten a hop on one side of its own, the true hop may be
 * the next one on the other side. */
static rephase_status try_next_hop(rp_guesses *guesses) {
    const rp_attempt *best = rp_best_attempt(guesses, RP_DEEPEST);
    if (!best || guesses->known_hop > 0)
        return REPHASE_OK;
    const rp_guess at = best->guess;
    for (const rp_attempt *one = guesses->tried; one < guesses->tried + guesses->count; one++) {
        const rp_guess same = with_hop(one->guess, at.hop);
        if (one != best && one->done > RP_DEEPEST && memcmp(&same, &at, sizeof at) == 0)
            rp_propose(guesses, with_hop(at, at.hop + (one->guess.hop < at.hop ? 1 : -1)),
                       RP_DEEPEST);
    }
    return rp_try_guesses(guesses);
}

static bool stalls(const rp_guesses *guesses) {
    const rp_attempt *best = rp_best_attempt(guesses, RP_DEEP);
    return !best || best->terms[RP_DEEP].gain_db > CONVERGING_DB;
}

/* Settles the hop, and between its scans the rest. `start` is as for run_stages. */
static rephase_status search_deeply(rp_guesses *guesses, rp_point start) {
    RP_TRY(scan_hops(guesses, COARSE_STEP));
    RP_TRY(run_stages(guesses, RP_DEEP, &deep_stage, 1, start));
    if (stalls(guesses)) {
        RP_TRY(run_stages(guesses, RP_DEEP, &wide_stage, 1, start));
        RP_TRY(scan_hops(guesses, WIDE_STEP));
        RP_TRY(run_stages(guesses, RP_DEEP, &deep_stage, 1, start));
        RP_TRY(scan_hops(guesses, COARSE_STEP));
    }
    RP_TRY(scan_hops(guesses, FINE_STEP));
    return scan_hops(guesses, 0); /* in steps of one sample */
}

#define STAGES(table) (table), sizeof(table) / sizeof *(table)

rephase_status rp_narrow_down(rp_guesses *guesses, rp_point start, rp_depth *last) {
    *last = RP_QUICK;
    RP_TRY(run_stages(guesses, RP_QUICK, STAGES(quick_stages), start));
    if (!rp_best_attempt(guesses, RP_QUICK))
        return REPHASE_OK;

    *last = RP_THOROUGH;
    RP_TRY(promote(guesses, RP_THOROUGH));
    RP_TRY(run_stages(guesses, RP_THOROUGH, STAGES(thorough_stages), start));
    const rp_attempt *best = rp_best_attempt(guesses, RP_THOROUGH);
    if (!best || best->terms[RP_THOROUGH].mean_db >= DEEP_DB)
        return REPHASE_OK;

    /* A long hop fits well whether it is right or not. It wins only if no shorter one converges. */
    const bool has_long_hop = !can_go_deep(guesses, best);
    if (has_long_hop) {
        rp_point shorter = rp_point_of_guess(guesses, best->guess);
        shorter.relative_hop = log(SHORTER_RELATIVE_HOP);
        RP_TRY(rp_propose_around(guesses, shorter, shorter_stage, RP_THOROUGH));
        RP_TRY(rp_try_guesses(guesses));
        const rp_attempt *rival = best_for_deep(guesses);
        if (!rival)
            return REPHASE_OK;
        rp_propose(guesses, rival->guess, RP_DEEP);
        RP_TRY(rp_try_guesses(guesses));
    } else {
        RP_TRY(promote(guesses, RP_DEEP));
    }
    RP_TRY(search_deeply(guesses, start));
    const rp_attempt *found = rp_best_attempt(guesses, RP_DEEP);
    if (has_long_hop && (stalls(guesses) || !can_go_deep(guesses, found)))
        return REPHASE_OK;

    *last = RP_DEEP;
    if (stalls(guesses) || count_below(guesses, RP_DEEP, promotion_limit(guesses, RP_DEEPEST)) == 1)
        return REPHASE_OK;

    *last = RP_DEEPEST;
    RP_TRY(promote(guesses, RP_DEEPEST));
    return try_next_hop(guesses);
}
