/* A number that the caller left open is negative, and a choice that is open is AUTO. */
#include "recipe.h"

#include "base/system.h"
#include "features/option_values.h"
#include "stft/stencil.h"

/* On the way to a `target_db`, an item is measured after every this many iterations. */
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

static void set_if_open(int *option, int value) {
    if (*option < 0)
        *option = value;
}

static void set_real_if_open(double *option, double value) {
    if (*option < 0)
        *option = value;
}

/* Fills in the options of the stencil. */
static void complete_stencil(rephase_options *o, const rp_geometry *g, const rp_tuning *tuning,
                             int sweeps) {
    const bool has_own_threshold = o->threshold[0] >= 0;
    const bool has_own_order = o->order >= 0;
    if (o->scheme == REPHASE_SCHEME_AUTO)
        o->scheme = REPHASE_SCHEME_MULTICOLOR;
    /* A threshold or an order that is given by hand means what it does in the papers. */
    if (o->reference == REPHASE_REFERENCE_AUTO)
        o->reference = has_own_threshold ? REPHASE_REFERENCE_GLOBAL : REPHASE_REFERENCE_LOCAL;
    set_if_open(&o->reach, has_own_order ? g->overlap - 1 : tuning->reach);
    o->reach = RP_MIN(o->reach, g->overlap - 1);
    set_if_open(&o->order, tuning->order);
    /* Over-relaxation diverges where neighbours are updated at once. */
    const bool updates_in_turn =
        o->scheme == REPHASE_SCHEME_MULTICOLOR || o->scheme == REPHASE_SCHEME_SEQUENTIAL;
    set_real_if_open(&o->relaxation, updates_in_turn ? tuning->relaxation : 1);
    /* Sweep k has the threshold a exp(-b k^c). With this b, it falls as far as the tuned one. */
    double *a = &o->threshold[0];
    double *b = &o->threshold[1];
    double *c = &o->threshold[2];
    set_real_if_open(a, tuning->first_threshold);
    set_real_if_open(c, 1);
    const double fall = log(tuning->first_threshold / tuning->last_threshold);
    set_real_if_open(b, fall / pow(RP_MAX(sweeps - 1, 1), *c));
}

/* `total` iterations in the proportions of `like`. Sweeps are rounded down and projections up, so
 * that a run which should end in projections does. */
static rp_counts apportion(rp_counts like, int total) {
    const int64_t whole = RP_MAX(rp_iterations_of(like), 1);
    const int sweeps = (int)((int64_t)like.sweeps * total / whole);
    const int projections =
        (int)RP_MIN(((int64_t)like.projections * total + whole - 1) / whole, total - sweeps);
    return (rp_counts){
        .sweeps = sweeps, .reflections = total - sweeps - projections, .projections = projections};
}

/* For a stencil method, `iterations` counts the sweeps and `finish` the projections. For any other,
 * `iterations` counts all sorts together. */
static void set_counts(rp_recipe *recipe, const rp_tuning *tuning) {
    rephase_options *o = &recipe->options;
    const bool has_tuned_length = o->iterations < 0;
    if (rp_uses_stencil(o->method)) {
        set_if_open(&o->iterations, tuning->counts.sweeps);
        set_if_open(&o->finish, o->iterations == 0 ? 0 : tuning->counts.projections);
        recipe->counts = (rp_counts){.sweeps = o->iterations, .projections = o->finish};
    } else {
        set_if_open(&o->iterations, rp_iterations_of(tuning->counts));
        o->finish = 0;
        recipe->counts = apportion(tuning->counts, o->iterations);
    }
    if (recipe->kind == RP_LINKED)
        recipe->downmix_counts =
            has_tuned_length && recipe->tuned ? tuning->downmix_counts : recipe->counts;
    recipe->open_ended = o->target_db < 0 && has_tuned_length && recipe->kind != RP_MIXED &&
                         (recipe->tuned || o->method == REPHASE_METHOD_RAAR);
    /* With fewer sweeps than tuned, the ends get fewer iterations in proportion. */
    const int tuned_sweeps = tuning->counts.sweeps;
    recipe->end_iterations = tuning->end_iterations * RP_MIN(recipe->counts.sweeps, tuned_sweeps) /
                             RP_MAX(tuned_sweeps, 1);
}

static rephase_init start_for(const rp_recipe *recipe, const rp_tuning *tuning) {
    if (recipe->kind == RP_MIXED) /* the cheapest, since the mixture's phase replaces it */
        return REPHASE_INIT_ZERO;
    return recipe->options.init == REPHASE_INIT_AUTO ? tuning->start : recipe->options.init;
}

/* The most detail that the options allow. A caller who names a start gets just that, and a
 * `target_db` puts the given bands before the sound. */
static rp_detail_level allowed_detail(const rephase_options *o, const rp_detail *detail) {
    const bool is_wanted = o->init == REPHASE_INIT_AUTO && o->target_db == 0;
    return is_wanted ? detail->most : RP_NO_DETAIL;
}

static rp_tuning tuning_for(const rp_recipe *recipe, const rp_geometry *g,
                            const rp_detail *detail) {
    const rephase_options *o = &recipe->options;
    if (!recipe->tuned)
        return rp_tune_method(o->method, g);
    const bool starts_from_phase = recipe->kind == RP_REFINED || recipe->kind == RP_MIXED;
    if (detail && !starts_from_phase)
        return rp_tune_mel(o->quality, g, allowed_detail(o, detail));
    return rp_tune_quality(o->quality, g, recipe->kind);
}

rephase_status rp_recipe_create(const rephase_options *given, const rp_geometry *g,
                                const rp_detail *detail, rp_kind kind, rp_recipe *recipe) {
    *recipe = (rp_recipe){.options = *given, .kind = kind, .watched = given->monitor > 0};
    rephase_options *o = &recipe->options;
    RP_TRY(rp_check_options(o));
    RP_TRY(rp_check_order(g, RP_MAX(o->order, 0)));
    RP_REQUIRE(o->isa <= rephase_cpu_isa(), "this processor lacks that `isa`");
    if (o->method == REPHASE_METHOD_AUTO)
        o->method = implied_method(o);
    recipe->tuned = o->method == REPHASE_METHOD_AUTO;
    const rp_tuning tuning = tuning_for(recipe, g, detail);
    o->method = tuning.method;
    set_counts(recipe, &tuning);
    recipe->detail_level = tuning.detail_level;
    recipe->fit = tuning.fit;
    recipe->easing = tuning.easing;
    set_real_if_open(&o->momentum, tuning.momentum);
    if (tuning.counts.sweeps)
        complete_stencil(o, g, &tuning, recipe->counts.sweeps);
    if (o->threads == 0)
        o->threads = RP_MIN(rp_core_count(), RP_MAX_THREADS);
    if (o->target_db < 0 && o->monitor == 0)
        o->monitor = TARGET_INTERVAL;
    recipe->start = start_for(recipe, &tuning);
    RP_REQUIRE(o->method != REPHASE_METHOD_AUXILIARY || g->least_squares,
               "`method` auxiliary needs the least-squares synthesis window");
    RP_REQUIRE(o->backend != REPHASE_BACKEND_OPENCL || !rp_uses_stencil(o->method) ||
                   o->scheme != REPHASE_SCHEME_SEQUENTIAL,
               "`scheme` sequential runs on the CPU only: use multicolor, or `backend` cpu");
    return REPHASE_OK;
}

/* The most iterations of each sort in a shortened recipe. */
enum {
    FEW_SWEEPS = 4,
    FEW_REFLECTIONS = 2,
    FEW_PROJECTIONS = 4,
    FEW_PROJECTIONS_AFTER_SWEEPS = 1,
    FEW_END_ITERATIONS = 2
};

static rp_counts shortened(rp_counts counts) {
    const int most_projections = counts.sweeps ? FEW_PROJECTIONS_AFTER_SWEEPS : FEW_PROJECTIONS;
    return (rp_counts){.sweeps = RP_MIN(counts.sweeps, FEW_SWEEPS),
                       .reflections = RP_MIN(counts.reflections, FEW_REFLECTIONS),
                       .projections = RP_MIN(counts.projections, most_projections)};
}

void rp_recipe_shorten(rp_recipe *recipe) {
    recipe->counts = shortened(recipe->counts);
    recipe->downmix_counts = shortened(recipe->downmix_counts);
    recipe->end_iterations = RP_MIN(recipe->end_iterations, FEW_END_ITERATIONS);
    recipe->open_ended = false;
    recipe->options.monitor = 0;
    recipe->options.progress = NULL;
}
