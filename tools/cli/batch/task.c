#include "task.h"

task_group *task_group_create(const companions *with, int count) {
    task_group *g = need(calloc(1, sizeof *g));
    *g = (task_group){.with = with,
                      .tasks = need(calloc(count, sizeof *g->tasks)),
                      .items = need(calloc(count, sizeof *g->items)),
                      .count = count};
    return g;
}

void task_group_free(task_group *g) {
    for (task *t = g->tasks; t < g->tasks + g->count; t++) {
        view_free(&t->values);
        view_free(&t->phase);
        view_free(&t->mask);
        free(t->error);
    }
    free(g->tasks);
    free(g->items);
    free(g);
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

static int read_mixture(void *user, int64_t first, int64_t count, float *audio) {
    task *t = user;
    return note(t, spooled_read(t->group->with->mixture, t->channel, first, count, audio));
}

static int write_values(void *user, int64_t first, int64_t count, const float *values) {
    task *t = user;
    return note(t, sink_write(t->sink, t->channel, first, count, values) || FAIL_IN(t->sink->path));
}

static bool describe(task *t, const arguments *args, const spectrogram *s, rephase_item *item) {
    const companions *with = t->group->with;
    t->values = spectrogram_view(s, t->item, t->channel);
    if (with->phase)
        TRY(companion_view(s, with->phase, t->item, t->channel, &t->phase) ||
            FAIL_IN(file_of(args, "init")));
    else if (s->array.kind == 'c' && (with->mask || int_or(args, "init", 0) == REPHASE_INIT_INPUT))
        t->phase = t->values;
    if (t->phase.array && t->phase.rows != s->convention->bins)
        return FAIL("its phase is used only with one row for each bin, without --sides or --drop");
    if (with->mask)
        TRY(companion_view(s, with->mask, t->item, t->channel, &t->mask) ||
            FAIL_IN(file_of(args, "mask")));
    item->frames = s->frames;
    item->values = view_in_place(&t->values);
    item->frame_stride = t->values.frame_stride / (int64_t)sizeof(float);
    item->row_stride = t->values.row_stride / (int64_t)sizeof(float);
    item->read_values = read_values;
    item->concurrent_reads = true;
    item->read_phase = t->phase.array ? read_phase : NULL;
    item->read_mask = t->mask.array ? read_mask : NULL;
    item->write_audio = t->sink && !t->sink->bins ? write_values : NULL;
    item->write_spectrum = t->sink && t->sink->bins ? write_values : NULL;
    item->user = t;
    return true;
}

bool task_group_describe(task_group *g, const arguments *args, const spectrogram *s, int64_t length,
                         rephase_item *item) {
    const spooled *mixture = g->with->mixture;
    g->names_channel = s->channels > 1;
    for (int i = 0; i < g->count; i++) {
        rephase_item_init(&g->items[i], sizeof *item);
        g->items[i].length = length;
        g->tasks[i].group = g;
        TRY(describe(&g->tasks[i], args, s, &g->items[i]));
    }
    if (g->count == 1 && !mixture) {
        *item = *g->items;
        return true;
    }
    item->group = g->items;
    item->group_size = g->count;
    item->user = g->tasks;
    item->concurrent_reads = true;
    item->read_mixture = mixture ? read_mixture : NULL;
    item->length = mixture ? mixture->about.length : -1;
    return true;
}

task_group *task_group_of(const rephase_item *item) {
    return ((const task *)item->user)->group;
}

void task_group_explain(const task_group *g, const char *message) {
    const task *failed = g->tasks;
    while (!failed->error && failed + 1 < g->tasks + g->count)
        failed++;
    set_library_error(REPHASE_ERROR_DATA, message);
    if (failed->error)
        set_error(EXIT_FAILED, "%s", failed->error);
    const bool is_named = !failed->error && g->count > 1 && !g->with->mixture; /* by the library */
    if (g->names_channel && !is_named)
        set_error(error_status(), "channel %d: %s", failed->channel, error_text());
}

bool fit_to_mixture(const arguments *args, const sound *mixture, spectrogram *s) {
    const char *path = text_of(args, "mixture");
    rephase_settings *c = s->convention;
    if (s->items > REPHASE_MAX_GROUP)
        return FAIL("has %lld sources in its first axis, past the limit of %d for --mixture",
                    (long long)s->items, REPHASE_MAX_GROUP);
    if (s->channels != mixture->channels)
        return FAIL("has sources of %d channels, and the mixture %s has %d", s->channels, path,
                    mixture->channels);
    if (!s->rate_assumed && c->encoding->sample_rate != mixture->rate)
        return FAIL("is at %d Hz, and the mixture %s at %d Hz", c->encoding->sample_rate, path,
                    mixture->rate);
    c->encoding->sample_rate = mixture->rate;
    s->rate_assumed = false;
    c->length = c->length < 0 ? mixture->length : c->length;
    return true;
}
