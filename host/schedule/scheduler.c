#include "scheduler.h"

#include "pipeline.h"
#include "workers.h"

/* While the device works on one chunk, the host fills the next and delivers the last. */
enum { DEVICE_WORKERS = 3 };

/* Updates of one bin that a core does in a second, and the seconds of such work that repay starting
 * a GPU and building its programs. */
#define UPDATES_PER_SECOND 4e8
#define GPU_START_SECONDS 4.0

rephase_status rp_scheduler_create(const rp_setup *setup, rp_scheduler *s) {
    const rephase_options *o = &setup->recipe.options;
    s->setup = setup;
    s->cpu.rings = rp_alloc(2 * (size_t)o->threads, sizeof(rp_ring *));
    s->opencl.rings = rp_alloc(2 * (size_t)o->threads, sizeof(rp_ring *));
    if (!s->cpu.rings || !s->opencl.rings)
        return RP_NO_MEMORY();
    if (o->backend == REPHASE_BACKEND_OPENCL)
        RP_TRY(rp_opencl_open(&setup->model, o, &s->opencl.backend));
    else
        RP_TRY(rp_cpu_open(&setup->model, o->isa, &s->cpu.backend));
    s->last = s->cpu.backend ? s->cpu.backend : s->opencl.backend;
    return REPHASE_OK;
}

static void close_processor(const rp_scheduler *s, const rp_processor *processor) {
    for (int i = 0; processor->rings && i < 2 * s->setup->recipe.options.threads; i++)
        rp_ring_destroy(processor->rings[i]);
    rp_free(processor->rings);
    if (processor->backend)
        processor->backend->destroy(processor->backend);
}

void rp_scheduler_free(rp_scheduler *s) {
    close_processor(s, &s->cpu);
    close_processor(s, &s->opencl);
}

static bool repays_a_gpu(const rp_setup *setup, const rp_source *source) {
    const rephase_options *o = &setup->recipe.options;
    const double updates =
        (double)source->frames * setup->geometry.bins * (setup->plan.iterations + 1);
    if (o->isa || (rp_uses_stencil(o->method) && o->scheme == REPHASE_SCHEME_SEQUENTIAL))
        return false;
    return updates / UPDATES_PER_SECOND / o->threads > GPU_START_SECONDS;
}

static void give_up_device(rp_scheduler *s, const char *reason) {
    rp_warn(s->setup, "running on the CPU: %s", reason);
    s->opencl_ruled_out = true;
}

static bool wants_device(rp_scheduler *s, const rp_source *source) {
    const rephase_options *o = &s->setup->recipe.options;
    if (o->backend != REPHASE_BACKEND_AUTO)
        return o->backend == REPHASE_BACKEND_OPENCL;
    if (s->opencl_ruled_out || !repays_a_gpu(s->setup, source))
        return false;
    if (!s->opencl.backend && rp_opencl_open(&s->setup->model, o, &s->opencl.backend) != REPHASE_OK)
        give_up_device(s, rephase_last_error());
    return !s->opencl_ruled_out;
}

rephase_status rp_scheduler_run(rp_scheduler *s, const rp_source *source) {
    const rephase_options *o = &s->setup->recipe.options;
    rp_run run = {.setup = s->setup,
                  .cancelled = &s->cancelled,
                  .source = source,
                  .caller = pthread_self(),
                  .lock = PTHREAD_MUTEX_INITIALIZER};
    bool on_device = wants_device(s, source);
    if (on_device) {
        s->last = s->opencl.backend;
        rp_pipeline_solve(&run, s->opencl.backend, s->opencl.rings, DEVICE_WORKERS,
                          (rp_supply){rp_run_take_new, NULL});
        if (run.status == REPHASE_ERROR_DEVICE && o->backend == REPHASE_BACKEND_AUTO) {
            give_up_device(s, run.message);
            run.status = REPHASE_OK;
            run.solved = 1024 * run.admitted;
            on_device = false;
        }
    }
    if (!on_device) {
        s->last = s->cpu.backend;
        rp_workers_solve(&run, s->cpu.backend, s->cpu.rings);
    }
    run.solved = 1024 * run.admitted;
    rp_run_report(&run, (rephase_progress){.iteration = -1});
    if (rp_run_stopped(&run))
        s->cancelled = false;
    for (rp_entry *entry; (entry = rp_run_take_waiting(&run, NULL));) {
        rp_entry_note(entry, RP_FAIL(run.status, "%s", run.message));
        rp_run_finish(&run, entry);
    }
    return run.status == REPHASE_OK ? REPHASE_OK : RP_FAIL(run.status, "%s", run.message);
}
