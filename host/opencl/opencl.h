/* The OpenCL backend's state. */
#ifndef RP_OPENCL_H
#define RP_OPENCL_H

#include "backend.h"

#include <CL/cl.h>
#include <clFFT.h>

enum { RP_MAX_DEVICES = 64, RP_BATCH_SIZES = 3 };

typedef struct rp_cl_device {
    cl_device_id id;
    rephase_device about;
    int64_t largest_buffer; /* bytes */
    size_t largest_group;
    int vector_width; /* of floats, as the device prefers */
    double strength;  /* compute units times MHz */
} rp_cl_device;

typedef enum rp_cl_kernel {
    RP_LOAD_RECORDS,
    RP_FIND_PEAKS,
    RP_READ_OUT,
    RP_SWEEP_COLOR,
    RP_SWEEP_APART,
    RP_CUT_FRAMES,
    RP_OVERLAP_ADD,
    RP_GATHER_BINS,
    RP_SUM_BANDS,
    RP_PROJECT_BINS,
    RP_MEASURE_ROWS,
    RP_MULTIPLY,
    RP_KERNELS
} rp_cl_kernel;

/* What a solver keeps on the device beside its store. */
typedef enum rp_cl_buffer {
    RP_WINDOWS,
    RP_TABLES, /* the stencil's weights */
    RP_SPANS,
    RP_AVERAGES,
    RP_SHARES,
    RP_COVERS,
    RP_FACTORS, /* Bluestein's chirp, then its filter's spectrum */
    RP_FRAMES,  /* complex [pairs][work_size]: the FFT's time side */
    RP_SPECTRA, /* and its frequency side */
    RP_FOUND,   /* [2 pairs][mel bands] */
    RP_BUFFERS
} rp_cl_buffer;

typedef struct rp_cl {
    rp_backend base;
    const rp_model *model;
    rp_cl_device device;
    int64_t budget; /* bytes left for a store */
    cl_context context;
    cl_command_queue queue; /* in order; all kernels run here */
    cl_program program;
    cl_kernel kernels[RP_KERNELS];
    size_t group, sweep_group;
    cl_mem buffers[RP_BUFFERS];
    int work_size; /* n_fft, or for Bluestein's algorithm a power of two */
    /* Few batch sizes, since each plan has to be baked and checked. In pairs of rows, rising. */
    int batches[RP_BATCH_SIZES];
    clfftPlanHandle plans[RP_BATCH_SIZES];
    int planned;
} rp_cl;

/* The status for an OpenCL or clFFT code, with a message about `doing`. */
rephase_status rp_cl_check(cl_int code, const char *doing);

/* Refuses if this process was forked after it had used OpenCL, which would hang. */
rephase_status rp_cl_usable(void);

/* Fails if there is none. */
rephase_status rp_cl_list_devices(rp_cl_device devices[RP_MAX_DEVICES], int *count);

/* One lock for the process: clFFT is not thread-safe, and neither are kernels' arguments. */
void rp_cl_lock(void);
void rp_cl_unlock(void);

/* Solvers share a device's context, so that clFFT's programs serve them all. clFFT is set up with
 * the first context and torn down with the last, never from an exit handler. Hold the lock. */
rephase_status rp_cl_acquire(int index, cl_device_id id, cl_context *context);
void rp_cl_release(int index);

/* A buffer with `initial` in it, or zeros, so that a lazy driver has to find the memory now. */
rephase_status rp_cl_buffer_create(const rp_cl *cl, size_t bytes, const void *initial,
                                   cl_mem *buffer);

/* Builds the kernels for the model's constants. */
rephase_status rp_cl_build(rp_cl *cl);
void rp_cl_free_program(rp_cl *cl);

typedef struct rp_cl_argument {
    size_t size;
    const void *value;
} rp_cl_argument;

/* Ends with an argument of size 0. */
#define RP_ARGUMENTS(...) ((const rp_cl_argument[]){__VA_ARGS__, {0}})
#define RP_MEM(buffer) ((rp_cl_argument){sizeof(cl_mem), &(buffer)})
#define RP_INT(value) ((rp_cl_argument){sizeof(cl_int), &(cl_int){value}})
#define RP_FLOAT(value) ((rp_cl_argument){sizeof(cl_float), &(cl_float){value}})

/* Enqueues `height` rows of at least `width` work-items. Hold the lock. */
rephase_status rp_cl_launch(const rp_cl *cl, rp_cl_kernel kernel, int width, int height,
                            const rp_cl_argument *arguments);

/* Sets work_size and the batches, with `bytes` at most for each side of the FFT. */
void rp_cl_size_fft(rp_cl *cl, int64_t bytes);
rephase_status rp_cl_upload_factors(rp_cl *cl);

/* Bakes and checks the plans that ranges of up to `pairs` need. Hold the lock. */
rephase_status rp_cl_plan_fft(rp_cl *cl, int pairs);

/* The plan to take the next of `pairs` pairs with. */
int rp_cl_pick_plan(const rp_cl *cl, int pairs);

/* From RP_FRAMES to RP_SPECTRA, or back; unnormalised, and it spoils its input. Hold the lock. */
rephase_status rp_cl_fft(const rp_cl *cl, int plan, bool inverse);

/* rp_backend's functions on stores. */
int rp_cl_chunk_rows(const rp_backend *backend, int workers, int64_t extra);
rephase_status rp_cl_create_store(rp_backend *backend, rp_store_size size, rp_store **store);
void rp_cl_destroy_store(rp_store *store);
rephase_status rp_cl_load(rp_store *store, int worker, int64_t first, int rows,
                          const float *records);
rephase_status rp_cl_run(rp_store *store, int worker, int64_t first, int rows, const rp_step *step);
rephase_status rp_cl_read(rp_store *store, int worker, int64_t first, int rows,
                          const rp_readout *readout);

#endif
