/** @file
 * Phase reconstruction, the library's main job: create a solver once, then run it on any number of
 * items. An item is one spectrogram.
 *
 * A solver is made from a geometry (transform.h), which describes the STFT, an encoding
 * (encoding.h), which says what the values mean, and the options here. rephase_solver_invert() is
 * the simplest way to run it. For frames that arrive one by one, see stream.h. */
#ifndef REPHASE_SOLVER_H
#define REPHASE_SOLVER_H

#include <rephase/encoding.h>

/** The tuned recipes. Later releases may improve them, and so give other samples. */
typedef enum rephase_quality {
    REPHASE_QUALITY_DEFAULT, /**< A balance of time and quality. */
    REPHASE_QUALITY_FAST,    /**< The fewest iterations. */
    REPHASE_QUALITY_BEST,    /**< Many more iterations, exact ones among them. */
    REPHASE_QUALITY_MAX      /**< The most iterations: hundreds, or over a thousand. */
} rephase_quality;

/** The named methods, which keep their meaning from release to release. */
typedef enum rephase_method {
    REPHASE_METHOD_AUTO,      /**< None: the recipe for `quality` runs. */
    REPHASE_METHOD_LWS,       /**< Le Roux 2010, eq. 11: truncated modified. A stencil method. */
    REPHASE_METHOD_TRUNCATED, /**< Le Roux 2010, eq. 9. A stencil method. */
    REPHASE_METHOD_MODIFIED,  /**< Le Roux 2010, eq. 10. */
    REPHASE_METHOD_GL,        /**< Griffin-Lim. */
    REPHASE_METHOD_FGL,       /**< Griffin-Lim with momentum, as in librosa. */
    REPHASE_METHOD_AUXILIARY, /**< The auxiliary-function update. */
    REPHASE_METHOD_RAAR /**< Relaxed averaged alternating reflections (Luke 2005), annealed. */
} rephase_method;

/** The order in which a stencil method updates bins. */
typedef enum rephase_scheme {
    REPHASE_SCHEME_AUTO,         /**< Multicolor. */
    REPHASE_SCHEME_MULTICOLOR,   /**< Even bins, then odd, of frames too far apart to interact. */
    REPHASE_SCHEME_CHECKERBOARD, /**< By the parity of frame + bin. */
    REPHASE_SCHEME_SEQUENTIAL,   /**< Bin by bin, the paper's on-the-fly. CPU only. */
    REPHASE_SCHEME_STEPWISE      /**< All at once. */
} rephase_scheme;

/** The phase that the iterations start from. */
typedef enum rephase_init {
    /** The item's phase if it has one. Otherwise the recipe's, or zero for a named method. For mel
     * bands, a recipe then makes up their missing detail with noise and a small neural network. Any
     * other start does without both. */
    REPHASE_INIT_AUTO,
    REPHASE_INIT_ZERO,   /**< Zero in every bin. */
    REPHASE_INIT_RANDOM, /**< Uniform, from `seed`. */
    REPHASE_INIT_PGHI,   /**< Phase gradient heap integration: an estimate from the magnitudes. */
    /** The item's phase. A recipe stays near it, and a named method only starts from it. */
    REPHASE_INIT_INPUT
} rephase_init;

/** The mean magnitude that a stencil method's threshold multiplies. */
typedef enum rephase_reference {
    REPHASE_REFERENCE_AUTO,   /**< Global if `threshold` is set, and else local. */
    REPHASE_REFERENCE_GLOBAL, /**< The whole item's, as in the papers. */
    REPHASE_REFERENCE_LOCAL   /**< That of the frames and bins nearby. */
} rephase_reference;

/** Whether the channels in an item's `group` start from one shared phase, which keeps the centre of
 * a stereo image. Channels that bring a phase are never linked. */
typedef enum rephase_link {
    /** A recipe links up to 8 channels, at the frequencies and times where they are alike, unless
     * `init` is zero or random. */
    REPHASE_LINK_AUTO,
    REPHASE_LINK_ON, /**< Everywhere, with a named method too. */
    REPHASE_LINK_OFF /**< Each channel comes out as if it were alone. */
} rephase_link;

/** Where a solver runs. */
typedef enum rephase_backend {
    REPHASE_BACKEND_AUTO,  /**< The CPU, unless a long job measures faster on a GPU. */
    REPHASE_BACKEND_CPU,   /**< The CPU. OpenCL is not loaded. */
    REPHASE_BACKEND_OPENCL /**< An OpenCL device. It fails rather than use the CPU. */
} rephase_backend;

/** The CPU's instruction set. Each gives slightly different bits. */
typedef enum rephase_isa {
    REPHASE_ISA_AUTO,     /**< That of rephase_cpu_isa(). */
    REPHASE_ISA_SCALAR,   /**< The plain reference. */
    REPHASE_ISA_BASELINE, /**< SSE2 or NEON. */
    REPHASE_ISA_AVX2,     /**< AVX2 with FMA. */
    REPHASE_ISA_AVX512    /**< AVX-512 F, DQ and VL. */
} rephase_isa;

/** What a progress callback is told. The library owns it, and may add fields at its end. The fields
 * after the first are set only after a measured iteration (see rephase_options::monitor). */
typedef struct rephase_progress {
    double frames;  /**< Solved so far in this run. Partly solved frames count in part. */
    int64_t item;   /**< The index of the item that was measured. */
    int iteration;  /**< How many are done: 0 for the start, and -1 if nothing was measured. */
    int iterations; /**< How many there will be, at most. */
    double seconds; /**< Spent on this item, without the measuring. */
    double spectral_convergence_db; /**< How far the audio's magnitudes are from the wanted ones. */
    double inconsistency_db;        /**< How far the complex frames are from the audio's STFT. */
} rephase_progress;

/** How a solver works. Fill it with rephase_options_init(). Numbers that are left at -1 take a
 * value tuned for the geometry. */
typedef struct rephase_options {
    size_t size;             /**< Set by rephase_options_init(). */
    rephase_quality quality; /**< The recipe that runs if no method does. */
    /** AUTO becomes LWS if an option from `scheme` to `reference` is set, and else FGL if
     * `momentum` is. A method takes the place of the recipe, with a warning if one was asked
     * for. */
    rephase_method method;
    rephase_init init; /**< The starting phase. */
    int iterations;    /**< In all; for a stencil method, without `finish`. */
    uint64_t seed;     /**< For a random start, and for the noise in and above mel bands. */
    double momentum;   /**< Of the exact iterations: 0 to 1, with librosa's meaning. */
    double target_db;  /**< Stop an item at this spectral convergence (< 0); 0: never. */

    rephase_scheme scheme; /**< Stencil methods: the order of updates. */
    int order;  /**< Stencil methods: the papers' l, bins on each side, 0 to n_fft / 2. */
    int reach;  /**< Stencil methods: frames on each side. With an `order`, -1 is all that overlap.
                 */
    int finish; /**< Stencil methods: exact FGL iterations after the sweeps. */
    double relaxation; /**< Stencil methods: above 0 and below 2; 1 is the papers' update. */
    /** Stencil methods: (a, b, c). Iteration k updates the bins above a exp(-b k^c) times the mean
     * magnitude, so a = 0 updates every bin. */
    double threshold[3];
    rephase_reference reference; /**< Stencil methods: which mean that is. */

    rephase_backend backend; /**< Where it runs. */
    int device;              /**< An index for rephase_device_get(); -1: the best one. */
    int threads;             /**< 0: all allowed cores. The result does not depend on it. */
    rephase_isa isa;         /**< Naming one also keeps `backend` AUTO on the CPU. */
    /** Measure after every this many iterations, for `progress`; 0: never. Each item is then held
     * in memory whole. */
    int monitor;
    int64_t device_memory; /**< Bytes of the device to use at most; 0: what it has. */

    /** Called now and then on the thread that runs the solver, or NULL. A nonzero result
     * cancels. */
    int (*progress)(void *user, const rephase_progress *progress);
    /** Gets each warning, on the thread that creates or runs the solver; or NULL. The text lasts
     * only during the call. */
    void (*log)(void *user, const char *warning);
    void *user; /**< Passed to both. It must last as long as the solver. */

    /** In place of `device`: bit i for device i. They share a run's items. */
    uint64_t devices;

    int64_t link; /**< A #rephase_link. */

    /** Nonzero: `quality` was chosen on purpose. This matters only for #REPHASE_QUALITY_DEFAULT,
     * which cannot otherwise be told from no choice, and gives no warning when a method displaces
     * it. */
    int64_t quality_given;
} rephase_options;

/** For rephase_options::devices: every device that opens. */
#define REPHASE_ALL_DEVICES UINT64_MAX

/** Fills options with their defaults: the default recipe, on all cores.
 *
 * @param[out] options The struct to fill.
 * @param size Its sizeof.
 * @par Thread safety
 * Safe in any thread. */
REPHASE_API void rephase_options_init(rephase_options *options, size_t size);

/** A setting that an item's values plainly do not fit. The item is solved all the same. The verdict
 * depends on the item alone, not on the rest of the run. rephase_identify() finds better
 * settings. */
typedef enum rephase_misfit {
    REPHASE_MISFIT_NONE, /**< Nothing was found, which does not prove the settings right. */
    REPHASE_MISFIT_HOP,  /**< The values come from another hop. */
    REPHASE_MISFIT_SCALE /**< They are on another scale, such as power for magnitude. */
} rephase_misfit;

/** The most channels that are linked, or sources in a mixture. */
#define REPHASE_MAX_GROUP 32

/** One spectrogram, and where its result goes. Fill it with rephase_item_init().
 *
 * Each array may be replaced by a callback, so that no item has to fit in memory. A callback
 * returns 0 for success, and may run on any thread. An item's reads never overlap each other, nor
 * do its writes. Values are read more than once, in any order, and even after the last write.
 * Writes come in order, but start again at 0 if a GPU fails and the CPU takes over. */
typedef struct rephase_item {
    size_t size;          /**< Set by rephase_item_init(). */
    int64_t frames;       /**< 1 to #REPHASE_MAX_FRAMES. */
    const float *values;  /**< [frames][rows], as the encoding says. */
    int64_t frame_stride; /**< Floats from frame to frame in `values`. If both are 0: rows. */
    int64_t row_stride;   /**< Floats from row to row in `values`. If both are 0: 1. */
    const float *phase;   /**< Complex [frames][bins] whose angles are known, or NULL. */
    const uint8_t *mask;  /**< [frames][bins], nonzero where that angle is to be kept; or NULL. */
    int64_t length;       /**< Samples wanted; -1: those of rephase_solver_length(). */
    float *audio;         /**< Out: [length]; or NULL. */
    float *spectrum;      /**< Out: complex [frames][bins]; or NULL. */

    /** In place of `values`: fills [frames][rows]. */
    int (*read_values)(void *user, int64_t first_frame, int64_t frames, float *values);
    /** In place of `phase`: fills complex [frames][bins]. */
    int (*read_phase)(void *user, int64_t first_frame, int64_t frames, float *phase);
    /** In place of `mask`: fills [frames][bins]. */
    int (*read_mask)(void *user, int64_t first_frame, int64_t frames, uint8_t *mask);
    /** Gets the audio piece by piece. The samples last only during the call. */
    int (*write_audio)(void *user, int64_t first_sample, int64_t samples, const float *audio);
    /** Gets complex [frames][bins] piece by piece, likewise. */
    int (*write_spectrum)(void *user, int64_t first_frame, int64_t frames, const float *spectrum);
    void *user; /**< Passed to this item's callbacks. */

    rephase_status status; /**< Out: how this item ended. */
    int iterations;        /**< Out: how many ran. */

    /** Nonzero: the reads may overlap after all, so that reading does not limit one long item. */
    int64_t concurrent_reads;

    /** Items that belong together, with equal `frames`: the channels of one sound, or with a
     * mixture the sources that sum to it. They take the place of this item's own arrays and
     * `frames`, and if one fails, so does this. NULL: there is no group. */
    struct rephase_item *group;
    int64_t group_size; /**< The items in `group`. */
    /** [length]: the audio that the group's sources sum to; or NULL. Its STFT must have their
     * `frames`, and its length is their default. */
    const float *mixture;
    /** In place of `mixture`: fills [samples]. */
    int (*read_mixture)(void *user, int64_t first_sample, int64_t samples, float *audio);

    /** Out: a #rephase_misfit. A group's is set on this item, not on those in `group`: for linked
     * channels the first one's, and otherwise that of any. Items with a phase or a mixture are not
     * checked. */
    int64_t misfit;

    /** Out: how many frames were taken for constant padding, and made silent. A group's is set on
     * this item, and is the most of any in `group`.
     *
     * Features are often padded to a fixed length with a constant, which on a log scale or after a
     * normalisation stands for loud noise. Such a frame has one value in all its 8 or more rows, as
     * it is given or once `mean` and `deviation` are undone, and lies above the encoding's floor.
     * Among mel bands without a `range`, every such frame is padding. Elsewhere a click could give
     * one, so only a run of equal frames at an end of the item counts. */
    int64_t padded_frames;
} rephase_item;

/** Fills an item with its defaults: no arrays or callbacks, and the default length.
 *
 * @param[out] item The struct to fill.
 * @param size Its sizeof.
 * @par Thread safety
 * Safe in any thread. */
REPHASE_API void rephase_item_init(rephase_item *item, size_t size);

/** Items that are handed over one by one, for jobs too large to list. Fill it with
 * rephase_queue_init(). Both callbacks may run on several threads at once. */
typedef struct rephase_queue {
    size_t size; /**< Set by rephase_queue_init(). */
    /** Fills an initialised item and returns nonzero, or returns 0 if none is left. It may be asked
     * again after that. What the item points to must last until its `done`. */
    int (*next)(void *user, rephase_item *item);
    /** Called once for each item, in any order. `error` is NULL, or tells why the item failed. */
    void (*done)(void *user, const rephase_item *item, const char *error);
    void *user; /**< Passed to both. */
    /** About how many items will come, with a group's each counted; 0: unknown. This and `frames`
     * guide the use of threads and the choice of backend. */
    int64_t items;
    int64_t frames; /**< About how many frames they have in all; 0: unknown. */
} rephase_queue;

/** Fills a queue with its defaults: no callbacks, and unknown totals.
 *
 * @param[out] queue The struct to fill.
 * @param size Its sizeof.
 * @par Thread safety
 * Safe in any thread. */
REPHASE_API void rephase_queue_init(rephase_queue *queue, size_t size);

/** A solver. It keeps its plans and buffers from run to run. */
typedef struct rephase_solver rephase_solver;

/** Creates a solver. It copies all that it needs of the three structs and their arrays.
 *
 * @param geometry The STFT.
 * @param encoding What the values mean; NULL: linear magnitudes.
 * @param options How to solve; NULL: the defaults.
 * @param[out] solver The new solver, which you free with rephase_solver_destroy(); NULL on failure.
 * @return #REPHASE_OK; #REPHASE_ERROR_ARGUMENT, #REPHASE_ERROR_DATA or #REPHASE_ERROR_LIMIT for a
 * wrong setting; #REPHASE_ERROR_MEMORY; or #REPHASE_ERROR_DEVICE if `backend` is OPENCL and that
 * fails.
 * @par Thread safety
 * Safe in any thread. */
REPHASE_API rephase_status rephase_solver_create(const rephase_geometry *geometry,
                                                 const rephase_encoding *encoding,
                                                 const rephase_options *options,
                                                 rephase_solver **solver);

/** Frees a solver.
 *
 * @param solver The solver, or NULL.
 * @par Thread safety
 * No other call may be using this solver. */
REPHASE_API void rephase_solver_destroy(rephase_solver *solver);

/** The samples that an item gives by default.
 *
 * @param solver The solver.
 * @param frames The item's frames.
 * @return The number of samples; 0 if `solver` is NULL or `frames` is out of range.
 * @par Thread safety
 * Safe in any thread, even during a run. */
REPHASE_API int64_t rephase_solver_length(const rephase_solver *solver, int64_t frames);

/** Turns one spectrogram into audio. This is rephase_solver_run() on one item.
 *
 * @param solver The solver.
 * @param values [frames][rows], as the encoding says.
 * @param frames How many there are.
 * @param[out] audio [length], which you own.
 * @param length The samples wanted, usually those of rephase_solver_length(). The audio is cut or
 *     padded with zeros to that.
 * @return As rephase_solver_run().
 * @par Thread safety
 * One thread at a time for each solver. */
REPHASE_API rephase_status rephase_solver_invert(rephase_solver *solver, const float *values,
                                                 int64_t frames, float *audio, int64_t length);

/** Solves each item as if it were alone. A bad item does not stop the others. The call returns when
 * all have ended, and keeps no pointer to them.
 *
 * @param solver The solver.
 * @param[in,out] items [count]. Each gets its result, `status`, `iterations`, `misfit` and
 *     `padded_frames`. Those that a stopped run never reached get only their `status`.
 * @param count How many there are; it may be 0.
 * @return #REPHASE_OK if all succeeded. If the run as a whole stopped, #REPHASE_CANCELLED,
 *     #REPHASE_ERROR_MEMORY or #REPHASE_ERROR_DEVICE. Otherwise the status of the first item that
 *     failed, such as #REPHASE_ERROR_DATA for a NaN.
 * @par Thread safety
 * One thread at a time for each solver. The run starts threads of its own, which end with it. */
REPHASE_API rephase_status rephase_solver_run(rephase_solver *solver, rephase_item *items,
                                              int64_t count);

/** Like rephase_solver_run(), for items that come from a queue as the solver needs them.
 *
 * @param solver The solver.
 * @param queue The callbacks. Each item that `next` gives gets its `done`, even if the run stops.
 * @return #REPHASE_OK, #REPHASE_ERROR_ARGUMENT for a wrong queue, or why the run as a whole
 * stopped. An item's own failure goes to `done` alone.
 * @par Thread safety
 * As rephase_solver_run(). */
REPHASE_API rephase_status rephase_solver_run_queue(rephase_solver *solver,
                                                    const rephase_queue *queue);

/** Makes the current run, or else the next one, end soon with #REPHASE_CANCELLED. The solver can be
 * used again afterwards.
 *
 * @param solver The solver, or NULL.
 * @par Thread safety
 * Safe in any thread, and in a signal handler. */
REPHASE_API void rephase_solver_cancel(rephase_solver *solver);

/** Tells the options in force, with the tuned ones spelled out. `backend`, `device`, `devices` and
 * `isa` tell where the last run ended. A recipe has steps that no option names, so a solver that is
 * made from these may give other samples.
 *
 * @param solver The solver.
 * @param[in,out] options A struct from rephase_options_init(), which is overwritten.
 * @par Thread safety
 * Not during a run of this solver. */
REPHASE_API void rephase_solver_options(const rephase_solver *solver, rephase_options *options);

/** The room in rephase_profile::stages. */
#define REPHASE_MAX_STAGES 16

/** One sort of work on a device, added up over a run. */
typedef struct rephase_stage {
    /** "upload", "sweep", "fft" and so on, as a constant string. Later releases may have others. */
    const char *name;
    double seconds;   /**< On the device, from its profiling events; NaN if it keeps none. */
    double bytes;     /**< Of its memory: each array once a launch, as if no bin were skipped. */
    int64_t launches; /**< A transfer, or a transform of clFFT, counts as one. */
} rephase_stage;

/** Where a run's time went. */
typedef struct rephase_profile {
    size_t size;           /**< Set it to sizeof(rephase_profile). */
    double host_seconds;   /**< CPU time of the library's own threads, callbacks included. */
    double copy_bandwidth; /**< Bytes read and written a second by a copy on the device, or NaN. */
    int64_t stage_count;   /**< Those of `stages` that are set; 0 on the CPU. */
    rephase_stage stages[REPHASE_MAX_STAGES]; /**< Several devices are added up. */
} rephase_profile;

/** Like rephase_solver_run(), and also tells where the time went.
 *
 * @param solver The solver.
 * @param[in,out] items As for rephase_solver_run().
 * @param count How many there are.
 * @param[in,out] profile A struct with its `size` set, which is overwritten.
 * @return As rephase_solver_run().
 * @par Thread safety
 * As rephase_solver_run(). */
REPHASE_API rephase_status rephase_solver_profile(rephase_solver *solver, rephase_item *items,
                                                  int64_t count, rephase_profile *profile);

/** Finds the instruction set that #REPHASE_ISA_AUTO stands for.
 *
 * @return The widest that this processor and this build share.
 * @par Thread safety
 * Safe in any thread. */
REPHASE_API rephase_isa rephase_cpu_isa(void);

/** An OpenCL device, as its driver describes it. */
typedef struct rephase_device {
    size_t size;        /**< Set it to sizeof(rephase_device). */
    char name[128];     /**< The device's. */
    char platform[128]; /**< The name of its OpenCL platform. */
    char driver[64];    /**< The driver's version. */
    int is_gpu;         /**< Nonzero for a GPU. */
    int compute_units;  /**< Cores, or a GPU's multiprocessors. */
    int64_t memory;     /**< Bytes. */
    int opencl_version; /**< 120 for OpenCL 1.2, and so on; 0 if the driver does not say. */
    /** 0 if it is older than OpenCL 1.2. It is then passed over, and refused if it is named. */
    int is_supported;
} rephase_device;

/** Counts the OpenCL devices of all platforms. This loads their drivers.
 *
 * @return How many there are. With none, rephase_last_error() tells why.
 * @par Thread safety
 * Safe in any thread. */
REPHASE_API int rephase_device_count(void);

/** Describes an OpenCL device.
 *
 * @param index From 0 to rephase_device_count() - 1.
 * @param[in,out] device A struct with its `size` set, which is overwritten.
 * @return #REPHASE_OK, #REPHASE_ERROR_ARGUMENT for a struct without a size, or
 * #REPHASE_ERROR_DEVICE if there is no such device.
 * @par Thread safety
 * Safe in any thread. */
REPHASE_API rephase_status rephase_device_get(int index, rephase_device *device);

#endif
