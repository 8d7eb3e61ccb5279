/** @file
 * Streams, which turn frames into sound as they arrive, and time-scaling and pitch shifting.
 *
 * A rephase_stream takes frames and a rephase_stretcher takes samples. Both refine the phase in a
 * sliding block of frames on the CPU (Le Roux 2008, section 4.7.2), and both are used alike: push
 * input and pull output by turns; at the end flush, and pull until nothing comes. The output does
 * not depend on how the input is cut into pushes. After their creation neither allocates or locks,
 * apart from FFTW's own scratch at FFT sizes with a large prime factor.
 *
 * rephase_stretch_run() time-scales a whole signal instead, and refines it with the solver.
 *
 * In time-scaling, audio is interleaved, `[samples][channels]`, and lengths count the samples of
 * one channel. The phases of all channels are rotated alike, which keeps their stereo image.
 *
 * All arrays and options stay the caller's, and need only last for the call. After a failure,
 * rephase_last_error() says why.
 */
#ifndef REPHASE_STREAM_H
#define REPHASE_STREAM_H

#include <rephase/solver.h>

/** The lowest speed of time-scaling. */
#define REPHASE_MIN_SPEED 0.05
/** The highest speed of time-scaling. */
#define REPHASE_MAX_SPEED 20.0
/** The largest change of pitch, up or down, in semitones. */
#define REPHASE_MAX_PITCH 48.0

/** How a stream or a stretcher refines the phase. Fill it with rephase_stream_options_init().
 *
 * Linear bins get sweeps of a stencil. Mel bands get projections that also fit the magnitudes to
 * the bands, unless `method`, `order` or `relaxation` selects sweeps. */
typedef struct rephase_stream_options {
    size_t size;     /**< The struct's size in bytes, which the init function sets. */
    int lookahead;   /**< Frames that must follow one before it is final: 0 to 1024; default 12. */
    int iterations;  /**< Passes over the block for each frame: 0 to 1000; default -1, tuned. */
    int order;       /**< The stencil's bins on each side, the papers' l; default -1, tuned. */
    rephase_isa isa; /**< The CPU's instruction set; by default the best that it has. */
    /** Above 0 and below 2, where 1 is the papers' update and more overshoots it; default -1,
     * tuned. */
    double relaxation;
    /** Only for a stream of mel bands. With REPHASE_INIT_AUTO, the default, noise and a small
     * neural network make up the detail that the bands lack. Any other value leaves both out.
     * Frames start from PGHI or from the phase that is pushed, whatever this says. */
    rephase_init init;
    /** Only for a stream of mel bands. Any value but REPHASE_METHOD_AUTO, the default, selects the
     * sweeps of REPHASE_METHOD_LWS, which is the one named method that streams have. */
    rephase_method method;
} rephase_stream_options;

/** Fills stream options with their defaults.
 *
 * @param[out] options The struct to fill.
 * @param size `sizeof *options`, as the caller was compiled.
 *
 * @par Thread safety
 * Any number of threads may call it at once.
 */
REPHASE_API void rephase_stream_options_init(rephase_stream_options *options, size_t size);

/** Turns the frames of one channel into samples, with a fixed delay. */
typedef struct rephase_stream rephase_stream;

/** Creates a stream. The caller releases it with rephase_stream_destroy().
 *
 * @param geometry The STFT that made the frames. Its hop must be at least 1/64 of its window, and
 * no longer than it.
 * @param encoding What the frames' values are, or NULL for plain magnitudes.
 * @param options The options, or NULL for the defaults.
 * @param[out] stream The new stream, or NULL on failure.
 * @return REPHASE_OK; REPHASE_ERROR_ARGUMENT; REPHASE_ERROR_LIMIT if a size is too large or the hop
 *     too small; or REPHASE_ERROR_MEMORY.
 *
 * @par Thread safety
 * Any number of threads may call it at once.
 */
REPHASE_API rephase_status rephase_stream_create(const rephase_geometry *geometry,
                                                 const rephase_encoding *encoding,
                                                 const rephase_stream_options *options,
                                                 rephase_stream **stream);

/** Releases a stream, with any output that has not been pulled.
 *
 * @param stream The stream, or NULL.
 *
 * @par Thread safety
 * No other thread may be using the stream.
 */
REPHASE_API void rephase_stream_destroy(rephase_stream *stream);

/** Tells how far a stream's output trails its input.
 *
 * @param stream The stream, or NULL.
 * @return The samples between the end of the newest frame's window and the end of what can be
 *     pulled: `lookahead * hop + win_length - hop`. For NULL, 0.
 *
 * @par Thread safety
 * Any thread may call it while the stream exists.
 */
REPHASE_API int64_t rephase_stream_latency(const rephase_stream *stream);

/** Gives frames to a stream, and does the work for them.
 *
 * It stops early when about 16 hops of output are waiting: pull those, and push the rest. It also
 * stops at a bad frame, and returns an error. The frames before that one have gone in, and the
 * stream can go on without it.
 *
 * @param stream The stream.
 * @param values `[frames][rows]`, in the stream's encoding.
 * @param phase Complex `[frames][bins]`, whose angles the frames start from; or NULL to start each
 *     frame from those before it.
 * @param frames The number of frames, which may be 0.
 * @param[out] taken How many of them went in.
 * @return REPHASE_OK; REPHASE_ERROR_ARGUMENT, also while a flush has not been pulled to its end;
 *     REPHASE_ERROR_DATA for a value that gives no magnitude or a phase that is not finite; or
 *     REPHASE_ERROR_LIMIT after REPHASE_MAX_FRAMES frames, or for a magnitude above 1e9. If the
 *     first sound was already that loud, the limit is about a million times its peak.
 *
 * @par Thread safety
 * One thread at a time may use a stream.
 */
REPHASE_API rephase_status rephase_stream_push(rephase_stream *stream, const float *values,
                                               const float *phase, int64_t frames, int64_t *taken);

/** Takes finished samples out of a stream. It never waits for more.
 *
 * @param stream The stream.
 * @param[out] audio `[room]`: the samples.
 * @param room The most samples to write.
 * @return How many it wrote; 0 also if a pointer is NULL.
 *
 * @par Thread safety
 * One thread at a time may use a stream.
 */
REPHASE_API int64_t rephase_stream_pull(rephase_stream *stream, float *audio, int64_t room);

/** Ends a stream's input.
 *
 * The pulls that follow finish the remaining frames, for rephase_transform_length() samples in all.
 * (With a `lookahead` of 0, centred frames and a hop above half the window, it may be a few more.)
 * Once a pull gives fewer samples than it has room for, the stream is as new.
 *
 * @param stream The stream, or NULL.
 *
 * @par Thread safety
 * One thread at a time may use a stream.
 */
REPHASE_API void rephase_stream_flush(rephase_stream *stream);

/** What a change of pitch does to the spectral envelope. */
typedef enum rephase_formants {
    REPHASE_FORMANTS_SHIFT, /**< It moves with the pitch, as for a larger or smaller speaker. */
    REPHASE_FORMANTS_KEEP   /**< It stays in place, as for the same speaker. */
} rephase_formants;

/** How to change a sound's speed and pitch. Fill it with rephase_stretch_options_init(). */
typedef struct rephase_stretch_options {
    size_t size;     /**< The struct's size in bytes, which the init function sets. */
    double speed;    /**< The input's duration over the output's: 0.05 to 20; default 1. */
    double pitch;    /**< Semitones up: -48 to 48; default 0. */
    int sample_rate; /**< In Hz; default 22050. The windows are sized from it. */
    int channels;    /**< 1 to 1024, or with a change of pitch to 128; default 1. */
    /** With NULL, the default, attacks, steady tones and the rest each get a window of their own.
     * Otherwise this STFT alone is used, centered whatever its padding and alignment. */
    const rephase_geometry *geometry;
    int64_t formants; /**< A rephase_formants; default REPHASE_FORMANTS_SHIFT. */
} rephase_stretch_options;

/** Fills stretch options with their defaults, which change nothing.
 *
 * @param[out] options The struct to fill.
 * @param size `sizeof *options`, as the caller was compiled.
 *
 * @par Thread safety
 * Any number of threads may call it at once.
 */
REPHASE_API void rephase_stretch_options_init(rephase_stretch_options *options, size_t size);

/** A whole signal to stretch, and where the result goes. Fill it with rephase_stretch_item_init().
 *
 * Either array may be NULL, and its callback is then used, so that memory need not grow with the
 * length. The callbacks are called on the caller's thread, for one range of samples after another.
 * They return 0 for success; any other value ends the run.
 */
typedef struct rephase_stretch_item {
    size_t size;        /**< The struct's size in bytes, which the init function sets. */
    int64_t length;     /**< The input's samples in each channel. */
    const float *audio; /**< The input, `[length][channels]`. */
    float *out;         /**< The output, `[round(length / speed)][channels]`. */
    /** Fills `audio`, `[samples][channels]`, with the input from `first_sample` on. */
    int (*read_audio)(void *user, int64_t first_sample, int64_t samples, float *audio);
    /** Receives the output from `first_sample` on. `audio` is valid only during the call. */
    int (*write_audio)(void *user, int64_t first_sample, int64_t samples, const float *audio);
    void *user; /**< Passed to both callbacks. */
} rephase_stretch_item;

/** Clears a stretch item, and sets its size.
 *
 * @param[out] item The struct to fill.
 * @param size `sizeof *item`, as the caller was compiled.
 *
 * @par Thread safety
 * Any number of threads may call it at once.
 */
REPHASE_API void rephase_stretch_item_init(rephase_stretch_item *item, size_t size);

/** Changes the speed and the pitch of a whole signal.
 *
 * At speed 1 with no change of pitch, the output is a copy of the input. After a failure, a part of
 * the output may have been written.
 *
 * @param how The speed, the pitch and the audio's format.
 * @param options Those of the solver that refines the phase, or NULL for its defaults.
 * @param item The input and the output.
 * @return REPHASE_OK; REPHASE_ERROR_ARGUMENT; REPHASE_ERROR_DATA for a NaN or Inf;
 *     REPHASE_ERROR_CALLBACK; REPHASE_ERROR_LIMIT; REPHASE_ERROR_MEMORY; or from the solver,
 *     REPHASE_ERROR_DEVICE or REPHASE_CANCELLED.
 *
 * @par Thread safety
 * Any number of threads may call it at once. The solver may start threads of its own.
 */
REPHASE_API rephase_status rephase_stretch_run(const rephase_stretch_options *how,
                                               const rephase_options *options,
                                               const rephase_stretch_item *item);

/** Changes the speed of a whole signal with one STFT: a short form of rephase_stretch_run().
 *
 * @param geometry The STFT, which must not be NULL.
 * @param options Those of the solver that refines the phase, or NULL for its defaults.
 * @param audio The input, `[length][channels]`.
 * @param length Its samples in each channel.
 * @param channels From 1 to 1024.
 * @param speed From REPHASE_MIN_SPEED to REPHASE_MAX_SPEED; below 1 slows down.
 * @param[out] out The output, `[round(length / speed)][channels]`.
 * @return The statuses of rephase_stretch_run().
 *
 * @par Thread safety
 * Any number of threads may call it at once. The solver may start threads of its own.
 */
REPHASE_API rephase_status rephase_stretch(const rephase_geometry *geometry,
                                           const rephase_options *options, const float *audio,
                                           int64_t length, int channels, double speed, float *out);

/** Changes the speed and the pitch of a sound as its samples arrive. */
typedef struct rephase_stretcher rephase_stretcher;

/** Creates a stretcher. The caller releases it with rephase_stretcher_destroy().
 *
 * Without a geometry, it uses as many windows as its look-ahead allows: one of 7 frames or more
 * treats attacks apart, and one of 12 or more steady tones too.
 *
 * @param how The first speed, the pitch and the audio's format.
 * @param options The look-ahead and the refinement, or NULL for the defaults.
 * @param[out] stretcher The new stretcher, or NULL on failure.
 * @return The statuses of rephase_stream_create().
 *
 * @par Thread safety
 * Any number of threads may call it at once.
 */
REPHASE_API rephase_status rephase_stretcher_open(const rephase_stretch_options *how,
                                                  const rephase_stream_options *options,
                                                  rephase_stretcher **stretcher);

/** Creates a stretcher with one STFT and no change of pitch: a short form of
 * rephase_stretcher_open(). The caller releases it with rephase_stretcher_destroy().
 *
 * @param geometry The STFT, which must not be NULL.
 * @param options The look-ahead and the refinement, or NULL for the defaults.
 * @param channels From 1 to 1024.
 * @param speed From REPHASE_MIN_SPEED to REPHASE_MAX_SPEED; below 1 slows down.
 * @param[out] stretcher The new stretcher, or NULL on failure.
 * @return The statuses of rephase_stream_create().
 *
 * @par Thread safety
 * Any number of threads may call it at once.
 */
REPHASE_API rephase_status rephase_stretcher_create(const rephase_geometry *geometry,
                                                    const rephase_stream_options *options,
                                                    int channels, double speed,
                                                    rephase_stretcher **stretcher);

/** Releases a stretcher, with any output that has not been pulled.
 *
 * @param stretcher The stretcher, or NULL.
 *
 * @par Thread safety
 * No other thread may be using the stretcher.
 */
REPHASE_API void rephase_stretcher_destroy(rephase_stretcher *stretcher);

/** Sets the speed for the samples that are pushed after this call. It outlasts a flush.
 *
 * @param stretcher The stretcher.
 * @param speed From REPHASE_MIN_SPEED to REPHASE_MAX_SPEED; below 1 slows down.
 * @return REPHASE_OK, or REPHASE_ERROR_ARGUMENT with the speed unchanged.
 *
 * @par Thread safety
 * One thread at a time may use a stretcher.
 */
REPHASE_API rephase_status rephase_stretcher_set_speed(rephase_stretcher *stretcher, double speed);

/** Gives samples to a stretcher.
 *
 * It stops early when its buffers are full: pull, and push the rest. It also stops at or shortly
 * before a NaN or Inf, and returns an error; the stretcher can go on with other samples.
 *
 * @param stretcher The stretcher.
 * @param audio `[length][channels]`.
 * @param length The samples in each channel, which may be 0.
 * @param[out] taken How many of them went in.
 * @return REPHASE_OK; REPHASE_ERROR_ARGUMENT, also while a flush has not been pulled to its end; or
 *     REPHASE_ERROR_DATA for a NaN or Inf. If the work itself has failed, here or in a pull, as for
 *     audio so loud that its spectrum overflows, each push returns REPHASE_ERROR_LIMIT or
 *     REPHASE_ERROR_DATA until the stretcher has been flushed.
 *
 * @par Thread safety
 * One thread at a time may use a stretcher.
 */
REPHASE_API rephase_status rephase_stretcher_push(rephase_stretcher *stretcher, const float *audio,
                                                  int64_t length, int64_t *taken);

/** Takes samples out of a stretcher, as many as the input so far allows.
 *
 * It does the work that a push had to leave for lack of room. If that fails, the output stops
 * short.
 *
 * @param stretcher The stretcher.
 * @param[out] audio `[room][channels]`: the samples.
 * @param room The most samples to write in each channel.
 * @return How many it wrote in each channel; 0 also if a pointer is NULL.
 *
 * @par Thread safety
 * One thread at a time may use a stretcher.
 */
REPHASE_API int64_t rephase_stretcher_pull(rephase_stretcher *stretcher, float *audio,
                                           int64_t room);

/** Ends a stretcher's input.
 *
 * The pulls that follow give the rest of the output. Once a pull gives fewer samples than it has
 * room for, the stretcher is ready for a new signal.
 *
 * @param stretcher The stretcher, or NULL.
 *
 * @par Thread safety
 * One thread at a time may use a stretcher.
 */
REPHASE_API void rephase_stretcher_flush(rephase_stretcher *stretcher);

#endif
