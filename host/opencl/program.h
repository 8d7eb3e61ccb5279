/* Builds the kernels in kernels/ for one model and device, and launches them.
 *
 * The kernels are one program, whose source is embedded in the library. The model's sizes and
 * the layout are compiled into it as constants, so each model has a program of its own, and
 * cache.h keeps these on disk. */
#ifndef RP_OPENCL_PROGRAM_H
#define RP_OPENCL_PROGRAM_H

#include "layout.h"

/* Chooses cl->layout, and creates cl->program and cl->kernels. It takes the program from the cache
 * if it can. Otherwise it compiles it, which can take seconds, or with `only_cached` returns
 * REPHASE_CANCELLED. Free the program whether or not this succeeds. Hold the lock. */
rephase_status rp_cl_build(rp_cl *cl, bool only_cached);

/* Releases the kernels and the program, if there are any. */
void rp_cl_free_program(rp_cl *cl);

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
/* A variable of any other type, such as the structs of kernels/arguments.h. */
#define RP_VARIABLE(name) ((rp_cl_argument){sizeof(name), &(name)})

/* Enqueues that many work-groups of a kernel on cl->queue, without flushing or waiting. `floats`
 * estimates how many each group reads and writes, and serves only a profile. Hold the lock. */
rephase_status rp_cl_launch(rp_cl *cl, rp_cl_kernel kernel, int groups, int64_t floats,
                            const rp_cl_argument *arguments);

#endif
