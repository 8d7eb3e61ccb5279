/* Reconstruction and time-scaling as the input arrives, by sliding-block updates on the CPU (Le
 * Roux 2008, section 4.7.2).
 *
 * After creation nothing here allocates or locks, apart from FFTW's own scratch at FFT sizes with a
 * large prime factor. The output does not depend on how the input is cut into pushes. */
#ifndef REPHASE_STREAM_H
#define REPHASE_STREAM_H

#include <rephase/solver.h>

#define REPHASE_MIN_SPEED 0.05
#define REPHASE_MAX_SPEED 20.0
#define REPHASE_MAX_PITCH 48.0 /* semitones, up or down */

typedef struct rephase_stream_options {
    size_t size;
    int lookahead;  /* frames that must follow one before it is final: 0 to 1024; default 12 */
    int iterations; /* sweeps of the block for each new frame; -1: tuned */
    int order;      /* the papers' l; -1: tuned */
    rephase_isa isa;
    double relaxation; /* -1: tuned */
} rephase_stream_options;

REPHASE_API void rephase_stream_options_init(rephase_stream_options *options, size_t size);

typedef struct rephase_stream rephase_stream;

/* `encoding` and `options` may be NULL for their defaults. */
REPHASE_API rephase_status rephase_stream_create(const rephase_geometry *geometry,
                                                 const rephase_encoding *encoding,
                                                 const rephase_stream_options *options,
                                                 rephase_stream **stream);
REPHASE_API void rephase_stream_destroy(rephase_stream *stream);

/* Samples between the end of the newest frame's window and the end of what can be pulled. */
REPHASE_API int64_t rephase_stream_latency(const rephase_stream *stream);

/* values: [frames][rows]. phase: complex [frames][bins] to start from, or NULL to start each frame
 * from those before it. `taken` tells how many frames went in: fewer when the output is full, so
 * pull and push the rest. A bad frame is refused and the stream goes on without it. */
REPHASE_API rephase_status rephase_stream_push(rephase_stream *stream, const float *values,
                                               const float *phase, int64_t frames, int64_t *taken);

/* Returns how many samples it wrote, up to `room`. */
REPHASE_API int64_t rephase_stream_pull(rephase_stream *stream, float *audio, int64_t room);

/* Ends the input. Pull until nothing comes; then the stream is as new. */
REPHASE_API void rephase_stream_flush(rephase_stream *stream);

/* Time-scaling and pitch shifting. Audio is interleaved, [samples][channels], and all channels turn
 * by the same phase, which keeps their image. */

typedef enum rephase_formants {
    REPHASE_FORMANTS_SHIFT, /* with the pitch */
    REPHASE_FORMANTS_KEEP   /* a voice's envelope stays in place */
} rephase_formants;

typedef struct rephase_stretch_options {
    size_t size;
    double speed;    /* 0.7 slows down; default 1 */
    double pitch;    /* semitones up */
    int sample_rate; /* Hz; default 22050 */
    int channels;    /* 1 to 1024, or with a pitch 128; default 1 */
    /* NULL: attacks, steady tones and the rest each get a resolution of their own, chosen from the
     * rate. Else this STFT alone is used, without its padding. */
    const rephase_geometry *geometry;
    int64_t formants; /* a rephase_formants */
} rephase_stretch_options;

REPHASE_API void rephase_stretch_options_init(rephase_stretch_options *options, size_t size);

/* A whole signal. Each array may come from a callback instead, which returns 0 for success. They
 * are called in order, on the caller's thread, and memory then does not grow with the length. */
typedef struct rephase_stretch_item {
    size_t size;
    int64_t length;
    const float *audio;
    float *out; /* round(length / speed) samples */
    int (*read_audio)(void *user, int64_t first_sample, int64_t samples, float *audio);
    int (*write_audio)(void *user, int64_t first_sample, int64_t samples, const float *audio);
    void *user;
} rephase_stretch_item;

REPHASE_API void rephase_stretch_item_init(rephase_stretch_item *item, size_t size);

/* `options`, which may be NULL, are those of the solver that refines the phase. */
REPHASE_API rephase_status rephase_stretch_run(const rephase_stretch_options *how,
                                               const rephase_options *options,
                                               const rephase_stretch_item *item);

/* The same for one STFT, with arrays. */
REPHASE_API rephase_status rephase_stretch(const rephase_geometry *geometry,
                                           const rephase_options *options, const float *audio,
                                           int64_t length, int channels, double speed, float *out);

typedef struct rephase_stretcher rephase_stretcher;

/* Without a geometry, a `lookahead` of 7 or more treats attacks apart, and one of 12 or more steady
 * tones too. `options` may be NULL. */
REPHASE_API rephase_status rephase_stretcher_open(const rephase_stretch_options *how,
                                                  const rephase_stream_options *options,
                                                  rephase_stretcher **stretcher);

/* The same for one STFT. */
REPHASE_API rephase_status rephase_stretcher_create(const rephase_geometry *geometry,
                                                    const rephase_stream_options *options,
                                                    int channels, double speed,
                                                    rephase_stretcher **stretcher);
REPHASE_API void rephase_stretcher_destroy(rephase_stretcher *stretcher);

/* Holds for the samples that are pushed from now on. */
REPHASE_API rephase_status rephase_stretcher_set_speed(rephase_stretcher *stretcher, double speed);

/* As for a stream, in samples of each channel. */
REPHASE_API rephase_status rephase_stretcher_push(rephase_stretcher *stretcher, const float *audio,
                                                  int64_t length, int64_t *taken);
REPHASE_API int64_t rephase_stretcher_pull(rephase_stretcher *stretcher, float *audio,
                                           int64_t room);
REPHASE_API void rephase_stretcher_flush(rephase_stretcher *stretcher);

#endif
