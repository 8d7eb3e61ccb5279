#include "recipe.h"

#include "base/system.h"
#include "tuning.h"

enum { MAX_THREADS = 1024, TARGET_INTERVAL = 4 };

void rephase_options_init(rephase_options *options, size_t size) {
    const rephase_options defaults = {.iterations = -1,
                                      .momentum = -1,
                                      .order = -1,
                                      .reach = -1,
                                      .finish = -1,
                                      .relaxation = -1,
                                      .threshold = {-1, -1, -1},
                                      .device = -1};
    rp_struct_write(options, size, &defaults, sizeof defaults);
}

static rephase_status check_choices(const rephase_options *o) {
    RP_REQUIRE((unsigned)o->quality <= REPHASE_QUALITY_BEST, "unknown `quality`");
    RP_REQUIRE((unsigned)o->method <= REPHASE_METHOD_AUXILIARY, "unknown `method`");
    RP_REQUIRE((unsigned)o->init <= REPHASE_INIT_INPUT, "unknown `init`");
    RP_REQUIRE((unsigned)o->scheme <= REPHASE_SCHEME_STEPWISE, "unknown `scheme`");
    RP_REQUIRE((unsigned)o->reference <= REPHASE_REFERENCE_LOCAL, "unknown `reference`");
    RP_REQUIRE((unsigned)o->backend <= REPHASE_BACKEND_OPENCL, "unknown `backend`");
    RP_REQUIRE((unsigned)o->isa <= REPHASE_ISA_AVX512, "unknown `isa`");
    RP_REQUIRE(o->isa <= rephase_cpu_isa(), "this processor lacks that `isa`");
    RP_REQUIRE(o->device >= -1, "`device` must not be negative");
    RP_REQUIRE(o->device_memory >= 0, "`device_memory` must not be negative");
    RP_REQUIRE(o->threads >= 0 && o->threads <= MAX_THREADS, "`threads` must lie between 0 and %d",
               MAX_THREADS);
    return REPHASE_OK;
}

static rephase_status check_numbers(const rephase_options *o, const rp_geometry *g) {
    RP_TRY(rp_check_iterations(o->iterations));
    RP_TRY(rp_check_iterations(o->finish));
    RP_REQUIRE(o->monitor >= 0, "`monitor` must not be negative");
    RP_REQUIRE(o->order >= -1 && o->order <= g->n_fft / 2, "`order` must lie between 0 and %d",
               g->n_fft / 2);
    RP_REQUIRE(o->reach >= -1, "`reach` must not be negative");
    RP_REQUIRE(o->momentum == -1 || (o->momentum >= 0 && o->momentum <= 1),
               "`momentum` must lie between 0 and 1");
    RP_REQUIRE(o->relaxation == -1 || (o->relaxation > 0 && o->relaxation < 2),
               "`relaxation` must lie above 0 and below 2");
    RP_REQUIRE(o->target_db <= 0, "`target_db` must be negative");
    for (int i = 0; i < 3; i++)
        RP_REQUIRE(o->threshold[i] == -1 || (o->threshold[i] >= 0 && o->threshold[i] <= 1e9),
                   "`threshold` takes numbers from 0 to 1e9");
    return REPHASE_OK;
}

static rephase_method implied_method(const rephase_options *o) {
    if (o->scheme || o->reference || o->order >= 0 || o->reach >= 0 || o->finish >= 0 ||
        o->relaxation >= 0 || o->threshold[0] >= 0)
        return REPHASE_METHOD_LWS;
    return o->momentum >= 0 ? REPHASE_METHOD_FGL : REPHASE_METHOD_AUTO;
}

#define FILL(field, value) ((field) = (field) < 0 ? (value) : (field))

static void fill_stencil(rephase_options *o, const rp_geometry *g, const rp_tuning *t) {
    if (!o->scheme)
        o->scheme = REPHASE_SCHEME_MULTICOLOR;
    if (!o->reference) /* a threshold given by hand is the papers' */
        o->reference = o->threshold[0] >= 0 ? REPHASE_REFERENCE_GLOBAL : REPHASE_REFERENCE_LOCAL;
    FILL(o->reach, o->order >= 0 ? g->overlap - 1 : t->reach);
    o->reach = RP_MIN(o->reach, g->overlap - 1);
    FILL(o->order, t->order);
    FILL(o->finish, o->iterations == 0 ? 0 : t->finish);
    /* Over-relaxation diverges where neighbours are updated at once. */
    const bool in_turn =
        o->scheme == REPHASE_SCHEME_MULTICOLOR || o->scheme == REPHASE_SCHEME_SEQUENTIAL;
    FILL(o->relaxation, in_turn ? t->relaxation : 1);
    FILL(o->threshold[0], t->first_threshold);
    FILL(o->threshold[2], 1);
    FILL(o->threshold[1], log(t->first_threshold / t->last_threshold) /
                              pow(RP_MAX(o->iterations - 1, 1), o->threshold[2]));
}

rephase_status rp_recipe_create(const rephase_options *given, const rp_geometry *g, bool mel,
                                rp_recipe *recipe) {
    rephase_options *o = &recipe->options;
    rephase_options_init(o, sizeof *o);
    if (given)
        RP_TRY(rp_struct_read(o, sizeof *o, given, "rephase_options"));
    RP_TRY(check_choices(o));
    RP_TRY(check_numbers(o, g));
    if (!o->method)
        o->method = implied_method(o);
    const rp_tuning tuning =
        o->method ? rp_tune_method(o->method, g) : rp_tune_quality(o->quality, g, mel);
    o->method = tuning.method;
    FILL(o->iterations, tuning.iterations);
    FILL(o->momentum, tuning.momentum);
    if (rp_uses_stencil(o->method))
        fill_stencil(o, g, &tuning);
    else
        o->finish = 0;
    if (!o->threads)
        o->threads = RP_MIN(rp_core_count(), MAX_THREADS);
    if (o->target_db < 0 && !o->monitor)
        o->monitor = TARGET_INTERVAL;
    recipe->start = o->init ? o->init : tuning.start;
    RP_REQUIRE(o->method != REPHASE_METHOD_AUXILIARY || g->least_squares,
               "`method` auxiliary needs the least-squares synthesis window");
    RP_REQUIRE(o->backend != REPHASE_BACKEND_OPENCL || !rp_uses_stencil(o->method) ||
                   o->scheme != REPHASE_SCHEME_SEQUENTIAL,
               "`scheme` sequential runs on the CPU only: use multicolor, or `backend` cpu");
    return REPHASE_OK;
}
