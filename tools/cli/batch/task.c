/* Each callback's `user` is its task. The callbacks take no lock: views and the spooled mixture may
 * be read by several threads at once, and each task writes its own channel of a sink. */
#include "task.h"

#include <assert.h>

task_group *task_group_create(const companions *with, int count) {
    assert(count > 0);
    task_group *group = need(calloc(1, sizeof *group));
    *group = (task_group){.with = with,
                          .tasks = need(calloc(count, sizeof *group->tasks)),
                          .items = need(calloc(count, sizeof *group->items)),
                          .count = count};
    return group;
}

void task_group_free(task_group *group) {
    for (int i = 0; i < group->count; i++) {
        task *t = &group->tasks[i];
        view_free(&t->values);
        view_free(&t->phase);
        view_free(&t->mask);
        free(t->error);
    }
    free(group->tasks);
    free(group->items);
    free(group);
}

/* What a callback returns to the library: 0 for success. After a failure it copies this thread's
 * error into the task, unless another thread's is there already. */
static int callback_result(task *t, bool done) {
    if (done)
        return 0;
    char *expected = NULL;
    char *error = format_text("%s", error_text());
    if (!atomic_compare_exchange_strong(&t->error, &expected, error))
        free(error);
    return 1;
}

static int read_values(void *user, int64_t first, int64_t frames, float *values) {
    task *t = user;
    return callback_result(t, view_read(&t->values, AS_REAL, first, frames, values));
}

static int read_phase(void *user, int64_t first, int64_t frames, float *phase) {
    task *t = user;
    return callback_result(t, view_read(&t->phase, AS_PHASE, first, frames, phase));
}

static int read_mask(void *user, int64_t first, int64_t frames, uint8_t *mask) {
    task *t = user;
    return callback_result(t, view_read(&t->mask, AS_MASK, first, frames, mask));
}

/* `user` is the group's first task. All the sources in a group have its channel. */
static int read_mixture(void *user, int64_t first, int64_t count, float *audio) {
    task *t = user;
    const spooled *mixture = t->group->with->mixture;
    return callback_result(t, spooled_read(mixture, t->channel, first, count, audio));
}

/* Takes samples or complex frames, whichever the sink was opened for. */
static int write_to_sink(void *user, int64_t first, int64_t count, const float *values) {
    task *t = user;
    const bool written =
        sink_write(t->sink, t->channel, first, count, values) || FAIL_IN(t->sink->path);
    return callback_result(t, written);
}

/* Finds the task's values, phase and mask. The phase comes from --init's file. Without one, a
 * complex input's own phase is used if --init input or --mask calls for it. */
static bool open_views(task *t, const arguments *args, const spectrogram *input) {
    const companions *with = t->group->with;
    const bool needs_phase =
        with->mask || int_or(args, "init", REPHASE_INIT_AUTO) == REPHASE_INIT_INPUT;
    t->values = spectrogram_view(input, t->item, t->channel);
    if (with->phase) {
        if (!companion_view(input, with->phase, t->item, t->channel, &t->phase))
            return FAIL_IN(file_of(args, "init"));
    } else if (needs_phase && array_is_complex(&input->array)) {
        t->phase = spectrogram_view(input, t->item, t->channel);
    }
    if (t->phase.array && t->phase.rows != input->convention->bins)
        return FAIL("its phase is used only with one row for each bin, without --sides or --drop");
    if (with->mask && !companion_view(input, with->mask, t->item, t->channel, &t->mask))
        return FAIL_IN(file_of(args, "mask"));
    return true;
}

static void describe_task(task *t, int64_t frames, int64_t length, rephase_item *item) {
    rephase_item_init(item, sizeof *item);
    item->frames = frames;
    item->length = length;
    item->user = t;
    /* Floats that are in memory are read where they lie. For all others `values` is NULL, and the
     * library uses the callback. */
    item->values = view_in_place(&t->values);
    item->frame_stride = t->values.frame_stride / (int64_t)sizeof(float);
    item->row_stride = t->values.row_stride / (int64_t)sizeof(float);
    item->read_values = read_values;
    item->concurrent_reads = true;
    if (t->phase.array)
        item->read_phase = read_phase;
    if (t->mask.array)
        item->read_mask = read_mask;
    if (t->sink && t->sink->bins)
        item->write_spectrum = write_to_sink;
    else if (t->sink)
        item->write_audio = write_to_sink;
}

bool task_group_describe(task_group *group, const arguments *args, const spectrogram *input,
                         int64_t length, rephase_item *item) {
    const spooled *mixture = group->with->mixture;
    group->names_channel = input->channels > 1;
    for (int i = 0; i < group->count; i++) {
        task *t = &group->tasks[i];
        t->group = group;
        TRY(open_views(t, args, input));
        describe_task(t, input->frames, length, &group->items[i]);
    }
    if (group->count == 1 && !mixture) {
        *item = group->items[0];
        return true;
    }
    item->group = group->items;
    item->group_size = group->count;
    item->user = &group->tasks[0];
    item->concurrent_reads = true;
    if (mixture) {
        item->read_mixture = read_mixture;
        item->length = mixture->about.length;
    }
    return true;
}

task_group *task_group_of(const rephase_item *item) {
    const task *first = item->user;
    return first->group;
}

/* The first task with a failed callback, or NULL. */
static const task *find_failed_task(const task_group *group) {
    for (int i = 0; i < group->count; i++)
        if (group->tasks[i].error)
            return &group->tasks[i];
    return NULL;
}

void task_group_explain(const task_group *group, const char *message) {
    const task *failed = find_failed_task(group);
    if (failed) {
        set_error(EXIT_FAILED, "%s", failed->error);
    } else {
        set_library_error(REPHASE_ERROR_DATA, message);
        if (group->count > 1 && !group->with->mixture)
            return; /* in a group of channels, the library's message names the channel */
        failed = &group->tasks[0]; /* any other group has just one channel */
    }
    if (group->names_channel)
        set_error(error_status(), "channel %d: %s", failed->channel, error_text());
}

bool fit_to_mixture(const arguments *args, const sound *mixture, spectrogram *sources) {
    const char *path = text_of(args, "mixture");
    rephase_settings *convention = sources->convention;
    if (sources->items > REPHASE_MAX_GROUP)
        return FAIL("has %lld sources in its first axis, past the limit of %d for --mixture",
                    (long long)sources->items, REPHASE_MAX_GROUP);
    if (sources->channels != mixture->channels)
        return FAIL("has sources of %d channels, and the mixture %s has %d", sources->channels,
                    path, mixture->channels);
    if (!sources->rate_assumed && convention->encoding->sample_rate != mixture->rate)
        return FAIL("is at %d Hz, and the mixture %s at %d Hz", convention->encoding->sample_rate,
                    path, mixture->rate);
    convention->encoding->sample_rate = mixture->rate;
    sources->rate_assumed = false;
    if (sources->shape_warning == REPHASE_WARNING_ODD_CHANNELS) /* the mixture confirms them */
        sources->shape_warning = REPHASE_WARNING_NONE;
    if (convention->length < 0)
        convention->length = mixture->length;
    return true;
}
