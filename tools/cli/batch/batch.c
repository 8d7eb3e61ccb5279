/* Implements the queue's callbacks. batch.h explains the units, the threads and the locks.
 *
 * Lifetimes are kept by counting. A task group is freed when the library is done with it, an output
 * when its last task has ended, and an open file when its last reference has gone. */
#include "batch.h"

#include "guesses.h"
#include "interrupts.h"

#include <assert.h>

/* Keeps the estimate that the queue is given within an int64_t. */
#define MOST_EXPECTED_FRAMES 1e18

/* Once it is admitted, `input` and `job` are only read, and the rest is under the batch's lock. */
typedef struct open_file {
    spectrogram input;
    int64_t job;         /* index into the job list */
    int64_t tasks_taken; /* of items * channels */
    /* One while it has tasks left to take, one for each unfinished output, and one while a run uses
     * its convention. */
    int references;
    /* The outputs whose tasks are being taken: the current item's, or those of all the sources of
     * a mixture. Each stays alive at least until its last channel has been taken. */
    struct output **outputs;
    struct open_file *next; /* in batch.open_files */
} open_file;

/* `tasks_left`, the error and what changes in `result` are under the batch's lock. The thread that
 * brings `tasks_left` to 0 has the output to itself. */
typedef struct output {
    open_file *file;
    sink sink;
    char *path;
    result result;    /* its outcome is DONE until something says otherwise */
    int tasks_left;   /* channels that have not ended, whether they are taken yet or not */
    char *error;      /* the first failure's text, or NULL */
    int error_status; /* and its exit status */
} output;

/* What is known of the batch's size, for the progress bar and the queue's estimate. Frames are
 * counted for each channel. */
typedef struct batch_size {
    double all_bytes;      /* of the inputs that are not skipped */
    double opened_bytes;   /* of those that have been admitted */
    double opened_frames;  /* in those */
    double opened_seconds; /* of audio in those */
    double earlier_frames; /* solved by the runs that have ended */
    double run_frames;     /* solved by the current run */
} batch_size;

typedef struct batch {
    summary *summary;
    const arguments *args;
    const companions *with;

    /* These change only between runs. */
    rephase_solver *solver;
    const rephase_settings *convention; /* the solver's; owned by the run's first file */

    /* [jobs]: the options that --identify found, kept so that a postponed file is not searched
     * twice. An entry is used only by the thread that has claimed its job. */
    char **identified;

    pthread_mutex_t lock; /* guards all that follows */
    /* Indices of jobs. [0, postponed) wait for a later run, in slots whose jobs have been claimed
     * already. [claimed, pending_count) have not been tried in this run. */
    int64_t *pending;
    int64_t postponed, claimed, pending_count;
    open_file *open_files; /* those with tasks left to take, the newest first */
    printed_notices said;  /* the notices about guessed settings that have been printed */
    batch_size size;
} batch;

static const job *job_at(const batch *b, int64_t index) {
    return &b->summary->list->jobs[index];
}

/* An input's size, plus 1 so that a sum is not 0 even for pipes, whose size is unknown. */
static double weight_of(const job *j) {
    return (double)j->bytes + 1;
}

/* All the frames of the batch, if the files that are not open yet hold as many frames in a byte as
 * those that were. */
static double expected_frames(const batch_size *size) {
    return size->opened_frames * size->all_bytes / size->opened_bytes;
}

/* Reports a job that ends without any output having been started. */
static void report_job(batch *b, int64_t index, outcome end) {
    summary_add(b->summary, (result){.job = index, .item = -1, .outcome = end});
    summary_job_done(b->summary);
}

/* ---- Files. Call these without the lock. ---- */

static int64_t task_count(const open_file *file) {
    return file->input.items * file->input.channels;
}

static void free_file(open_file *file) {
    spectrogram_free(&file->input);
    free((void *)file->outputs);
    free(file);
}

/* Drops one reference. With the last one the job is done, and the file is freed. */
static void release_file(batch *b, open_file *file) {
    pthread_mutex_lock(&b->lock);
    assert(file->references > 0);
    file->references--;
    const bool was_last = file->references == 0;
    pthread_mutex_unlock(&b->lock);
    if (was_last) {
        summary_job_done(b->summary);
        free_file(file);
    }
}

/* Returns the index of a job that is this thread's alone, or -1 if all have been tried. */
static int64_t claim_job(batch *b) {
    int64_t index = -1;
    pthread_mutex_lock(&b->lock);
    if (b->claimed < b->pending_count)
        index = b->pending[b->claimed++];
    pthread_mutex_unlock(&b->lock);
    return index;
}

static bool open_input(const batch *b, open_file *file) {
    TRY(open_identified(b->args, job_at(b, file->job)->input, has_items(b->args),
                        &b->identified[file->job], &file->input));
    if (b->with->mixture)
        return fit_to_mixture(b->args, &b->with->mixture->about, &file->input);
    return true;
}

/* Claims jobs until one's input opens, and reports the others as failed. No other thread knows of
 * the file yet: admit, postpone or free it. Returns NULL if no job is left, or after Ctrl-C. */
static open_file *open_next_file(batch *b) {
    while (!interrupted()) {
        const int64_t index = claim_job(b);
        if (index < 0)
            break;
        open_file *file = need(calloc(1, sizeof *file));
        file->job = index;
        file->references = 1;
        if (open_input(b, file))
            return file;
        report_job(b, index, FAILED);
        free_file(file);
    }
    return NULL;
}

/* Offers the file's tasks to all threads. Another thread may finish and free the file as soon as
 * this returns. */
static void admit_file(batch *b, open_file *file) {
    const spectrogram *input = &file->input;
    const rephase_settings *convention = input->convention;
    const double frames = (double)(task_count(file) * input->frames);
    pthread_mutex_lock(&b->lock);
    file->next = b->open_files;
    b->open_files = file;
    b->size.opened_bytes += weight_of(job_at(b, file->job));
    b->size.opened_frames += frames;
    b->size.opened_seconds +=
        frames / input->channels * convention->geometry->hop / convention->encoding->sample_rate;
    tell_guesses(b->args, job_at(b, file->job)->input, input, &b->said);
    pthread_mutex_unlock(&b->lock);
}

/* Frees a file that needs another solver, and leaves its job for a later run to open again. */
static void postpone_file(batch *b, open_file *file) {
    pthread_mutex_lock(&b->lock);
    assert(b->postponed < b->claimed); /* so no job that is still to be tried is overwritten */
    b->pending[b->postponed++] = file->job;
    pthread_mutex_unlock(&b->lock);
    free_file(file);
}

/* ---- Outputs ---- */

/* Marks the output as failed with this thread's error, unless it has been skipped or cancelled, or
 * has failed before. Call it under the lock. */
static void fail_output(output *out) {
    if (out->result.outcome != DONE)
        return;
    out->result.outcome = FAILED;
    out->error = format_text("%s", error_text());
    out->error_status = error_status();
}

static bool open_sink(const batch *b, output *out) {
    /* The plan could not check the sources' numbered names, and one may be the mixture's. */
    if (b->with->mixture)
        TRY(check_not_an_input(b->args, out->path));
    return sink_open(&out->sink) || FAIL_IN(out->path);
}

/* Makes the output for entry `index` of the file's first axis. One that --resume skips, or whose
 * sink does not open, is returned all the same with that outcome, and is reported like any other
 * when its tasks have ended. Call it under the lock. */
static output *start_output(const batch *b, open_file *file, int64_t index) {
    const spectrogram *input = &file->input;
    const rephase_settings *convention = input->convention;
    const int rate = convention->encoding->sample_rate;
    const int64_t item = has_items(b->args) ? index : -1;
    int64_t length = convention->length;
    if (length < 0)
        length = rephase_solver_length(b->solver, input->frames);

    output *out = need(calloc(1, sizeof *out));
    out->file = file;
    file->references++;
    out->path = item_output(job_at(b, file->job), item);
    out->tasks_left = input->channels;
    out->result = (result){.job = file->job,
                           .item = item,
                           .outcome = DONE,
                           .frames = input->frames,
                           .samples = length,
                           .warnings = set_of_warning(input->shape_warning),
                           .duration = (double)length / rate};
    const bool is_spectrum = find_word(".npy", extension_of(out->path)) == 0;
    out->sink = (sink){.path = out->path,
                       .args = b->args,
                       .channels = input->channels,
                       .rate = rate,
                       .count = is_spectrum ? input->frames : length,
                       .bins = is_spectrum ? convention->bins : 0,
                       .rank = input->rank,
                       .channels_last = input->arrangement.channels_last,
                       .frames_first = convention->frames_first};

    /* An input with a single output was checked for --resume before it was opened. */
    if (item >= 0 && is_finished(b->args, out->path))
        out->result.outcome = SKIPPED;
    else if (!open_sink(b, out))
        fail_output(out);
    return out;
}

/* Publishes or drops an output whose tasks have all ended, reports it and frees it. Call it without
 * the lock, since most files are encoded and written here. */
static void finish_output(batch *b, output *out) {
    assert(out->tasks_left == 0);
    if (out->error) /* summary_add reads this thread's error */
        set_error(out->error_status, "%s", out->error);
    const bool is_whole = out->result.outcome == DONE;
    const bool published = sink_close(&out->sink, is_whole);
    if (is_whole && !published) {
        set_error(error_status(), "%s: %s", out->path, error_text());
        out->result.outcome = FAILED;
    }
    out->result.clipped = out->sink.writer.clipped;
    /* An odd level hints at wrong settings. But a source may well be silent, --normalize sets the
     * level itself, and a spectrum has none. */
    if (!b->with->mixture && !given(b->args, "normalize") && !out->sink.bins)
        out->result.warnings |= warnings_of_level(out->sink.writer.level);
    summary_add(b->summary, out->result);
    release_file(b, out->file);
    free(out->error);
    free(out->path);
    free(out);
}

/* ---- Task groups ---- */

/* Fills in a group's task for one channel of an output. Call it under the lock. */
static void set_task(task_group *group, int member, output *out, int channel) {
    const bool is_wanted = out->result.outcome == DONE;
    group->tasks[member] = (task){.owner = out,
                                  .sink = is_wanted ? &out->sink : NULL,
                                  .item = MAX(out->result.item, 0),
                                  .channel = channel};
    if (is_wanted)
        group->wanted = true;
}

/* Without a mixture, a file's tasks are taken item by item. An item's channels form one group. If
 * they are more than the library can link, each is a group of its own; but with --link on they stay
 * together, for the library to refuse. Call it under the lock. */
static task_group *group_of_channels(const batch *b, open_file *file) {
    const int channels = file->input.channels;
    const int first_channel = (int)(file->tasks_taken % channels);
    const bool together = channels <= REPHASE_MAX_GROUP ||
                          int_or(b->args, "link", REPHASE_LINK_AUTO) == REPHASE_LINK_ON;
    if (!file->outputs)
        file->outputs = (output **)need(calloc(1, sizeof(output *)));
    if (first_channel == 0)
        file->outputs[0] = start_output(b, file, file->tasks_taken / channels);
    task_group *group = task_group_create(b->with, together ? channels : 1);
    for (int i = 0; i < group->count; i++)
        set_task(group, i, file->outputs[0], first_channel + i);
    return group;
}

/* With a mixture, a file's tasks are taken channel by channel, and a group is that channel of every
 * source. A source whose output is not wanted is still solved, since the sum needs it. Call it
 * under the lock. */
static task_group *group_of_sources(const batch *b, open_file *file) {
    const int sources = (int)file->input.items;
    const int channel = (int)(file->tasks_taken / sources);
    if (channel == 0) {
        file->outputs = (output **)need(calloc(sources, sizeof(output *)));
        for (int i = 0; i < sources; i++)
            file->outputs[i] = start_output(b, file, i);
    }
    task_group *group = task_group_create(b->with, sources);
    for (int i = 0; i < sources; i++)
        set_task(group, i, file->outputs[i], channel);
    return group;
}

/* Takes the next group of an open file, or returns NULL if there is none. Each group must come to
 * finish_group once. Call it without the lock. */
static task_group *take_group(batch *b) {
    task_group *group = NULL;
    pthread_mutex_lock(&b->lock);
    open_file *file = b->open_files;
    if (file) {
        group = b->with->mixture ? group_of_sources(b, file) : group_of_channels(b, file);
        file->tasks_taken += group->count;
        assert(file->tasks_taken <= task_count(file));
        if (file->tasks_taken == task_count(file)) {
            b->open_files = file->next;
            file->references--;
            assert(file->references > 0); /* this group's outputs hold it */
        }
    }
    pthread_mutex_unlock(&b->lock);
    return group;
}

/* Adds how one of the group's tasks ended to its output's result. For FAILED it takes this thread's
 * error. Returns whether that was the output's last task. Call it without the lock. */
static bool end_task(batch *b, const task_group *group, output *out, outcome end) {
    pthread_mutex_lock(&b->lock);
    if (end == FAILED)
        fail_output(out);
    else if (out->result.outcome == DONE)
        out->result.outcome = end;
    out->result.iterations = MAX(out->result.iterations, group->iterations);
    out->result.warnings |= set_of_warning((rephase_warning)group->misfit);
    out->result.padded_frames = MAX(out->result.padded_frames, group->padded_frames);
    if (group->padded_frames)
        out->result.warnings |= set_of_warning(REPHASE_WARNING_PADDING);
    assert(out->tasks_left > 0);
    out->tasks_left--;
    const bool was_last = out->tasks_left == 0;
    pthread_mutex_unlock(&b->lock);
    return was_last;
}

/* Ends all the group's tasks, finishes the outputs that have none left, and frees the group. For
 * FAILED it takes this thread's error. Call it without the lock. */
static void finish_group(batch *b, task_group *group, outcome end) {
    /* Finishing one output may overwrite the error before the next output has taken it. */
    char *error = end == FAILED ? format_text("%s", error_text()) : NULL;
    const int status = error_status();
    for (int i = 0; i < group->count; i++) {
        output *out = group->tasks[i].owner;
        if (error)
            set_error(status, "%s", error);
        if (end_task(b, group, out, end))
            finish_output(b, out);
    }
    free(error);
    task_group_free(group);
}

/* ---- The library's callbacks ---- */

/* Describes the group in `item` and returns true. If it is not wanted or cannot be described,
 * finishes it instead. */
static bool hand_over(batch *b, task_group *group, rephase_item *item) {
    if (!group->wanted) {
        finish_group(b, group, SKIPPED); /* an output that has failed keeps that outcome */
        return false;
    }
    const output *out = group->tasks[0].owner;
    if (task_group_describe(group, b->args, &out->file->input, out->result.samples, item))
        return true;
    finish_group(b, group, FAILED);
    return false;
}

/* rephase_queue.next. It may return 0 while another thread is still opening a file. That file is
 * not lost: the library asks once more when all its threads are idle, and ends the run only if it
 * gets 0 then. */
static int next_item(void *user, rephase_item *item) {
    batch *b = user;
    for (;;) {
        task_group *group = take_group(b);
        if (group) {
            if (hand_over(b, group, item))
                return 1;
            continue;
        }
        open_file *file = open_next_file(b);
        if (!file)
            return 0;
        if (rephase_settings_share_solver(file->input.convention, b->convention))
            admit_file(b, file);
        else
            postpone_file(b, file);
    }
}

/* rephase_queue.done. No read or write of the item comes after it. */
static void item_done(void *user, const rephase_item *item, const char *error) {
    batch *b = user;
    task_group *group = task_group_of(item);
    outcome end = DONE;
    if (item->status == REPHASE_CANCELLED) {
        end = CANCELLED;
    } else if (error) {
        end = FAILED;
        task_group_explain(group, error);
    }
    group->iterations = item->iterations;
    group->misfit = (rephase_misfit)item->misfit;
    group->padded_frames = item->padded_frames;
    finish_group(b, group, end);
}

/* rephase_options.progress */
static int show_progress(void *user, const rephase_progress *progress) {
    batch *b = user;
    pthread_mutex_lock(&b->lock);
    b->size.run_frames = progress->frames;
    const double frames = b->size.earlier_frames + progress->frames;
    const double share = frames / expected_frames(&b->size);
    const double audio_seconds = frames * b->size.opened_seconds / b->size.opened_frames;
    pthread_mutex_unlock(&b->lock);
    summary_draw(b->summary, share, audio_seconds);
    return 0;
}

/* ---- Runs. Outside rephase_solver_run_queue no callback is at work, so these use the
 * batch's fields without the lock. ---- */

/* If a run stops early, the open files have tasks that it never took. They end as the run did. */
static void abandon_open_files(batch *b, rephase_status status) {
    char *message = format_text("%s", rephase_last_error());
    for (task_group *group = take_group(b); group; group = take_group(b)) {
        set_library_error(status, message);
        finish_group(b, group, status == REPHASE_CANCELLED ? CANCELLED : FAILED);
    }
    free(message);
}

/* Runs b->solver on `first`, for which it was made, and on each pending job that it suits. Then
 * copies the options that it used to `ran`, and destroys it. */
static void run_solver(batch *b, open_file *first, rephase_options *ran) {
    first->references++; /* b->convention must outlive the file's own outputs */
    b->convention = first->input.convention;
    admit_file(b, first);

    rephase_queue queue;
    rephase_queue_init(&queue, sizeof queue);
    queue.next = next_item;
    queue.done = item_done;
    queue.user = b;
    /* Estimates, which take the files that are not open yet to be like those that were. */
    queue.items = (b->pending_count - b->claimed + 1) * task_count(first);
    queue.frames =
        (int64_t)fmin(expected_frames(&b->size) - b->size.earlier_frames, MOST_EXPECTED_FRAMES);

    catch_interrupts(b->solver);
    const rephase_status status = rephase_solver_run_queue(b->solver, &queue);
    catch_interrupts(NULL);
    abandon_open_files(b, status);
    rephase_solver_options(b->solver, ran);
    rephase_solver_destroy(b->solver);
    b->solver = NULL;
    release_file(b, first);
    b->convention = NULL;
    b->size.earlier_frames += b->size.run_frames;
    b->size.run_frames = 0;
}

/* Makes the postponed jobs pending again, ahead of any that have not been tried. */
static void requeue_postponed(batch *b) {
    if (b->postponed == 0)
        return;
    const int64_t untried = b->pending_count - b->claimed;
    memmove(b->pending + b->postponed, b->pending + b->claimed, untried * sizeof *b->pending);
    b->pending_count = b->postponed + untried;
    b->claimed = 0;
    b->postponed = 0;
}

/* Lists every job as pending, except those that --resume can skip without opening their input. */
static void list_pending_jobs(batch *b) {
    for (int64_t i = 0; i < b->summary->list->count; i++) {
        if (!has_items(b->args) && is_finished(b->args, job_at(b, i)->output)) {
            report_job(b, i, SKIPPED);
            continue;
        }
        b->pending[b->pending_count++] = i;
        b->size.all_bytes += weight_of(job_at(b, i));
    }
}

void batch_invert(summary *results, const companions *with, rephase_options *ran) {
    const int64_t job_count = results->list->count;
    /* One more than is needed, because a shard may be empty and calloc(0) may give NULL. */
    batch b = {.summary = results,
               .args = results->args,
               .with = with,
               .identified = (char **)need(calloc(job_count + 1, sizeof(char *))),
               .lock = PTHREAD_MUTEX_INITIALIZER,
               .pending = need(calloc(job_count + 1, sizeof(int64_t)))};
    list_pending_jobs(&b);
    rephase_options options = solver_options(b.args);
    if (results->progress.shown)
        options.progress = show_progress;
    options.user = &b;

    for (open_file *first = open_next_file(&b); first; first = open_next_file(&b)) {
        const rephase_settings *convention = first->input.convention;
        if (succeeded(rephase_solver_create(convention->geometry, convention->encoding, &options,
                                            &b.solver))) {
            run_solver(&b, first, ran);
        } else {
            report_job(&b, first->job, FAILED);
            free_file(first);
        }
        requeue_postponed(&b);
    }

    for (int64_t i = b.claimed; i < b.pending_count; i++) /* left over only after Ctrl-C */
        report_job(&b, b.pending[i], CANCELLED);
    for (int64_t i = 0; i < job_count; i++)
        free(b.identified[i]);
    free((void *)b.identified);
    free(b.pending);
}
