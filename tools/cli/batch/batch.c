#include "batch.h"

#include "interrupts.h"
#include "sink.h"
#include "spectrogram/spectrogram.h"

#include <stdatomic.h>

/* A file gives one output for each of its items, and an output one task for each channel. */
typedef struct file {
    spectrogram s;
    int64_t job;
    int64_t taken;         /* tasks handed to the solver */
    int users;             /* unfinished outputs, and 1 while tasks are left */
    struct output *output; /* whose tasks are being handed out */
    struct file *next;
} file;

typedef struct output {
    file *file;
    sink sink;
    char *path;
    result result;
    int tasks; /* unfinished */
    char *error;
    int error_status;
} output;

typedef struct task {
    output *output;
    int channel;
    view values, phase, mask;
    _Atomic(char *) error; /* of a callback */
} task;

/* Files whose convention differs from the solver's wait for a later round, with another solver. */
typedef struct batch {
    summary *summary;
    const arguments *args;
    const array *phase, *mask;
    pthread_mutex_t lock;
    int64_t *queue; /* jobs: those before `postponed` are for the next round */
    int64_t queued, started, postponed;
    file *open; /* with tasks left */
    const rephase_settings *convention;
    rephase_solver *solver;
    bool rate_noticed;
    /* For the progress bar. */
    double bytes, opened_bytes, opened_frames, opened_seconds, earlier_frames, round_frames;
} batch;

static void report_job(batch *b, int64_t index, outcome end) {
    summary_add(b->summary, (result){.job = index, .item = -1, .outcome = end});
    summary_job_done(b->summary);
}

static void free_file(file *f) {
    spectrogram_free(&f->s);
    free(f);
}

static void release_file(batch *b, file *f) {
    pthread_mutex_lock(&b->lock);
    const bool last = --f->users == 0;
    pthread_mutex_unlock(&b->lock);
    if (last) {
        summary_job_done(b->summary);
        free_file(f);
    }
}

static void admit_file(batch *b, file *f) {
    const spectrogram *s = &f->s;
    const double frames = (double)(s->items * s->channels * s->frames);
    pthread_mutex_lock(&b->lock);
    f->next = b->open;
    b->open = f;
    b->opened_bytes += (double)b->summary->list->jobs[f->job].bytes + 1;
    b->opened_frames += frames;
    b->opened_seconds +=
        frames / s->channels * s->convention->geometry->hop / s->convention->encoding->sample_rate;
    if (s->rate_assumed && !b->rate_noticed)
        NOTICE(b->args, "assuming %d Hz; --sample-rate sets the rate",
               s->convention->encoding->sample_rate);
    b->rate_noticed |= s->rate_assumed;
    pthread_mutex_unlock(&b->lock);
}

/* This round's next file that opens, or NULL. */
static file *open_next(batch *b) {
    while (!interrupted()) {
        pthread_mutex_lock(&b->lock);
        const int64_t index = b->started < b->queued ? b->queue[b->started++] : -1;
        pthread_mutex_unlock(&b->lock);
        if (index < 0)
            break;
        file *f = need(calloc(1, sizeof *f));
        f->job = index;
        f->users = 1;
        if (spectrogram_open(b->summary->list->jobs[index].input, b->args->settings,
                             text_of(b->args, "key"), given(b->args, "batch"), &f->s))
            return f;
        report_job(b, index, FAILED);
        free_file(f);
    }
    return NULL;
}

static void finish_output(batch *b, output *o) {
    if (o->error)
        set_error(o->error_status, "%s", o->error);
    if (!sink_close(&o->sink, o->result.outcome == DONE) && o->result.outcome == DONE) {
        set_error(error_status(), "%s: %s", o->path, error_text());
        o->result.outcome = FAILED;
    }
    o->result.clipped = o->sink.writer.clipped;
    summary_add(b->summary, o->result);
    release_file(b, o->file);
    free(o->error);
    free(o->path);
    free(o);
}

/* Takes this thread's error, unless the output has failed already. Call it under the lock. */
static void fail_output(output *o) {
    if (o->result.outcome != DONE)
        return;
    o->result.outcome = FAILED;
    o->error = format_text("%s", error_text());
    o->error_status = error_status();
}

/* Under the lock. */
static output *start_output(const batch *b, file *f) {
    const spectrogram *s = &f->s;
    const rephase_settings *c = s->convention;
    const int64_t item = given(b->args, "batch") ? f->taken / s->channels : -1;
    const int64_t length = c->length >= 0 ? c->length : rephase_solver_length(b->solver, s->frames);
    output *o = need(calloc(1, sizeof *o));
    o->file = f;
    o->path = item_output(&b->summary->list->jobs[f->job], item);
    o->tasks = s->channels;
    o->result = (result){.job = f->job,
                         .item = item,
                         .frames = s->frames,
                         .samples = length,
                         .duration = (double)length / c->encoding->sample_rate};
    const bool complex = find_word(".npy", extension_of(o->path)) == 0;
    o->sink = (sink){.path = o->path,
                     .args = b->args,
                     .channels = s->channels,
                     .rate = c->encoding->sample_rate,
                     .count = complex ? s->frames : length,
                     .bins = complex ? c->bins : 0,
                     .rank = s->rank,
                     .frames_first = c->frames_first};
    if (item >= 0 && is_finished(b->args, o->path))
        o->result.outcome = SKIPPED;
    else if (!(sink_open(&o->sink) || FAIL_IN(o->path)))
        fail_output(o);
    f->users++;
    return o;
}

static void finish_task(batch *b, task *t, outcome end) {
    output *o = t->output;
    view_free(&t->values);
    view_free(&t->phase);
    view_free(&t->mask);
    if (end == FAILED && o->sink.channels > 1)
        set_error(error_status(), "channel %d: %s", t->channel, error_text());
    free(t->error);
    free(t);
    pthread_mutex_lock(&b->lock);
    if (end == FAILED)
        fail_output(o);
    else if (o->result.outcome == DONE)
        o->result.outcome = end;
    const bool last = --o->tasks == 0;
    pthread_mutex_unlock(&b->lock);
    if (last)
        finish_output(b, o);
}

/* The next task of an open file, or NULL; `wanted` tells whether its output is still wanted. */
static task *take_task(batch *b, bool *wanted) {
    pthread_mutex_lock(&b->lock);
    file *f = b->open;
    task *t = f ? need(calloc(1, sizeof *t)) : NULL;
    if (f) {
        t->channel = (int)(f->taken % f->s.channels);
        if (t->channel == 0)
            f->output = start_output(b, f);
        t->output = f->output;
        *wanted = t->output->result.outcome == DONE;
        if (++f->taken == f->s.items * f->s.channels) {
            b->open = f->next;
            f->users--; /* the output holds it from here on */
        }
    }
    pthread_mutex_unlock(&b->lock);
    return t;
}

/* A callback's result. */
static int note(task *t, bool done) {
    char *none = NULL;
    char *error = done ? NULL : format_text("%s", error_text());
    if (error && !atomic_compare_exchange_strong(&t->error, &none, error))
        free(error);
    return !done;
}

static int read_values(void *user, int64_t first, int64_t frames, float *values) {
    task *t = user;
    return note(t, view_read(&t->values, AS_REAL, first, frames, values));
}

static int read_phase(void *user, int64_t first, int64_t frames, float *phase) {
    task *t = user;
    return note(t, view_read(&t->phase, AS_PHASE, first, frames, phase));
}

static int read_mask(void *user, int64_t first, int64_t frames, uint8_t *mask) {
    task *t = user;
    return note(t, view_read(&t->mask, AS_MASK, first, frames, mask));
}

static int write_values(void *user, int64_t first, int64_t count, const float *values) {
    task *t = user;
    return note(t, sink_write(&t->output->sink, t->channel, first, count, values) ||
                       FAIL_IN(t->output->path));
}

static bool describe(const batch *b, task *t, rephase_item *item) {
    const output *o = t->output;
    const spectrogram *s = &o->file->s;
    const int64_t index = MAX(o->result.item, 0);
    t->values = spectrogram_view(s, index, t->channel);
    if (b->phase)
        TRY(companion_view(s, b->phase, index, t->channel, &t->phase) ||
            FAIL_IN(file_of(b->args, "init")));
    else if (s->array.kind == 'c' && (b->mask || int_or(b->args, "init", 0) == REPHASE_INIT_INPUT))
        t->phase = t->values;
    if (b->mask)
        TRY(companion_view(s, b->mask, index, t->channel, &t->mask) ||
            FAIL_IN(file_of(b->args, "mask")));
    item->frames = s->frames;
    item->length = o->result.samples;
    item->values = view_in_place(&t->values);
    item->frame_stride = t->values.frame_stride / (int64_t)sizeof(float);
    item->row_stride = t->values.row_stride / (int64_t)sizeof(float);
    item->read_values = read_values;
    item->concurrent_reads = true;
    item->read_phase = t->phase.array ? read_phase : NULL;
    item->read_mask = t->mask.array ? read_mask : NULL;
    item->write_audio = o->sink.bins ? NULL : write_values;
    item->write_spectrum = o->sink.bins ? write_values : NULL;
    item->user = t;
    return true;
}

static int next_item(void *user, rephase_item *item) {
    batch *b = user;
    for (;;) {
        bool wanted = false;
        task *t = take_task(b, &wanted);
        if (t && wanted && describe(b, t, item))
            return 1;
        if (t) {
            finish_task(b, t, wanted ? FAILED : SKIPPED);
            continue;
        }
        file *f = open_next(b);
        if (!f)
            return 0;
        if (rephase_settings_share_solver(f->s.convention, b->convention)) {
            admit_file(b, f);
            continue;
        }
        pthread_mutex_lock(&b->lock);
        b->queue[b->postponed++] = f->job;
        pthread_mutex_unlock(&b->lock);
        free_file(f);
    }
}

static void item_done(void *user, const rephase_item *item, const char *error) {
    batch *b = user;
    task *t = item->user;
    outcome end = item->status == REPHASE_CANCELLED ? CANCELLED : DONE;
    if (error && end == DONE) {
        end = FAILED;
        set_library_error(REPHASE_ERROR_DATA, error);
        if (t->error)
            set_error(EXIT_FAILED, "%s", t->error);
    }
    pthread_mutex_lock(&b->lock);
    t->output->result.iterations = MAX(t->output->result.iterations, item->iterations);
    pthread_mutex_unlock(&b->lock);
    finish_task(b, t, end);
}

/* The files that are not open yet are taken to hold as many frames a byte as those that were. */
static double expected_frames(const batch *b) {
    return b->opened_frames * b->bytes / b->opened_bytes;
}

static int show_progress(void *user, const rephase_progress *progress) {
    batch *b = user;
    pthread_mutex_lock(&b->lock);
    b->round_frames = progress->frames;
    const double frames = b->earlier_frames + progress->frames;
    const double share = frames / expected_frames(b);
    const double audio = frames * b->opened_seconds / b->opened_frames;
    pthread_mutex_unlock(&b->lock);
    summary_draw(b->summary, share, audio);
    return 0;
}

/* After a run has stopped, the tasks that it never took fail as it did. */
static void abandon_open_files(batch *b, rephase_status status) {
    char *message = format_text("%s", rephase_last_error());
    bool wanted;
    for (task *t; (t = take_task(b, &wanted));) {
        set_library_error(status, message);
        finish_task(b, t, status == REPHASE_CANCELLED ? CANCELLED : FAILED);
    }
    free(message);
}

static void run_round(batch *b, file *first, rephase_options *ran) {
    rephase_queue queue;
    rephase_queue_init(&queue, sizeof queue);
    queue.next = next_item;
    queue.done = item_done;
    queue.user = b;
    queue.items = (b->queued - b->started + 1) * first->s.items * first->s.channels;
    first->users++; /* the round keeps its convention */
    b->convention = first->s.convention;
    admit_file(b, first);
    queue.frames = (int64_t)fmin(expected_frames(b) - b->earlier_frames, 1e18);
    catch_interrupts(b->solver);
    const rephase_status status = rephase_solver_run_queue(b->solver, &queue);
    catch_interrupts(NULL);
    abandon_open_files(b, status);
    rephase_solver_options(b->solver, ran);
    rephase_solver_destroy(b->solver);
    release_file(b, first);
    b->earlier_frames += b->round_frames;
}

void batch_invert(summary *results, const array *phase, const array *mask, rephase_options *ran) {
    batch b = {.summary = results,
               .args = results->args,
               .phase = phase,
               .mask = mask,
               .lock = PTHREAD_MUTEX_INITIALIZER,
               .queue = need(calloc(results->list->count + 1, sizeof(int64_t)))};
    for (int64_t i = 0; i < results->list->count; i++) {
        if (!given(b.args, "batch") && is_finished(b.args, results->list->jobs[i].output)) {
            report_job(&b, i, SKIPPED);
            continue;
        }
        b.queue[b.queued++] = i;
        b.bytes += (double)results->list->jobs[i].bytes + 1;
    }
    rephase_options options = solver_options(b.args);
    options.progress = results->bar ? show_progress : NULL;
    options.user = &b;
    for (file *f; (f = open_next(&b));) {
        const rephase_settings *c = f->s.convention;
        if (succeeded(rephase_solver_create(c->geometry, c->encoding, &options, &b.solver))) {
            run_round(&b, f, ran);
        } else {
            report_job(&b, f->job, FAILED);
            free_file(f);
        }
        if (b.postponed) {
            memmove(b.queue + b.postponed, b.queue + b.started,
                    (b.queued - b.started) * sizeof *b.queue);
            b.queued += b.postponed - b.started;
            b.started = b.postponed = 0;
        }
    }
    while (b.started < b.queued)
        report_job(&b, b.queue[b.started++], CANCELLED);
    free(b.queue);
}
