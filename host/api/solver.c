/* Creating, asking and cancelling a public solver. items.c runs it. */
#include "solver.h"

static rephase_status prepare(rephase_solver *solver, const rephase_geometry *geometry,
                              const rephase_encoding *encoding, const rephase_options *options) {
    RP_TRY(rp_solver_create(geometry, encoding, options, RP_TO_RECONSTRUCT, &solver->inner));
    const rp_setup *setup = &solver->inner->setup;
    return rp_screen_create(&setup->codec, &setup->geometry, &solver->screen);
}

rephase_status rephase_solver_create(const rephase_geometry *geometry,
                                     const rephase_encoding *encoding,
                                     const rephase_options *options, rephase_solver **solver) {
    RP_REQUIRE(solver, "the place for the solver is NULL");
    *solver = rp_alloc(1, sizeof **solver);
    if (!*solver)
        return RP_NO_MEMORY();
    const rephase_status status = prepare(*solver, geometry, encoding, options);
    if (status != REPHASE_OK) {
        rephase_solver_destroy(*solver);
        *solver = NULL;
    }
    return status;
}

void rephase_solver_destroy(rephase_solver *solver) {
    if (!solver)
        return;
    rp_screen_free(&solver->screen);
    rp_solver_destroy(solver->inner);
    rp_free(solver);
}

int64_t rephase_solver_length(const rephase_solver *solver, int64_t frames) {
    if (!solver || frames < 1 || frames > REPHASE_MAX_FRAMES)
        return 0;
    return rp_default_length(&solver->inner->setup.geometry, frames);
}

void rephase_solver_cancel(rephase_solver *solver) {
    if (solver)
        atomic_store(&solver->inner->scheduler.cancelled, true);
}

/* Sets the fields of `options` that tell where the last run ended. */
static void describe_processors(const rp_scheduler *scheduler, rephase_options *options) {
    if (scheduler->device_count == 0) {
        options->backend = REPHASE_BACKEND_CPU;
        if (scheduler->cpu.backend)
            options->isa = (rephase_isa)scheduler->cpu.backend->where;
        return;
    }
    options->backend = REPHASE_BACKEND_OPENCL;
    options->device = scheduler->devices[0].backend->where;
    options->devices = 0;
    if (scheduler->device_count > 1)
        for (int i = 0; i < scheduler->device_count; i++)
            options->devices |= 1ULL << scheduler->devices[i].backend->where;
}

void rephase_solver_options(const rephase_solver *solver, rephase_options *options) {
    if (!solver || !options)
        return;
    const rp_recipe *recipe = &solver->inner->setup.recipe;
    rephase_options in_force = recipe->options;
    in_force.init = recipe->start;
    describe_processors(&solver->inner->scheduler, &in_force);
    rp_struct_write(options, options->size, &in_force, sizeof in_force);
}
