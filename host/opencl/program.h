/* Builds the kernels in kernels/ for one model and device, and launches them.
 *
 * The kernels are one program, whose source is embedded in the library. The model's sizes and
 * the layout are compiled into it as constants, so each model has a program of its own, and
 * cache.h keeps these on disk. The sizes that both the host and the kernels need are defined
 * here. */
#ifndef RP_OPENCL_PROGRAM_H
#define RP_OPENCL_PROGRAM_H

#include "state.h"

/* The rows whose PGHI paths one work-group composes (kernels/pghi.cl). */
enum { RP_PATH_BLOCK = 32 };

/* Chooses cl->layout, whose `cover` must be set already, and creates cl->program and
 * cl->kernels. It takes the program from the cache if it can. Otherwise it compiles it, which
 * can take seconds, or with `only_cached` returns REPHASE_CANCELLED. Free the program whether or
 * not this succeeds. Hold the lock. */
rephase_status rp_cl_build(rp_cl *cl, bool only_cached);

/* Releases the kernels and the program, if there are any. */
void rp_cl_free_program(rp_cl *cl);

/* The bins that have a phase slope. */
static inline int rp_cl_network_bins(const rp_model *model) {
    return rp_predicts_detail(model) ? model->detail->network_bins : 0;
}

/* A row of RP_DECODED has the magnitudes [pitch] and any mel bands, and then these parts, at
 * offsets in floats. Those that the model has no use for take no room. */
typedef struct rp_cl_decoded {
    int slopes;       /* (re, im) [rp_cl_network_bins] */
    int scratch;      /* [mel bands] */
    int network_logs; /* [RP_NETWORK_BINS] */
    int size;         /* of the whole row */
} rp_cl_decoded;

static inline rp_cl_decoded rp_cl_decoded_of(const rp_model *model) {
    const int bands = model->mel ? (int)rp_round_up(model->mel->bands, RP_MEL_ALIGN) : 0;
    rp_cl_decoded row = {.slopes = model->record.pitch + bands};
    row.scratch = row.slopes + 2 * rp_cl_network_bins(model);
    row.network_logs = row.scratch + bands;
    row.size = row.network_logs + (rp_predicts_detail(model) ? RP_NETWORK_BINS : 0);
    return row;
}

/* Integers in a row of RP_LOGS: [pitch], with a margin of 16 on each side for the mirrored bins. */
static inline int rp_cl_logs_size(const rp_model *model) {
    return model->record.pitch + 32;
}

/* The planes that a row has on the device: the model's, and one more for its M (backend.h) if it
 * has one. */
static inline int rp_cl_planes(const rp_model *model) {
    return model->planes + (rp_has_memory(model) ? 1 : 0);
}

/* Floats in a row of RP_NOTES, in this order. */
static inline int rp_cl_notes_size(const rp_model *model) {
    const int sums = sizeof(rp_sums) / sizeof(float);
    const int mel_bands = model->mel ? model->mel->bands : 0;
    const int compared = rp_has(model, RP_ADOPT) ? 3 * model->record.pitch / RP_LINK_BAND
                                                 : 0; /* RP_COMPARE's sums */
    return sums + mel_bands + 2 * rp_cl_network_bins(model) + compared;
}

/* Floats of RP_END_SCRATCH for each end, in the order of kernels/ends.cl; 0 if the model solves
 * none. */
static inline int rp_cl_end_size(const rp_model *model) {
    const rp_geometry *g = model->geometry;
    const int rows = model->end_frames ? rp_end_rows(model) : 0;
    const int frames = 2 * rows * g->win_length; /* this iteration's and the next's */
    const int memory = 2 * model->end_frames * model->record.pitch; /* RAAR's M, complex */
    const int transforms = (rows + 1) / 2 * 4 * g->n_fft; /* two complex rows for each pair */
    return frames + memory + transforms;
}

/* One argument of a kernel, as clSetKernelArg takes it. */
typedef struct rp_cl_argument {
    size_t size;
    const void *value;
} rp_cl_argument;

/* A list of arguments for rp_cl_launch, which one of size 0 ends. It lives until the enclosing
 * block ends. Order and types must match the kernel's parameters, which no compiler checks.
 * RP_MEM takes an lvalue, and it may be NULL if the kernel does not touch that buffer. */
#define RP_ARGUMENTS(...) ((const rp_cl_argument[]){__VA_ARGS__, {0}})
#define RP_MEM(buffer) ((rp_cl_argument){sizeof(cl_mem), &(buffer)})
#define RP_INT(value) ((rp_cl_argument){sizeof(cl_int), &(cl_int){value}})
#define RP_FLOAT(value) ((rp_cl_argument){sizeof(cl_float), &(cl_float){value}})
/* A variable of any other type, such as cl_float8. */
#define RP_VARIABLE(name) ((rp_cl_argument){sizeof(name), &(name)})

/* Enqueues that many work-groups of a kernel on cl->queue, without flushing or waiting. `floats`
 * estimates how many each group reads and writes, and serves only a profile. Hold the lock. */
rephase_status rp_cl_launch(rp_cl *cl, rp_cl_kernel kernel, int groups, int64_t floats,
                            const rp_cl_argument *arguments);

#endif
