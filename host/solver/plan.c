/* Each add_ function appends the steps of one part of an algorithm; build_plan has their order.
 * backend.h defines the operations, and the symbols A, H and X. G(H) is STFT(iSTFT(H)).
 *
 * The current estimate lives in one of two forms: as bins H in a plane, which sweeps work on, or as
 * the signal iSTFT(H), which is all that exact iterations need. The builder tracks where it is.
 *
 * The constants here were set by measurement, as the top of tuning.c describes. */
#include "plan.h"

/* A store's signals. Exact iterations rotate through the first three, since momentum reads two
 * while it writes the third. */
enum { ROTATING_SIGNALS = 3, MEASURED_SIGNAL = 3, LINKED_SIGNAL = 4 };

/* With mel bands, a stencil method fits the magnitudes anew after every this many sweeps. */
enum { SWEEPS_PER_MEL_FIT = 4 };

/* Over-relaxation moves fast but leaves an overshoot, so a recipe eases it as the sweeps' progress
 * to this power: hardly at all until the last few. */
enum { EASING_POWER = 6 };

/* RAAR's damping is 1 - beta. With little of it the iterates roam, and with more they settle. Over
 * K iterations it rises geometrically from FIRST_DAMPING / K to LAST_DAMPING / sqrt(K), and at most
 * to MOST_DAMPING. At an item's ends it goes from FIRST_END_DAMPING / K to LAST_END_DAMPING. */
#define FIRST_DAMPING 0.25
#define LAST_DAMPING 2.8
#define MOST_DAMPING 0.4
#define FIRST_END_DAMPING 0.6
#define LAST_END_DAMPING 0.5

/* A cycle is one run of RAAR from little damping to much, and then a few projections. On the way to
 * a `target_db`, cycles double in length up to the longest. RAAR's iterates are poor until late in
 * a cycle, so it is measured only about this many times in each. */
enum {
    SHORTEST_CYCLE = 64,
    LONGEST_CYCLE = 8192,
    REFLECTIONS_PER_PROJECTION = 8,
    MEASURES_PER_CYCLE = 8
};

/* Channels are alike where their changes correlate by more than LIKENESS, over the frames within
 * LIKENESS_WINDOWS window lengths on each side, and at most RP_MAX_LINK_REACH. A threshold below -1
 * makes them alike everywhere. */
#define LIKENESS 0.24
#define LIKENESS_WINDOWS 4
#define ALWAYS_ALIKE (-2)
/* Over K iterations, RAAR is pulled towards the shared phase by a weight that falls from
 * LINK_PULL / K to 0. Without it, linked channels would drift apart. */
#define LINK_PULL 2.0

/* The coefficients of rp_trust in the last iteration. Mel bands fit many a phase, so with them the
 * misfit says less, and the given phase always counts for more. */
#define LEAST_TRUST 0.01F
#define LEAST_MEL_TRUST 0.05F
#define LINEAR_TRUST 0.6F
#define CUBIC_TRUST 55

typedef struct builder {
    const rp_recipe *recipe;
    const rephase_options *options; /* the recipe's */
    const rp_model *model;
    rp_step_writer writer;
    bool on_downmix; /* the steps are for a group's downmix store, not for its members */
    int iteration;   /* those done so far, without the downmix's */
    float end_floor; /* rp_step.floor for the audio that leaves the solver */

    /* Where things are after the steps so far. */
    int plane;         /* holds H */
    int signal;        /* holds iSTFT(H), or RP_NONE */
    int previous;      /* holds the signal of the iteration before, or RP_NONE */
    int linked_signal; /* holds the linked bands at the shared phase, or RP_NONE */
    int downmix_plane; /* holds the downmix's final H */
} builder;

/* A step between two signals, either of which may be RP_NONE, with nothing else set. */
static rp_step step_of(rp_operation operation, int source, int target) {
    return (rp_step){.operation = operation,
                     .source = source,
                     .previous = RP_NONE,
                     .target = target,
                     .gain = 1,
                     .floor = RP_FLOOR_EXACT};
}

/* Tells the step where H is and which stores it runs on, and appends it. */
static void add_step(builder *b, rp_step step) {
    step.plane = step.operation == RP_ANALYZE ? 0 : b->plane;
    step.downmix_plane = b->downmix_plane;
    if (b->on_downmix || rp_is_group_operation(step.operation))
        step.on_downmix = true;
    rp_steps_append(&b->writer, &step);
}

/* `result` says what the pass leaves in a signal, and whether it measures. */
static void end_pass(builder *b, rp_pass result) {
    result.iteration = b->iteration;
    result.plane = b->plane;
    rp_steps_end_pass(&b->writer, result);
}

/* After a step has changed H in its plane, no signal matches it. */
static void forget_signals(builder *b) {
    b->signal = RP_NONE;
    b->previous = RP_NONE;
}

static void add_synthesis(builder *b, int target, float floor) {
    rp_step step = step_of(RP_SYNTHESIZE, RP_NONE, target);
    step.floor = floor;
    add_step(b, step);
}

/* Makes sure that a signal holds the estimate. */
static void need_signal(builder *b) {
    if (b->signal != RP_NONE)
        return;
    b->signal = 0;
    add_synthesis(b, b->signal, RP_FLOOR_EXACT);
}

/* Of the signals 0 and 1, one that is not `signal`. */
static int other_signal(int signal) {
    return signal == 0 ? 1 : 0;
}

/* Sweep k of `count`: Le Roux 2010, eq. 9 and 11, on the bins above the threshold of section
 * 4.1. */
static void add_sweep(builder *b, int k, int count) {
    const rephase_options *o = b->options;
    const double first_threshold = o->threshold[0];
    const double rate = o->threshold[1];
    const double power = o->threshold[2];
    const double decay = rate > 0 ? exp(-rate * pow(k, power)) : 1;
    const double progress = count > 1 ? (double)k / (count - 1) : 1;
    rp_step step = step_of(RP_SWEEP, RP_NONE, RP_NONE);
    step.scheme = o->scheme;
    step.threshold = (float)(first_threshold * decay);
    step.relaxation = (float)(o->relaxation - b->recipe->easing * pow(progress, EASING_POWER));
    step.rough = b->recipe->tuned && k + 1 < count; /* the last sets the exact magnitudes */
    const int parities = o->scheme == REPHASE_SCHEME_CHECKERBOARD ? 2 : 1;
    for (step.parity = 0; step.parity < parities; step.parity++) {
        add_step(b, step);
        if (b->model->planes == 2)
            b->plane = 1 - b->plane;
    }
    forget_signals(b);
}

/* Sets H to the signal's STFT with the wanted magnitudes, and leaves the signal as it is. With mel
 * bands this also fits the magnitudes that later sweeps keep to. */
static void add_fit(builder *b) {
    need_signal(b);
    rp_step step = step_of(RP_PROJECT, b->signal, RP_NONE);
    step.fit = b->recipe->fit;
    step.keep = true;
    add_step(b, step);
}

/* Whether add_output changes H before it synthesises it. */
static bool has_closing_steps(const builder *b) {
    return b->model->fill || b->recipe->kind == RP_MIXED;
}

/* Makes the finished audio in signal `target`. First H gets the noise above the mel bands, or for a
 * mixture's sources a share of what their sum still lacks. */
static void add_output(builder *b, int target) {
    if (b->model->fill)
        add_step(b, step_of(RP_FILL, RP_NONE, RP_NONE));
    if (b->recipe->kind == RP_MIXED) {
        rp_step analyze_rest = step_of(RP_ANALYZE, RP_REST_SIGNAL, RP_NONE);
        analyze_rest.on_downmix = true;
        add_step(b, step_of(RP_MIX, b->signal, RP_NONE));
        add_step(b, analyze_rest);
        add_step(b, step_of(RP_SHARE, RP_NONE, RP_NONE));
    }
    add_synthesis(b, target, b->end_floor);
}

/* Ends the pass that iterates, and adds one that makes the audio so far and measures it. The two
 * are apart so that the time for measuring can be left out of what is reported. */
static void add_measure(builder *b, bool ends_cycle) {
    if (b->writer.pass.count > 0)
        end_pass(b, (rp_pass){.signal = RP_NONE});
    add_output(b, MEASURED_SIGNAL);
    add_step(b, step_of(RP_MEASURE, MEASURED_SIGNAL, RP_NONE));
    end_pass(b, (rp_pass){.signal = MEASURED_SIGNAL, .measures = true, .ends_cycle = ends_cycle});
}

/* Counts an iteration, and tells whether `monitor` wants it measured. */
static bool count_iteration(builder *b, bool is_last) {
    if (b->on_downmix)
        return false;
    b->iteration++;
    return b->options->monitor && (is_last || b->iteration % b->options->monitor == 0);
}

/* Adds exact iterations on the first and last few frames. The stencil assumes neighbours on both
 * sides, so sweeps converge badly where a clip is cut in mid-sound. */
static void add_solve_ends(builder *b) {
    rp_step step = step_of(RP_SOLVE_ENDS, RP_NONE, RP_NONE);
    step.iterations = b->recipe->end_iterations;
    const double first_damping = fmin(FIRST_END_DAMPING / step.iterations, LAST_END_DAMPING);
    step.beta = (float)(1 - first_damping);
    step.growth =
        (float)pow(LAST_END_DAMPING / first_damping, 1.0 / RP_MAX(step.iterations - 1, 1));
    add_step(b, step);
}

/* `nothing_follows`: they are the last iterations of any sort. */
static void add_sweeps(builder *b, int count, bool nothing_follows) {
    /* Until a zero or random start has settled, a mel fit would only spoil the magnitudes. Only
     * named methods sweep mel bands, and for those AUTO is zero. */
    const rephase_init init = b->options->init;
    const bool has_good_start = init == REPHASE_INIT_PGHI || init == REPHASE_INIT_INPUT;
    const int first_fit = has_good_start ? 0 : count / 2;
    for (int k = 0; k < count; k++) {
        const int sweeps_left = count - 1 - k;
        add_sweep(b, k, count);
        if (b->model->mel && k >= first_fit && sweeps_left % SWEEPS_PER_MEL_FIT == 0) {
            add_fit(b);
            forget_signals(b);
        }
        if (sweeps_left == 0 && b->model->end_frames && !b->on_downmix)
            add_solve_ends(b);
        const bool is_last = nothing_follows && sweeps_left == 0;
        if (count_iteration(b, is_last))
            add_measure(b, is_last);
    }
}

/* Gives each channel the downmix's phase in the bands where it is like the others. With `clears`
 * its other bands become silent, and without they keep their phase. */
static void add_adoption(builder *b, bool clears) {
    rp_step step = step_of(RP_ADOPT, RP_NONE, RP_NONE);
    step.threshold = b->options->link == REPHASE_LINK_ON ? ALWAYS_ALIKE : LIKENESS;
    step.reach = (int)RP_MIN(LIKENESS_WINDOWS * b->model->geometry->overlap, RP_MAX_LINK_REACH);
    step.clears = clears;
    add_step(b, step);
}

/* Makes the signal that pulls a linked channel during RAAR: its linked bands alone, at the shared
 * phase. That overwrites H, so a signal must hold the estimate already. */
static void add_linked_signal(builder *b) {
    add_adoption(b, true);
    b->linked_signal = LINKED_SIGNAL;
    add_synthesis(b, b->linked_signal, RP_FLOOR_SMOOTH);
}

/* RAAR (Luke 2005), with a beta that falls from near 1. With P = A unit(X), its update is
 *
 *     next X = beta X + (1 - 2 beta) P + beta G(2 P - X)
 *
 * A step leaves the first two terms in M, and iSTFT(2 P - X) in a signal. The next step completes
 * the update: it adds M to that signal's STFT, times the beta of the step before. */
static void add_reflections(builder *b, int count) {
    if (count == 0)
        return;
    need_signal(b);
    if (b->recipe->kind == RP_LINKED && !b->on_downmix && b->linked_signal == RP_NONE)
        add_linked_signal(b);
    const double first_damping = FIRST_DAMPING / count;
    const double last_damping = fmin(LAST_DAMPING / sqrt(count), MOST_DAMPING);
    const int measure_interval = count / MEASURES_PER_CYCLE + 1;
    float beta_before = 1;
    for (int k = 0; k < count; k++) {
        const double progress = (double)k / RP_MAX(count - 1, 1);
        const double damping = pow(first_damping, 1 - progress) * pow(last_damping, progress);
        rp_step step = step_of(RP_REFLECT, b->signal, other_signal(b->signal));
        step.gain = beta_before;
        step.beta = (float)(1 - damping);
        step.remembers = k > 0;
        /* The step subtracts momentum * previous, so a negative momentum adds the linked signal. */
        step.previous = b->linked_signal;
        step.momentum = (float)(-LINK_PULL * (1 - progress) / count);
        step.fit.pull = b->recipe->fit.pull;
        add_step(b, step);
        beta_before = step.beta;
        b->signal = step.target;
        b->previous = RP_NONE;
        const bool is_due = count_iteration(b, false);
        if (is_due && (b->recipe->watched || k % measure_interval < b->options->monitor)) {
            add_fit(b); /* RAAR keeps no H */
            add_measure(b, false);
        }
    }
}

/* The weight of H beside G(H) for `auxiliary`. By the consistency paper's eq. 14 its update is
 * a H - F* F(H), which is G(H) + (a - 1) H for an orthogonal G, with a = (sum |alpha|)^2. Any a >=
 * 1 descends, so the sum may stop where alpha has died down, and skip frames at a high overlap. */
static double auxiliary_weight(const rp_geometry *g) {
    enum { MOST_BINS = 16, MOST_FRAMES = 32 }; /* on each side; the bins before zero padding */
    const int widest = RP_MIN(MOST_BINS * (g->n_fft / g->win_length), (g->n_fft - 1) / 2);
    const int stride = (g->overlap + MOST_FRAMES - 1) / MOST_FRAMES;
    /* rp_coefficient is alpha + 1 at (0, 0). The loop adds that, so this makes it 1 - it. */
    double sum = 1 - 2 * creal(rp_coefficient(g, 0, 0)) * stride;
    for (int q = (1 - g->overlap) / stride * stride; q < g->overlap; q += stride)
        for (int p = 0; p <= widest; p++)
            sum += (p > 0 ? 2 : 1) * stride * cabs(rp_coefficient(g, q, p)); /* bins p and -p */
    return fmax(sum * sum, 1) - 1;
}

/* The weight of H beside G(H) in an exact update. */
static double self_weight(rephase_method method, const rp_geometry *g) {
    if (method == REPHASE_METHOD_MODIFIED) /* Le Roux 2010, eq. 12 */
        return -creal(rp_coefficient(g, 0, 0));
    return method == REPHASE_METHOD_AUXILIARY ? auxiliary_weight(g) : 0;
}

/* The trust in a given phase rises with the iterations' `progress`, from 0 to 1, since the misfit
 * tells how wrong the magnitudes are only once the phase has had its chance. */
static rp_trust trust_of(const builder *b, float progress) {
    return (rp_trust){.least = b->model->mel ? LEAST_MEL_TRUST : LEAST_TRUST,
                      .linear = LINEAR_TRUST * progress,
                      .cubic = CUBIC_TRUST * progress * progress * progress};
}

/* Without `monitor`, the last projection synthesises the output itself, unless steps follow that
 * need only its H. */
static void adapt_last_projection(const builder *b, rp_step *step) {
    if (b->options->monitor)
        return;
    if (b->on_downmix || b->model->fill)
        step->target = RP_NONE;
    else if (!has_closing_steps(b))
        step->floor = b->end_floor;
}

/* Griffin-Lim and its variants. The STFT is linear, so librosa's momentum on spectra can act on
 * signals, which are smaller. So can MISI (Gunawan and Sen, 2010), which gives each source of a
 * mixture an equal share of what their sum lacks. */
static void add_projections(builder *b, int count) {
    if (count == 0)
        return;
    const rephase_options *o = b->options;
    const rp_kind kind = b->recipe->kind;
    const bool accelerated = rp_uses_stencil(o->method) || o->method == REPHASE_METHOD_FGL ||
                             o->method == REPHASE_METHOD_RAAR;
    const double momentum = accelerated ? o->momentum : 0;
    const float self = (float)self_weight(o->method, b->model->geometry);
    for (int k = 0; k < count; k++) {
        const bool is_last = k + 1 == count;
        const bool is_measured = count_iteration(b, is_last);
        need_signal(b);
        if (kind == RP_MIXED)
            add_step(b, step_of(RP_MIX, b->signal, b->signal));
        rp_step step = step_of(kind == RP_REFINED ? RP_REFINE : RP_PROJECT, b->signal,
                               (b->signal + 1) % ROTATING_SIGNALS);
        step.previous = momentum > 0 ? b->previous : RP_NONE;
        step.momentum = (float)(momentum / (1 + momentum));
        if (step.previous != RP_NONE) /* so that X has about the size of A */
            step.gain = (float)(1 + momentum);
        step.self = self;
        step.fit = b->recipe->fit;
        step.keep = is_last || is_measured || self != 0;
        step.remembers = k > 0;
        step.trust = trust_of(b, (float)(k + 1) / (float)count);
        if (is_last)
            adapt_last_projection(b, &step);
        const bool has_new_noise = k == 0 && b->model->detail_level != RP_NO_DETAIL;
        add_step(b, has_new_noise ? rp_holding_noise(step) : step);
        b->previous = b->signal;
        b->signal = step.target;
        if (is_measured)
            add_measure(b, is_last);
    }
}

static void add_iterations(builder *b, rp_counts counts) {
    add_sweeps(b, counts.sweeps, counts.reflections == 0 && counts.projections == 0);
    add_reflections(b, counts.reflections);
    add_projections(b, counts.projections);
}

/* Links channels. Magnitudes say nothing of the phase between channels, so channels that are solved
 * apart end with unrelated phases, and the centre of the stereo image is lost. Instead:
 *
 *     1. Each channel gets its own start, as usual. So does the downmix, a further store that holds
 *        the mean of their magnitudes.
 *     2. RP_COMPARE measures in each band how far a channel rises and falls with the others. It
 *        comes first, so that its sums are ready well ahead of step 4 (COMPARE_LAG in steps.c).
 *     3. The downmix is solved, with the recipe's downmix_counts.
 *     4. RP_ADOPT gives each channel the downmix's phase in the bands where it is alike. In the
 *        others it keeps its own start. `link` on skips step 2, and links all bands.
 *
 * The channels' own iterations follow. Sweeps and projections stay near where they start, so the
 * phases stay related; RAAR does not, and is pulled back (add_linked_signal). */
static void add_shared_phase(builder *b) {
    if (b->options->link != REPHASE_LINK_ON)
        add_step(b, step_of(RP_COMPARE, RP_NONE, RP_NONE));
    b->on_downmix = true;
    add_iterations(b, b->recipe->downmix_counts);
    b->on_downmix = false;
    b->downmix_plane = b->plane;
    b->plane = 0; /* the channels are still at their start */
    forget_signals(b);
    add_adoption(b, false);
}

/* Sources start from the mixture's phase: each gets an equal share of the mixture as its signal,
 * and a projection then gives that its own magnitudes. */
static void add_mixture_phase(builder *b) {
    const int share = 0;
    add_step(b, step_of(RP_MIX, RP_NONE, share));
    rp_step projection = step_of(RP_PROJECT, share, other_signal(share));
    projection.keep = true;
    add_step(b, projection);
    b->signal = projection.target;
}

/* The pipeline stops these as soon as the `target_db` is reached, or they gain no more. */
static void add_cycles(builder *b) {
    const int shortest = RP_MAX(2 * b->recipe->counts.reflections, SHORTEST_CYCLE);
    for (int length = shortest; length <= LONGEST_CYCLE; length *= 2)
        add_iterations(b, (rp_counts){.reflections = length,
                                      .projections = length / REFLECTIONS_PER_PROJECTION});
}

static void build_plan(const rp_recipe *recipe, const rp_model *model, rp_plan *plan) {
    const rephase_options *o = &recipe->options;
    /* A given STFT with no iterations must come back exactly, to its very ends. */
    const bool is_plain_inverse =
        rp_iterations_of(recipe->counts) == 0 && o->init == REPHASE_INIT_INPUT;
    builder b = {.recipe = recipe,
                 .options = o,
                 .model = model,
                 .writer = rp_steps_begin(model, plan),
                 .end_floor = is_plain_inverse ? RP_FLOOR_EXACT : RP_FLOOR_SMOOTH,
                 .signal = RP_NONE,
                 .previous = RP_NONE,
                 .linked_signal = RP_NONE};
    if (recipe->kind == RP_LINKED)
        add_shared_phase(&b);
    if (recipe->kind == RP_MIXED)
        add_mixture_phase(&b);
    if (o->monitor)
        add_measure(&b, false); /* the start */
    add_iterations(&b, recipe->counts);
    if (recipe->open_ended)
        add_cycles(&b);
    if (o->monitor) /* the last measurement has made the output */
        return;
    if (b.signal == RP_NONE || has_closing_steps(&b)) {
        const int target = other_signal(b.signal);
        add_output(&b, target);
        b.signal = target;
    }
    end_pass(&b, (rp_pass){.signal = b.signal});
}

rephase_status rp_plan_create(const rp_recipe *recipe, rp_model *model, rp_plan *plan) {
    *plan = (rp_plan){0};
    build_plan(recipe, model, plan); /* only counts */
    plan->steps = rp_alloc(plan->step_count, sizeof *plan->steps);
    plan->lags = rp_alloc(plan->step_count, sizeof *plan->lags);
    plan->passes = rp_alloc(plan->pass_count, sizeof *plan->passes);
    if (!plan->steps || !plan->lags || !plan->passes)
        return RP_NO_MEMORY();
    build_plan(recipe, model, plan);
    rp_steps_assert_safe(plan, model);
    model->signals = ROTATING_SIGNALS;
    model->operations = 0;
    for (const rp_step *step = plan->steps; step < plan->steps + plan->step_count; step++) {
        model->operations |= 1U << step->operation;
        model->signals = RP_MAX(model->signals, step->target + 1);
    }
    return REPHASE_OK;
}

void rp_plan_free(rp_plan *plan) {
    rp_free(plan->steps);
    rp_free(plan->lags);
    rp_free(plan->passes);
    *plan = (rp_plan){0};
}
