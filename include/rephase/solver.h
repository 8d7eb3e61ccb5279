/* Phase reconstruction: create a solver once, then run it on any number of items. */
#ifndef REPHASE_SOLVER_H
#define REPHASE_SOLVER_H

#include <rephase/encoding.h>

typedef enum rephase_quality {
    REPHASE_QUALITY_DEFAULT,
    REPHASE_QUALITY_FAST,
    REPHASE_QUALITY_BEST,
    REPHASE_QUALITY_MAX
} rephase_quality;

typedef enum rephase_method {
    REPHASE_METHOD_AUTO,      /* the recipe for `quality` */
    REPHASE_METHOD_LWS,       /* Le Roux 2010, eq. 11: truncated modified; a stencil method */
    REPHASE_METHOD_TRUNCATED, /* eq. 9; a stencil method */
    REPHASE_METHOD_MODIFIED,  /* eq. 10 */
    REPHASE_METHOD_GL,        /* Griffin-Lim */
    REPHASE_METHOD_FGL,       /* Griffin-Lim with momentum */
    REPHASE_METHOD_AUXILIARY, /* the auxiliary-function update */
    REPHASE_METHOD_RAAR       /* relaxed averaged alternating reflections (Luke 2005), annealed */
} rephase_method;

/* The order in which a stencil method updates bins. */
typedef enum rephase_scheme {
    REPHASE_SCHEME_AUTO,
    REPHASE_SCHEME_MULTICOLOR,   /* even bins, then odd, of frames too far apart to interact */
    REPHASE_SCHEME_CHECKERBOARD, /* by the parity of frame + bin */
    REPHASE_SCHEME_SEQUENTIAL,   /* bin by bin, the paper's on-the-fly; CPU only */
    REPHASE_SCHEME_STEPWISE      /* all at once */
} rephase_scheme;

typedef enum rephase_init {
    REPHASE_INIT_AUTO, /* the item's phase if it has one; else the recipe's, or zero for a method */
    REPHASE_INIT_ZERO,
    REPHASE_INIT_RANDOM,
    REPHASE_INIT_PGHI,
    REPHASE_INIT_INPUT /* the item's phase, which a recipe stays near and a method only starts from
                        */
} rephase_init;

/* The mean magnitude that a threshold multiplies. */
typedef enum rephase_reference {
    REPHASE_REFERENCE_AUTO,
    REPHASE_REFERENCE_GLOBAL, /* the whole item's, as in the papers */
    REPHASE_REFERENCE_LOCAL   /* that of the frames and bins nearby */
} rephase_reference;

/* Whether the channels in an item's `group` start from one shared phase. */
typedef enum rephase_link {
    REPHASE_LINK_AUTO, /* a recipe links up to 8, in the bands and at the times where they are alike
                        */
    REPHASE_LINK_ON,
    REPHASE_LINK_OFF
} rephase_link;

typedef enum rephase_backend {
    REPHASE_BACKEND_AUTO, /* the CPU, unless a long job measures faster on a GPU */
    REPHASE_BACKEND_CPU,
    REPHASE_BACKEND_OPENCL /* runs there or fails */
} rephase_backend;

typedef enum rephase_isa {
    REPHASE_ISA_AUTO,
    REPHASE_ISA_SCALAR,   /* the plain reference */
    REPHASE_ISA_BASELINE, /* SSE2 or NEON */
    REPHASE_ISA_AVX2,
    REPHASE_ISA_AVX512
} rephase_isa;

/* Owned by the library, which may add fields at its end. */
typedef struct rephase_progress {
    double frames; /* solved so far in this run; partly solved frames count in part */
    /* The rest is set only after a measured iteration (see `monitor`); otherwise iteration is -1.
     */
    int64_t item;
    int iteration; /* 0: the start */
    int iterations;
    double seconds; /* spent on this item, without the measuring */
    double spectral_convergence_db;
    double inconsistency_db;
} rephase_progress;

/* Numbers left at -1 take a value tuned for the geometry. */
typedef struct rephase_options {
    size_t size;
    rephase_quality quality;
    rephase_method method; /* AUTO becomes LWS if a stencil option is set, FGL if momentum is */
    rephase_init init;
    int iterations;
    uint64_t seed;
    double momentum;  /* of the exact iterations: 0 to 1, with librosa's meaning */
    double target_db; /* stop an item at this spectral convergence (< 0); 0: never */

    /* Stencil methods only. */
    rephase_scheme scheme;
    int order;           /* the papers' l: bins on each side, 0 to n_fft / 2 */
    int reach;           /* frames on each side; with an `order`, -1 is all that overlap */
    int finish;          /* exact FGL iterations after the sweeps */
    double relaxation;   /* above 0 and below 2; 1 is the papers' update */
    double threshold[3]; /* iteration k updates bins above a exp(-b k^c) mean; a = 0: every bin */
    rephase_reference reference;

    rephase_backend backend;
    int device;  /* an index for rephase_device_get; -1: the best one */
    int threads; /* 0: all allowed cores. The result does not depend on it. */
    rephase_isa isa;
    int monitor;           /* measure after every this many iterations, for `progress`; 0: never */
    int64_t device_memory; /* bytes of the device to use at most; 0: what it has */

    /* Both are called on the thread that runs the solver. A nonzero `progress` cancels. */
    int (*progress)(void *user, const rephase_progress *progress);
    void (*log)(void *user, const char *warning);
    void *user;

    /* In place of `device`: bit i for device i. They share a run's items. */
    uint64_t devices;

    int64_t link; /* a rephase_link */

    /* Nonzero: `quality` was chosen on purpose, even if it is the default. */
    int64_t quality_given;
} rephase_options;

/* Every device that opens. */
#define REPHASE_ALL_DEVICES UINT64_MAX

REPHASE_API void rephase_options_init(rephase_options *options, size_t size);

/* What an item's values plainly do not fit. It is solved all the same; see identify.h. */
typedef enum rephase_misfit {
    REPHASE_MISFIT_NONE,
    REPHASE_MISFIT_HOP,
    REPHASE_MISFIT_SCALE
} rephase_misfit;

/* The most channels that are linked, or sources in a mixture. */
#define REPHASE_MAX_GROUP 32

/* One spectrogram. Each array may come from a callback instead, so that no item has to fit in
 * memory. A callback returns 0 for success and may run on any thread; an item's reads never overlap
 * each other, nor do its writes. Values are read more than once. Writes come in order, but start
 * again at 0 if a GPU fails and the CPU takes over. */
typedef struct rephase_item {
    size_t size;
    int64_t frames;
    const float *values;  /* [frames][rows], as the encoding says */
    int64_t frame_stride; /* of `values`, in floats; both 0: rows and 1 */
    int64_t row_stride;
    const float *phase;  /* complex [frames][bins] whose angles are known, or NULL */
    const uint8_t *mask; /* [frames][bins], nonzero: keep that angle; or NULL */
    int64_t length;      /* samples wanted; -1: rephase_solver_length(frames) */
    float *audio;        /* out, [length]; or NULL */
    float *spectrum;     /* out, complex [frames][bins]; or NULL */

    int (*read_values)(void *user, int64_t first_frame, int64_t frames, float *values);
    int (*read_phase)(void *user, int64_t first_frame, int64_t frames, float *phase);
    int (*read_mask)(void *user, int64_t first_frame, int64_t frames, uint8_t *mask);
    int (*write_audio)(void *user, int64_t first_sample, int64_t samples, const float *audio);
    int (*write_spectrum)(void *user, int64_t first_frame, int64_t frames, const float *spectrum);
    void *user;

    rephase_status status; /* out */
    int iterations;        /* out: how many ran */

    /* Nonzero: the reads may overlap after all, so that reading does not limit one long item. */
    int64_t concurrent_reads;

    /* Items that belong together, with equal `frames`: the channels of one sound, or with a mixture
     * the sources that sum to it. They take the place of this item's own arrays and `frames`, and
     * if one fails, so does this. */
    struct rephase_item *group;
    int64_t group_size;
    /* [length], which must give the sources' `frames`, and is their default `length`. */
    const float *mixture;
    int (*read_mixture)(void *user, int64_t first_sample, int64_t samples, float *audio);

    int64_t misfit; /* out: a rephase_misfit; of a group, any of its items' */
} rephase_item;

REPHASE_API void rephase_item_init(rephase_item *item, size_t size);

/* Items handed over one by one, for jobs too large to list. Both callbacks may run on several
 * threads at once. */
typedef struct rephase_queue {
    size_t size;
    int (*next)(void *user, rephase_item *item); /* fills an initialised item; 0: none is left */
    void (*done)(void *user, const rephase_item *item, const char *error); /* once for each */
    void *user;
    int64_t items;  /* rough totals, with groups' items each counted, which guide the use of */
    int64_t frames; /* threads and the choice of backend; 0: unknown */
} rephase_queue;

REPHASE_API void rephase_queue_init(rephase_queue *queue, size_t size);

typedef struct rephase_solver rephase_solver;

/* `encoding` and `options` may be NULL for their defaults. */
REPHASE_API rephase_status rephase_solver_create(const rephase_geometry *geometry,
                                                 const rephase_encoding *encoding,
                                                 const rephase_options *options,
                                                 rephase_solver **solver);
REPHASE_API void rephase_solver_destroy(rephase_solver *solver);

/* The samples that `frames` frames give by default. */
REPHASE_API int64_t rephase_solver_length(const rephase_solver *solver, int64_t frames);

/* values [frames][rows] -> audio [length] */
REPHASE_API rephase_status rephase_solver_invert(rephase_solver *solver, const float *values,
                                                 int64_t frames, float *audio, int64_t length);

/* Solves each item as if it were alone. A bad item does not stop the others: the status is that of
 * the first which failed. */
REPHASE_API rephase_status rephase_solver_run(rephase_solver *solver, rephase_item *items,
                                              int64_t count);

/* The same, except that an item's failure goes to `done` alone. */
REPHASE_API rephase_status rephase_solver_run_queue(rephase_solver *solver,
                                                    const rephase_queue *queue);

/* Cancels the current run, or else the next one. Safe in any thread and in a signal handler. */
REPHASE_API void rephase_solver_cancel(rephase_solver *solver);

/* Fills an initialised struct with the settings in force, tuned ones spelled out. `backend`,
 * `device`, `devices` and `isa` tell where the last run ended. */
REPHASE_API void rephase_solver_options(const rephase_solver *solver, rephase_options *options);

#define REPHASE_MAX_STAGES 16

typedef struct rephase_stage {
    const char *name; /* "upload", "sweep", "fft" and so on; later releases may have others */
    double seconds;   /* on the device, from its profiling events; NaN if it keeps none */
    double bytes;     /* of its memory: each array once a launch, as if no bin were skipped */
    int64_t launches; /* a transfer or a transform of clFFT counts as one */
} rephase_stage;

typedef struct rephase_profile {
    size_t size;           /* set it to sizeof(rephase_profile) */
    double host_seconds;   /* CPU time of the library's own threads, callbacks included */
    double copy_bandwidth; /* bytes read and written in a second by a copy on the device, or NaN */
    int64_t stage_count;   /* 0 on the CPU */
    rephase_stage stages[REPHASE_MAX_STAGES];
} rephase_profile;

/* rephase_solver_run, which also tells where the time went. Several devices are added up. */
REPHASE_API rephase_status rephase_solver_profile(rephase_solver *solver, rephase_item *items,
                                                  int64_t count, rephase_profile *profile);

/* The widest instruction set that this processor and this build share. */
REPHASE_API rephase_isa rephase_cpu_isa(void);

typedef struct rephase_device {
    size_t size; /* set it to sizeof(rephase_device) */
    char name[128];
    char platform[128];
    char driver[64];
    int is_gpu;
    int compute_units;
    int64_t memory; /* bytes */
} rephase_device;

/* The OpenCL devices of all platforms. With none, rephase_last_error() tells why. */
REPHASE_API int rephase_device_count(void);
REPHASE_API rephase_status rephase_device_get(int index, rephase_device *device);

#endif
