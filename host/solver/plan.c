#include "plan.h"

/* Griffin-Lim with momentum rotates through the signals 0 to 2. Measuring has its own. */
enum { ROTATING_SIGNALS = 3, MEASURED_SIGNAL = 3, SWEEPS_PER_MEL_FIT = 4 };

typedef struct builder {
    const rephase_options *o;
    const rp_model *model;
    rp_plan *plan;
    int radius;      /* of the step before */
    int plane;       /* holds H */
    int signal;      /* holds iSTFT(H), or RP_NONE */
    int previous;    /* holds the signal before that, or RP_NONE */
    float end_floor; /* for audio that leaves the solver */
} builder;

/* The rows that a frame's samples can lie in, its mirrored padding included. */
static int transform_radius(const rp_geometry *g) {
    return g->overlap + (g->reflect ? (g->n_fft + 2) / g->hop + 1 : 0);
}

static void add_step(builder *b, rp_step step) {
    rp_plan *plan = b->plan;
    rp_pass *pass = &plan->passes[plan->pass_count];
    const int group = b->model->stencil.reach + 1;
    const bool sweep = step.operation == RP_SWEEP;
    const int radius = sweep ? group : transform_radius(b->model->geometry);
    if (pass->count == 0)
        pass->first = plan->step_count;
    pass->lag = rp_round_up(pass->lag + RP_MAX(radius, b->radius), sweep ? group : 2);
    pass->count++;
    b->radius = radius;
    step.plane = b->plane;
    plan->lags[plan->step_count] = pass->lag;
    plan->steps[plan->step_count++] = step;
}

static void end_pass(builder *b, int iteration, int signal, bool measures) {
    rp_pass *pass = &b->plan->passes[b->plan->pass_count++];
    pass->iteration = iteration;
    pass->signal = signal;
    pass->plane = b->plane;
    pass->measures = measures;
}

static void add_synthesis(builder *b, int target, float floor) {
    add_step(b, (rp_step){.operation = RP_SYNTHESIZE, .target = target, .floor = floor});
}

/* Le Roux 2010, eq. 9 and 11, on the bins above the threshold of section 4.1. */
static void add_sweep(builder *b, int k) {
    const rephase_options *o = b->o;
    const double *abc = o->threshold;
    const bool in_place =
        o->scheme == REPHASE_SCHEME_MULTICOLOR || o->scheme == REPHASE_SCHEME_SEQUENTIAL;
    const double decay = abc[1] > 0 ? exp(-abc[1] * pow(k, abc[2])) : 1;
    for (int parity = 0; parity < (o->scheme == REPHASE_SCHEME_CHECKERBOARD ? 2 : 1); parity++) {
        add_step(b, (rp_step){.operation = RP_SWEEP,
                              .scheme = o->scheme,
                              .parity = parity,
                              .threshold = (float)(abc[0] * decay),
                              .relaxation = (float)o->relaxation});
        b->plane ^= !in_place;
    }
    b->signal = b->previous = RP_NONE;
}

/* Between sweeps the mel constraint needs the consistent magnitudes, and so the FFT. */
static void add_mel_fit(builder *b) {
    add_synthesis(b, 0, RP_FLOOR_EXACT);
    add_step(b, (rp_step){.operation = RP_PROJECT,
                          .source = 0,
                          .previous = RP_NONE,
                          .target = RP_NONE,
                          .keep = true});
}

/* The STFT is linear, so librosa's momentum on spectra can act on signals, which are smaller. */
static void add_projection(builder *b, double momentum, float self, bool last) {
    if (b->signal == RP_NONE) {
        b->signal = 0;
        add_synthesis(b, b->signal, RP_FLOOR_EXACT);
    }
    const int target = (b->signal + 1) % ROTATING_SIGNALS;
    add_step(b, (rp_step){.operation = RP_PROJECT,
                          .source = b->signal,
                          .previous = momentum > 0 ? b->previous : RP_NONE,
                          .target = target,
                          .momentum = (float)(momentum / (1 + momentum)),
                          .self = self,
                          .floor = last && !b->o->monitor ? b->end_floor : RP_FLOOR_EXACT,
                          .keep = last || self != 0});
    b->previous = b->signal;
    b->signal = target;
}

static void add_measure(builder *b, int iteration) {
    if (iteration > 0)
        end_pass(b, iteration, RP_NONE, false);
    add_synthesis(b, MEASURED_SIGNAL, b->end_floor);
    add_step(b, (rp_step){.operation = RP_MEASURE,
                          .source = MEASURED_SIGNAL,
                          .previous = RP_NONE,
                          .target = RP_NONE});
    end_pass(b, iteration, MEASURED_SIGNAL, true);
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

static void add_iterations(builder *b) {
    const rephase_options *o = b->o;
    const int total = b->plan->iterations;
    const int sweeps = rp_uses_stencil(o->method) ? o->iterations : 0;
    const bool accelerated = o->method == REPHASE_METHOD_FGL || rp_uses_stencil(o->method);
    const float self = (float)self_weight(o->method, b->model->geometry);
    /* Until a zero or random start has settled, a mel fit would only spoil the magnitudes. */
    const int first_fit = o->init <= REPHASE_INIT_RANDOM ? sweeps / 2 : 0;
    if (o->monitor)
        add_measure(b, 0);
    for (int k = 0; k < total; k++) {
        const bool shown = k + 1 == total || (o->monitor && (k + 1) % o->monitor == 0);
        if (k >= sweeps) {
            add_projection(b, accelerated ? o->momentum : 0, self, shown);
        } else {
            add_sweep(b, k);
            if (b->model->mel && k >= first_fit && (sweeps - 1 - k) % SWEEPS_PER_MEL_FIT == 0)
                add_mel_fit(b);
        }
        if (o->monitor && shown)
            add_measure(b, k + 1);
    }
    if (o->monitor)
        return;
    if (b->signal == RP_NONE) {
        b->signal = 0;
        add_synthesis(b, b->signal, b->end_floor);
    }
    end_pass(b, total, b->signal, false);
}

void rp_model_set_record(rp_model *model) {
    rp_record *r = &model->record;
    r->pitch = (int)rp_round_up(model->geometry->bins, RP_BAND);
    r->magnitude = 16;
    r->real = r->magnitude + r->pitch;
    r->imaginary = r->real + r->pitch;
    r->level = r->imaginary + r->pitch;
    r->mel = r->level + (int)rp_round_up(r->pitch / RP_BAND, 16);
    r->size = r->mel + (int)rp_round_up(model->mel ? model->mel->bands : 0, 16);
}

static rephase_status fill_model(const rp_recipe *recipe, bool cancelling, rp_model *model) {
    const rephase_options *o = &recipe->options;
    const rp_geometry *g = model->geometry;
    rp_model_set_record(model);
    model->start = recipe->start;
    model->seed = o->seed;
    model->local_levels = o->reference == REPHASE_REFERENCE_LOCAL;
    model->planes = 1;
    model->signals = o->monitor ? MEASURED_SIGNAL + 1 : ROTATING_SIGNALS;
    if (!rp_uses_stencil(o->method))
        return REPHASE_OK;
    if (o->scheme == REPHASE_SCHEME_STEPWISE || o->scheme == REPHASE_SCHEME_CHECKERBOARD)
        model->planes = 2;
    const double sign = cancelling ? -1 : 1;
    const double own = sign * creal(rp_coefficient(g, 0, 0));
    return rp_stencil_create(g, o->order, o->reach, sign,
                             o->method == REPHASE_METHOD_LWS ? -own : cancelling, &model->stencil);
}

rephase_status rp_plan_create(const rp_recipe *recipe, bool cancelling, rp_model *model,
                              rp_plan *plan) {
    const rephase_options *o = &recipe->options;
    *plan = (rp_plan){.iterations = o->iterations + o->finish};
    RP_TRY(fill_model(recipe, cancelling, model));
    const int group = model->stencil.reach + 1;
    plan->unit = group % 2 ? 2 * group : group;
    plan->gap = (int)rp_round_up(transform_radius(model->geometry), plan->unit);

    /* An iteration has at most two sweeps, a mel fit and a measure, of two steps each. */
    const int most_steps = 6 * plan->iterations + 3;
    plan->steps = rp_alloc(most_steps, sizeof *plan->steps);
    plan->lags = rp_alloc(most_steps, sizeof *plan->lags);
    plan->passes = rp_alloc(o->monitor ? 2 * plan->iterations + 1 : 1, sizeof *plan->passes);
    if (!plan->steps || !plan->lags || !plan->passes)
        return RP_NO_MEMORY();
    const bool plain_inverse = plan->iterations == 0 && o->init == REPHASE_INIT_INPUT;
    add_iterations(&(builder){.o = o,
                              .model = model,
                              .plan = plan,
                              .signal = RP_NONE,
                              .previous = RP_NONE,
                              .end_floor = plain_inverse ? RP_FLOOR_EXACT : RP_FLOOR_SMOOTH});
    for (const rp_step *step = plan->steps; step < plan->steps + plan->step_count; step++)
        model->analyzes |= step->operation == RP_PROJECT || step->operation == RP_MEASURE;
    return REPHASE_OK;
}

void rp_plan_free(rp_plan *plan) {
    rp_free(plan->steps);
    rp_free(plan->lags);
    rp_free(plan->passes);
    *plan = (rp_plan){0};
}
