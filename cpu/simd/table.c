/* The SIMD template: an rp_kernels written once over vectors of LANES floats. The build compiles
 * this file once for each instruction set (rephase_simd in CMakeLists.txt), and defines LANES
 * (4, 8 or 16), the table's name TABLE and its ISA. The headers beside it are its parts, and
 * nothing else includes them:
 *
 *   vector.h, shuffle.h, words.h   operations on vectors
 *   sweep.h                        a sweep: which bins to update, and their update
 *   summing.h, sum_*.h             the stencil's sums, which sweep.h calls
 *   fft.h                          the complex FFT
 *   spectrum.h                     from that FFT to bins and back, and the projections
 *   mel.h                          expanding mel bands, and fitting magnitudes to them
 *   network.h                      the layers of the mel recipes' network
 *   magnitudes.h                   the kernels of RP_REFINE and RP_COMPARE
 *   pghi.h, start.h                the starting phase, and the levels of thresholds
 *
 * Before you change them:
 *
 *   - Most functions are INLINE and are called with constants: sizes, flags, even functions. The
 *     compiler makes a copy for each call, unrolls its loops, drops its branches and keeps its
 *     small arrays in registers. An `if` on such a parameter costs nothing at run time.
 *   - Loops copy what they need of a struct into local variables first. Otherwise the compiler has
 *     to read it again after each store of floats, which might have changed it.
 *   - The file is built with -ffp-contract=fast. The compiler chooses which products to fuse with
 *     sums, so even reshaping an expression can change the output's last bits. If `objdump -d`
 *     shows the same code before and after, a change is harmless.
 *   - The specialised sums and FFTs exist only with NDEBUG, so time and test a Release build.
 *     tests/library/cpu/ compares each table with the scalar one.
 */
#include "magnitudes.h"
#include "mel.h"
#include "network.h"
#include "pghi.h"
#include "spectrum.h"
#include "start.h"
#include "sweep.h"

#if LANES >= 8 /* with 4 lanes, all FFTs are left to FFTW */
#include "fft.h"
#endif

const rp_kernels TABLE = {
    .isa = ISA,
    .block = BLOCK,
    .sweep = sweep,
    .summing_for = summing_for,
    .prepare_sweep = prepare_sweep,
    .integrate = integrate,
    .local_levels = local_levels,
    .set_angles = set_angles,
    .expand_mel = expand_mel,
    .update_mel = update_mel,
    .convolve = convolve,
    .nudge = nudge,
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
