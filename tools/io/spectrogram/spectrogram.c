/* Every array is brought to one form, with axes.h. Settings that the file, a picture, identify, the
 * shape or a mirror tell are all collected in `stored`, and the library then lays the caller's over
 * them. */
#include "spectrogram.h"

#include "../../../host/features/level.h"
#include "identify.h"
#include "image.h"
#include "io/arrays/open.h"
#include "io/audio/containers.h"
#include "stored.h"

#include <assert.h>

enum { MAX_ITEMS = 10000000, READ_FRAMES = 256 };

/* The axes of an interpreted array. The matrix takes two. */
enum { ITEM_AXIS, CHANNEL_AXIS, MATRIX_AXIS, FULL_RANK = 4 };

static bool holds_numbers(const array *a) {
    return strchr("biufc", a->kind) != NULL;
}

static bool check_shape(const array *a, bool batch) {
    if (!holds_numbers(a))
        return FAIL("holds text, not numbers");
    const int fewest_axes = batch ? 3 : 1;
    return (a->rank >= fewest_axes && array_count(a) > 0) ||
           FAIL("has the shape %s, which holds no %sspectrogram", array_shape_text(a),
                batch ? "--batch of any " : "");
}

static bool joins_patches(const rephase_settings *given) {
    return is_set_to(given, "join", "1");
}

/* With --join, takes the axis of patches out of the array. It is the first after any axis of items,
 * if a matrix follows it. */
static void take_patches(const rephase_settings *given, bool batch, spectrogram *s) {
    array *a = &s->array;
    const int axis = batch ? 1 : 0;
    s->patches = 1;
    if (!joins_patches(given) || a->rank - axis < 3)
        return;
    s->patches = a->shape[axis];
    s->patch_stride = a->strides[axis];
    remove_axis(a, axis);
}

/* Brings an array of two axes or more to FULL_RANK, and sets s->rank. Surplus axes of size 1 are
 * dropped, and missing ones are added, both just after any axis of items. */
static bool set_full_rank(spectrogram *s, bool batch) {
    enum { MOST_OWN_AXES = 3 }; /* of one item: channels and the matrix */
    array *a = &s->array;
    const int first = batch ? 1 : 0;
    s->rank = MIN(a->rank - first, MOST_OWN_AXES);
    while (a->rank - first > MOST_OWN_AXES && a->shape[first] == 1)
        remove_axis(a, first);
    if (a->rank - first > MOST_OWN_AXES)
        return FAIL("has the shape %s: the limit is (channels, bins, frames), after an axis of "
                    "items with --batch, or of patches with --join",
                    array_shape_text(a));
    while (a->rank < FULL_RANK)
        insert_axis(a, first);
    return true;
}

const char *departure_from_stft(const rephase_settings *convention) {
    const rephase_encoding *e = convention->encoding;
    const struct {
        bool applies;
        const char *words;
    } departures[] = {{e->n_mels > 0, "mel bands"},
                      {e->scale != REPHASE_SCALE_MAGNITUDE, "--scale"},
                      {e->mean != NULL, "--stats"},
                      {e->preemphasis != 0, "--preemphasis"},
                      {e->gain_db != 0, "--gain-db"},
                      {e->exponent != 1, "--exponent"},
                      {e->affine[0] != 1 || e->affine[1] != 0, "--affine"},
                      {e->stft_norm != REPHASE_STFT_NORM_NONE, "--stft-norm"},
                      {e->sides != REPHASE_SIDES_ONE, "--sides"},
                      {e->drop != REPHASE_DROP_NONE, "--drop"}};
    for (int i = 0; i < COUNT(departures); i++)
        if (departures[i].applies)
            return departures[i].words;
    return NULL;
}

bool settings_for_audio(const rephase_settings *given, int rate, rephase_settings **convention) {
    TRY(succeeded(rephase_settings_resolve(given, NULL, 0, NULL, false, convention)));
    rephase_encoding *e = (*convention)->encoding;
    if (was_set(*convention, "sample_rate") && e->sample_rate != rate)
        return FAIL("is at %d Hz, not %d Hz: resample it, or give --sample-rate %d", rate,
                    e->sample_rate, rate);
    e->sample_rate = rate;
    return true;
}

/* The matrix in the last two axes that starts `offset` bytes into the array. */
static view view_of(const array *a, bool frames_first, int64_t offset) {
    const int frame_axis = a->rank - (frames_first ? 2 : 1);
    const int row_axis = a->rank - (frames_first ? 1 : 2);
    return (view){.array = a,
                  .offset = a->offset + offset,
                  .frames = a->shape[frame_axis],
                  .frame_stride = a->strides[frame_axis],
                  .row_stride = a->strides[row_axis],
                  .rows = (int)MIN(a->shape[row_axis], INT32_MAX),
                  .imaginary_offset = a->imaginary_offset};
}

/* Makes a view of one patch into that of all. */
static void join_patches(view *v, int64_t patches, int64_t stride) {
    if (patches == 1)
        return;
    v->patch_frames = v->frames;
    v->patch_stride = stride;
    v->frames *= patches;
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
    const rephase_status status =
        rephase_find_mirror(given, s->stored, s->array.shape + MATRIX_AXIS, read_frames, &s->array,
                            &sides, &frames_first);
    TRY(status != REPHASE_ERROR_CALLBACK); /* view_read's error says more than the library's */
    TRY(succeeded(status));
    if (sides == REPHASE_SIDES_ONE)
        return true;
    return set_choice(&s->stored, "sides", sides) && set_choice(&s->stored, "layout", frames_first);
}

/* Adds to s->stored what the shape, a picture and identify's candidate say. */
static bool add_found_settings(const char *found, spectrogram *s) {
    if (!found && s->arrangement.frames_first)
        return set_word(&s->stored, "layout", "frames-bins");
    if (!found)
        return picture_settings(&s->picture, false, &s->stored);
    if (!s->picture.is_mel) /* only with mel bands does the remark still hold */
        *s->picture.remark = 0;
    return candidate_settings(&s->picture, found, &s->stored);
}

/* Makes s->convention from the `axes` sizes in `shape`. */
static bool resolve(const rephase_settings *given, int axes, const int64_t *shape, spectrogram *s) {
    const bool is_complex = array_is_complex(&s->array);
    return succeeded(
        rephase_settings_resolve(given, s->stored, axes, shape, is_complex, &s->convention));
}

/* An array of one axis is a single frame, unless the settings call for a single row. */
static bool resolve_vector(const rephase_settings *given, spectrogram *s) {
    array *a = &s->array;
    TRY(resolve(given, 1, a->shape, s));
    const int frame_axis = s->convention->frames_first ? 0 : 1;
    const bool is_one_frame = a->shape[0] == s->convention->rows;
    insert_axis(a, is_one_frame ? frame_axis : 1 - frame_axis);
    return set_full_rank(s, false);
}

static bool set_sizes(spectrogram *s) {
    const int64_t *shape = s->array.shape;
    s->rows = s->convention->rows;
    s->items = shape[ITEM_AXIS];
    s->frames = shape[s->convention->frames_first ? MATRIX_AXIS : MATRIX_AXIS + 1];
    s->frames *= s->patches;
    if (s->frames > REPHASE_MAX_FRAMES)
        return FAIL("has %lld frames with --join, past the limit of %lld", (long long)s->frames,
                    (long long)REPHASE_MAX_FRAMES);
    if (s->items > MAX_ITEMS)
        return FAIL("is past the limit of %d items", MAX_ITEMS);
    if (shape[CHANNEL_AXIS] > MAX_CHANNELS)
        return FAIL("has %lld channels, past the limit of %d: if they are items give --batch, and "
                    "if patches --join",
                    (long long)shape[CHANNEL_AXIS], MAX_CHANNELS);
    s->channels = (int)shape[CHANNEL_AXIS];
    return true;
}

/* A picture that was scaled to its own peak has no level, and gets a moderate one unless `ref_db`
 * says otherwise. A preset's gain and normalisation do not apply to it. */
static void assume_level(const rephase_settings *given, spectrogram *s) {
    rephase_encoding *e = s->convention->encoding;
    const bool has_range = e->range[1] > 0;
    if (s->picture.kind != PICTURE_GUESSED || !has_range || was_set(given, "ref_db") ||
        was_set(s->stored, "ref_db"))
        return;
    e->ref_db = rp_moderate_ref_db_of(s->convention);
    e->gain_db = given->encoding->gain_db;
    e->stft_norm = REPHASE_STFT_NORM_NONE;
}

/* The library's warning of the shape, unless it is known that the shape is meant. */
static rephase_warning judge_shape(const rephase_settings *given, const spectrogram *s) {
    if (s->is_complete)
        return REPHASE_WARNING_NONE;
    const rephase_warning warning =
        rephase_shape_warning(s->convention->encoding, s->channels, s->frames);
    const bool are_surely_channels =
        s->arrangement.channels_last || s->picture.kind || was_set(given, "link");
    if (warning == REPHASE_WARNING_ODD_CHANNELS && are_surely_channels)
        return REPHASE_WARNING_NONE;
    return warning;
}

bool spectrogram_interpret(const rephase_settings *given, const char *found, bool batch,
                           spectrogram *s) {
    const bool is_vector = s->array.rank == 1;
    TRY(check_shape(&s->array, batch));
    take_patches(given, batch, s);
    if (!is_vector)
        TRY(set_full_rank(s, batch));
    TRY(add_found_settings(found, s));
    s->has_preset = was_set(given, "preset") || was_set(s->stored, "preset");
    if (is_vector) {
        TRY(resolve_vector(given, s));
    } else {
        if (!found && !s->is_complete)
            TRY(look_for_mirror(given, s));
        TRY(resolve(given, 2, s->array.shape + MATRIX_AXIS, s));
    }
    TRY(set_sizes(s));
    s->rate_assumed = !was_set(s->convention, "sample_rate");
    s->shape_warning = judge_shape(given, s);
    assume_level(given, s);
    return true;
}

static bool load(const char *path, const rephase_settings *given, const char *key, bool batch,
                 spectrogram *s) {
    archive *z = NULL;
    *s = (spectrogram){0};
    const bool loaded = array_open(path, key, &s->array, &z) && stored_read(z, &s->stored);
    archive_close(z);
    TRY(loaded);
    s->is_complete = s->stored || s->array.note;
    if (!s->stored && is_picture(&s->array, has_picture_options(given)))
        return picture_read(&s->array, given, &s->picture);
    if (has_picture_options(given))
        return FAIL("is no picture, which --duration, --freq-axis and --flip are for");
    if (s->is_complete || !holds_numbers(&s->array))
        return true;
    const int leading = (batch ? 1 : 0) + (joins_patches(given) ? 1 : 0);
    return arrange_axes(&s->array, given, leading, &s->arrangement);
}

bool spectrogram_load(const char *path, const rephase_settings *given, const char *key,
                      spectrogram *s) {
    return load(path, given, key, false, s);
}

bool spectrogram_load_batch(const char *path, const rephase_settings *given, const char *key,
                            spectrogram *s) {
    return load(path, given, key, true, s);
}

bool spectrogram_open(const char *path, const rephase_settings *given, const char *key, bool batch,
                      spectrogram *s) {
    return load(path, given, key, batch, s) && spectrogram_interpret(given, NULL, batch, s);
}

void spectrogram_free(spectrogram *s) {
    array_free(&s->array);
    rephase_settings_destroy(s->convention);
    rephase_settings_destroy(s->stored);
    free(s->picture.note);
    s->convention = NULL;
    s->stored = NULL;
    s->picture.note = NULL;
}

view spectrogram_view(const spectrogram *s, int64_t item, int channel) {
    assert(s->array.rank == FULL_RANK && item < s->items && channel < s->channels);
    const int64_t *strides = s->array.strides;
    view v = view_of(&s->array, s->convention->frames_first,
                     item * strides[ITEM_AXIS] + channel * strides[CHANNEL_AXIS]);
    join_patches(&v, s->patches, s->patch_stride);
    return v;
}

/* Finds the byte offset of the companion's matrix for an item and a channel. False if its leading
 * axes do not fit: two are items and channels, and one is channels, or items in a batch of mono. */
static bool find_companion_matrix(const spectrogram *s, const array *companion, int64_t item,
                                  int channel, int64_t *offset) {
    const int leading = companion->rank - 2;
    if (leading < 0 || leading > 2)
        return false;
    const bool starts_with_items = leading == 2 || (s->items > 1 && s->channels == 1);
    *offset = 0;
    for (int axis = 0; axis < leading; axis++) {
        const bool of_items = axis == 0 && starts_with_items;
        if (companion->shape[axis] == (of_items ? s->items : s->channels))
            *offset += (of_items ? item : channel) * companion->strides[axis];
        else if (companion->shape[axis] != 1)
            return false;
    }
    return true;
}

/* If the companion comes in the spectrogram's patches, takes their axis out of it and sets its
 * `stride`. Returns the number of patches, which is otherwise 1. */
static int64_t take_companion_patches(const spectrogram *s, array *companion, int64_t *stride) {
    const int axis = companion->rank - s->rank - 1;
    if (s->patches == 1 || axis < 0 || companion->shape[axis] != s->patches)
        return 1;
    *stride = companion->strides[axis];
    remove_axis(companion, axis);
    return s->patches;
}

bool companion_view(const spectrogram *s, const array *companion, int64_t item, int channel,
                    view *v) {
    array arranged = *companion; /* it borrows the bytes */
    arrange_alike(&arranged, &s->arrangement, s->channels);
    int64_t patch_stride = 0;
    const int64_t patches = take_companion_patches(s, &arranged, &patch_stride);
    int64_t offset;
    if (holds_numbers(companion) && find_companion_matrix(s, &arranged, item, channel, &offset)) {
        *v = view_of(&arranged, s->convention->frames_first, offset);
        v->array = companion;
        join_patches(v, patches, patch_stride);
        if (v->frames == s->frames && v->rows == s->convention->bins)
            return true;
    }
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
