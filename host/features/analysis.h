/* From audio to encoded values: the opposite direction to encoding.h's decoding. The module also
 * implements the public rephase_analyze and rephase_decode, which work on whole arrays. */
#ifndef RP_ANALYSIS_H
#define RP_ANALYSIS_H

#include "encoding.h"

/* Encodes `audio` [length] as `values` [frames][codec->given_rows], with as many frames as
 * rp_frames_of gives. This is rephase_analyze without its checks, for a codec that was created for
 * the transform's geometry. It can fail only for lack of memory. */
rephase_status rp_encode_audio(rephase_transform *t, const rp_codec *codec, const float *audio,
                               int64_t length, float *values);

#endif
