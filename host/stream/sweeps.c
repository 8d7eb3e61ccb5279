#include "sweeps.h"

#include "solver/tuning.h"

/* By default a frame gets about this many sweeps in all, whatever the look-ahead. */
enum { USUAL_SWEEPS = 15 };
#define MOST_DEFAULT_RELAXATION 1.6

/* Over a frame's sweeps, its threshold falls geometrically from just under the first of these to
 * the second. */
#define FIRST_THRESHOLD 0.8
#define LAST_THRESHOLD 0.06

/* Added to the weight that an edge stencil's window is divided by, to keep the quotient finite. */
#define LEAST_WEIGHT 0.15

/* USUAL_SWEEPS, shared among the pushes that a frame spends in the block. One sweep barely settles
 * a new frame, so there are at least two unless the block is long. */
static int default_iterations(int lookahead) {
    const int block_frames = lookahead + 1;
    const int least = block_frames < 2 * USUAL_SWEEPS ? 2 : 1;
    return RP_MAX((USUAL_SWEEPS + block_frames / 2) / block_frames, least);
}

/* The stencil of the consistency operator without the bin's own term (Le Roux 2010, eq. 11). */
static rephase_status create_stencil(const rp_geometry *g, int order, int reach,
                                     rp_stencil *stencil) {
    return rp_stencil_create(g, order, reach, 1, -creal(rp_coefficient(g, 0, 0)), stencil);
}

/* The stencil for a frame with only `age` frames after it. Without the later ones, the overlap-add
 * gives the signal times a weight that falls from 1 to 0 towards its end. The analysis window is
 * divided by that weight to make up for it, as in RTISI-LA (Zhu, Beauregard and Wyse, 2007). */
static rephase_status create_edge_stencil(const rp_geometry *g, int order, int reach, int age,
                                          rp_stencil *stencil) {
    rp_geometry raised = *g; /* it borrows all of g's arrays but this one */
    raised.analysis = rp_alloc(g->win_length, sizeof(double));
    if (!raised.analysis)
        return RP_NO_MEMORY();
    for (int n = 0; n < g->win_length; n++) {
        double missing = 0; /* the weight that the frames yet to come have at sample n */
        for (int at = n - (age + 1) * g->hop; at >= 0; at -= g->hop)
            missing += g->weight_f[at];
        raised.analysis[n] =
            g->analysis[n] * (1 + LEAST_WEIGHT) / (fmax(1 - missing, 0) + LEAST_WEIGHT);
    }
    const rephase_status status = create_stencil(&raised, order, reach, stencil);
    rp_free(raised.analysis);
    return status;
}

static rephase_status create_stencils(rp_model *model, int order, int reach, rp_sweeps *s) {
    const rp_geometry *g = model->geometry;
    RP_TRY(create_stencil(g, order, reach, &model->stencil));
    s->edge_stencils = rp_alloc(reach, sizeof *s->edge_stencils);
    if (!s->edge_stencils)
        return RP_NO_MEMORY();
    for (int age = 0; age < reach; age++)
        RP_TRY(create_edge_stencil(g, model->stencil.order, reach, age, &s->edge_stencils[age]));
    return REPHASE_OK;
}

static rephase_status create_thresholds(int lookahead, rp_sweeps *s) {
    const int sweeps = (lookahead + 1) * s->iterations;
    s->thresholds = rp_alloc(sweeps, sizeof(float));
    if (!s->thresholds)
        return RP_NO_MEMORY();
    for (int sweep = 0; sweep < sweeps; sweep++) {
        const double share_to_come = (sweeps - 1.0 - sweep) / sweeps;
        s->thresholds[sweep] =
            (float)(LAST_THRESHOLD * pow(FIRST_THRESHOLD / LAST_THRESHOLD, share_to_come));
    }
    return REPHASE_OK;
}

rephase_status rp_sweeps_create(const rephase_stream_options *options, rp_model *model,
                                rp_sweeps *s) {
    const rp_tuning tuned = rp_tune_method(REPHASE_METHOD_LWS, model->geometry);
    const double default_relaxation = fmin(tuned.relaxation, MOST_DEFAULT_RELAXATION);
    *s = (rp_sweeps){.reach = tuned.reach, .iterations = options->iterations};
    if (s->iterations < 0)
        s->iterations = default_iterations(options->lookahead);
    s->relaxation = (float)(options->relaxation > 0 ? options->relaxation : default_relaxation);
    RP_TRY(create_stencils(model, options->order >= 0 ? options->order : tuned.order, s->reach, s));
    return create_thresholds(options->lookahead, s);
}

void rp_sweeps_free(rp_sweeps *s) {
    if (s->edge_stencils)
        for (int age = 0; age < s->reach; age++)
            rp_stencil_free(&s->edge_stencils[age]);
    rp_free(s->edge_stencils);
    rp_free(s->thresholds);
}

void rp_sweeps_run(const rp_sweeps *s, const rp_backend *backend, rp_store *store,
                   int64_t newest_row, int frames) {
    for (int sweep = 0; sweep < s->iterations; sweep++)
        for (int age = frames - 1; age >= 0; age--) {
            const rp_step step = {
                .operation = RP_SWEEP,
                .scheme = REPHASE_SCHEME_MULTICOLOR,
                .stencil = age < s->reach ? &s->edge_stencils[age] : NULL, /* the model's */
                .threshold = s->thresholds[age * s->iterations + sweep],
                .relaxation = s->relaxation,
            };
            backend->run(store, 0, newest_row - age, 1, &step);
        }
}
