/* The excerpt is the middle of one matrix. The layout is not known yet, so it is cut along its
 * longer axis, and never so far that an axis of bins would lose any. */
#include "identify.h"

#include "option_text.h"

enum {
    MOST_CELLS = 1 << 23, /* of an excerpt, unless MOST_BINS asks for more */
    MOST_BINS = 1 << 14,  /* an axis up to this long is never cut; the shorter must be within it */
    MOST_TRIED = 64,      /* matrices that are read in search of one that is not constant */
    READ_LINES = 256      /* of the excerpt's first axis, in one read */
};

/* Reads the middle of matrix number `index`, which counts along all the leading axes, into values
 * [shape[0]][shape[1]]. */
static bool read_excerpt(const array *a, int64_t index, const int64_t shape[2], float *values) {
    const int64_t *whole = a->shape + a->rank - 2;
    const int64_t *strides = a->strides + a->rank - 2;
    view v = {.array = a,
              .offset = a->offset,
              .frames = shape[0],
              .frame_stride = strides[0],
              .row_stride = strides[1],
              .rows = (int)shape[1],
              .imaginary_offset = a->imaginary_offset};
    for (int axis = a->rank - 3; axis >= 0; axis--) {
        v.offset += index % a->shape[axis] * a->strides[axis];
        index /= a->shape[axis];
    }
    for (int axis = 0; axis < 2; axis++)
        v.offset += (whole[axis] - shape[axis]) / 2 * strides[axis];
    /* Where the lines lie apart in the file, reading them singly skips what is between them. */
    const bool lines_lie_apart = strides[0] > strides[1] * shape[1];
    const int64_t step = lines_lie_apart ? 1 : READ_LINES;
    bool read = true;
    for (int64_t first = 0; read && first < shape[0]; first += step)
        read =
            view_read(&v, AS_REAL, first, MIN(step, shape[0] - first), values + first * shape[1]);
    view_free(&v);
    return read;
}

static bool is_constant(const float *values, int64_t count) {
    for (int64_t i = 1; i < count; i++)
        if (values[i] != values[0])
            return false;
    return true;
}

/* Reads the first excerpt that is not constant, or else the last that it tries. */
static bool read_varying_excerpt(const array *a, const int64_t shape[2], float *values) {
    const int64_t matrices = array_count(a) / a->shape[a->rank - 2] / a->shape[a->rank - 1];
    for (int64_t i = 0; i < MIN(matrices, MOST_TRIED); i++) {
        TRY(read_excerpt(a, i, shape, values));
        if (!is_constant(values, shape[0] * shape[1]))
            break;
    }
    return true;
}

static bool choose_excerpt_shape(const array *a, int64_t shape[2]) {
    shape[0] = a->shape[a->rank - 2];
    shape[1] = a->shape[a->rank - 1];
    const int longer = shape[1] > shape[0] ? 1 : 0;
    const int64_t shorter_size = shape[1 - longer];
    if (shorter_size > MOST_BINS)
        return FAIL("has the shape %s, and one axis must be within %d", array_shape_text(a),
                    MOST_BINS);
    /* With its two lowest bits set, the cut size is neither 2^k nor 2^k + 1, as bins would be. */
    const int64_t most = MAX(MOST_CELLS / shorter_size, MOST_BINS) | 3;
    shape[longer] = MIN(shape[longer], most);
    return true;
}

/* Resolves `given` over a picture's settings. For no picture `*known` stays NULL. */
static bool combine_with_picture(const rephase_settings *given, const picture_reading *picture,
                                 rephase_settings **known) {
    rephase_settings *stored = NULL;
    bool done = picture_settings(picture, true, &stored);
    if (done && stored)
        done = succeeded(rephase_settings_resolve(given, stored, 0, NULL, false, known));
    rephase_settings_destroy(stored);
    return done;
}

bool identify_array(const array *a, const rephase_settings *given, const picture_reading *picture,
                    identity *found) {
    if (a->rank < 2 || !strchr("biufc", a->kind) || !array_count(a))
        return FAIL("has the shape %s or holds text, which is no spectrogram", array_shape_text(a));
    if (is_plot(picture))
        return FAIL("is a plot, which has no settings to find: invert it with --duration");
    int64_t shape[2];
    TRY(choose_excerpt_shape(a, shape));
    float *values = allocate(shape[0] * shape[1], sizeof(float));
    rephase_settings *known = NULL;
    found->candidates[0].size = sizeof found->candidates[0];
    found->count = COUNT(found->candidates);
    const bool done = values && combine_with_picture(given, picture, &known) &&
                      read_varying_excerpt(a, shape, values) &&
                      succeeded(rephase_identify(known ? known : given, values, shape,
                                                 found->candidates, &found->count));
    rephase_settings_destroy(known);
    free(values);
    return done;
}

bool candidate_settings(const picture_reading *picture, const char *options,
                        rephase_settings **settings) {
    return picture_settings(picture, true, settings) && set_options(options, settings);
}
