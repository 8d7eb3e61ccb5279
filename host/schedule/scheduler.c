#include "scheduler.h"

#include "base/system.h"
#include "known_answer.h"
#include "pipeline.h"
#include "trial.h"
#include "workers.h"

static rephase_status open_device(rp_scheduler *s, int index) {
    rp_processor *device = &s->devices[s->device_count];
    rephase_status status = rp_processor_open_device(s->setup, index, false, device);
    if (status == REPHASE_OK)
        status = rp_check_known_answer(s->setup, device, 0);
    if (status == REPHASE_OK)
        s->device_count++;
    else
        rp_processor_close(device);
    return status;
}

/* Named devices must all open. Of all devices one is enough, and otherwise the best is taken. */
static rephase_status open_devices(rp_scheduler *s) {
    const rephase_options *o = &s->setup->recipe.options;
    int ranked[RP_MAX_DEVICES];
    int count;
    RP_TRY(rp_opencl_rank(o, ranked, &count));
    for (int i = 0; i < (o->devices ? count : 1); i++) {
        const rephase_status status = open_device(s, ranked[i]);
        if (status == REPHASE_OK)
            continue;
        if (o->devices != REPHASE_ALL_DEVICES || (i + 1 == count && !s->device_count))
            return status;
        rp_warn(s->setup, "going on without OpenCL device %d: %s", ranked[i], rephase_last_error());
    }
    return REPHASE_OK;
}

static rephase_status open_processors(rp_scheduler *s) {
    const rephase_status status = s->setup->recipe.options.backend == REPHASE_BACKEND_OPENCL
                                      ? open_devices(s)
                                      : rp_processor_open_cpu(s->setup, &s->cpu);
    s->ready = status == REPHASE_OK;
    return status;
}

rephase_status rp_scheduler_create(rp_setup *setup, rp_scheduler *s) {
    s->setup = setup;
    return open_processors(s);
}

static void close_devices(rp_scheduler *s) {
    while (s->device_count > 0)
        rp_processor_close(&s->devices[--s->device_count]);
}

void rp_scheduler_free(rp_scheduler *s) {
    rp_processor_close(&s->cpu);
    close_devices(s);
}

static void settle_on_cpu(rp_scheduler *s, const char *reason) {
    rp_warn(s->setup, "running on the CPU: %s", reason);
    close_devices(s);
    s->settled = true;
}

/* Backends are built for one plan, so they open anew. `auto` keeps its choice. */
static rephase_status change_kind(rp_scheduler *s, rp_kind kind) {
    const int chosen = s->settled && s->device_count ? s->devices->backend->where : RP_NONE;
    s->ready = false;
    rp_scheduler_free(s);
    RP_TRY(rp_setup_replan(s->setup, kind));
    RP_TRY(open_processors(s));
    if (chosen != RP_NONE && open_device(s, chosen) != REPHASE_OK)
        settle_on_cpu(s, rephase_last_error());
    return REPHASE_OK;
}

/* A job that is too short to measure counts towards the next. Measuring it again has to wait until
 * as much time has passed once more, so that it stays a small share. */
static void choose(rp_scheduler *s, rp_run *run) {
    const rephase_options *o = &s->setup->recipe.options;
    if (o->backend != REPHASE_BACKEND_AUTO || s->settled || o->isa ||
        (rp_uses_stencil(o->method) && o->scheme == REPHASE_SCHEME_SEQUENTIAL))
        return;
    const double earlier = s->cpu_seconds > 2 * s->counted_seconds ? s->cpu_seconds : 0;
    const rp_verdict verdict = rp_trial(run, &s->cpu, earlier, s->devices);
    s->counted_seconds = fmax(s->counted_seconds, earlier);
    s->settled = verdict == RP_DEVICE_WINS;
    s->device_count = s->settled;
    if (verdict == RP_CPU_WINS && !rp_run_stopped(run))
        settle_on_cpu(s, rephase_last_error());
}

typedef struct sharing {
    const rp_scheduler *scheduler;
    rp_run *run;
    int count; /* of the devices that take part */
} sharing;

/* Each device takes items as it needs them. Short chunks leave some to the others. */
static void work_on_device(void *context, int index) {
    const sharing *s = context;
    const rp_processor *device = &s->scheduler->devices[index];
    const int64_t frames = s->run->source->frames;
    rp_pipeline_solve(s->run, device->backend, device->rings, RP_DEVICE_WORKERS,
                      (rp_supply){rp_run_take_any, NULL},
                      s->count > 1 && frames > 0 ? 1 + frames / (2 * s->count * RP_DEVICE_WORKERS)
                                                 : frames);
}

static void run_on_devices(const rp_scheduler *s, rp_run *run, rephase_profile *profile) {
    const rephase_options *o = &s->setup->recipe.options;
    /* Measured iterations are reported on the caller's thread, so their items go there. */
    sharing shared = {s, run, o->monitor && o->progress ? 1 : s->device_count};
    for (int i = 0; profile && i < shared.count; i++)
        s->devices[i].backend->profile(s->devices[i].backend, profile);
    rp_parallel(shared.count, work_on_device, &shared);
    for (int i = 0; profile && i < shared.count; i++)
        s->devices[i].backend->profile(s->devices[i].backend, NULL);
}

rephase_status rp_scheduler_run(rp_scheduler *s, rp_kind kind, rp_source *source,
                                rephase_profile *profile) {
    rp_run run;
    if (!s->ready || kind != s->setup->recipe.kind)
        RP_TRY(change_kind(s, kind));
    rp_run_begin(&run, s->setup, &s->cancelled, source);
    run.profiled = profile != NULL;
    choose(s, &run);
    if (s->device_count)
        run_on_devices(s, &run, profile);
    if (run.status == REPHASE_ERROR_DEVICE && s->cpu.backend) {
        settle_on_cpu(s, run.message);
        run.status = REPHASE_OK;
        run.solved = 1024 * run.admitted;
    }
    if (!s->device_count) {
        const double began = rp_now();
        rp_workers_solve(&run, s->cpu.backend, s->cpu.rings);
        s->cpu_seconds += rp_now() - began;
    }
    if (profile)
        profile->host_seconds += 1e-9 * (double)run.host_nanoseconds;
    run.solved = 1024 * run.admitted;
    rp_run_report(&run, (rephase_progress){.iteration = -1});
    source->earlier_frames += (double)run.admitted;
    if (rp_run_stopped(&run))
        s->cancelled = false;
    return rp_run_end(&run);
}
