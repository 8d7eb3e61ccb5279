/* The stretcher behind the public handle: a scaler (scaler.h), followed by a resampler if the pitch
 * is to change. whole.c uses the same object for whole signals.
 *
 * To multiply the frequencies by a ratio, the scaler makes the sound that many times longer than
 * wanted, and the resampler (libsamplerate) plays it that many times faster. So the scaler's speed
 * is the caller's over the ratio. */
#ifndef RP_STRETCHER_H
#define RP_STRETCHER_H

#include "scaler.h"

#include <samplerate.h>

/* Counts are in samples of each channel. */
struct rephase_stretcher {
    rp_scaler scaler;
    double ratio;         /* of the output's frequencies to the input's */
    SRC_STATE *resampler; /* NULL if the ratio is 1 */
    float *scaled;        /* interleaved: the scaler's output on its way to the resampler */
    int64_t used, filled; /* the resampler has yet to read `scaled` from `used` to `filled` */
    int64_t delivered;    /* output so far */
    int64_t length;       /* of the output, once the input has ended; until then -1 */
    /* Why the scaler or the resampler failed, if one did. A pull cannot return a status, so it is
     * kept here. No more frames are made until a flush has been pulled to its end. */
    rephase_status failure;
};

/* Copies the caller's options, of any release's size, over the defaults into `how`, and checks
 * them. */
rephase_status rp_stretch_options_read(const rephase_stretch_options *given,
                                       rephase_stretch_options *how);

/* Creates a stretcher for options that rp_stretch_options_read has passed. With `offline` options,
 * of this release's size, the solver refines it in long chunks, and its speed must not be changed.
 * If they are NULL it is a stream, with the options `stream` or for NULL the defaults. Release it
 * with rephase_stretcher_destroy. On failure *stretcher is NULL. */
rephase_status rp_stretcher_create(const rephase_stretch_options *how,
                                   const rephase_options *offline,
                                   const rephase_stream_options *stream,
                                   rephase_stretcher **stretcher);

/* As rephase_stretcher_pull, but it does not reset the stretcher at the end of a flush, so that
 * `failure` can still be read. */
int64_t rp_stretcher_take(rephase_stretcher *s, float *audio, int64_t room);

#endif
