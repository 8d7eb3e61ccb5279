#include "scheduler.h"

#include "base/system.h"
#include "known_answer.h"
#include "pipeline.h"
#include "trial.h"
#include "workers.h"

/* Adds a device to the open ones, if it opens and gives the right answer. */
static rephase_status open_device(rp_scheduler *scheduler, int index) {
    rp_processor *device = &scheduler->devices[scheduler->device_count];
    rephase_status status = rp_processor_open_device(scheduler->setup, index, false, device);
    if (status == REPHASE_OK)
        status = rp_check_known_answer(scheduler->setup, device, 0);
    if (status == REPHASE_OK)
        scheduler->device_count++;
    else
        rp_processor_close(device);
    return status;
}

/* For `backend` opencl. Without a list of devices the best is taken. Those in a list must all open,
 * but of "all" one is enough. */
static rephase_status open_devices(rp_scheduler *scheduler) {
    const rephase_options *o = &scheduler->setup->recipe.options;
    int ranked[RP_MAX_DEVICES];
    int count;
    RP_TRY(rp_opencl_rank(o, ranked, &count));
    const int wanted = o->devices ? count : 1;
    for (int i = 0; i < wanted; i++) {
        const rephase_status status = open_device(scheduler, ranked[i]);
        if (status == REPHASE_OK)
            continue;
        const bool none_is_left = i + 1 == count && scheduler->device_count == 0;
        if (o->devices != REPHASE_ALL_DEVICES || none_is_left)
            return status;
        rp_warn(scheduler->setup, "going on without OpenCL device %d: %s", ranked[i],
                rephase_last_error());
    }
    return REPHASE_OK;
}

/* `auto` starts on the CPU, and does not touch OpenCL until a run is long enough for a trial. */
static rephase_status open_processors(rp_scheduler *scheduler) {
    if (scheduler->setup->recipe.options.backend == REPHASE_BACKEND_OPENCL)
        RP_TRY(open_devices(scheduler));
    else
        RP_TRY(rp_processor_open_cpu(scheduler->setup, &scheduler->cpu));
    scheduler->ready = true;
    return REPHASE_OK;
}

rephase_status rp_scheduler_create(rp_setup *setup, rp_scheduler *scheduler) {
    scheduler->setup = setup;
    return open_processors(scheduler);
}

static void close_devices(rp_scheduler *scheduler) {
    while (scheduler->device_count > 0)
        rp_processor_close(&scheduler->devices[--scheduler->device_count]);
}

void rp_scheduler_free(rp_scheduler *scheduler) {
    rp_processor_close(&scheduler->cpu);
    close_devices(scheduler);
}

/* `auto` gives up on devices for the rest of the solver's life, and says why. */
static void settle_on_cpu(rp_scheduler *scheduler, const char *reason) {
    rp_warn(scheduler->setup, "running on the CPU: %s", reason);
    close_devices(scheduler);
    scheduler->settled = true;
}

/* Backends are built for one plan, so for another they open anew. `auto` keeps its choice. */
static rephase_status change_kind(rp_scheduler *scheduler, rp_kind kind) {
    const bool auto_chose_device = scheduler->settled && scheduler->device_count > 0;
    const int chosen = auto_chose_device ? scheduler->devices[0].backend->where : RP_NONE;
    scheduler->ready = false;
    rp_scheduler_free(scheduler);
    RP_TRY(rp_setup_replan(scheduler->setup, kind));
    RP_TRY(open_processors(scheduler));
    if (auto_chose_device && open_device(scheduler, chosen) != REPHASE_OK)
        settle_on_cpu(scheduler, rephase_last_error());
    return REPHASE_OK;
}

/* Whether `auto` may still choose a device. Naming an `isa` asks for the CPU. */
static bool is_choice_open(const rp_scheduler *scheduler) {
    const rephase_options *o = &scheduler->setup->recipe.options;
    const bool needs_cpu = o->isa != REPHASE_ISA_AUTO ||
                           (rp_uses_stencil(o->method) && o->scheme == REPHASE_SCHEME_SEQUENTIAL);
    return o->backend == REPHASE_BACKEND_AUTO && !scheduler->settled && !needs_cpu;
}

/* Runs `auto`'s trial, which may take a small share of the job's time. Many short runs are a long
 * job too, so the time already spent counts. It counts again only once it has doubled, so that
 * trials which end undecided stay a small share in all. */
static void choose_processor(rp_scheduler *scheduler, rp_run *run) {
    const bool has_doubled = scheduler->cpu_seconds > 2 * scheduler->counted_seconds;
    const double earlier = has_doubled ? scheduler->cpu_seconds : 0;
    const rp_verdict verdict = rp_trial(run, &scheduler->cpu, earlier, &scheduler->devices[0]);
    scheduler->counted_seconds = fmax(scheduler->counted_seconds, earlier);
    if (verdict == RP_DEVICE_WINS) {
        scheduler->settled = true;
        scheduler->device_count = 1;
    } else if (verdict == RP_CPU_WINS && !rp_run_stopped(run)) {
        settle_on_cpu(scheduler, rephase_last_error());
    }
}

/* A run that devices share. Each has a thread, which runs that device's pipeline. */
typedef struct device_run {
    const rp_scheduler *scheduler;
    rp_run *run;
    int device_count; /* that take part */
} device_run;

/* Each device takes items as it needs them. With several, a chunk is kept so short that all their
 * workers together take about half the run at first, and a quicker device can take more later. */
static void work_on_device(void *context, int index) {
    const device_run *shared = context;
    const rp_processor *device = &shared->scheduler->devices[index];
    int64_t frames = shared->run->source->frames;
    const int workers = rp_device_workers(shared->run->setup, device, shared->device_count, frames);
    if (shared->device_count > 1 && frames > 0)
        frames = 1 + frames / (2LL * shared->device_count * workers);
    rp_pipeline_solve(shared->run, device->backend, device->rings, workers,
                      (rp_supply){.take = rp_run_take_any}, frames);
}

static void set_profile(const device_run *shared, rephase_profile *profile) {
    for (int i = 0; i < shared->device_count; i++) {
        rp_backend *backend = shared->scheduler->devices[i].backend;
        backend->profile(backend, profile);
    }
}

static void run_on_devices(const rp_scheduler *scheduler, rp_run *run, rephase_profile *profile) {
    device_run shared = {.scheduler = scheduler,
                         .run = run,
                         .device_count =
                             rp_run_reports_iterations(run) ? 1 : scheduler->device_count};
    if (profile)
        set_profile(&shared, profile);
    rp_parallel(shared.device_count, work_on_device, &shared);
    if (profile)
        set_profile(&shared, NULL);
}

/* Between pipelines, the frames that count as admitted are exactly those of the finished
 * entries. */
static void correct_progress(rp_run *run) {
    run->solved = RP_PARTS_PER_FRAME * run->admitted;
}

rephase_status rp_scheduler_run(rp_scheduler *scheduler, rp_kind kind, rp_source *source,
                                rephase_profile *profile) {
    if (!scheduler->ready || kind != scheduler->setup->recipe.kind)
        RP_TRY(change_kind(scheduler, kind));
    rp_run run;
    rp_run_begin(&run, scheduler->setup, &scheduler->cancelled, source);
    run.profiled = profile != NULL;
    if (is_choice_open(scheduler))
        choose_processor(scheduler, &run);
    if (scheduler->device_count > 0)
        run_on_devices(scheduler, &run, profile);
    /* Under `auto` the CPU takes over from a device that fails. The entries that were unfinished
     * have been put back, and start again. */
    if (run.status == REPHASE_ERROR_DEVICE && scheduler->cpu.backend) {
        settle_on_cpu(scheduler, run.message);
        run.status = REPHASE_OK;
        correct_progress(&run);
    }
    if (scheduler->device_count == 0) {
        const double began = rp_now();
        rp_workers_solve(&run, scheduler->cpu.backend, scheduler->cpu.rings);
        scheduler->cpu_seconds += rp_now() - began;
    }
    if (profile)
        profile->host_seconds += 1e-9 * (double)run.host_nanoseconds;
    correct_progress(&run);
    rp_run_report(&run, (rephase_progress){.iteration = -1});
    source->earlier_frames += (double)run.admitted;
    if (rp_run_stopped(&run))
        scheduler->cancelled = false;
    return rp_run_end(&run);
}
