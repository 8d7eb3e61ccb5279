/* A trial goes on only while its budget allows the next step:
 *     1. a guess from the job's size, which costs nothing (rp_trial);
 *     2. timing the CPU, which gives the true budget (time_cpu);
 *     3. opening each device in turn, and timing it on growing samples (try_devices). */
#include "trial.h"

#include "base/system.h"
#include "item.h"
#include "known_answer.h"
#include "pipeline.h"
#include "workers.h"

/* The share of the job's CPU time that all measuring may take, and the part of that for the CPU. */
#define BUDGET 0.04
#define CPU_BUDGET (BUDGET / 4)
/* The least budgets in which to start a driver, and to let it compile. Neither can be cut short. */
#define DRIVER_SECONDS 0.6
#define COMPILER_SECONDS 5.0
/* Updates of one bin that a slow core does in a second. A job that is short even so is not
 * timed. */
#define UPDATES_PER_SECOND 1e8
/* The CPU is timed for at least this long, and a device has to be this many times as fast. */
#define CPU_SECONDS 0.01
#define MARGIN 1.15

/* The sample has about SAMPLE_BINS bins, in FEWEST_FRAMES or more. A device is timed on that many
 * first, and then on GROWTH times as many each time, up to ENOUGH_BINS. */
enum { SAMPLE_BINS = 1 << 16, FEWEST_FRAMES = 16, GROWTH = 4, ENOUGH_BINS = 1 << 24 };

/* The CPU is timed on this many frames first, and then on twice as many each time. */
enum { FIRST_CPU_FRAMES = 64 };

/* Frames from the middle of the job's first item, which timed runs repeat to any length. It is also
 * those runs' rp_source. */
typedef struct sample {
    const rp_run *job;
    float *values; /* [frames][the codec's given_rows] */
    int frames;
    int device_runs; /* on the device in hand; only the first one's time cannot be foreseen */
    /* For the timed run in hand. */
    int64_t item_frames;
    _Atomic int64_t items_left;
    atomic_bool failed;
} sample;

static int read_sample(void *user, int64_t first, int64_t frames, float *values) {
    const sample *s = user;
    const ptrdiff_t width = s->job->setup->codec.given_rows;
    for (int64_t m = 0; m < frames; m++)
        memcpy(values + m * width, s->values + (first + m) % s->frames * width,
               width * sizeof(float));
    return 0;
}

static int discard_audio(void *user, int64_t first, int64_t count, const float *audio) {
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

/* An entry like the job's, with as many members, that reads the sample. */
static rp_entry *next_sample(void *context) {
    sample *s = context;
    const rp_setup *setup = s->job->setup;
    if (atomic_fetch_sub(&s->items_left, 1) <= 0)
        return NULL;
    rp_entry *entry = rp_alloc(1, sizeof *entry);
    if (!entry)
        return NULL;
    entry->item = (rephase_item){.frames = s->item_frames,
                                 .length = rp_default_length(&setup->geometry, s->item_frames),
                                 .read_values = read_sample,
                                 .write_audio = discard_audio,
                                 .user = s,
                                 .concurrent_reads = true};
    rp_entry_note(entry, rp_entry_add_members(entry, s->job->source->members));
    if (setup->recipe.kind == RP_MIXED)
        entry->item.read_mixture = read_silence;
    return entry;
}

static void sample_done(void *context, rp_entry *entry) {
    sample *s = context;
    if (entry->status != REPHASE_OK)
        s->failed = true;
}

static int64_t sample_frames(const rp_setup *setup) {
    return RP_MAX(SAMPLE_BINS / setup->geometry.bins, FEWEST_FRAMES);
}

/* False if the job's first entry gives no sample. Its own run will report why. */
static bool take_sample(rp_run *job, sample *s) {
    const rp_setup *setup = job->setup;
    const int width = setup->codec.given_rows;
    rp_entry *entry = rp_run_take_new(job);
    if (!entry)
        return false;
    rp_run_put_back(job, entry);
    rephase_item *item = &rp_channel(entry, 0)->item;
    if (entry->status != REPHASE_OK || rp_check_item(setup, item) != REPHASE_OK)
        return false;
    s->frames = (int)RP_MIN(item->frames, sample_frames(setup));
    s->values = rp_alloc(s->frames, width * sizeof(float));
    const int64_t first = (item->frames - s->frames) / 2;
    return s->values && rp_read_given(item, width, first, s->frames, s->values) == REPHASE_OK;
}

/* Sets the `seconds` that `items` of `frames` each take. Past the deadline it is cancelled. */
static rephase_status time_sample(sample *s, const rp_setup *setup, const rp_processor *processor,
                                  int items, int64_t frames, double deadline, double *seconds) {
    const rp_source source = {.next = next_sample,
                              .done = sample_done,
                              .context = s,
                              .items = items,
                              .frames = items * frames,
                              .members = s->job->source->members};
    const double began = rp_now();
    rp_run run;
    rp_run_begin(&run, setup, s->job->cancelled, &source);
    run.deadline = deadline;
    s->item_frames = frames;
    s->items_left = items;
    s->failed = false;
    if (processor->backend->kind == REPHASE_BACKEND_CPU) {
        rp_workers_solve(&run, processor->backend, processor->rings);
    } else {
        run.waits_for_steps = s->device_runs == 0;
        s->device_runs++;
        const int workers = rp_device_workers(setup, processor, 1, frames);
        rp_pipeline_solve(&run, processor->backend, processor->rings, workers,
                          (rp_supply){.take = rp_run_take_any}, frames);
    }
    *seconds = rp_now() - began;
    RP_TRY(rp_run_end(&run));
    return s->failed ? REPHASE_ERROR_DATA : REPHASE_OK;
}

/* Frames in a second, with an item for each thread; 0 if the sample is no good, or too slow. */
static double time_cpu(sample *s, const rp_setup *setup, const rp_processor *cpu, double deadline) {
    const int threads = setup->recipe.options.threads;
    for (int64_t frames = FIRST_CPU_FRAMES;; frames *= 2) {
        double seconds;
        if (time_sample(s, setup, cpu, threads, frames, deadline, &seconds) != REPHASE_OK)
            return 0;
        if (seconds >= CPU_SECONDS && frames > FIRST_CPU_FRAMES) /* the first run is cold */
            return (double)(threads * frames) / seconds;
    }
}

/* Succeeds if the device beats `cpu_rate`. Small samples mostly time the launches, so they grow
 * until the device wins, gains no more, or would pass the deadline. */
static rephase_status time_device(sample *s, const rp_setup *setup, const rp_processor *device,
                                  double cpu_rate, double deadline) {
    enum { RUNS = 2 }; /* of each size: the first allocates and plans, and the last counts */
    double best_rate = 0;
    s->device_runs = 0;
    /* The samples take many times the check's launches, so it has only half of the time. */
    RP_TRY(rp_check_known_answer(s->job->setup, device, (rp_now() + deadline) / 2));
    for (int64_t frames = sample_frames(setup);; frames *= GROWTH) {
        double seconds;
        for (int i = 0; i < RUNS; i++)
            RP_TRY(time_sample(s, setup, device, 1, frames, deadline, &seconds));
        const double rate = (double)frames / seconds;
        const bool still_gains = rate > MARGIN * best_rate;
        const bool next_fits = frames * setup->geometry.bins < ENOUGH_BINS &&
                               rp_now() + RUNS * GROWTH * seconds <= deadline;
        best_rate = fmax(best_rate, rate);
        if (best_rate > MARGIN * cpu_rate)
            return REPHASE_OK;
        if (!still_gains || !next_fits)
            return RP_FAIL(REPHASE_ERROR_DEVICE, "OpenCL device %d measured %.2g times as fast",
                           device->backend->where, best_rate / cpu_rate);
    }
}

/* Tries the most promising device first, and takes the first that wins. */
static rp_verdict try_devices(sample *s, const rp_setup *setup, double cpu_rate, double deadline,
                              rp_processor *device) {
    int ranked[RP_MAX_DEVICES];
    int count;
    const bool only_cached = deadline - rp_now() < COMPILER_SECONDS;
    if (rp_opencl_rank(&setup->recipe.options, ranked, &count) != REPHASE_OK)
        return RP_CPU_WINS;
    for (int i = 0; i < count; i++) {
        if (i > 0 && rp_now() + DRIVER_SECONDS >= deadline)
            break;
        rephase_status status =
            rp_processor_open_device(s->job->setup, ranked[i], only_cached, device);
        const bool needs_compiling = status == REPHASE_CANCELLED;
        if (status == REPHASE_OK)
            status = time_device(s, setup, device, cpu_rate, deadline);
        if (status == REPHASE_OK)
            return RP_DEVICE_WINS;
        rp_processor_close(device);
        if (needs_compiling)
            return RP_TOO_SHORT;
        if (status == REPHASE_CANCELLED)
            rp_set_error("OpenCL device %d did not finish a short sample in time", ranked[i]);
    }
    return RP_CPU_WINS;
}

/* `longest` is the most seconds that the job could take on the CPU, with the `earlier` ones. */
static rp_verdict measure(sample *s, const rp_processor *cpu, double earlier, double longest,
                          rp_processor *device) {
    const double began = rp_now();
    rp_setup setup = *s->job->setup; /* a copy that owns nothing */
    setup.recipe.options.progress = NULL;
    setup.model.end_frames = 0; /* a sample's ends would weigh far more than an item's */
    if (setup.recipe.start == REPHASE_INIT_INPUT) /* the sample has no phase */
        setup.recipe.start = REPHASE_INIT_ZERO;
    const double cpu_rate = time_cpu(s, &setup, cpu, began + CPU_BUDGET * longest);
    if (cpu_rate <= 0)
        return RP_TOO_SHORT;
    const double budget = BUDGET * (earlier + (double)s->job->source->frames / cpu_rate);
    if (budget < DRIVER_SECONDS)
        return RP_TOO_SHORT;
    return try_devices(s, &setup, cpu_rate, began + budget, device);
}

rp_verdict rp_trial(rp_run *run, const rp_processor *cpu, double earlier, rp_processor *device) {
    const rp_setup *setup = run->setup;
    /* The start counts as an iteration, and a group's downmix as a channel. */
    const double updates = (double)run->source->frames * setup->geometry.bins *
                           (setup->plan.iterations + 1) * (run->source->members + 1);
    const double longest = earlier + updates / UPDATES_PER_SECOND / setup->recipe.options.threads;
    if (BUDGET * longest < DRIVER_SECONDS)
        return RP_TOO_SHORT;
    sample s = {.job = run};
    const rp_verdict verdict =
        take_sample(run, &s) ? measure(&s, cpu, earlier, longest, device) : RP_TOO_SHORT;
    rp_free(s.values);
    return verdict;
}
