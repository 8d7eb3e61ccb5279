#include "plan.h"

/* Projections rotate through the signals 0 to 2. */
enum { ROTATING_SIGNALS = 3, MEASURED_SIGNAL = 3, ANCHOR_SIGNAL = 4 };

enum { SWEEPS_PER_MEL_FIT = 4 };

/* Over-relaxation moves fast but leaves an overshoot, so a recipe eases it in its last sweeps. */
enum { EASING_POWER = 6 };

/* Over K iterations, RAAR's 1 - beta rises geometrically from FIRST_SLACK / K to LAST_SLACK /
 * sqrt(K), and at most to MOST_SLACK. At an item's ends it goes from FIRST_END_SLACK / K to
 * LAST_END_SLACK. */
#define FIRST_SLACK 0.25
#define LAST_SLACK 2.8
#define MOST_SLACK 0.4
#define FIRST_END_SLACK 0.6
#define LAST_END_SLACK 0.5

/* Towards a `target_db`, rounds of RAAR double in length, up to the longest. Its iterates are poor
 * until late in a round, and so are measured less often. */
enum { SHORTEST_ROUND = 64, LONGEST_ROUND = 8192, ROUND_MEASURES = 8 };

/* Channels are linked where their changes correlate by this much, within that many windows. The
 * shared phase then pulls RAAR, which would wander off, by this weight over K. */
#define LIKENESS 0.24
#define LIKENESS_WINDOWS 4
#define ANCHOR 2.0

typedef struct builder {
    const rp_recipe *recipe;
    const rephase_options *o;
    const rp_model *model;
    rp_plan *plan; /* without room for steps, they are only counted */
    rp_pass pass;  /* in hand */
    bool on_downmix;
    int iteration;     /* those done, without the downmix's */
    int radius;        /* of the step before */
    int64_t least_lag; /* of the pass in hand, for the ring to keep the rows that it reads */
    int plane;         /* holds H */
    int signal;        /* holds iSTFT(H), or RP_NONE */
    int previous;      /* holds the signal before that, or RP_NONE */
    int anchor;        /* holds the linked bands at the shared phase, or RP_NONE */
    int downmix_plane; /* holds the downmix's H */
    float end_floor;   /* for audio that leaves the solver */
} builder;

/* The rows that a frame's samples can lie in, its mirrored padding included. */
static int transform_radius(const rp_geometry *g) {
    return g->overlap + (g->reflect ? (g->n_fft + 2) / g->hop + 1 : 0);
}

static int radius_of(const rp_model *model, const rp_step *step) {
    switch (step->operation) {
    case RP_SWEEP:
        return model->stencil.reach + 1;
    case RP_SOLVE_ENDS:
        return rp_end_rows(model);
    case RP_COMPARE:
        return 1;
    case RP_ADOPT: /* it reaches only for sums that no later step changes: see add_adoption */
    case RP_FILL:
    case RP_MIX:
    case RP_SHARE:
        return 0;
    default:
        return transform_radius(model->geometry);
    }
}

static rp_step step_of(rp_operation operation, int source, int target) {
    return (rp_step){.operation = operation,
                     .source = source,
                     .previous = RP_NONE,
                     .target = target,
                     .gain = 1,
                     .floor = RP_FLOOR_EXACT};
}

static void add_step(builder *b, rp_step step) {
    rp_plan *plan = b->plan;
    const int radius = radius_of(b->model, &step);
    const int ahead = step.operation == RP_SOLVE_ENDS ? 0 : radius;
    b->pass.lag = rp_round_up(b->pass.lag + RP_MAX(ahead, b->radius),
                              step.operation == RP_SWEEP ? radius : 2);
    b->pass.count++;
    b->radius = radius;
    step.plane = step.operation == RP_ANALYZE ? 0 : b->plane;
    step.downmix_plane = b->downmix_plane;
    step.on_downmix |= b->on_downmix || step.operation >= RP_COMPARE;
    if (plan->steps) {
        plan->lags[plan->step_count] = b->pass.lag;
        plan->steps[plan->step_count] = step;
    }
    plan->step_count++;
}

static void end_pass(builder *b, int signal, bool measures) {
    rp_plan *plan = b->plan;
    b->pass.iteration = plan->iterations = b->iteration;
    b->pass.lag = RP_MAX(b->pass.lag, b->least_lag);
    b->least_lag = 0;
    b->pass.signal = signal;
    b->pass.plane = b->plane;
    b->pass.measures = measures;
    if (plan->passes)
        plan->passes[plan->pass_count] = b->pass;
    plan->pass_count++;
    b->pass = (rp_pass){.first = plan->step_count};
}

static void add_synthesis(builder *b, int target, float floor) {
    rp_step step = step_of(RP_SYNTHESIZE, RP_NONE, target);
    step.floor = floor;
    add_step(b, step);
}

static void need_signal(builder *b) {
    if (b->signal == RP_NONE)
        add_synthesis(b, b->signal = 0, RP_FLOOR_EXACT);
}

/* Le Roux 2010, eq. 9 and 11, on the bins above the threshold of section 4.1. */
static void add_sweep(builder *b, int k, int count) {
    const rephase_options *o = b->o;
    const double *abc = o->threshold;
    const double decay = abc[1] > 0 ? exp(-abc[1] * pow(k, abc[2])) : 1;
    rp_step step = step_of(RP_SWEEP, RP_NONE, RP_NONE);
    step.scheme = o->scheme;
    step.threshold = (float)(abc[0] * decay);
    const double progress = count > 1 ? (double)k / (count - 1) : 1;
    step.relaxation = (float)(o->relaxation - b->recipe->easing * pow(progress, EASING_POWER));
    step.rough = b->recipe->tuned && k + 1 < count;
    for (; step.parity < (o->scheme == REPHASE_SCHEME_CHECKERBOARD ? 2 : 1); step.parity++) {
        add_step(b, step);
        b->plane ^= b->model->planes > 1;
    }
    b->signal = b->previous = RP_NONE;
}

/* Sets H from the signal, which stays. Between sweeps, that is the mel constraint. */
static void add_fit(builder *b) {
    need_signal(b);
    rp_step step = step_of(RP_PROJECT, b->signal, RP_NONE);
    step.fit = b->recipe->fit;
    step.keep = true;
    add_step(b, step);
}

static bool has_closing_steps(const builder *b) {
    return b->model->fill || b->recipe->kind == RP_MIXED;
}

/* The output gets the noise above mel bands, or what a mixture's sources still lack. */
static void add_output(builder *b, int target) {
    if (b->model->fill)
        add_step(b, step_of(RP_FILL, RP_NONE, RP_NONE));
    if (b->recipe->kind == RP_MIXED) {
        rp_step rest = step_of(RP_ANALYZE, 0, RP_NONE);
        rest.on_downmix = true;
        add_step(b, step_of(RP_MIX, b->signal, RP_NONE));
        add_step(b, rest);
        add_step(b, step_of(RP_SHARE, RP_NONE, RP_NONE));
    }
    add_synthesis(b, target, b->end_floor);
}

static void add_measure(builder *b, bool ends_round) {
    if (b->pass.count)
        end_pass(b, RP_NONE, false);
    add_output(b, MEASURED_SIGNAL);
    add_step(b, step_of(RP_MEASURE, MEASURED_SIGNAL, RP_NONE));
    b->pass.ends_round = ends_round;
    end_pass(b, MEASURED_SIGNAL, true);
}

/* Counts an iteration, and tells whether it is to be measured. */
static bool count_iteration(builder *b, bool last) {
    b->iteration += !b->on_downmix;
    return !b->on_downmix && b->o->monitor && (last || b->iteration % b->o->monitor == 0);
}

/* Sweeps do not know that a signal ends. */
static void add_solve_ends(builder *b) {
    rp_step step = step_of(RP_SOLVE_ENDS, RP_NONE, RP_NONE);
    step.iterations = b->recipe->end_iterations;
    const double first = fmin(FIRST_END_SLACK / step.iterations, LAST_END_SLACK);
    step.beta = (float)(1 - first);
    step.growth = (float)pow(LAST_END_SLACK / first, 1.0 / RP_MAX(step.iterations - 1, 1));
    add_step(b, step);
}

static void add_sweeps(builder *b, int count, bool last) {
    /* Until a zero or random start has settled, a mel fit would only spoil the magnitudes. */
    const int first_fit = b->o->init <= REPHASE_INIT_RANDOM ? count / 2 : 0;
    for (int k = 0; k < count; k++) {
        add_sweep(b, k, count);
        if (b->model->mel && k >= first_fit && (count - 1 - k) % SWEEPS_PER_MEL_FIT == 0) {
            add_fit(b);
            b->signal = RP_NONE;
        }
        if (k + 1 == count && b->model->end_frames && !b->on_downmix)
            add_solve_ends(b);
        if (count_iteration(b, last && k + 1 == count))
            add_measure(b, last && k + 1 == count);
    }
}

static void add_adoption(builder *b, bool clears) {
    rp_step step = step_of(RP_ADOPT, RP_NONE, RP_NONE);
    step.threshold = b->o->link == REPHASE_LINK_ON ? -2 : LIKENESS;
    step.reach = (int)RP_MIN(LIKENESS_WINDOWS * b->model->geometry->overlap, RP_MAX_LINK_REACH);
    step.clears = clears;
    b->pass.lag = RP_MAX(b->pass.lag, step.reach + 2); /* behind RP_COMPARE, which came first */
    add_step(b, step);
    b->least_lag = b->pass.lag + step.reach;
}

static void add_reflections(builder *b, int count) {
    float beta = 1;
    if (count)
        need_signal(b);
    if (count && b->recipe->kind == RP_LINKED && !b->on_downmix && b->anchor == RP_NONE) {
        add_adoption(b, true);
        add_synthesis(b, b->anchor = ANCHOR_SIGNAL, RP_FLOOR_SMOOTH);
    }
    for (int k = 0; k < count; k++) {
        const double progress = (double)k / RP_MAX(count - 1, 1);
        const double slack = pow(FIRST_SLACK / count, 1 - progress) *
                             pow(fmin(LAST_SLACK / sqrt(count), MOST_SLACK), progress);
        rp_step step = step_of(RP_REFLECT, b->signal, !b->signal);
        step.gain = beta;
        step.beta = beta = (float)(1 - slack);
        step.remembers = k > 0;
        step.previous = b->anchor;
        step.momentum = (float)(-ANCHOR * (1 - progress) / count);
        step.fit.pull = b->recipe->fit.pull;
        add_step(b, step);
        b->signal = step.target;
        b->previous = RP_NONE;
        if (count_iteration(b, false) &&
            (b->recipe->watched || k % (count / ROUND_MEASURES + 1) < b->o->monitor)) {
            add_fit(b);
            add_measure(b, false);
        }
    }
}

/* The weight of H beside G(H) in an exact update. */
static double self_weight(rephase_method method, const rp_geometry *g) {
    if (method == REPHASE_METHOD_MODIFIED) /* Le Roux 2010, eq. 12 */
        return -creal(rp_coefficient(g, 0, 0));
    if (method != REPHASE_METHOD_AUXILIARY)
        return 0;
    /* The consistency paper, eq. 14: a H - F* F(H) is G(H) + (a - 1) H for an orthogonal G, with
     * a = (sum |alpha|)^2. Any a >= 1 descends, so the sum may stop where alpha has died down. */
    const int widest = RP_MIN(16 * (g->n_fft / g->win_length), (g->n_fft - 1) / 2);
    const int stride = (g->overlap + 31) / 32;
    double sum = 1 - 2 * creal(rp_coefficient(g, 0, 0)) * stride;
    for (int q = (1 - g->overlap) / stride * stride; q < g->overlap; q += stride)
        for (int p = 0; p <= widest; p++)
            sum += (p ? 2 : 1) * stride * cabs(rp_coefficient(g, q, p));
    return fmax(sum * sum, 1) - 1;
}

/* The trust in a given phase rises as the iterations go on, since the misfit tells how wrong the
 * magnitudes are only once the phase has had its chance. Mel bands fit many a phase. */
static rp_trust trust_of(const builder *b, float progress) {
    return (rp_trust){.least = b->model->mel ? 0.05F : 0.01F,
                      .linear = 0.6F * progress,
                      .cubic = 55 * progress * progress * progress};
}

/* The STFT is linear, so librosa's momentum on spectra can act on signals, which are smaller. So
 * can MISI (Gunawan and Sen, 2010), which shares out what the sources' sum lacks. */
static void add_projections(builder *b, int count) {
    const rephase_options *o = b->o;
    const rp_kind kind = b->recipe->kind;
    const bool accelerated = rp_uses_stencil(o->method) || o->method == REPHASE_METHOD_FGL ||
                             o->method == REPHASE_METHOD_RAAR;
    const double momentum = accelerated ? o->momentum : 0;
    const float self = count ? (float)self_weight(o->method, b->model->geometry) : 0;
    for (int k = 0; k < count; k++) {
        const bool last = k + 1 == count;
        const bool measured = count_iteration(b, last);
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
        step.keep = last || measured || self != 0;
        step.remembers = k > 0;
        step.trust = trust_of(b, (float)(k + 1) / (float)count);
        if (last && !o->monitor && (b->on_downmix || b->model->fill))
            step.target = RP_NONE;
        else if (last && !o->monitor && !has_closing_steps(b))
            step.floor = b->end_floor;
        add_step(b, step);
        b->previous = b->signal;
        b->signal = step.target;
        if (measured)
            add_measure(b, last);
    }
}

static void add_stages(builder *b, rp_stages stages) {
    add_sweeps(b, stages.sweeps, !stages.reflections && !stages.projections);
    add_reflections(b, stages.reflections);
    add_projections(b, stages.projections);
}

/* The channels' mean is solved first, and they start from its phase. */
static void add_downmix(builder *b) {
    if (b->o->link != REPHASE_LINK_ON)
        add_step(b, step_of(RP_COMPARE, RP_NONE, RP_NONE));
    b->on_downmix = true;
    add_stages(b, b->recipe->downmix);
    b->on_downmix = false;
    b->downmix_plane = b->plane;
    b->plane = 0;
    b->signal = b->previous = RP_NONE;
    add_adoption(b, false);
}

/* Sources start from the mixture's phase. */
static void add_mixture_phase(builder *b) {
    rp_step step = step_of(RP_PROJECT, 0, 1);
    step.keep = true;
    add_step(b, step_of(RP_MIX, RP_NONE, 0));
    add_step(b, step);
    b->signal = step.target;
}

static void build(const rp_recipe *recipe, const rp_model *model, rp_plan *plan) {
    const rephase_options *o = &recipe->options;
    const bool plain_inverse = !rp_iterations_of(recipe->stages) && o->init == REPHASE_INIT_INPUT;
    builder b = {.recipe = recipe,
                 .o = o,
                 .model = model,
                 .plan = plan,
                 .signal = RP_NONE,
                 .previous = RP_NONE,
                 .anchor = RP_NONE,
                 .end_floor = plain_inverse ? RP_FLOOR_EXACT : RP_FLOOR_SMOOTH};
    plan->step_count = plan->pass_count = 0;
    if (recipe->kind == RP_LINKED)
        add_downmix(&b);
    if (recipe->kind == RP_MIXED)
        add_mixture_phase(&b);
    if (o->monitor)
        add_measure(&b, false);
    add_stages(&b, recipe->stages);
    for (int round = RP_MAX(2 * recipe->stages.reflections, SHORTEST_ROUND);
         recipe->open_ended && round <= LONGEST_ROUND; round *= 2)
        add_stages(&b, (rp_stages){0, round, round / 8});
    if (o->monitor)
        return;
    if (b.signal == RP_NONE || has_closing_steps(&b)) {
        const int target = b.signal == 0;
        add_output(&b, target);
        b.signal = target;
    }
    end_pass(&b, b.signal, false);
}

rephase_status rp_plan_create(const rp_recipe *recipe, rp_model *model, rp_plan *plan) {
    const int group = model->stencil.reach + 1;
    *plan = (rp_plan){.unit = group % 2 ? 2 * group : group};
    plan->gap = (int)rp_round_up(transform_radius(model->geometry), plan->unit);
    build(recipe, model, plan);
    plan->steps = rp_alloc(plan->step_count, sizeof *plan->steps);
    plan->lags = rp_alloc(plan->step_count, sizeof *plan->lags);
    plan->passes = rp_alloc(plan->pass_count, sizeof *plan->passes);
    if (!plan->steps || !plan->lags || !plan->passes)
        return RP_NO_MEMORY();
    build(recipe, model, plan);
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
