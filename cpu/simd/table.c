/* The SIMD template. The build compiles it once for each instruction set, and defines LANES, the
 * table's name TABLE and its ISA. */
#include "magnitudes.h"
#include "mel.h"
#include "pghi.h"
#include "spectrum.h"
#include "start.h"
#include "sweep.h"

#if LANES >= 8 /* FFTW has vectors of 8 wherever the processor does */
#include "fft.h"
#endif

const rp_kernels TABLE = {
    .isa = ISA,
    .block = BLOCK,
    .sweep = sweep,
    .summing_for = summing_for,
    .rank = rank,
    .integrate = integrate,
    .local_levels = local_levels,
    .set_angles = set_angles,
    .expand_mel = expand_mel,
    .split = split,
    .merge = merge,
    .window = window,
    .overlap_add = overlap_add,
    .impose = impose,
    .recall = recall,
    .reflect = reflect,
    .approach = approach,
    .fit_mel = fit_mel,
    .compare = compare,
    .adopt = adopt,
#if LANES >= 8
    .lanes = LANES,
    .forward = forward,
    .inverse = inverse,
    .analyze = analyze,
    .synthesize = synthesize,
#endif
    .unpack = unpack,
    .pack = pack,
    .impose_packed = impose_packed,
    .reflect_packed = reflect_packed,
    .fit_packed = fit_packed,
};
