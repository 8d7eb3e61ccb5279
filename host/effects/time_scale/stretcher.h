/* The stretcher behind the public handle: time-scaling, and then resampling for a change of pitch.
 */
#ifndef RP_STRETCHER_H
#define RP_STRETCHER_H

#include "scaler.h"

#include <samplerate.h>

struct rephase_stretcher {
    rp_scaler scaler;
    double ratio;         /* of the frequencies */
    SRC_STATE *resampler; /* or NULL, with: */
    float *block;         /* the scaler's samples from `used` to `filled` */
    int64_t used, filled;
    int64_t given, length;  /* of the output; its length is -1 until the input has ended */
    rephase_status failure; /* of the work that a pull did */
};

/* Checks the options, and fills in what they leave open. */
rephase_status rp_stretch_options_read(const rephase_stretch_options *given,
                                       rephase_stretch_options *how);

/* With `offline` options it is refined in long chunks, and its speed stays as it is. */
rephase_status rp_stretcher_create(const rephase_stretch_options *how,
                                   const rephase_options *offline,
                                   const rephase_stream_options *stream,
                                   rephase_stretcher **stretcher);

/* rephase_stretcher_pull, which leaves `failure` to be read. */
int64_t rp_stretcher_take(rephase_stretcher *s, float *audio, int64_t room);

#endif
