/* The CPU backend's inner loops, one table for each instruction set. */
#ifndef RP_CPU_KERNELS_H
#define RP_CPU_KERNELS_H

#include "backend.h"
#include "start/pghi.h"
#include "stft/fft.h"

typedef struct rp_row_sweep rp_row_sweep;

/* Sets s->sums at the indices `first` to `end` of the strips. They lie `order` bins late. The
 * frame's own taps are those that the scheme sums before any of its bins changes. */
typedef void rp_summing(const rp_row_sweep *s, ptrdiff_t first, ptrdiff_t end);

/* One frame's part in a sweep. Rows are in strips (backend.h), and point at bin 0. */
struct rp_row_sweep {
    const float *rows[2 * RP_MAX_REACH + 1]; /* the frames m - reach to m + reach */
    float *out;                              /* frame m, or a copy of it in the other plane */
    const float *weights;                    /* one table of an rp_stencil */
    const float *magnitude;                  /* [pitch]: the even bins, then the odd */
    const float *level;                      /* [pitch / RP_BAND] */
    const float *peak;                       /* for each block: its largest magnitude / level */
    float *sums;                             /* scratch: a row */
    int n_fft, pitch, stride, order, reach;
    rephase_scheme scheme;
    rp_summing *sum;
    int parity; /* checkerboard: of the bins to update */
    float threshold, relaxation;
    bool rough;
};

/* Gives each bin of one vector a band's value, times its share: that of band `base` + its own entry
 * in `bands`. */
typedef struct rp_mel_layer {
    int32_t base;
    bool last; /* of its vector; then come those of the next */
} rp_mel_layer;

/* The bands that one layer can pick from. SSE2 has no shuffle by variable lanes. */
static inline int rp_layer_bands(int lanes) {
    return lanes < 8 ? 1 : lanes;
}

/* A plan of spreading.h. */
typedef struct rp_spreading {
    rp_mel_layer *layers;
    uint32_t *bands; /* [layers][lanes], each below rp_layer_bands */
    float *shares;   /* [layers][lanes] */
} rp_spreading;

/* One frame's magnitudes, to be fitted to its mel bands. */
typedef struct rp_row_fit {
    const rp_mel *mel;
    const rp_spreading *spreading;
    rp_mel_fit how;
    const float *bands, *guess;
    float *magnitude; /* [pitch]: the result */
    float *scratch;   /* [pitch + bands + RP_BAND] */
    int pitch;
} rp_row_fit;

/* Of the pass over that many rows, which have no prime factors but 2 and 5. Radix 2 never comes
 * first. */
static inline int rp_radix_for(int rows) {
    return rows % 5 == 0 ? 5 : rows % 8 == 0 && rows != 16 ? 8 : rows % 4 == 0 ? 4 : 2;
}

typedef struct rp_fft_pass {
    int radix, span;
    const float *twiddles; /* complex [span][radix] */
} rp_fft_pass;

/* A plan of packed.h. A packed spectrum holds the real parts and then, `pitch` further, the
 * imaginary ones. */
typedef struct rp_packed_fft {
    int half, pitch;
    float *turn; /* exp(-j pi k / half), laid out as a packed spectrum */

    rp_fft *fftw; /* or NULL, with these: */
    const struct rp_kernels *kernels;
    int rows, pass_count;
    rp_fft_pass passes[8];
    int *places;     /* [rows]: where the passes leave each row */
    float *twiddles; /* [rows][2][lanes], and then the passes' */
} rp_packed_fft;

/* Arrays of bins are aligned and padded to the record's pitch. */
typedef struct rp_kernels {
    rephase_isa isa;
    int block; /* bins that a sweep skips together */
    void (*sweep)(const rp_row_sweep *s);
    /* rp_row_sweep.sum; NULL where the sweep needs none. */
    rp_summing *(*summing_for)(const rp_stencil *stencil, bool odd_frame);
    /* Fills rp_row_sweep.magnitude and .peak. */
    void (*rank)(const float *magnitude, const float *level, int pitch, float *split, float *peak);
    /* These three are NULL where host/start does their work. The last two are
     * rp_start_local_levels, and rp_start_angles into a row of a plane, without its real ends and
     * mirrors. */
    rp_pghi_kernel *integrate;
    void (*local_levels)(const float *magnitude, float level, int pitch, float *levels);
    void (*set_angles)(const float *magnitude, const uint32_t *angles, int pitch, ptrdiff_t stride,
                       float *row);
    /* even[i] = in[2 i], odd[i] = in[2 i + 1], for i < count; and back. */
    void (*split)(const float *in, float *even, float *odd, int count);
    void (*merge)(const float *even, const float *odd, float *out, int count);
    /* out = window * (signal - momentum * previous); `previous` may be NULL. */
    void (*window)(float *out, const float *window, const float *signal, const float *previous,
                   float momentum, int count);
    /* out += window * frame */
    void (*overlap_add)(float *out, const float *window, const float *frame, int count);
    /* bin = |magnitude| unit(bin) */
    void (*impose)(float *real, float *imaginary, const float *magnitude, int pitch);
    /* RP_REFLECT before and after P: X += M, which `memory` [2][pitch] then holds too; and from P
     * to 2 P - X, and M. */
    void (*recall)(float *real, float *imaginary, float *memory, int pitch);
    void (*reflect)(float *real, float *imaginary, float *memory, int pitch, float beta);
    /* RP_REFINE's move of X, with `memory` [2][pitch]. */
    void (*approach)(float *real, float *imaginary, const float *magnitude, const float *memory,
                     int pitch, rp_trust trust);
    /* magnitude = |bin|, fitted to the mel bands. */
    void (*fit_mel)(const rp_row_fit *fit, const float *real, const float *imaginary);
    /* rp_mel_expand, with its bits. */
    void (*expand_mel)(const rp_row_fit *fit);
    /* RP_COMPARE's sums [bands][3], from the magnitudes before and after of a member, and then of
     * the downmix of `count`. */
    void (*compare)(const float *const magnitudes[4], float count, int pitch, float *sums);
    /* On `count` bins of a strip, whose imaginary parts are `stride` further: to = magnitude
     * unit(from), where `alike` is not 0. */
    void (*adopt)(const float *from, float *to, ptrdiff_t stride, const float *magnitude,
                  const float *alike, int count);

    /* As in packed.h, on a plan for that many lanes; 0: there is no own FFT. */
    int lanes;
    void (*forward)(const rp_packed_fft *f, float *samples, float *packed);
    void (*inverse)(const rp_packed_fft *f, float *packed, float *work);
    /* The same with `window` before it, and with `overlap_add` on all of `out` after it, for a
     * window that fills the FFT. The last needs rows that are a multiple of the lanes. */
    void (*analyze)(const rp_packed_fft *f, const float *window, const float *signal,
                    const float *previous, float momentum, float *packed, float *work);
    void (*synthesize)(const rp_packed_fft *f, const float *packed, const float *window, float *out,
                       float *work);

    /* From a packed spectrum to the bins 0 to half, and back. NULL: use plain FFTs. */
    void (*unpack)(const rp_packed_fft *f, float *packed, float gain, float *real,
                   float *imaginary);
    void (*pack)(const rp_packed_fft *f, float *packed, const float *real, const float *imaginary);
    /* unpack, a projection or a reflection, and pack in one pass. `memory` has an
     * order of its own. */
    void (*impose_packed)(const rp_packed_fft *f, float *packed, const float *magnitude);
    void (*reflect_packed)(const rp_packed_fft *f, float *packed, const float *magnitude,
                           float gain, float beta, float *memory);
    /* Likewise with fit_mel before the projection; `work` is scratch, as large as `memory`. */
    void (*fit_packed)(const rp_packed_fft *f, float *packed, const rp_row_fit *fit, float gain,
                       float *work);
} rp_kernels;

extern const rp_kernels rp_kernels_scalar, rp_kernels_baseline, rp_kernels_avx2, rp_kernels_avx512;

/* The floats of a row's M. */
static inline ptrdiff_t rp_memory_size(const rp_model *model) {
    return 2 * (ptrdiff_t)(model->record.pitch + RP_BAND);
}

/* Where a row holds the real part of bin n, mirrors too. The imaginary part is `stride` further. */
static inline int rp_strip_index(int n, int stride) {
    return (n & 1) * 2 * stride + (n >> 1);
}

/* Refreshes a row's margins. */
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
