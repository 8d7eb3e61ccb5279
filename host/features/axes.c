/* Implements <rephase/axes.h>. The shape and the options tell where the channels are, and parts.h
 * tells whether an axis of 2 holds the parts of complex numbers. In this file `f` is the caller's
 * options, combined with any stored ones and the preset. */
#include "encoding.h"
#include "parts.h"
#include "resolve.h"
#include "shape.h"

enum {
    MOST_AXES = 64,         /* as in NumPy */
    MOST_LAST_CHANNELS = 8, /* a longer last axis holds rows or frames */
    STEREO = 2,
    MOST_LIKELY_CHANNELS = REPHASE_MAX_GROUP,
    MOST_UNDOUBTED_CHANNELS = 64,
    MOST_DOUBTED_FRAMES = 4, /* at the usual overlap, that is less than one window of audio */
    SAMPLED_FRAMES = 32
};

/* The arguments of rephase_find_axes, with the options combined. */
typedef struct question {
    const rp_fields *f;
    bool is_layout_fixed; /* the caller or the file gave it, and not only a preset */
    bool may_be_batch;
    int rank;
    const int64_t *shape;
    rephase_matrix_reader read;
    void *user;
} question;

/* How well the rows fit a matrix of these sizes, in the fixed layout or else in the better one. */
static rp_rows_fit fit_of_matrix(const question *q, int64_t first, int64_t second) {
    if (q->is_layout_fixed)
        return rp_fit_as_rows(q->f, q->f->shown.frames_first ? second : first);
    return RP_MAX(rp_fit_as_rows(q->f, first), rp_fit_as_rows(q->f, second));
}

/* The same for the usual reading of the last two axes, of which the second is short. */
static rp_rows_fit fit_of_last_two(const question *q, int64_t first, int64_t second) {
    const rp_rows_fit as_rows = rp_fit_as_rows(q->f, second);
    if (as_rows == RP_ROWS_EVIDENT)
        return as_rows;
    if (!q->f->shown.frames_first)
        return rp_fit_as_rows(q->f, first);
    /* In (frames, rows) a last axis of 1 or 2 can only be frames after all, by a preset's layout
     * that gives way. A single one is then likelier a channel. */
    if (second > STEREO)
        return fit_of_matrix(q, first, second);
    return second == 1 || q->is_layout_fixed ? RP_ROWS_IMPOSSIBLE : rp_fit_as_rows(q->f, first);
}

/* Whether so few frames of so many rows give audio, and about as much as any `length` asks for. */
static bool gives_audio(const rp_fields *f, int64_t rows, int64_t frames) {
    if (f->shown.length >= 0) {
        const int64_t implied_n_fft = f->mel ? rp_n_fft_for_window(f) : 2 * rows;
        const int64_t n_fft = f->geometry.n_fft ? f->geometry.n_fft : implied_n_fft;
        return f->shown.length / (frames + 1) <= n_fft;
    }
    const rephase_pad pad = f->geometry.pad;
    const bool is_centered =
        pad == REPHASE_PAD_CENTER || pad == REPHASE_PAD_REFLECT || pad == REPHASE_PAD_CENTER_FILL;
    return frames > 1 || !is_centered;
}

/* Whether three axes of these sizes are a matrix and then its channels. The usual reading takes
 * them for channels or items, and then a matrix with very few frames. */
static bool has_channels_last(const question *q, int64_t first, int64_t second, int64_t last) {
    if (last > MOST_LAST_CHANNELS || RP_MIN(first, second) <= MOST_LAST_CHANNELS)
        return false;
    const rp_rows_fit as_channels = fit_of_matrix(q, first, second);
    const rp_rows_fit as_usual = fit_of_last_two(q, second, last);
    if (as_channels == RP_ROWS_IMPOSSIBLE || rp_fit_as_rows(q->f, last) == RP_ROWS_EVIDENT)
        return false;
    if (as_usual == RP_ROWS_IMPOSSIBLE || !gives_audio(q->f, second, last))
        return true;
    if (q->may_be_batch) /* which may have any size */
        return last <= STEREO && as_channels > as_usual;
    return first > MOST_LIKELY_CHANNELS || (last <= STEREO && as_channels > as_usual);
}

/* An array's axes, once one of them has been set aside for parts. */
typedef struct reading {
    rephase_axes axes;
    int matrix[2]; /* the two axes of the rows and the frames, in the array's order */
} reading;

/* `parts_axis` may be -1. At least two other axes must be left. */
static reading reading_with(const question *q, int parts_axis) {
    int others[MOST_AXES] = {0};
    int count = 0;
    for (int axis = 0; axis < q->rank; axis++)
        if (axis != parts_axis)
            others[count++] = axis;
    const int *end = others + count;
    const bool channels_last =
        count > 2 && has_channels_last(q, q->shape[end[-3]], q->shape[end[-2]], q->shape[end[-1]]);
    if (channels_last)
        end--;
    const bool second_fits_better =
        rp_fit_as_rows(q->f, q->shape[end[-1]]) > rp_fit_as_rows(q->f, q->shape[end[-2]]);
    return (reading){
        .axes = {.parts_axis = parts_axis,
                 .channels_last = channels_last,
                 .frames_first = channels_last && !q->is_layout_fixed && second_fits_better},
        .matrix = {end[-2], end[-1]}};
}

/* Whether the matrix is likeliest (frames, rows). */
static bool has_frames_first(const question *q, const reading *r) {
    const rp_rows_fit first = rp_fit_as_rows(q->f, q->shape[r->matrix[0]]);
    const rp_rows_fit second = rp_fit_as_rows(q->f, q->shape[r->matrix[1]]);
    return q->is_layout_fixed || first == second ? q->f->shown.frames_first : second > first;
}

/* Reads both parts of a few frames of the first matrix, and has parts.h judge them. It starts in
 * the middle, and goes on to other places while it meets only silence. */
static rephase_status sample_parts(const question *q, const reading *r, bool *are_parts) {
    static const double places[] = {0.5, 0.25, 0.75, 0, 1};
    const bool frames_first = has_frames_first(q, r);
    const int frame_axis = r->matrix[frames_first ? 0 : 1];
    const int row_axis = r->matrix[frames_first ? 1 : 0];
    const int frames = (int)RP_MIN(q->shape[frame_axis], SAMPLED_FRAMES);
    const int64_t rows = q->shape[row_axis];
    if (rows > REPHASE_MAX_N_FFT)
        return REPHASE_OK;
    float *real = rp_alloc(2 * rows * frames, sizeof *real);
    if (!real)
        return RP_NO_MEMORY();
    float *imaginary = real + rows * frames;
    int64_t start[MOST_AXES] = {0};
    bool failed = false;
    rp_signs signs = RP_ONLY_ZEROS;
    for (size_t i = 0; i < sizeof places / sizeof *places && signs == RP_ONLY_ZEROS; i++) {
        start[frame_axis] = (int64_t)(places[i] * (double)(q->shape[frame_axis] - frames));
        failed = q->read(q->user, start, frame_axis, row_axis, frames, real) != 0;
        signs = failed ? RP_ONE_SIGN : rp_signs_of(real, rows * frames);
    }
    if (signs == RP_BOTH_SIGNS) {
        start[r->axes.parts_axis] = 1;
        failed = q->read(q->user, start, frame_axis, row_axis, frames, imaginary) != 0;
        *are_parts = !failed && rp_are_complex_parts(real, imaginary, frames, (int)rows);
    }
    rp_free(real);
    return failed ? RP_FAIL(REPHASE_ERROR_CALLBACK, "reading the frames failed") : REPHASE_OK;
}

/* Whether negative values have no meaning as they are. */
static bool refuses_negatives(const rp_settings *s) {
    const rephase_encoding *e = &s->fields.encoding;
    return !rp_is_log_scale(e->scale) && !s->fields.mel && e->affine[0] == 1 && e->affine[1] == 0 &&
           !s->given[rp_option_index("stats")];
}

static bool may_hold_parts(int rank, const int64_t *shape, int axis) {
    return shape[axis] == 2 && (axis == rank - 1 || axis == rank - 3 || axis == 0);
}

static rephase_status answer(const question *q, rephase_axes *axes) {
    for (int axis = q->rank - 1; axis >= 0 && q->read; axis--) {
        if (!may_hold_parts(q->rank, q->shape, axis))
            continue;
        const reading r = reading_with(q, axis);
        bool are_parts = false;
        RP_TRY(sample_parts(q, &r, &are_parts));
        if (are_parts) {
            *axes = r.axes;
            return REPHASE_OK;
        }
    }
    *axes = reading_with(q, -1).axes;
    return REPHASE_OK;
}

/* Whether the shape alone shows that the array has the usual form, as most do. */
static bool is_plainly_usual(int rank, const int64_t *shape) {
    if (rank < 3 || rank > MOST_AXES)
        return true;
    bool has_short_axis = shape[rank - 1] <= MOST_LAST_CHANNELS;
    for (int axis = 0; axis < rank; axis++) {
        if (shape[axis] < 1)
            return true;
        if (may_hold_parts(rank, shape, axis))
            has_short_axis = true;
    }
    return !has_short_axis;
}

rephase_status rephase_find_axes(const rephase_settings *given, const rephase_settings *stored,
                                 int rank, const int64_t *shape, int may_be_batch,
                                 rephase_matrix_reader read, void *user, rephase_axes *axes) {
    RP_REQUIRE(given && shape && axes, "the settings, the shape or the place for the axes is NULL");
    RP_REQUIRE(axes->size >= sizeof *axes, "the rephase_axes has no size");
    rephase_axes found = {.parts_axis = -1};
    rephase_status status = REPHASE_OK;
    if (!is_plainly_usual(rank, shape)) {
        rephase_settings *created;
        RP_TRY(rephase_settings_create(&created));
        const rp_settings *own = (const rp_settings *)given;
        const rp_settings *of_file = (const rp_settings *)stored;
        rp_settings *combined = (rp_settings *)created;
        const int layout = rp_option_index("layout");
        status = rp_settings_combine(own, of_file, combined);
        const question q = {.f = &combined->fields,
                            .is_layout_fixed =
                                own->given[layout] || (of_file && of_file->given[layout]),
                            .may_be_batch = may_be_batch != 0,
                            .rank = rank,
                            .shape = shape,
                            .read = refuses_negatives(combined) ? read : NULL,
                            .user = user};
        if (status == REPHASE_OK)
            status = answer(&q, &found);
        rephase_settings_destroy(created);
    }
    rp_struct_write(axes, axes->size, &found, sizeof found);
    return status;
}

rephase_warning rephase_shape_warning(const rephase_encoding *encoding, int64_t channels,
                                      int64_t frames) {
    if (frames <= MOST_DOUBTED_FRAMES)
        return REPHASE_WARNING_FEW_FRAMES;
    if (channels > MOST_UNDOUBTED_CHANNELS)
        return REPHASE_WARNING_MANY_CHANNELS;
    /* Mel bands mostly come from models, and those take one channel. */
    const int usual_channels = encoding && encoding->n_mels ? 1 : STEREO;
    return channels > usual_channels ? REPHASE_WARNING_ODD_CHANNELS : REPHASE_WARNING_NONE;
}
