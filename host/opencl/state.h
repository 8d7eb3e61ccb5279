/* The OpenCL backend's state. */
#ifndef RP_OPENCL_STATE_H
#define RP_OPENCL_STATE_H

#include "device.h"

#include <clFFT.h>

enum { RP_BATCH_SIZES = 3 };

/* In the order of the table in program.c. */
typedef enum rp_cl_kernel {
    RP_DECODE,
    RP_FIND_PATHS,
    RP_COMPOSE_PATHS,
    RP_CARRY_ANGLES,
    RP_START_ROWS,
    RP_SWEEP_COLOR,
    RP_SWEEP_APART,
    RP_CUT_FRAMES,
    RP_PROJECT_BINS,
    RP_MEASURE_ROWS,
    RP_GATHER_BINS,
    RP_INVERT_BINS,
    RP_OVERLAP_ADD,
    RP_READ_OUT,
    RP_MULTIPLY,
    RP_ENDS_KERNEL,
    RP_FILL_BINS,
    RP_POOL,
    RP_COMPARE_ROWS,
    RP_ADOPT_ROWS,
    RP_MIX_SIGNALS,
    RP_SHARE_BINS,
    RP_KERNELS
} rp_cl_kernel;

/* What a profile tells apart. */
typedef enum rp_cl_stage {
    RP_STAGE_UPLOAD,
    RP_STAGE_DECODE,
    RP_STAGE_START,
    RP_STAGE_SWEEP,
    RP_STAGE_WINDOW,
    RP_STAGE_FFT,
    RP_STAGE_PROJECT,
    RP_STAGE_DOWNLOAD,
    RP_STAGES
} rp_cl_stage;

/* What a solver keeps on the device beside its store. */
typedef enum rp_cl_buffer {
    RP_WINDOWS,
    RP_TWIDDLES,
    RP_DECODING, /* the codec's gains and biases, then the mel bands' areas */
    RP_WEIGHTS,  /* the stencil's */
    RP_SPANS,    /* of each mel band: its first bin, their count, and their place in RP_AVERAGES */
    RP_AVERAGES, /* then the looseness [pitch], and the fill's shape [pitch] */
    RP_COVERS,   /* [cover][pitch]: the bands over each bin, and their shares of it */
    RP_END_SCRATCH, /* [ends][rp_cl_end_size] */
    RP_END_SLOTS,   /* [ends], in whole cl_int16 */
    RP_FOUND,       /* [2 pairs][mel bands] */
    RP_FRAMES_RE,   /* [pairs][n_fft] each: the FFT's time side, with a frame in either part */
    RP_FRAMES_IM,
    RP_SPECTRA_RE, /* and its frequency side */
    RP_SPECTRA_IM,
    RP_BUFFERS
} rp_cl_buffer;

/* How the kernels are built for this device. kernels/common.cl explains them. */
typedef struct rp_cl_layout {
    int group, sweep_group, lanes;
    int cover; /* the most mel bands over one bin */
    bool local_rows, local_paths;
    bool own_fft; /* kernels/inverse.cl serves the syntheses */
    bool with_clfft;
} rp_cl_layout;

/* A way to compute the FFT with clFFT. */
typedef struct rp_cl_fft {
    int size; /* n_fft, or more for Bluestein's algorithm */
    bool interleaved;
    cl_mem work[2][2]; /* [side][part], unless it is planar and of n_fft */
    cl_mem factors;    /* Bluestein's chirp, then its filter's spectrum */
    cl_mem spare;      /* clFFT's temporary buffer */
    /* Few batch sizes, since each plan has to be baked and checked. In pairs of rows, rising. */
    int batches[RP_BATCH_SIZES];
    clfftPlanHandle plans[RP_BATCH_SIZES];
    int planned;
} rp_cl_fft;

typedef struct rp_cl_timing {
    rp_cl_stage stage;
    cl_event event;
    cl_event after; /* or NULL; the time counts from its end, for commands that are several */
} rp_cl_timing;

typedef struct rp_cl {
    rp_backend base;
    const rp_model *model;
    rp_cl_device device;
    int64_t budget;      /* bytes that it may still take, pinned ones included */
    int64_t store_bytes; /* that its stores hold now, which are destroyed together */
    int64_t store_limit; /* bytes; lowered when the device refuses a store */
    cl_context context;
    cl_command_queue queue; /* in order; all kernels run here */
    rp_cl_layout layout;
    cl_program program;
    cl_kernel kernels[RP_KERNELS]; /* NULL: this model has no use for it */
    cl_mem buffers[RP_BUFFERS];
    int pairs; /* that the FFT's buffers hold */
    int ends;  /* that are mended at once, at most */
    rp_cl_fft fft;
    cl_float4 pghi_gains;
    cl_uint pghi_rotation;
    rephase_profile *profile; /* or NULL */
    rp_cl_timing *timings;
    int64_t timing_count;
} rp_cl;

#endif
