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

/* Time-scaling: speed 0.7 slows down. Audio is interleaved, [samples][channels], and all channels
 * turn by the same phase, which keeps their image. The geometry's padding is not used. */

/* Whole signals; `out` takes round(length / speed) samples. `options` may be NULL. */
REPHASE_API rephase_status rephase_stretch(const rephase_geometry *geometry,
                                           const rephase_options *options, const float *audio,
                                           int64_t length, int channels, double speed, float *out);

typedef struct rephase_stretcher rephase_stretcher;

REPHASE_API rephase_status rephase_stretcher_create(const rephase_geometry *geometry,
                                                    const rephase_stream_options *options,
                                                    int channels, double speed,
                                                    rephase_stretcher **stretcher);
REPHASE_API void rephase_stretcher_destroy(rephase_stretcher *stretcher);

/* Holds from the next frame on. */
REPHASE_API rephase_status rephase_stretcher_set_speed(rephase_stretcher *stretcher, double speed);

/* As for a stream, in samples of each channel. */
REPHASE_API rephase_status rephase_stretcher_push(rephase_stretcher *stretcher, const float *audio,
                                                  int64_t length, int64_t *taken);
REPHASE_API int64_t rephase_stretcher_pull(rephase_stretcher *stretcher, float *audio,
                                           int64_t room);
REPHASE_API void rephase_stretcher_flush(rephase_stretcher *stretcher);

#endif
