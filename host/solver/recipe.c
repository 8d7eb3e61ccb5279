#include "recipe.h"

#include "base/system.h"
#include "features/option_values.h"
#include "stft/stencil.h"

enum { TARGET_INTERVAL = 4 };

/* The name of the first option that is set and that only a stencil method has, or NULL. */
static const char *stencil_option(const rephase_options *o) {
    if (o->scheme != REPHASE_SCHEME_AUTO)
        return "scheme";
    if (o->order >= 0)
        return "order";
    if (o->reach >= 0)
        return "reach";
    if (o->relaxation >= 0)
        return "relaxation";
    if (o->threshold[0] >= 0)
        return "threshold";
    if (o->reference != REPHASE_REFERENCE_AUTO)
        return "reference";
    if (o->finish >= 0)
        return "finish";
    return NULL;
}

const char *rp_option_displacing_recipe(const rephase_options *given) {
    if (given->method != REPHASE_METHOD_AUTO)
        return "method";
    if (stencil_option(given))
        return stencil_option(given);
    return given->momentum >= 0 ? "momentum" : NULL;
}

/* The method that options select when they name none, or AUTO for the recipe. */
static rephase_method implied_method(const rephase_options *o) {
    if (stencil_option(o))
        return REPHASE_METHOD_LWS;
    return o->momentum >= 0 ? REPHASE_METHOD_FGL : REPHASE_METHOD_AUTO;
}

#define FILL(field, value) ((field) = (field) < 0 ? (value) : (field))

static void fill_stencil(rephase_options *o, const rp_geometry *g, const rp_tuning *t, int sweeps) {
    if (!o->scheme)
        o->scheme = REPHASE_SCHEME_MULTICOLOR;
    if (!o->reference) /* a threshold given by hand is the papers' */
        o->reference = o->threshold[0] >= 0 ? REPHASE_REFERENCE_GLOBAL : REPHASE_REFERENCE_LOCAL;
    FILL(o->reach, o->order >= 0 ? g->overlap - 1 : t->reach);
    o->reach = RP_MIN(o->reach, g->overlap - 1);
    FILL(o->order, t->order);
    /* Over-relaxation diverges where neighbours are updated at once. */
    const bool in_turn =
        o->scheme == REPHASE_SCHEME_MULTICOLOR || o->scheme == REPHASE_SCHEME_SEQUENTIAL;
    FILL(o->relaxation, in_turn ? t->relaxation : 1);
    FILL(o->threshold[0], t->first_threshold);
    FILL(o->threshold[2], 1);
    FILL(o->threshold[1],
         log(t->first_threshold / t->last_threshold) / pow(RP_MAX(sweeps - 1, 1), o->threshold[2]));
}

/* `count` iterations in the proportions of `like`. */
static rp_stages apportion(rp_stages like, int count) {
    const int64_t total = RP_MAX(rp_iterations_of(like), 1);
    const int sweeps = (int)((int64_t)like.sweeps * count / total);
    const int projections =
        (int)RP_MIN(((int64_t)like.projections * count + total - 1) / total, count - sweeps);
    return (rp_stages){sweeps, count - sweeps - projections, projections};
}

static void set_stages(rp_recipe *recipe, const rp_tuning *t) {
    rephase_options *o = &recipe->options;
    const bool as_tuned = o->iterations < 0;
    if (rp_uses_stencil(o->method)) {
        FILL(o->iterations, t->stages.sweeps);
        FILL(o->finish, o->iterations == 0 ? 0 : t->stages.projections);
        recipe->stages = (rp_stages){o->iterations, 0, o->finish};
    } else {
        FILL(o->iterations, rp_iterations_of(t->stages));
        o->finish = 0;
        recipe->stages = apportion(t->stages, o->iterations);
    }
    if (recipe->kind == RP_LINKED)
        recipe->downmix = as_tuned && recipe->tuned ? t->downmix : recipe->stages;
    recipe->open_ended = o->target_db < 0 && as_tuned && recipe->kind != RP_MIXED &&
                         (recipe->tuned || o->method == REPHASE_METHOD_RAAR);
    recipe->end_iterations = t->end_iterations * RP_MIN(recipe->stages.sweeps, t->stages.sweeps) /
                             RP_MAX(t->stages.sweeps, 1);
}

rephase_status rp_recipe_create(const rephase_options *given, const rp_geometry *g, bool mel,
                                rp_kind kind, rp_recipe *recipe) {
    *recipe = (rp_recipe){.options = *given, .kind = kind, .watched = given->monitor > 0};
    rephase_options *o = &recipe->options;
    RP_TRY(rp_check_options(o));
    RP_TRY(rp_check_order(g, RP_MAX(o->order, 0)));
    RP_REQUIRE(o->isa <= rephase_cpu_isa(), "this processor lacks that `isa`");
    if (!o->method)
        o->method = implied_method(o);
    recipe->tuned = !o->method;
    const rp_tuning tuning =
        o->method ? rp_tune_method(o->method, g) : rp_tune_quality(o->quality, g, mel, kind);
    o->method = tuning.method;
    set_stages(recipe, &tuning);
    recipe->fit = tuning.fit;
    recipe->easing = tuning.easing;
    FILL(o->momentum, tuning.momentum);
    if (tuning.stages.sweeps)
        fill_stencil(o, g, &tuning, recipe->stages.sweeps);
    if (!o->threads)
        o->threads = RP_MIN(rp_core_count(), RP_MAX_THREADS);
    if (o->target_db < 0 && !o->monitor)
        o->monitor = TARGET_INTERVAL;
    recipe->start = kind == RP_MIXED ? REPHASE_INIT_ZERO : o->init ? o->init : tuning.start;
    RP_REQUIRE(o->method != REPHASE_METHOD_AUXILIARY || g->least_squares,
               "`method` auxiliary needs the least-squares synthesis window");
    RP_REQUIRE(o->backend != REPHASE_BACKEND_OPENCL || !rp_uses_stencil(o->method) ||
                   o->scheme != REPHASE_SCHEME_SEQUENTIAL,
               "`scheme` sequential runs on the CPU only: use multicolor, or `backend` cpu");
    return REPHASE_OK;
}

static rp_stages shortened(rp_stages s) {
    return (rp_stages){RP_MIN(s.sweeps, 4), RP_MIN(s.reflections, 2),
                       RP_MIN(s.projections, s.sweeps ? 1 : 4)};
}

void rp_recipe_shorten(rp_recipe *recipe) {
    recipe->stages = shortened(recipe->stages);
    recipe->downmix = shortened(recipe->downmix);
    recipe->end_iterations = RP_MIN(recipe->end_iterations, 2);
    recipe->open_ended = false;
    recipe->options.monitor = 0;
    recipe->options.progress = NULL;
}
