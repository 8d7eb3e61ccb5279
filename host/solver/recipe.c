#include "recipe.h"

#include "base/system.h"
#include "features/option_values.h"
#include "stft/stencil.h"

enum { TARGET_INTERVAL = 4 };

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
    RP_TRY(rp_check_options(o));
    RP_TRY(rp_check_order(g, RP_MAX(o->order, 0)));
    RP_REQUIRE(o->isa <= rephase_cpu_isa(), "this processor lacks that `isa`");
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
        o->threads = RP_MIN(rp_core_count(), RP_MAX_THREADS);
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
