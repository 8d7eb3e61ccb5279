#include "ends.h"

enum { MOST_ENDS = 128, PATTERN = sizeof(cl_int16) / sizeof(cl_int) };

rephase_status rp_cl_prepare_ends(rp_cl *cl) {
    const int64_t bytes = rp_cl_end_size(cl->model) * (int64_t)sizeof(float);
    if (!bytes)
        return REPHASE_OK;
    const int64_t room = RP_MIN(cl->budget / 32, cl->device.largest_buffer);
    cl->ends = (int)RP_CLAMP(room / bytes, 1, cl->device.on_host_cores ? PATTERN : MOST_ENDS);
    RP_TRY(rp_cl_buffer_create(cl, MOST_ENDS * sizeof(cl_int), NULL, &cl->buffers[RP_END_SLOTS]));
    rephase_status status;
    while ((status = rp_cl_buffer_create(cl, cl->ends * bytes, NULL,
                                         &cl->buffers[RP_END_SCRATCH])) != REPHASE_OK &&
           cl->ends >= 4) {
        rp_cl_buffer_free(cl, &cl->buffers[RP_END_SCRATCH]);
        cl->ends /= 4; /* others are using the device */
    }
    return status;
}

void rp_cl_note_ends(const rp_cl_store *s, const rp_staging *staging, int64_t first) {
    for (int i = 0; s->cl->ends && i < staging->count; i++)
        s->ends_due[(first + i) % s->size.capacity] =
            (uint8_t)rp_ends_due(s->cl->model, &staging->rows[i]);
}

/* The list goes as fill patterns, which OpenCL copies at once. */
static rephase_status solve_listed_ends(const rp_cl_store *s, const cl_int slots[MOST_ENDS],
                                        int count, bool opens, const rp_step *step) {
    rp_cl *cl = s->cl;
    const rp_model *m = cl->model;
    float gain = 1;
    float beta = step->beta;
    for (int i = 0; i < count; i += PATTERN)
        RP_TRY(rp_cl_check(clEnqueueFillBuffer(cl->queue, cl->buffers[RP_END_SLOTS], slots + i,
                                               sizeof(cl_int16), i * sizeof(cl_int),
                                               sizeof(cl_int16), 0, NULL, NULL),
                           "listing ends"));
    for (int round = -1; round <= step->iterations; round++) {
        const int pairs = ((round < 0 ? rp_end_rows(m) : m->end_frames) + 1) / 2;
        RP_TRY(rp_cl_launch(
            cl, RP_ENDS_KERNEL, count * pairs, 10LL * m->geometry->n_fft,
            RP_ARGUMENTS(RP_STORE(s, 0, 0), RP_MEM(cl->buffers[RP_END_SCRATCH]),
                         RP_MEM(cl->buffers[RP_END_SLOTS]), RP_MEM(cl->buffers[RP_WINDOWS]),
                         RP_MEM(cl->buffers[RP_TWIDDLES]), RP_INT(step->plane), RP_INT(opens),
                         RP_INT(pairs), RP_INT(round), RP_INT(round == step->iterations),
                         RP_FLOAT(gain), RP_FLOAT(beta))));
        if (round >= 0) {
            gain = beta;
            beta = rp_next_beta(step, beta);
        }
    }
    return REPHASE_OK;
}

rephase_status rp_cl_solve_ends(const rp_cl_store *s, int64_t first, int rows,
                                const rp_step *step) {
    cl_int slots[MOST_ENDS] = {0};
    for (int which = 1; which <= 2; which++) /* a short item's two ends overlap */
        for (int i = 0, count = 0; i < rows; i++) {
            slots[count] = (cl_int)((first + i) % s->size.capacity);
            count += (s->ends_due[slots[count]] & which) != 0;
            if (count == s->cl->ends || (count && i + 1 == rows)) {
                RP_TRY(solve_listed_ends(s, slots, count, which == 1, step));
                count = 0;
            }
        }
    return REPHASE_OK;
}
