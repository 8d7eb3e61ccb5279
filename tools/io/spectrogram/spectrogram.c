#include "spectrogram.h"

#include "identify.h"
#include "io/arrays/open.h"
#include "io/audio/containers.h"
#include "stored.h"

enum { MAX_ITEMS = 10000000, READ_FRAMES = 256 };

static void insert_axis(array *a, int at) {
    for (int axis = a->rank++; axis > at; axis--) {
        a->shape[axis] = a->shape[axis - 1];
        a->strides[axis] = a->strides[axis - 1];
    }
    a->shape[at] = 1;
    a->strides[at] = a->item_size;
}

static bool check_shape(const array *a, bool batch) {
    if (!strchr("biufc", a->kind))
        return FAIL("holds text, not numbers");
    return (a->rank >= 1 + 2 * batch && array_count(a) > 0) ||
           FAIL("has the shape %s, which holds no %sspectrogram", array_shape_text(a),
                batch ? "--batch of any " : "");
}

/* Brings an array of two axes or more to items, channels and a matrix. */
static bool set_rank(array *a, bool batch, int *rank) {
    *rank = MIN(a->rank - batch, 3);
    while (a->rank > 3 + batch && a->shape[batch] == 1) {
        a->rank--;
        memmove(a->shape + batch, a->shape + batch + 1, (a->rank - batch) * sizeof *a->shape);
        memmove(a->strides + batch, a->strides + batch + 1, (a->rank - batch) * sizeof *a->strides);
    }
    if (a->rank > 3 + batch)
        return FAIL("has the shape %s: the limit is (channels, bins, frames), after an axis of "
                    "items with --batch",
                    array_shape_text(a));
    while (a->rank < 4)
        insert_axis(a, batch);
    return true;
}

bool is_plain_stft(const rephase_settings *c) {
    const rephase_encoding *e = c->encoding;
    return !e->n_mels && e->scale == REPHASE_SCALE_MAGNITUDE && !e->mean && e->preemphasis == 0 &&
           e->gain_db == 0 && e->exponent == 1 && e->affine[0] == 1 && e->affine[1] == 0 &&
           !e->stft_norm && !e->sides && !e->drop;
}

bool settings_for_audio(const rephase_settings *given, int rate, rephase_settings **c) {
    TRY(succeeded(rephase_settings_resolve(given, NULL, 0, NULL, false, c)));
    int *own = &(*c)->encoding->sample_rate;
    if (was_set(*c, "sample_rate") && *own != rate)
        return FAIL("is at %d Hz, not %d Hz: resample it, or give --sample-rate %d", rate, *own,
                    rate);
    *own = rate;
    return true;
}

static view view_of(const array *a, bool frames_first, int64_t offset) {
    const int frame_axis = a->rank - (frames_first ? 2 : 1);
    const int row_axis = a->rank - (frames_first ? 1 : 2);
    return (view){.array = a,
                  .offset = a->offset + offset,
                  .frames = a->shape[frame_axis],
                  .frame_stride = a->strides[frame_axis],
                  .row_stride = a->strides[row_axis],
                  .rows = (int)MIN(a->shape[row_axis], INT32_MAX)};
}

/* A rephase_frame_reader for the first matrix of an array. */
static int read_frames(void *user, int frames_first, int64_t first, int64_t frames, float *values) {
    view v = view_of(user, frames_first, 0);
    const bool read = view_read(&v, AS_REAL, first, frames, values);
    view_free(&v);
    return read ? 0 : 1;
}

/* Adds `sides` and `layout` to s->stored, if the frames hold the negative frequencies too. */
static bool look_for_mirror(const rephase_settings *given, spectrogram *s) {
    rephase_sides sides;
    int frames_first;
    const rephase_status status = rephase_find_mirror(
        given, s->stored, s->array.shape + 2, read_frames, &s->array, &sides, &frames_first);
    TRY(status != REPHASE_ERROR_CALLBACK); /* view_read's error says more than the library's */
    TRY(succeeded(status));
    if (sides == REPHASE_SIDES_ONE)
        return true;
    return set_choice(&s->stored, "sides", sides) && set_choice(&s->stored, "layout", frames_first);
}

bool spectrogram_interpret(const rephase_settings *given, const char *found, bool batch,
                           spectrogram *s) {
    array *a = &s->array;
    const bool single_frame = a->rank == 1;
    TRY(check_shape(a, batch) && (single_frame || set_rank(a, batch, &s->rank)));
    if (found) {
        TRY(candidate_settings(&s->picture, found, &s->stored));
        if (!s->picture.is_mel) /* only there does the assumed scale still hold */
            *s->picture.remark = 0;
    } else {
        TRY(picture_settings(&s->picture, false, &s->stored));
    }
    s->has_preset = was_set(given, "preset") || was_set(s->stored, "preset");
    if (!single_frame && !found && !s->is_complete)
        TRY(look_for_mirror(given, s));
    TRY(succeeded(rephase_settings_resolve(given, s->stored, single_frame ? 1 : 2,
                                           a->shape + (single_frame ? 0 : 2), a->kind == 'c',
                                           &s->convention)));
    const bool frames_first = s->convention->frames_first;
    s->rows = s->convention->rows;
    if (single_frame) {
        insert_axis(a, (a->shape[0] == s->rows) != frames_first);
        TRY(set_rank(a, batch, &s->rank));
    }
    s->items = a->shape[0];
    s->frames = a->shape[frames_first ? 2 : 3];
    if (s->items > MAX_ITEMS)
        return FAIL("is past the limit of %d items", MAX_ITEMS);
    if (a->shape[1] > MAX_CHANNELS)
        return FAIL("has %lld channels, past the limit of %d: if they are items, give --batch",
                    (long long)a->shape[1], MAX_CHANNELS);
    s->channels = (int)a->shape[1];
    s->rate_assumed = !was_set(s->convention, "sample_rate");
    if (s->picture.kind == PICTURE_GUESSED && s->convention->encoding->range[1] > 0 &&
        !was_set(given, "ref_db") && !was_set(s->stored, "ref_db")) {
        s->convention->encoding->ref_db = rephase_moderate_ref_db(s->convention);
        s->convention->encoding->gain_db = given->encoding->gain_db;
        s->convention->encoding->stft_norm = REPHASE_STFT_NORM_NONE;
    }
    return true;
}

bool spectrogram_load(const char *path, const rephase_settings *given, const char *key,
                      spectrogram *s) {
    archive *z = NULL;
    *s = (spectrogram){0};
    const bool loaded = array_open(path, key, &s->array, &z) && stored_read(z, &s->stored);
    archive_close(z);
    s->is_complete = s->stored || (loaded && s->array.note);
    return loaded &&
           (s->stored || !is_picture(&s->array) || picture_read(&s->array, given, &s->picture));
}

bool spectrogram_open(const char *path, const rephase_settings *given, const char *key, bool batch,
                      spectrogram *s) {
    return spectrogram_load(path, given, key, s) && spectrogram_interpret(given, NULL, batch, s);
}

void spectrogram_free(spectrogram *s) {
    array_free(&s->array);
    rephase_settings_destroy(s->convention);
    rephase_settings_destroy(s->stored);
    free(s->picture.note);
    s->convention = s->stored = NULL;
    s->picture.note = NULL;
}

view spectrogram_view(const spectrogram *s, int64_t item, int channel) {
    return view_of(&s->array, s->convention->frames_first,
                   item * s->array.strides[0] + channel * s->array.strides[1]);
}

bool companion_view(const spectrogram *s, const array *companion, int64_t item, int channel,
                    view *v) {
    const int leading = companion->rank - 2;
    const bool items_only = leading == 1 && s->items > 1 && s->channels == 1;
    bool fits = leading >= 0 && leading <= 2 && strchr("biufc", companion->kind);
    int64_t offset = 0;
    for (int axis = 0; fits && axis < leading; axis++) {
        const bool of_items = items_only || axis < leading - 1;
        if (companion->shape[axis] == (of_items ? s->items : s->channels))
            offset += (of_items ? item : channel) * companion->strides[axis];
        else
            fits = companion->shape[axis] == 1;
    }
    if (fits)
        *v = view_of(companion, s->convention->frames_first, offset);
    if (fits && v->frames == s->frames && v->rows == s->convention->bins)
        return true;
    return FAIL("has the shape %s, and needs a number for each of %d bins and %lld frames, in the "
                "input's layout",
                array_shape_text(companion), s->convention->bins, (long long)s->frames);
}

static int64_t floats_in_frame(const spectrogram *s, reading how) {
    return (how == AS_PHASE ? 2LL : 1LL) * s->rows;
}

bool spectrogram_read_into(const spectrogram *s, reading how, float *values) {
    bool read = true;
    for (int channel = 0; read && channel < s->channels; channel++) {
        view v = spectrogram_view(s, 0, channel);
        for (int64_t first = 0; read && first < s->frames; first += READ_FRAMES)
            read = view_read(&v, how, first, MIN(READ_FRAMES, s->frames - first),
                             values + (channel * s->frames + first) * floats_in_frame(s, how));
        view_free(&v);
    }
    return read;
}

float *spectrogram_read(const spectrogram *s, reading how) {
    float *values = allocate(s->channels * s->frames, floats_in_frame(s, how) * sizeof(float));
    if (values && spectrogram_read_into(s, how, values))
        return values;
    free(values);
    return NULL;
}
