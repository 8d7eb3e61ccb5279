/* Lists a range's ends, fronts and backs alike, and launches one kernel for each iteration on all
 * ends in the list. */
#include "ends.h"

#include <assert.h>

enum {
    MOST_ENDS = 256, /* in one launch; a multiple of PATTERN_ENDS */
    MOST_ENDS_ON_CPU = 16,
    PATTERN_ENDS = sizeof(cl_int16) / sizeof(cl_int) /* in the pattern of one fill command */
};

/* rp_cl_store.ends_due has each row's rp_ends_due. But a short item's back end reads frames that
 * its front end solves, and so has to wait for a second list. It has this bit instead. */
enum { LATE_BACK_END = 2 * RP_BACK_END };

/* The ends that are solved together. An entry is as `listed` in kernels/ends.cl. */
typedef struct end_list {
    cl_int entries[MOST_ENDS];
    int count;
} end_list;

rephase_status rp_cl_prepare_ends(rp_cl *cl) {
    const int64_t bytes_each = rp_cl_end_size(cl->model, &cl->layout) * (int64_t)sizeof(float);
    if (!bytes_each)
        return REPHASE_OK;
    const int most = cl->device.on_host_cores ? MOST_ENDS_ON_CPU : MOST_ENDS;
    const int64_t fitting = rp_cl_scratch_room(cl) / bytes_each;
    cl->ends = (int)RP_CLAMP(fitting, 1, most);
    RP_TRY(rp_cl_buffer_create(cl, MOST_ENDS * sizeof(cl_int), NULL, &cl->buffers[RP_END_LIST]));
    for (;;) {
        cl_mem *scratch = &cl->buffers[RP_END_SCRATCH];
        const rephase_status status = rp_cl_buffer_create(cl, cl->ends * bytes_each, NULL, scratch);
        if (status == REPHASE_OK || cl->ends < RP_SHRINK_FACTOR)
            return status;
        rp_cl_buffer_free(cl, scratch);
        cl->ends /= RP_SHRINK_FACTOR;
    }
}

void rp_cl_note_ends(const rp_cl_store *store, const rp_staging *staging, int64_t first) {
    const rp_model *model = store->cl->model;
    if (!store->cl->ends)
        return;
    for (int i = 0; i < staging->count; i++) {
        const rp_row *row = &staging->rows[i];
        int due = rp_ends_due(model, row);
        if ((due & RP_BACK_END) && row->frames < model->end_frames + rp_end_rows(model))
            due = (due & RP_FRONT_END) | LATE_BACK_END;
        store->ends_due[(first + i) % store->size.capacity] = (uint8_t)due;
    }
}

/* Copies the list to RP_END_LIST, as the patterns of fill commands. OpenCL copies a pattern before
 * the call returns, whereas a write would either block or need the list to stay alive. */
static rephase_status upload_list(rp_cl *cl, const end_list *list) {
    for (int i = 0; i < list->count; i += PATTERN_ENDS)
        RP_TRY(rp_cl_check(clEnqueueFillBuffer(cl->queue, cl->buffers[RP_END_LIST],
                                               list->entries + i, sizeof(cl_int16),
                                               i * sizeof(cl_int), sizeof(cl_int16), 0, NULL, NULL),
                           "listing ends"));
    return REPHASE_OK;
}

static rephase_status iterate(const rp_cl_store *store, int ends, rp_cl_end_iteration iteration) {
    rp_cl *cl = store->cl;
    const cl_mem *arrays = store->arrays;
    const int frames = iteration.number < 0 ? rp_end_rows(cl->model) : cl->model->end_frames;
    return rp_cl_launch(cl, RP_ENDS_KERNEL, ends * frames, 5LL * cl->model->geometry->n_fft,
                        RP_ARGUMENTS(RP_MEM(arrays[RP_ROWS]), RP_MEM(arrays[RP_MAGNITUDES]),
                                     RP_MEM(arrays[RP_PLANES]), RP_INT(store->size.capacity),
                                     RP_MEM(cl->buffers[RP_END_SCRATCH]),
                                     RP_MEM(cl->buffers[RP_END_LIST]),
                                     RP_MEM(cl->buffers[RP_STFT_TABLES]), RP_VARIABLE(iteration)));
}

/* Solves the listed ends, if there are any, and empties the list. The first launch only turns the
 * rows into windowed frames. RAAR's iterations follow, and then the final projection, which writes
 * the bins back to the store. */
static rephase_status solve_listed(const rp_cl_store *store, end_list *list, const rp_step *step) {
    if (list->count == 0)
        return REPHASE_OK;
    rp_cl_end_iteration iteration = {
        .plane = step->plane, .number = -1, .gain = 1, .beta = step->beta};
    RP_TRY(upload_list(store->cl, list));
    RP_TRY(iterate(store, list->count, iteration));
    for (iteration.number = 0; iteration.number <= step->iterations; iteration.number++) {
        iteration.is_last = iteration.number == step->iterations;
        RP_TRY(iterate(store, list->count, iteration));
        iteration.gain = iteration.beta; /* the next X is this iteration's beta STFT + M */
        iteration.beta = rp_next_beta(step, iteration.beta);
    }
    list->count = 0;
    return REPHASE_OK;
}

/* Solves the range's ends that have one of the bits in `kinds`, up to cl->ends at a time. */
static rephase_status solve_kinds(const rp_cl_store *store, int64_t first, int rows, int kinds,
                                  const rp_step *step) {
    end_list list = {0};
    assert(store->cl->ends > 0 && store->cl->ends <= MOST_ENDS);
    for (int i = 0; i < rows; i++) {
        const cl_int slot = (cl_int)((first + i) % store->size.capacity);
        const int due = store->ends_due[slot] & kinds;
        assert(due != (RP_FRONT_END | RP_BACK_END)); /* an item that short has a late back end */
        if (due)
            list.entries[list.count++] = 2 * slot + (due == RP_FRONT_END ? 1 : 0);
        if (list.count == store->cl->ends)
            RP_TRY(solve_listed(store, &list, step));
    }
    return solve_listed(store, &list, step);
}

rephase_status rp_cl_solve_ends(const rp_cl_store *store, int64_t first, int rows,
                                const rp_step *step) {
    RP_TRY(solve_kinds(store, first, rows, RP_FRONT_END | RP_BACK_END, step));
    return solve_kinds(store, first, rows, LATE_BACK_END, step);
}
