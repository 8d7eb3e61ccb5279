/* The CPU backend's inner loops ("kernels"), as one table of functions for each instruction set.
 *
 * scalar.c fills the table with plain C, and is the reference that the tests hold the others to.
 * simd/table.c is compiled once for each vector width. The rest of cpu/ decides which row to
 * work on, and calls a kernel on it. Kernels keep no state, allocate nothing and cannot fail, so
 * any thread may call them on arrays that it alone writes.
 *
 * The letters are those of backend.h: H is a row's complex bins, A their wanted magnitudes, X
 * the STFT of a signal, and M what RP_REFLECT and RP_REFINE keep from step to step.
 *
 * A frame's bins come in three layouts. `pitch` is the number of bins, rounded up to a multiple
 * of RP_LEVEL_BINS, so that loops over whole vectors need no remainder.
 *
 *   In order: `real` [pitch] and `imaginary` [pitch], or `magnitude` [pitch].
 *
 *   In strips (rp_strips), as stores keep H. Index i of the strips holds the bins 2 i and 2 i + 1:
 *
 *       margin | even re, margin | even im, margin | odd re, margin | odd im, margin
 *              ^ row             ^ + stride        ^ + 2 stride     ^ + 3 stride
 *
 *   Packed (rp_packed_fft): the complex FFT of the frame's pairs of samples, from which the bins
 *   still have to be untangled. simd/spectrum.h has the formulas.
 */
#ifndef RP_CPU_KERNELS_H
#define RP_CPU_KERNELS_H

#include "backend.h"
#include "start/pghi.h"
#include "stft/fft.h"

typedef struct rp_row_sweep rp_row_sweep;

/* The first half of a vector sweep: computes the stencil's sum for the bins at the indices
 * `first` to `end` - 1 of the strips, both multiples of the lanes. The sum for bin n goes to the
 * place of bin n + order in s->sums, which is where the filter of simd/sum_transposed.h delivers
 * it. It may overwrite sums just outside that range.
 *
 * Of the frame's own bins it takes only those whose old values the scheme uses: none if
 * sequential; all but the even bins' part in the odd bins' sums if multicolor; otherwise all. */
typedef void rp_summing(const rp_row_sweep *s, ptrdiff_t first, ptrdiff_t end);

/* One frame's part in RP_SWEEP; call it frame m. Rows are in strips, and point at bin 0. */
struct rp_row_sweep {
    const float *rows[2 * RP_MAX_REACH + 1]; /* the frames m - reach to m + reach */
    float *out;             /* what is updated: frame m itself, or its copy in the other plane */
    const float *weights;   /* [2 reach + 1][1 + 2 order]: frame m's table of an rp_stencil */
    const float *magnitude; /* [pitch]: A of the even bins, then of the odd */
    const float *level;     /* [pitch / RP_LEVEL_BINS]: what `threshold` multiplies in each band */
    const float *peak;      /* [pitch / rp_kernels.block]: each block's largest A / level */
    float *sums;            /* scratch: a row in strips, with its margins */
    int n_fft, pitch;
    int stride;       /* floats from strip to strip */
    int order, reach; /* the stencil's bins and frames on each side */
    rephase_scheme scheme;
    rp_summing *sum;             /* from rp_kernels.summing_for, if the table has that */
    int parity;                  /* checkerboard only: of the bins to update */
    float threshold, relaxation; /* these three are the rp_step's */
    bool rough;
};

/* One multiply-add of an rp_spreading. Each lane of a vector of bins adds the value of one band,
 * times that band's share of the bin. */
typedef struct rp_mel_layer {
    int32_t base; /* the band that the lanes' entries in rp_spreading.bands count from */
    bool last;    /* it ends its vector of bins; the layers of the next vector follow */
} rp_mel_layer;

/* How many consecutive bands one layer can pick from: a vector of them, or just one with 4
 * lanes, since SSE2 has no shuffle by variable indices. */
static inline int rp_layer_bands(int lanes) {
    return lanes < 8 ? 1 : lanes;
}

/* A mel bank's shares as a list of layers, which takes values from bands to bins without a
 * gather. spreading.h makes it, and `spread` in simd/mel.h runs it. */
typedef struct rp_spreading {
    rp_mel_layer *layers; /* at least one for each vector of bins, from bin 0 to the pitch */
    uint32_t *bands;      /* [layers][lanes]: band - base, below rp_layer_bands */
    float *shares;        /* [layers][lanes]: 0 in lanes that take nothing from the layer */
} rp_spreading;

/* One frame's magnitudes, to be fitted to its mel bands. */
typedef struct rp_row_fit {
    const rp_mel *mel;
    const rp_spreading *spreading; /* the scalar kernels do not read it */
    rp_mel_fit how;                /* only the fits read this, `guess` and `pull_shares` */
    const float *bands;            /* [bands, rounded up to 16]: the values to meet */
    const float *guess;            /* [pitch]: the magnitudes that how.pull draws towards */
    const float *pull_shares;      /* [pitch]: each bin's share of how.pull */
    float *magnitude;              /* [pitch]: the result */
    float *scratch;                /* [pitch + bands + RP_LEVEL_BINS] */
    int pitch;
} rp_row_fit;

/* The radix of the first pass of an FFT of length `rows`, which has no prime factors but 2 and
 * 5. Fives come first, then eights; 16 is taken as 4 * 4 rather than 8 * 2. A plan has at least
 * 8 rows, so its first pass never has radix 2. */
static inline int rp_radix_for(int rows) {
    if (rows % 5 == 0)
        return 5;
    if (rows % 8 == 0 && rows != 16)
        return 8;
    return rows % 4 == 0 ? 4 : 2;
}

enum { RP_MAX_FFT_PASSES = 8 };

/* One pass of simd/fft.h. It splits each DFT of radix * span rows into `radix` DFTs of `span`
 * rows. */
typedef struct rp_fft_pass {
    int radix, span;
    const float *twiddles; /* complex [span][radix]: exp(-j 2 pi i r / (radix span)) at [i][r] */
} rp_fft_pass;

/* A plan of packed.h, which never changes once it is made. A packed spectrum has 2 * pitch
 * floats: `half` real parts and then, starting at `pitch`, the imaginary ones. */
typedef struct rp_packed_fft {
    int half; /* n_fft / 2: the length of the complex FFT */
    int pitch;
    float *turn; /* exp(-j pi k / half) for k from 0 to half, laid out as a packed spectrum */
    const struct rp_kernels *kernels; /* run the FFT; may be narrower than the backend's */

    rp_fft *fftw; /* NULL if the FFT is that of simd/fft.h, which the fields below describe */
    int rows;     /* half / lanes: the FFT's points as a matrix with a vector in each row */
    int pass_count;
    rp_fft_pass passes[RP_MAX_FFT_PASSES];
    int *places;     /* [rows]: the row in which the passes leave each frequency */
    float *twiddles; /* [rows][2][lanes]: exp(-j 2 pi row lane / half); then the passes' */
} rp_packed_fft;

/* The sums that RP_COMPARE keeps for each band of RP_LINK_BAND bins, in their order. */
enum { RP_SUM_CROSS, RP_SUM_OWN, RP_SUM_OTHERS, RP_LINK_SUMS };

/* The magnitudes [pitch] that RP_COMPARE reads: the frames before and after the one compared. */
typedef struct rp_neighbours {
    const float *member_before, *member_after;
    const float *downmix_before, *downmix_after;
} rp_neighbours;

/* Arrays of bins are in order and padded to the pitch, unless stated otherwise. */
typedef struct rp_kernels {
    rephase_isa isa;
    int block; /* bins that a sweep skips or sums together: two vectors' worth */

    /* Sweeps. */

    /* Updates one frame, and leaves the mirrors of s->out current. */
    void (*sweep)(const rp_row_sweep *s);
    /* Picks rp_row_sweep.sum for the even or the odd frames. NULL in the scalar table. */
    rp_summing *(*summing_for)(const rp_stencil *stencil, bool odd_frame);
    /* From a frame's magnitudes and levels, fills what rp_row_sweep.magnitude and .peak point
     * to. */
    void (*prepare_sweep)(const float *magnitude, const float *level, int pitch,
                          float *split_magnitude, float *peak);

    /* The starting phase. These are NULL in the scalar table, where host/start does their work. */

    rp_pghi_kernel *integrate;
    /* As rp_start_local_levels. `levels` has room for pitch / RP_LEVEL_BINS, rounded up to 16. */
    void (*local_levels)(const float *magnitude, float level, int pitch, float *levels);
    /* As rp_start_angles, but into a row in strips. The caller still has to make the bins at 0
     * Hz and the Nyquist frequency real, and to set the mirrors. */
    void (*set_angles)(const float *magnitude, const uint32_t *angles, int pitch, ptrdiff_t stride,
                       float *row);

    /* Loops over any `count`, on arrays that do not overlap. */

    /* even[i] = in[2 i] and odd[i] = in[2 i + 1], for i < count; and the reverse. */
    void (*split)(const float *in, float *even, float *odd, int count);
    void (*merge)(const float *even, const float *odd, float *out, int count);
    /* out = window * (signal - momentum * previous); `previous` may be NULL. */
    void (*window)(float *out, const float *window, const float *signal, const float *previous,
                   float momentum, int count);
    /* out += window * frame */
    void (*overlap_add)(float *out, const float *window, const float *frame, int count);

    /* Constraints on bins, in place. `memory` is M: [pitch] real parts, then the imaginary. */

    /* The projection: bin = |magnitude| unit(bin). A bin of zero gets the angle zero. */
    void (*impose)(float *real, float *imaginary, const float *magnitude, int pitch);
    /* RP_REFLECT before the projection: X += M. `memory` then holds that X too. */
    void (*recall)(float *real, float *imaginary, float *memory, int pitch);
    /* RP_REFLECT after it: the bins go from P to 2 P - X, and `memory` from X to the new M. */
    void (*reflect)(float *real, float *imaginary, float *memory, int pitch, float beta);
    /* RP_REFINE's move of X towards the angles of M. */
    void (*approach)(float *real, float *imaginary, const float *magnitude, const float *memory,
                     int pitch, rp_trust trust);

    /* Mel bands. */

    /* fit->magnitude = |bin|, rescaled once towards the bands' values. */
    void (*fit_mel)(const rp_row_fit *fit, const float *real, const float *imaginary);
    /* fit->magnitude = rp_mel_expand's guess, bit for bit. */
    void (*expand_mel)(const rp_row_fit *fit);
    /* rp_mel_update on fit->magnitude, likewise. */
    void (*update_mel)(const rp_row_fit *fit);
    rp_convolution *convolve;
    /* rp_mel_fit's nudge, on the first `count` bins: rp_detail.network_bins. Each slope is taken
     * times the complex `weight`. It reads one bin more. */
    void (*nudge)(float *real, float *imaginary, const rp_slopes *slopes, const float weight[2],
                  int count);

    /* Groups. */

    /* Sets RP_COMPARE's `sums` [pitch / RP_LINK_BAND][RP_LINK_SUMS] for one of `count` members. */
    void (*compare)(const rp_neighbours *frames, float count, int pitch, float *sums);
    /* to = magnitude unit(from) where `alike` is 1; where it is 0, `to` stays. It works on the
     * `count` bins of one parity in strips, whose imaginary parts lie `stride` further. */
    void (*adopt)(const float *from, float *to, ptrdiff_t stride, const float *magnitude,
                  const float *alike, int count);

    /* The FFT of simd/fft.h, on a plan made for this table. `work` holds n_fft floats; it and
     * `samples` are aligned to a vector. */

    int lanes; /* floats in its vectors; 0 if the table has no such FFT */
    /* As rp_packed_forward and rp_packed_inverse. */
    void (*forward)(const rp_packed_fft *fft, float *samples, float *packed);
    void (*inverse)(const rp_packed_fft *fft, float *packed, float *work);
    /* `window` and `forward` in one, for a window of n_fft samples. */
    void (*analyze)(const rp_packed_fft *fft, const float *window, const float *signal,
                    const float *previous, float momentum, float *packed, float *work);
    /* `inverse` and `overlap_add` in one, likewise. The plan's rows must be a multiple of
     * `lanes`. */
    void (*synthesize)(const rp_packed_fft *fft, const float *packed, const float *window,
                       float *out, float *work);

    /* Packed spectra, from either kind of plan. NULL in the scalar table, which uses real FFTs. */

    /* Sets the bins 0 to half, times `gain`. It writes only to the padding of `packed`. */
    void (*unpack)(const rp_packed_fft *fft, float *packed, float gain, float *real,
                   float *imaginary);
    /* The reverse, scaled so that the inverse FFT gives n_fft times the samples. */
    void (*pack)(const rp_packed_fft *fft, float *packed, const float *real,
                 const float *imaginary);
    /* unpack, impose and pack in one pass. No magnitude may be negative. */
    void (*impose_packed)(const rp_packed_fft *fft, float *packed, const float *magnitude);
    /* The same with recall and reflect around it. `memory` has rp_memory_size floats, aligned to
     * a vector, in an order that no other kernel can read. */
    void (*reflect_packed)(const rp_packed_fft *fft, float *packed, const float *magnitude,
                           float gain, float beta, float *memory);
    /* unpack, fit_mel, impose and pack. `work` is scratch, as large and as aligned as `memory`. */
    void (*fit_packed)(const rp_packed_fft *fft, float *packed, const rp_row_fit *fit, float gain,
                       float *work);
} rp_kernels;

/* The last two exist only on x86-64. The baseline is SSE2 there, and NEON on arm64. */
extern const rp_kernels rp_kernels_scalar, rp_kernels_baseline, rp_kernels_avx2, rp_kernels_avx512;

/* The floats of a row's M. It exceeds 2 * pitch because reflect_packed keeps some bins twice. */
static inline ptrdiff_t rp_memory_size(const rp_model *model) {
    return 2 * (ptrdiff_t)(model->record.pitch + RP_LEVEL_BINS);
}

/* Where a row in strips holds the real part of bin n; the imaginary part is `stride` further.
 * For a mirror, n is negative or past the last bin. */
static inline int rp_strip_index(int n, int stride) {
    return (n & 1) * 2 * stride + (n >> 1);
}

/* Refreshes a row's mirrors: the `order` bins below bin 0 and above the last bin, which are
 * conjugates of bins inside since the signal is real. Call it after changing those bins. */
static inline void rp_mirror(float *row, int n_fft, int order, int stride) {
    const int last = n_fft / 2;
    for (int p = 1; p <= order; p++) {
        const float *low = row + rp_strip_index(p, stride);
        const float *high = row + rp_strip_index(n_fft - last - p, stride);
        float *below = row + rp_strip_index(-p, stride);
        float *above = row + rp_strip_index(last + p, stride);
        below[0] = low[0];
        below[stride] = -low[stride];
        above[0] = high[0];
        above[stride] = -high[stride];
    }
}

#endif
