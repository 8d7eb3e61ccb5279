#include "batch.h"

#include "guesses.h"
#include "interrupts.h"

/* A file gives one output for each of its items, and an output one task for each channel. Tasks go
 * to the solver in groups: an output's channels, or one channel of a mixture's sources. */
typedef struct file {
    spectrogram s;
    int64_t job;
    int64_t taken;           /* tasks handed to the solver */
    int users;               /* unfinished outputs, and 1 while tasks are left */
    struct output **outputs; /* whose tasks are being handed out: one, or all sources */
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

/* Files whose convention differs from the solver's wait for a later round, with another solver. */
typedef struct batch {
    summary *summary;
    const arguments *args;
    const companions *with;
    pthread_mutex_t lock;
    int64_t *queue; /* jobs: those before `postponed` are for the next round */
    int64_t queued, started, postponed;
    file *open; /* with tasks left */
    const rephase_settings *convention;
    rephase_solver *solver;
    told said;
    char **found; /* [jobs]: by --identify */
    /* For the progress bar. */
    double bytes, opened_bytes, opened_frames, opened_seconds, earlier_frames, round_frames;
} batch;

static void report_job(batch *b, int64_t index, outcome end) {
    summary_add(b->summary, (result){.job = index, .item = -1, .outcome = end});
    summary_job_done(b->summary);
}

static void free_file(file *f) {
    spectrogram_free(&f->s);
    free((void *)f->outputs);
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
    tell_guesses(b->args, b->summary->list->jobs[f->job].input, s, &b->said);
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
        if (open_identified(b->args, b->summary->list->jobs[index].input, has_items(b->args),
                            &b->found[index], &f->s) &&
            (!b->with->mixture || fit_to_mixture(b->args, &b->with->mixture->about, &f->s)))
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
    if (!b->with->mixture && !given(b->args, "normalize") && !o->sink.bins)
        o->result.warnings |= warnings_of_level(o->sink.writer.level);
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
static output *start_output(const batch *b, file *f, int64_t index) {
    const spectrogram *s = &f->s;
    const rephase_settings *c = s->convention;
    const int64_t item = has_items(b->args) ? index : -1;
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
    else if ((b->with->mixture && !check_not_an_input(b->args, o->path)) ||
             !(sink_open(&o->sink) || FAIL_IN(o->path)))
        fail_output(o);
    f->users++;
    return o;
}

static void finish_group(batch *b, task_group *g, outcome end) {
    char *error = end == FAILED ? format_text("%s", error_text()) : NULL;
    const int status = error_status();
    for (const task *t = g->tasks; t < g->tasks + g->count; t++) {
        output *o = t->owner;
        if (error)
            set_error(status, "%s", error);
        pthread_mutex_lock(&b->lock);
        if (end == FAILED)
            fail_output(o);
        else if (o->result.outcome == DONE)
            o->result.outcome = end;
        o->result.iterations = MAX(o->result.iterations, g->iterations);
        o->result.warnings |= g->misfit ? 1U << g->misfit : 0;
        const bool last = --o->tasks == 0;
        pthread_mutex_unlock(&b->lock);
        if (last)
            finish_output(b, o);
    }
    free(error);
    task_group_free(g);
}

/* Under the lock. */
static task_group *start_group(const batch *b, file *f) {
    const spectrogram *s = &f->s;
    const bool mixed = b->with->mixture != NULL;
    const bool together =
        s->channels <= REPHASE_MAX_GROUP || int_or(b->args, "link", 0) == REPHASE_LINK_ON;
    const int outputs = mixed ? (int)s->items : 1;
    const int channel = (int)(mixed ? f->taken / s->items : f->taken % s->channels);
    if (!f->outputs)
        f->outputs = (output **)need(calloc(outputs, sizeof(output *)));
    for (int i = 0; channel == 0 && i < outputs; i++)
        f->outputs[i] = start_output(b, f, mixed ? i : f->taken / s->channels);
    task_group *g = task_group_create(b->with, mixed ? outputs : together ? s->channels : 1);
    for (int i = 0; i < g->count; i++) {
        output *o = f->outputs[mixed ? i : 0];
        g->tasks[i] = (task){.owner = o,
                             .sink = o->result.outcome == DONE ? &o->sink : NULL,
                             .item = MAX(o->result.item, 0),
                             .channel = mixed ? channel : channel + i};
        g->wanted |= o->result.outcome == DONE;
    }
    f->taken += g->count;
    return g;
}

/* The next group of an open file, or NULL. */
static task_group *take_group(batch *b) {
    pthread_mutex_lock(&b->lock);
    file *f = b->open;
    task_group *g = f ? start_group(b, f) : NULL;
    if (f && f->taken == f->s.items * f->s.channels) {
        b->open = f->next;
        f->users--; /* the outputs hold it from here on */
    }
    pthread_mutex_unlock(&b->lock);
    return g;
}

static int next_item(void *user, rephase_item *item) {
    batch *b = user;
    for (;;) {
        task_group *g = take_group(b);
        const output *o = g ? g->tasks->owner : NULL;
        if (g && g->wanted && task_group_describe(g, b->args, &o->file->s, o->result.samples, item))
            return 1;
        if (g) {
            finish_group(b, g, g->wanted ? FAILED : SKIPPED);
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
    task_group *g = task_group_of(item);
    const outcome end = item->status == REPHASE_CANCELLED ? CANCELLED : error ? FAILED : DONE;
    if (end == FAILED)
        task_group_explain(g, error);
    g->iterations = item->iterations;
    g->misfit = (rephase_misfit)item->misfit;
    finish_group(b, g, end);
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
    for (task_group *g; (g = take_group(b));) {
        set_library_error(status, message);
        finish_group(b, g, status == REPHASE_CANCELLED ? CANCELLED : FAILED);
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

void batch_invert(summary *results, const companions *with, rephase_options *ran) {
    batch b = {.summary = results,
               .args = results->args,
               .with = with,
               .lock = PTHREAD_MUTEX_INITIALIZER,
               .queue = need(calloc(results->list->count + 1, sizeof(int64_t))),
               .found = (char **)need(calloc(results->list->count + 1, sizeof(char *)))};
    for (int64_t i = 0; i < results->list->count; i++) {
        if (!has_items(b.args) && is_finished(b.args, results->list->jobs[i].output)) {
            report_job(&b, i, SKIPPED);
            continue;
        }
        b.queue[b.queued++] = i;
        b.bytes += (double)results->list->jobs[i].bytes + 1;
    }
    rephase_options options = solver_options(b.args);
    options.progress = results->progress.shown ? show_progress : NULL;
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
    for (int64_t i = 0; i < results->list->count; i++)
        free(b.found[i]);
    free((void *)b.found);
    free(b.queue);
}
