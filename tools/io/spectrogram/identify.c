#include "identify.h"

#include "option_text.h"

enum { MOST_CELLS = 1 << 23, MOST_BINS = 1 << 14, MOST_TRIED = 64, READ_ROWS = 256 };

/* The middle of a matrix, cut along its longer axis. */
static bool read_matrix(const array *a, int64_t index, const int64_t shape[2], float *values) {
    const int64_t *strides = a->strides + a->rank - 2;
    view v = {.array = a,
              .offset = a->offset,
              .frames = shape[0],
              .frame_stride = strides[0],
              .row_stride = strides[1],
              .rows = (int)shape[1]};
    for (int axis = a->rank - 3; axis >= 0; index /= a->shape[axis--])
        v.offset += index % a->shape[axis] * a->strides[axis];
    for (int axis = 0; axis < 2; axis++)
        v.offset += (a->shape[a->rank - 2 + axis] - shape[axis]) / 2 * strides[axis];
    const bool is_sparse =
        strides[0] > strides[1] * shape[1]; /* then one row at a time is least to read */
    const int64_t step = is_sparse ? 1 : READ_ROWS;
    bool read = true;
    for (int64_t first = 0; read && first < shape[0]; first += step)
        read =
            view_read(&v, AS_REAL, first, MIN(step, shape[0] - first), values + first * shape[1]);
    view_free(&v);
    return read;
}

static bool is_constant(const float *values, int64_t count) {
    while (count > 1 && values[count - 1] == *values)
        count--;
    return count <= 1;
}

/* The range of linear bins can be measured. Of mel bands it cannot, and stays as it was assumed. */
static const char *kept_of(const char *assumed) {
    return !assumed                                                   ? ""
           : strstr(assumed, "mel=1") || !strstr(assumed, "scale=db") ? assumed
                                                                      : "layout=bins-frames";
}

char *options_with(const char *assumed, const char *options) {
    return format_text("%s %s", kept_of(assumed), options);
}

bool identify_array(const array *a, const rephase_settings *given, const char *assumed,
                    identity *found) {
    if (a->rank < 2 || !strchr("biufc", a->kind) || !array_count(a))
        return FAIL("has the shape %s or holds text, which is no spectrogram", array_shape_text(a));
    int64_t shape[2] = {a->shape[a->rank - 2], a->shape[a->rank - 1]};
    const int64_t matrices = array_count(a) / shape[0] / shape[1];
    const int longer = shape[1] > shape[0];
    if (shape[!longer] > MOST_CELLS / 512)
        return FAIL("has the shape %s, and one axis must be within %d", array_shape_text(a),
                    MOST_CELLS / 512);
    shape[longer] = MIN(shape[longer], MAX(MOST_CELLS / shape[!longer], MOST_BINS) | 3);
    float *values = allocate(shape[0] * shape[1], sizeof(float));
    rephase_settings *stored = NULL;
    rephase_settings *known = NULL;
    bool done =
        values &&
        (!assumed || (set_options(kept_of(assumed), &stored) &&
                      succeeded(rephase_settings_resolve(given, stored, 0, NULL, false, &known))));
    for (int64_t i = 0;
         done && i < MIN(matrices, MOST_TRIED) && (!i || is_constant(values, shape[0] * shape[1]));
         i++)
        done = read_matrix(a, i, shape, values);
    found->candidates->size = sizeof *found->candidates;
    found->count = COUNT(found->candidates);
    done = done && succeeded(rephase_identify(known ? known : given, values, shape,
                                              found->candidates, &found->count));
    rephase_settings_destroy(stored);
    rephase_settings_destroy(known);
    free(values);
    return done;
}
