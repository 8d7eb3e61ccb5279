/* The SIMD template. The build compiles it once for each instruction set, and defines LANES, the
 * table's name TABLE and its ISA. */
#include "spectrum.h"
#include "sweep.h"

const rp_kernels TABLE = {
    .isa = ISA,
    .block = BLOCK,
    .sweep = sweep,
    .rank = rank,
    .split = split,
    .merge = merge,
    .window = window,
    .overlap_add = overlap_add,
    .impose = impose,
    .fit_mel = fit_mel,
    .unpack = unpack,
    .pack = pack,
    .impose_packed = impose_packed,
};
