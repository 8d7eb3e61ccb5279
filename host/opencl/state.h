/* The OpenCL backend: its state, and the rules that all of this folder follows.
 *
 * It implements backend.h on one device by launching the kernels in kernels/. An rp_cl is one open
 * backend, which serves one model. open.c creates it with the help of device.h (the context),
 * program.h (the kernels, built as layout.h and options.h say), constants.h (their tables) and
 * fft.h (clFFT). store.h allocates a ring of rows on the device. A range of rows then goes up
 * (transfer.h), is started and iterated on (steps.h, with transforms.h, ends.h and group.h), and
 * comes down again (transfer.h).
 *
 * QUEUES AND EVENTS
 *
 * All kernels and FFTs run on one in-order queue, rp_cl.queue, so the device runs them in the
 * order in which they were enqueued. The pipeline makes its calls in an order that is right for
 * the rows (host/schedule/pass.h), and kernels therefore need no events among themselves.
 * Each worker thread also has a port in each store (store.h), with an in-order queue for its
 * transfers, so that these overlap with the kernels of other ranges. Three events of the port
 * join the two queues:
 *
 *   call     the port's queue           the kernels' queue         the calling thread
 *   stage                                                          waits for `consumed`
 *   load     write, sets `uploaded`
 *   start                               waits for `uploaded`;
 *                                       kernels; sets `consumed`
 *   run                                 kernels
 *   read                                read_out; sets
 *                                       `downloaded`
 *            waits for `downloaded`;
 *            read, sets it anew
 *   collect                                                        waits for `downloaded`
 *
 * A queue is flushed after each event that another queue waits for, as OpenCL requires.
 *
 * LOCKING
 *
 * There is one mutex for the whole process (rp_cl_lock), which is not recursive. The functions
 * in rp_backend's table take it themselves; a function that says "Hold the lock" expects its
 * caller to have done so. It guards:
 *
 *   - clFFT and the devices' shared contexts, which all backends in the process use;
 *   - a kernel's arguments, from clSetKernelArg until the launch is enqueued;
 *   - the scratch buffers in rp_cl.buffers. All launches of a step are enqueued under one hold
 *     of the lock, so no other worker's launch comes between one that fills a buffer and one
 *     that reads it;
 *   - `budget`, `store_bytes` and the profile's records, while workers are running.
 *
 * The waits in the table above sleep (wait.h), and happen without the lock. Only building, baking,
 * allocating and closing wait for the device while they hold it. A port needs no lock, since only
 * its worker uses it. chunk_rows, create_store, destroy_store, profile and destroy may be called
 * only while none of the backend's workers is running, so they can use the backend's own fields
 * without the lock.
 *
 * OWNERSHIP
 *
 *   the process    one context for each device, and clFFT's setup, by counts of users (device.c)
 *   rp_cl          its queue, program, kernels, `buffers`, and the plans and buffers in `fft`
 *   rp_cl_store    its `arrays` and its ports; it is destroyed before its backend
 *   rp_cl_port     its queue, its `payloads`, and one reference to each of its events
 *
 * Every buffer is allocated through buffer.h, which counts it against `budget`. In a child that
 * was forked after OpenCL was used, the driver's threads are gone and a call could hang. There
 * new work is refused (rp_cl_usable), and the destructors free only the host's memory. */
#ifndef RP_OPENCL_STATE_H
#define RP_OPENCL_STATE_H

#include "../../kernels/arguments.h"
#include "device.h"

#include <clFFT.h>

/* The most clFFT plans that a backend has, each for one size of batch. */
enum { RP_BATCH_SIZES = 3 };

/* The most passes of the kernels' own FFT (kernels/fft.cl), up to RP_LARGEST_GROUP_FFT. */
enum { RP_FFT_PASSES = 8 };

/* The kernels. The table in program.c gives each one's name in kernels/. */
typedef enum rp_cl_kernel {
    RP_DECODE,
    RP_PREDICT,
    RP_FIND_PATHS,
    RP_COMPOSE_PATHS,
    RP_JOIN_BLOCKS,
    RP_CARRY_ANGLES,
    RP_START_ROWS,
    RP_SWEEP_IN_PLACE,
    RP_SWEEP_APART,
    RP_INVERT_FRAMES,
    RP_PROJECT_FRAMES,
    RP_MEASURE_FRAMES,
    RP_GATHER_BINS,
    RP_CUT_FRAMES,
    RP_PROJECT_SPECTRA,
    RP_MEASURE_SPECTRA,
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

/* The kinds of work whose times a profile reports separately. */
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

/* A backend's buffers, which all its stores share. They hold floats unless stated otherwise, and
 * are NULL where the model has no use for them. */
typedef enum rp_cl_buffer {
    /* Constants, written once by constants.c. Names that end in _t are the kernels' structs. */
    RP_STFT_TABLES, /* an stft_t: roots of unity, twiddle factors and windows */
    RP_DECODING,    /* a decoding_t: the codec's gains, biases and units */
    RP_WEIGHTS,     /* [period][table_size]: the stencil's */
    RP_MEL_TABLES,  /* a mel_t: the bank, both ways */
    RP_NETWORK,     /* a network_t */

    /* Scratch, which means nothing from one step to the next. First that of ends.c. */
    RP_END_SCRATCH, /* end_scratch_t [ends] */
    RP_END_LIST,    /* cl_int: which ends are being solved */
    /* Those from here on are sized by `pairs`, and open.c relies on their order. */
    RP_WORK,      /* work_buffer_t [pairs][layout.work_buffers], unless layout.local_work */
    RP_FRAMES_RE, /* [pairs][n_fft] each: the FFT's time side, with one real frame in each part */
    RP_FRAMES_IM,
    RP_SPECTRA_RE, /* [pairs][n_fft] each: its frequency side; only with clFFT */
    RP_SPECTRA_IM,
    RP_BUFFERS
} rp_cl_buffer;

/* How the kernels are built for this device and model (layout.h). Each field becomes a constant of
 * the program. */
typedef struct rp_cl_layout {
    int group;        /* work-items in a work-group; a power of two */
    int sweep_group;  /* the same for the sweeps, where it may be any number */
    int lanes;        /* floats in one of a sweep's vectors */
    int cover;        /* the most mel bands over one bin */
    int longest_span; /* the most bins under one mel band */
    int work_size;    /* floats in a work buffer (kernels/work.cl) */
    int work_buffers; /* that a group has */
    bool local_work;  /* they are in local memory */
    bool local_paths; /* PGHI's scratch is in local memory, not in RP_PATH_SCRATCH */
    /* Transforms use the kernels' own FFT, in kernels/project.cl. Otherwise they use clFFT
     * (kernels/batched.cl), and rp_cl.fft is set up. */
    bool own_fft;
    bool with_fft;              /* the program has its own FFT, for those or for the ends */
    int fft_lanes;              /* complex numbers in one of its vectors */
    int radices[RP_FFT_PASSES]; /* of its passes; 1 for those left over */
} rp_cl_layout;

/* The way in which clFFT computes transforms of n_fft points here, as fft.c found it. */
typedef struct rp_cl_fft {
    int size;         /* of clFFT's transforms: n_fft, or more for Bluestein's algorithm */
    bool interleaved; /* clFFT gets (re, im) pairs in one buffer, not a buffer for each part */
    /* [2 sets][real, imaginary]: what clFFT reads and writes. Interleaved data uses only the
     * first of each set. All are NULL if clFFT works directly on RP_FRAMES and RP_SPECTRA. */
    cl_mem work[2][2];
    cl_mem factors; /* complex: Bluestein's chirp [n_fft], its filter's spectrum [size]; or NULL */
    cl_mem spare;   /* clFFT's temporary buffer, for all plans; NULL if it needs none */
    /* The transforms, and so the pairs of rows, that each plan takes at once. They rise as far
     * as `planned`. There are few sizes, since each plan has to be baked (compiled) and checked. */
    int batches[RP_BATCH_SIZES];
    clfftPlanHandle plans[RP_BATCH_SIZES];
    int planned; /* how many of the plans exist */
} rp_cl_fft;

/* One command of a profile. It holds a reference to each event that is not NULL. */
typedef struct rp_cl_timing {
    rp_cl_stage stage;
    cl_event event; /* the command's own */
    cl_event after; /* a marker before it, from whose end the time counts; or NULL */
} rp_cl_timing;

typedef struct rp_cl {
    rp_backend base;       /* first, so that a pointer to it is also one to the rp_cl */
    const rp_model *model; /* borrowed */
    rp_cl_device device;
    int64_t budget;      /* bytes that it may still allocate, pinned host memory included */
    int64_t store_bytes; /* that all its stores hold; they are always destroyed together */
    int64_t store_limit; /* the most bytes to plan a store for; lowered when one is refused */
    cl_context context;  /* from rp_cl_acquire */
    cl_command_queue queue;
    rp_cl_layout layout;
    cl_program program;
    cl_kernel kernels[RP_KERNELS]; /* NULL: this model has no use for it */
    cl_mem buffers[RP_BUFFERS];
    int pairs; /* of rows, that the FFT's buffers hold */
    int ends;  /* the most that one launch solves; 0 if the model solves none */
    rp_cl_fft fft;
    rp_cl_pghi pghi;
    rephase_profile *profile; /* the caller's, while one is being taken; else NULL */
    rp_cl_timing *timings;    /* [timing_count]: its commands so far */
    int64_t timing_count, timing_room;
} rp_cl;

#endif
