/* Lists the slots of the rows that have an end, and launches one kernel for each iteration on
 * all ends in the list. */
#include "ends.h"

#include <assert.h>

enum {
    MOST_ENDS = 128, /* in one launch; a multiple of PATTERN_SLOTS */
    MOST_ENDS_ON_CPU = 16,
    PATTERN_SLOTS = sizeof(cl_int16) / sizeof(cl_int) /* in the pattern of one fill command */
};

rephase_status rp_cl_prepare_ends(rp_cl *cl) {
    const int64_t bytes_each = rp_cl_end_size(cl->model) * (int64_t)sizeof(float);
    if (!bytes_each)
        return REPHASE_OK;
    const int most = cl->device.on_host_cores ? MOST_ENDS_ON_CPU : MOST_ENDS;
    const int64_t fitting = rp_cl_scratch_room(cl) / bytes_each;
    cl->ends = (int)RP_CLAMP(fitting, 1, most);
    RP_TRY(rp_cl_buffer_create(cl, MOST_ENDS * sizeof(cl_int), NULL, &cl->buffers[RP_END_SLOTS]));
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
    if (!store->cl->ends)
        return;
    for (int i = 0; i < staging->count; i++)
        store->ends_due[(first + i) % store->size.capacity] =
            (uint8_t)rp_ends_due(store->cl->model, &staging->rows[i]);
}

/* Copies the list to RP_END_SLOTS, as the patterns of fill commands. OpenCL copies a pattern
 * before the call returns, whereas a write would either block or need the list to stay alive. */
static rephase_status upload_slots(rp_cl *cl, const cl_int slots[MOST_ENDS], int count) {
    for (int i = 0; i < count; i += PATTERN_SLOTS)
        RP_TRY(rp_cl_check(clEnqueueFillBuffer(cl->queue, cl->buffers[RP_END_SLOTS], slots + i,
                                               sizeof(cl_int16), i * sizeof(cl_int),
                                               sizeof(cl_int16), 0, NULL, NULL),
                           "listing ends"));
    return REPHASE_OK;
}

/* Solves the `count` ends that come with the rows in `slots`: all of them items' starts if
 * `at_start`, and else all items' last frames.
 *
 * "Iteration" -1 only turns the rows into windowed frames. Those from 0 on are RAAR's, and
 * number step->iterations is the final projection, which writes the bins back to the store. */
static rephase_status solve_listed_ends(const rp_cl_store *store, const cl_int slots[MOST_ENDS],
                                        int count, bool at_start, const rp_step *step) {
    rp_cl *cl = store->cl;
    const rp_model *model = cl->model;
    float gain = 1; /* on the analysed frames: the beta of the iteration before */
    float beta = step->beta;
    RP_TRY(upload_slots(cl, slots, count));
    for (int iteration = -1; iteration <= step->iterations; iteration++) {
        const int frames = iteration < 0 ? rp_end_rows(model) : model->end_frames;
        const int pairs = (frames + 1) / 2;
        const bool is_last = iteration == step->iterations;
        RP_TRY(rp_cl_launch(cl, RP_ENDS_KERNEL, count * pairs, 10LL * model->geometry->n_fft,
                            RP_ARGUMENTS(RP_STORE(store, 0, 0), RP_MEM(cl->buffers[RP_END_SCRATCH]),
                                         RP_MEM(cl->buffers[RP_END_SLOTS]),
                                         RP_MEM(cl->buffers[RP_WINDOWS]),
                                         RP_MEM(cl->buffers[RP_TWIDDLES]), RP_INT(step->plane),
                                         RP_INT(at_start), RP_INT(pairs), RP_INT(iteration),
                                         RP_INT(is_last), RP_FLOAT(gain), RP_FLOAT(beta))));
        if (iteration >= 0) {
            gain = beta;
            beta = rp_next_beta(step, beta);
        }
    }
    return REPHASE_OK;
}

/* Solves the range's ends of one kind, RP_FRONT_END or RP_BACK_END, up to cl->ends at a time. */
static rephase_status solve_ends_of_kind(const rp_cl_store *store, int64_t first, int rows,
                                         int kind, const rp_step *step) {
    cl_int slots[MOST_ENDS] = {0};
    int count = 0;
    assert(store->cl->ends > 0 && store->cl->ends <= MOST_ENDS);
    for (int i = 0; i < rows; i++) {
        const cl_int slot = (cl_int)((first + i) % store->size.capacity);
        if (store->ends_due[slot] & kind)
            slots[count++] = slot;
        if (count == store->cl->ends || (count > 0 && i + 1 == rows)) {
            RP_TRY(solve_listed_ends(store, slots, count, kind == RP_FRONT_END, step));
            count = 0;
        }
    }
    return REPHASE_OK;
}

/* A short item's two ends share frames, so they must not be in one launch. */
rephase_status rp_cl_solve_ends(const rp_cl_store *store, int64_t first, int rows,
                                const rp_step *step) {
    RP_TRY(solve_ends_of_kind(store, first, rows, RP_FRONT_END, step));
    return solve_ends_of_kind(store, first, rows, RP_BACK_END, step);
}
