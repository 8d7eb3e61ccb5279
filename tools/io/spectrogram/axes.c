/* An array's strides say where each axis lies in the file, so its axes can take any order. */
#include "axes.h"

#include <assert.h>

void insert_axis(array *a, int at) {
    assert(a->rank < MAX_RANK && at <= a->rank);
    for (int axis = a->rank; axis > at; axis--) {
        a->shape[axis] = a->shape[axis - 1];
        a->strides[axis] = a->strides[axis - 1];
    }
    a->shape[at] = 1;
    a->strides[at] = a->item_size;
    a->rank++;
}

void remove_axis(array *a, int at) {
    a->rank--;
    for (int axis = at; axis < a->rank; axis++) {
        a->shape[axis] = a->shape[axis + 1];
        a->strides[axis] = a->strides[axis + 1];
    }
}

/* Whether every axis has a positive stride, so that any two may become a view's. */
static bool repeats_nothing(const array *a) {
    for (int axis = 0; axis < a->rank; axis++)
        if (a->strides[axis] == 0 && a->shape[axis] > 1)
            return false;
    return true;
}

/* Whether an axis can be merged without a repeating axis among the last two. */
static bool can_merge(const array *a, int axis) {
    return !array_is_complex(a) && a->rank > 2 && a->shape[axis] == 2 && repeats_nothing(a);
}

static void merge_parts(array *a, int axis) {
    assert(can_merge(a, axis));
    a->imaginary_offset = a->strides[axis];
    remove_axis(a, axis);
    /* An axis of one entry may have a stride of 0, which the last two must not. */
    for (int other = 0; other < a->rank; other++)
        if (a->strides[other] == 0)
            a->strides[other] = a->item_size;
}

/* Moves the last of three or more axes before the two that precede it. False, with nothing moved,
 * if the first of those two only repeats one line, which a view's axis cannot (array.h). */
static bool move_channels_forward(array *a) {
    const int last = a->rank - 1;
    if (a->strides[last - 2] == 0)
        return false;
    const int64_t channels = a->shape[last];
    const int64_t stride = a->strides[last];
    remove_axis(a, last);
    insert_axis(a, last - 2);
    a->shape[last - 2] = channels;
    a->strides[last - 2] = stride;
    return true;
}

/* A rephase_matrix_reader. `user` is the array. */
static int read_matrix(void *user, const int64_t *start, int frame_axis, int row_axis,
                       int64_t frames, float *values) {
    const array *a = user;
    view v = {.array = a,
              .offset = a->offset,
              .frames = frames,
              .frame_stride = MAX(a->strides[frame_axis], 1), /* 0 only for one entry */
              .row_stride = MAX(a->strides[row_axis], 1),
              .rows = (int)a->shape[row_axis]};
    for (int axis = 0; axis < a->rank; axis++)
        v.offset += start[axis] * a->strides[axis];
    const bool read = view_read(&v, AS_REAL, 0, frames, values);
    view_free(&v);
    return read ? 0 : 1;
}

bool arrange_axes(array *a, const rephase_settings *given, int leading, arrangement *done) {
    *done = (arrangement){.given_rank = a->rank};
    array first = *a; /* the first item; it borrows the bytes */
    for (int i = 0; i < leading && first.rank > 0; i++)
        remove_axis(&first, 0);
    const bool may_have_parts = !array_is_complex(a) && repeats_nothing(a);
    rephase_axes axes = {.size = sizeof axes};
    const rephase_status status =
        rephase_find_axes(given, NULL, first.rank, first.shape, false,
                          may_have_parts ? read_matrix : NULL, &first, &axes);
    TRY(status != REPHASE_ERROR_CALLBACK); /* view_read's error says more than the library's */
    TRY(succeeded(status));
    if (axes.parts_axis >= 0) {
        done->has_parts = true;
        done->parts_axis = leading + (int)axes.parts_axis;
        merge_parts(a, done->parts_axis);
    }
    done->channels_last = axes.channels_last && move_channels_forward(a);
    done->frames_first = done->channels_last && axes.frames_first;
    return true;
}

void arrange_alike(array *a, const arrangement *done, int channels) {
    if (done->has_parts && a->rank == done->given_rank && can_merge(a, done->parts_axis))
        merge_parts(a, done->parts_axis);
    if (!done->channels_last || a->rank < 3)
        return;
    /* Beside channels that are last, rows and frames are more than they, so this is no matrix's. */
    const int64_t last = a->shape[a->rank - 1];
    if (last == channels || last == 1)
        move_channels_forward(a);
}
