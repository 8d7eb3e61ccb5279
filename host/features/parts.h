/* Tells the real and imaginary parts of an STFT from other pairs of matrices with negative values,
 * such as two channels of logarithms or of MFCCs, or logarithms and their phase. axes.c reads the
 * frames, and asks only where the values would otherwise be refused. A wrong "yes" gives wrong
 * audio and a wrong "no" only that refusal, so the tests lean towards "no". */
#ifndef RP_PARTS_H
#define RP_PARTS_H

#include "base/base.h"

typedef enum rp_signs { RP_ONLY_ZEROS, RP_ONE_SIGN, RP_BOTH_SIGNS } rp_signs;

/* The signs among `cells` values. Each part of an STFT has both, unless it is silent. */
rp_signs rp_signs_of(const float *values, int64_t cells);

/* Whether two matrices [frames][rows] are the parts of successive frames of an STFT. */
bool rp_are_complex_parts(const float *real, const float *imaginary, int frames, int rows);

#endif
