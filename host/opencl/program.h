/* Building the kernels in kernels/, and launching them. */
#ifndef RP_OPENCL_PROGRAM_H
#define RP_OPENCL_PROGRAM_H

#include "state.h"

/* Rows whose paths one work-group composes. */
enum { RP_PATH_BLOCK = 32 };

/* Sets the layout, whose `cover` must be known, and builds the kernels for it and for the model's
 * constants. `only_cached` is rp_opencl_open's. */
rephase_status rp_cl_build(rp_cl *cl, bool only_cached);
void rp_cl_free_program(rp_cl *cl);

/* Floats in a row of the start's scratch arrays: decoded magnitudes with mel bands; their logs. */
static inline int rp_cl_decoded_size(const rp_model *m) {
    return m->record.pitch + (m->mel ? 2 * (int)rp_round_up(m->mel->bands, 16) : 0);
}

static inline int rp_cl_logs_size(const rp_model *m) {
    return m->record.pitch + 32;
}

/* A row's M is its last plane. */
static inline int rp_cl_planes(const rp_model *m) {
    return m->planes + rp_has_memory(m);
}

/* Floats that a row has for its four sums, its mel bands, and RP_COMPARE's sums. */
static inline int rp_cl_notes_size(const rp_model *m) {
    return 4 + (m->mel ? m->mel->bands : 0) +
           (rp_has(m, RP_ADOPT) ? 3 * m->record.pitch / RP_LINK_BAND : 0);
}

/* Floats of scratch for each end in kernels/ends.cl. */
static inline int rp_cl_end_size(const rp_model *m) {
    const rp_geometry *g = m->geometry;
    const int rows = m->end_frames ? rp_end_rows(m) : 0;
    return 2 * rows * g->win_length + 2 * m->end_frames * m->record.pitch +
           (rows + 1) / 2 * 4 * g->n_fft;
}

typedef struct rp_cl_argument {
    size_t size;
    const void *value;
} rp_cl_argument;

/* Ends with an argument of size 0. */
#define RP_ARGUMENTS(...) ((const rp_cl_argument[]){__VA_ARGS__, {0}})
#define RP_MEM(buffer) ((rp_cl_argument){sizeof(cl_mem), &(buffer)})
#define RP_INT(value) ((rp_cl_argument){sizeof(cl_int), &(cl_int){value}})
#define RP_FLOAT(value) ((rp_cl_argument){sizeof(cl_float), &(cl_float){value}})

/* Enqueues that many work-groups, which move about that many `floats` each. Hold the lock. */
rephase_status rp_cl_launch(rp_cl *cl, rp_cl_kernel kernel, int groups, int64_t floats,
                            const rp_cl_argument *arguments);

#endif
