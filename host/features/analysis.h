/* From audio to encoded values. */
#ifndef RP_ANALYSIS_H
#define RP_ANALYSIS_H

#include "encoding.h"

/* rephase_analyze, without its checks. */
rephase_status rp_encode_audio(rephase_transform *t, const rp_codec *codec, const float *audio,
                               int64_t length, float *values);

#endif
