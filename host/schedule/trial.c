#include "trial.h"

#include "base/system.h"
#include "item.h"
#include "known_answer.h"
#include "pipeline.h"
#include "workers.h"

/* The share of the CPU's time that all measuring may take. */
#define BUDGET 0.04
/* The least budgets in which to start a driver, and to let it compile. Neither can be cut short. */
#define DRIVER_SECONDS 0.6
#define COMPILER_SECONDS 5.0
/* Updates of one bin that a slow core does in a second. Jobs that are short even so are not timed.
 */
#define UPDATES_PER_SECOND 1e8
/* The CPU is timed for about this long, and a device has to beat it by the margin. */
#define CPU_SECONDS 0.01
#define MARGIN 1.15

enum { SAMPLE_BINS = 1 << 16, FEWEST_FRAMES = 16, GROWTH = 4, ENOUGH_BINS = 1 << 24 };

/* Frames from the middle of an item, which trial runs repeat to any length. */
typedef struct sample {
    const rp_run *run;
    float *values;
    int frames;
    int64_t wanted;  /* frames in each item of the trial run in hand */
    int device_runs; /* the first is the only one whose time cannot be foreseen */
    _Atomic int64_t items;
    atomic_bool failed;
} sample;

static int read_sample(void *user, int64_t first, int64_t frames, float *values) {
    const sample *s = user;
    const ptrdiff_t width = s->run->setup->codec.given_rows;
    for (int64_t m = 0; m < frames; m++)
        memcpy(values + m * width, s->values + (first + m) % s->frames * width,
               width * sizeof(float));
    return 0;
}

static int discard(void *user, int64_t first, int64_t count, const float *audio) {
    (void)user;
    (void)first;
    (void)count;
    (void)audio;
    return 0;
}

static int read_silence(void *user, int64_t first, int64_t count, float *audio) {
    (void)user;
    (void)first;
    memset(audio, 0, count * sizeof *audio);
    return 0;
}

static rp_entry *next_sample(void *context) {
    sample *s = context;
    rp_entry *entry = s->items-- > 0 ? rp_alloc(1, sizeof *entry) : NULL;
    if (!entry)
        return NULL;
    entry->item = (rephase_item){.frames = s->wanted,
                                 .length = rp_default_length(&s->run->setup->geometry, s->wanted),
                                 .read_values = read_sample,
                                 .write_audio = discard,
                                 .user = s,
                                 .concurrent_reads = true};
    rp_entry_note(entry, rp_entry_repeat(entry, s->run->source->members));
    if (s->run->setup->recipe.kind == RP_MIXED)
        entry->item.read_mixture = read_silence;
    return entry;
}

static void sample_done(void *context, rp_entry *entry) {
    sample *s = context;
    s->failed = s->failed || entry->status != REPHASE_OK;
}

static int64_t first_frames(const rp_setup *setup) {
    return RP_MAX(SAMPLE_BINS / setup->geometry.bins, FEWEST_FRAMES);
}

static bool take_sample(rp_run *run, sample *s) {
    const rp_setup *setup = run->setup;
    rp_entry *entry = rp_run_take_new(run);
    if (!entry)
        return false;
    rp_run_put_back(run, entry);
    rephase_item *item = &rp_voice(entry, 0)->item;
    if (entry->status != REPHASE_OK || rp_check_item(setup, item) != REPHASE_OK)
        return false;
    s->frames = (int)RP_MIN(item->frames, first_frames(setup));
    s->values = rp_alloc(s->frames, setup->codec.given_rows * sizeof(float));
    return s->values && rp_read_given(item, setup->codec.given_rows, (item->frames - s->frames) / 2,
                                      s->frames, s->values) == REPHASE_OK;
}

/* Sets the `seconds` that `items` of `frames` each take. Past the deadline it is cancelled. */
static rephase_status time_sample(sample *s, const rp_setup *setup, const rp_processor *p,
                                  int items, int64_t frames, double deadline, double *seconds) {
    const rp_source source = {
        next_sample, sample_done, s, items, items * frames, s->run->source->members, 0};
    const double began = rp_now();
    rp_run run;
    rp_run_begin(&run, setup, s->run->cancelled, &source);
    run.deadline = deadline;
    run.waits_for_steps = p->backend->wait && s->device_runs++ == 0;
    s->wanted = frames;
    s->items = items;
    s->failed = false;
    if (p->backend->kind == REPHASE_BACKEND_CPU)
        rp_workers_solve(&run, p->backend, p->rings);
    else
        rp_pipeline_solve(&run, p->backend, p->rings, RP_DEVICE_WORKERS,
                          (rp_supply){rp_run_take_any, NULL}, frames);
    *seconds = rp_now() - began;
    RP_TRY(rp_run_end(&run));
    return s->failed ? REPHASE_ERROR_DATA : REPHASE_OK;
}

/* Frames in a second, with an item for each thread; 0 if the sample is no good, or too slow. */
static double time_cpu(sample *s, const rp_setup *setup, const rp_processor *cpu, double deadline) {
    const int threads = setup->recipe.options.threads;
    for (int64_t frames = 4 * (int64_t)FEWEST_FRAMES;; frames *= 2) {
        double seconds;
        if (time_sample(s, setup, cpu, threads, frames, deadline, &seconds) != REPHASE_OK)
            return 0;
        if (seconds >= CPU_SECONDS && frames > 4 * (int64_t)FEWEST_FRAMES) /* the first is cold */
            return (double)(threads * frames) / seconds;
    }
}

/* Small samples mostly time the launches, so they grow until the device wins, gains no more, or
 * would pass the deadline. Each size runs twice, since the first allocates and plans. */
static rephase_status time_device(sample *s, const rp_setup *setup, const rp_processor *device,
                                  double cpu_rate, double deadline) {
    double rate = 0;
    double seconds;
    s->device_runs = 0;
    /* The samples take many times the check's launches, so it has only half of the time. */
    RP_TRY(rp_check_known_answer(s->run->setup, device, (rp_now() + deadline) / 2));
    for (int64_t frames = first_frames(setup);; frames *= GROWTH) {
        for (int round = 0; round < 2; round++)
            RP_TRY(time_sample(s, setup, device, 1, frames, deadline, &seconds));
        const bool rising = (double)frames / seconds > MARGIN * rate;
        rate = fmax(rate, (double)frames / seconds);
        if (rate > MARGIN * cpu_rate)
            return REPHASE_OK;
        if (!rising || frames * setup->geometry.bins >= ENOUGH_BINS ||
            rp_now() + 2 * GROWTH * seconds > deadline)
            return RP_FAIL(REPHASE_ERROR_DEVICE, "OpenCL device %d measured %.2g times as fast",
                           device->backend->where, rate / cpu_rate);
    }
}

static rp_verdict try_devices(sample *s, const rp_setup *setup, double cpu_rate, double deadline,
                              rp_processor *device) {
    int ranked[RP_MAX_DEVICES];
    int count;
    const bool only_cached = deadline - rp_now() < COMPILER_SECONDS;
    if (rp_opencl_rank(&setup->recipe.options, ranked, &count) != REPHASE_OK)
        return RP_CPU_WINS;
    for (int i = 0; i < count && (i == 0 || rp_now() + DRIVER_SECONDS < deadline); i++) {
        rephase_status status =
            rp_processor_open_device(s->run->setup, ranked[i], only_cached, device);
        const bool opened = status == REPHASE_OK;
        if (opened)
            status = time_device(s, setup, device, cpu_rate, deadline);
        if (status == REPHASE_OK)
            return RP_DEVICE_WINS;
        rp_processor_close(device);
        if (status == REPHASE_CANCELLED && !opened)
            return RP_TOO_SHORT;
        if (status == REPHASE_CANCELLED)
            rp_set_error("OpenCL device %d did not finish a short sample in time", ranked[i]);
    }
    return RP_CPU_WINS;
}

static rp_verdict measure(sample *s, const rp_processor *cpu, double earlier, double longest,
                          rp_processor *device) {
    const double began = rp_now();
    rp_setup setup = *s->run->setup; /* it owns nothing */
    setup.recipe.options.progress = NULL;
    setup.model.end_frames = 0; /* a sample's ends would weigh far more than an item's */
    if (setup.recipe.start == REPHASE_INIT_INPUT) /* the sample has no phase */
        setup.recipe.start = REPHASE_INIT_ZERO;
    const double cpu_rate = time_cpu(s, &setup, cpu, began + BUDGET / 4 * longest);
    const double budget =
        cpu_rate > 0 ? BUDGET * (earlier + (double)s->run->source->frames / cpu_rate) : 0;
    return budget < DRIVER_SECONDS ? RP_TOO_SHORT
                                   : try_devices(s, &setup, cpu_rate, began + budget, device);
}

rp_verdict rp_trial(rp_run *run, const rp_processor *cpu, double earlier, rp_processor *device) {
    const rp_setup *setup = run->setup;
    const double updates = (double)run->source->frames * setup->geometry.bins *
                           (setup->plan.iterations + 1) * (run->source->members + 1);
    const double longest = earlier + updates / UPDATES_PER_SECOND / setup->recipe.options.threads;
    sample s = {.run = run};
    const rp_verdict verdict = BUDGET * longest >= DRIVER_SECONDS && take_sample(run, &s)
                                   ? measure(&s, cpu, earlier, longest, device)
                                   : RP_TOO_SHORT;
    rp_free(s.values);
    return verdict;
}
