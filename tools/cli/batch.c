#include "batch.h"

#include "sink.h"

#include <stdatomic.h>

/* A file gives one piece of output for each of its items, and a piece one voice for each channel.
 */
typedef struct file {
    spectrogram s;
    int64_t job;
    int64_t taken;       /* voices handed to the solver */
    int users;           /* unfinished pieces, and 1 while voices are left */
    struct piece *piece; /* whose voices are being handed out */
    struct file *next;
} file;

typedef struct piece {
    file *file;
    sink sink;
    char *path;
    result result;
    int voices; /* unfinished */
    char *error;
    int error_status;
} piece;

typedef struct voice {
    piece *piece;
    int channel;
    view values, phase, mask;
    _Atomic(char *) error; /* of a callback */
} voice;

/* Files whose convention differs from the solver's wait for a later round, with another solver. */
typedef struct batch {
    tally *tally;
    const settings *flags;
    const array *phase, *mask;
    pthread_mutex_t lock;
    int64_t *queue; /* jobs: those before `postponed` are for the next round */
    int64_t queued, started, postponed;
    file *open; /* with voices left */
    const convention *convention;
    rephase_solver *solver;
    bool rate_noticed;
    /* For the progress bar. */
    double bytes, opened_bytes, opened_frames, opened_seconds, earlier_frames, round_frames;
} batch;

static void report_job(batch *b, int64_t index, outcome end) {
    tally_add(b->tally, (result){.job = index, .item = -1, .outcome = end});
    tally_job_done(b->tally);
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
        tally_job_done(b->tally);
        free_file(f);
    }
}

static void admit_file(batch *b, file *f) {
    const spectrogram *s = &f->s;
    const double frames = (double)(s->items * s->channels * s->frames);
    pthread_mutex_lock(&b->lock);
    f->next = b->open;
    b->open = f;
    b->opened_bytes += (double)b->tally->list->jobs[f->job].bytes + 1;
    b->opened_frames += frames;
    b->opened_seconds +=
        frames / s->channels * s->convention.geometry.hop / s->convention.encoding.sample_rate;
    if (s->rate_assumed && !b->rate_noticed)
        NOTICE(b->flags, "assuming %d Hz; --sample-rate sets the rate",
               s->convention.encoding.sample_rate);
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
        if (spectrogram_open(b->tally->list->jobs[index].input, b->flags, &f->s))
            return f;
        report_job(b, index, FAILED);
        free_file(f);
    }
    return NULL;
}

static void finish_piece(batch *b, piece *p) {
    if (p->error)
        set_error(p->error_status, "%s", p->error);
    if (!sink_close(&p->sink, p->result.outcome == DONE) && p->result.outcome == DONE) {
        set_error(error_status(), "%s: %s", p->path, error_text());
        p->result.outcome = FAILED;
    }
    p->result.clipped = p->sink.writer.clipped;
    tally_add(b->tally, p->result);
    release_file(b, p->file);
    free(p->error);
    free(p->path);
    free(p);
}

/* Takes this thread's error, unless the piece has failed already. Call it under the lock. */
static void fail_piece(piece *p) {
    if (p->result.outcome != DONE)
        return;
    p->result.outcome = FAILED;
    p->error = format_text("%s", error_text());
    p->error_status = error_status();
}

/* Under the lock. */
static piece *start_piece(const batch *b, file *f) {
    const spectrogram *s = &f->s;
    const convention *c = &s->convention;
    const int64_t item = given(b->flags, OPT_BATCH) ? f->taken / s->channels : -1;
    const int64_t length = c->length >= 0 ? c->length : rephase_solver_length(b->solver, s->frames);
    piece *p = need(calloc(1, sizeof *p));
    p->file = f;
    p->path = item_output(&b->tally->list->jobs[f->job], item);
    p->voices = s->channels;
    p->result = (result){.job = f->job,
                         .item = item,
                         .frames = s->frames,
                         .samples = length,
                         .duration = (double)length / c->encoding.sample_rate};
    const bool complex = find_word(".npy", extension_of(p->path)) == 0;
    p->sink = (sink){.path = p->path,
                     .flags = b->flags,
                     .channels = s->channels,
                     .rate = c->encoding.sample_rate,
                     .count = complex ? s->frames : length,
                     .bins = complex ? convention_bins(c) : 0,
                     .rank = s->rank,
                     .frames_first = c->frames_first};
    if (item >= 0 && is_finished(b->flags, p->path))
        p->result.outcome = SKIPPED;
    else if (!(sink_open(&p->sink) || FAIL_IN(p->path)))
        fail_piece(p);
    f->users++;
    return p;
}

static void finish_voice(batch *b, voice *v, outcome end) {
    piece *p = v->piece;
    view_free(&v->values);
    view_free(&v->phase);
    view_free(&v->mask);
    if (end == FAILED && p->sink.channels > 1)
        set_error(error_status(), "channel %d: %s", v->channel, error_text());
    free(v->error);
    free(v);
    pthread_mutex_lock(&b->lock);
    if (end == FAILED)
        fail_piece(p);
    else if (p->result.outcome == DONE)
        p->result.outcome = end;
    const bool last = --p->voices == 0;
    pthread_mutex_unlock(&b->lock);
    if (last)
        finish_piece(b, p);
}

/* The next voice of an open file, or NULL; `wanted` tells whether its piece is still sound. */
static voice *take_voice(batch *b, bool *wanted) {
    pthread_mutex_lock(&b->lock);
    file *f = b->open;
    voice *v = f ? need(calloc(1, sizeof *v)) : NULL;
    if (f) {
        v->channel = (int)(f->taken % f->s.channels);
        if (v->channel == 0)
            f->piece = start_piece(b, f);
        v->piece = f->piece;
        *wanted = v->piece->result.outcome == DONE;
        if (++f->taken == f->s.items * f->s.channels) {
            b->open = f->next;
            f->users--; /* the piece holds it from here on */
        }
    }
    pthread_mutex_unlock(&b->lock);
    return v;
}

/* A callback's result. */
static int note(voice *v, bool done) {
    char *none = NULL;
    char *error = done ? NULL : format_text("%s", error_text());
    if (error && !atomic_compare_exchange_strong(&v->error, &none, error))
        free(error);
    return !done;
}

static int read_values(void *user, int64_t first, int64_t frames, float *values) {
    voice *v = user;
    return note(v, view_read(&v->values, AS_REAL, first, frames, values));
}

static int read_phase(void *user, int64_t first, int64_t frames, float *phase) {
    voice *v = user;
    return note(v, view_read(&v->phase, AS_PHASE, first, frames, phase));
}

static int read_mask(void *user, int64_t first, int64_t frames, uint8_t *mask) {
    voice *v = user;
    return note(v, view_read(&v->mask, AS_MASK, first, frames, mask));
}

static int write_values(void *user, int64_t first, int64_t count, const float *values) {
    voice *v = user;
    return note(v, sink_write(&v->piece->sink, v->channel, first, count, values) ||
                       FAIL_IN(v->piece->path));
}

static bool describe(const batch *b, voice *v, rephase_item *item) {
    const piece *p = v->piece;
    const spectrogram *s = &p->file->s;
    const int64_t index = MAX(p->result.item, 0);
    v->values = spectrogram_view(s, index, v->channel);
    if (b->phase)
        TRY(companion_view(s, b->phase, index, v->channel, &v->phase) ||
            FAIL_IN(file_of(b->flags, OPT_INIT)));
    else if (s->array.kind == 'c' &&
             (b->mask || int_or(b->flags, OPT_INIT, 0) == REPHASE_INIT_INPUT))
        v->phase = v->values;
    if (b->mask)
        TRY(companion_view(s, b->mask, index, v->channel, &v->mask) ||
            FAIL_IN(file_of(b->flags, OPT_MASK)));
    item->frames = s->frames;
    item->length = p->result.samples;
    item->read_values = read_values;
    item->read_phase = v->phase.array ? read_phase : NULL;
    item->read_mask = v->mask.array ? read_mask : NULL;
    item->write_audio = p->sink.bins ? NULL : write_values;
    item->write_spectrum = p->sink.bins ? write_values : NULL;
    item->user = v;
    return true;
}

static int next_item(void *user, rephase_item *item) {
    batch *b = user;
    for (;;) {
        bool wanted = false;
        voice *v = take_voice(b, &wanted);
        if (v && wanted && describe(b, v, item))
            return 1;
        if (v) {
            finish_voice(b, v, wanted ? FAILED : SKIPPED);
            continue;
        }
        file *f = open_next(b);
        if (!f)
            return 0;
        if (convention_equal(&f->s.convention, b->convention)) {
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
    voice *v = item->user;
    outcome end = item->status == REPHASE_CANCELLED ? CANCELLED : DONE;
    if (error && end == DONE) {
        end = FAILED;
        set_library_error(REPHASE_ERROR_DATA, error);
        if (v->error)
            set_error(EXIT_FAILED, "%s", v->error);
    }
    pthread_mutex_lock(&b->lock);
    v->piece->result.iterations = MAX(v->piece->result.iterations, item->iterations);
    pthread_mutex_unlock(&b->lock);
    finish_voice(b, v, end);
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
    tally_draw(b->tally, share, audio);
    return 0;
}

/* After a run has stopped, the voices that it never took fail as it did. */
static void abandon_open_files(batch *b, rephase_status status) {
    char *message = format_text("%s", rephase_last_error());
    bool wanted;
    for (voice *v; (v = take_voice(b, &wanted));) {
        set_library_error(status, message);
        finish_voice(b, v, status == REPHASE_CANCELLED ? CANCELLED : FAILED);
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
    b->convention = &first->s.convention;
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

void batch_invert(tally *t, const array *phase, const array *mask, rephase_options *ran) {
    batch b = {.tally = t,
               .flags = t->flags,
               .phase = phase,
               .mask = mask,
               .lock = PTHREAD_MUTEX_INITIALIZER,
               .queue = need(calloc(t->list->count + 1, sizeof(int64_t)))};
    for (int64_t i = 0; i < t->list->count; i++) {
        if (!given(b.flags, OPT_BATCH) && is_finished(b.flags, t->list->jobs[i].output)) {
            report_job(&b, i, SKIPPED);
            continue;
        }
        b.queue[b.queued++] = i;
        b.bytes += (double)t->list->jobs[i].bytes + 1;
    }
    rephase_options options = solver_options(b.flags);
    options.progress = t->bar ? show_progress : NULL;
    options.user = &b;
    for (file *f; (f = open_next(&b));) {
        const convention *c = &f->s.convention;
        if (succeeded(rephase_solver_create(&c->geometry, &c->encoding, &options, &b.solver))) {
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
