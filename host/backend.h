/* The interface between the algorithms in host/ and the processors that run them.
 *
 * A backend sees the frames of item after item as numbered rows, with silent gap rows between
 * items. A store holds a moving window of those rows in a ring (row r in slot r % capacity).
 * For each row it keeps the magnitudes, one or two planes of rotated complex bins (stencil.h), and
 * `hop` samples of each of a few signals.
 *
 * A range of rows goes through these, of which only those in brackets must see the ranges in order:
 *
 *     stage, load, find_paths, [start], finish_start, [run] for each step, [read], collect
 *
 * Channels or sources that are solved together have a store each, with the same rows, and a downmix
 * store has the mean of their magnitudes. Each call comes for them first, and then for the downmix.
 *
 * They give the same bits however the rows are cut into ranges, provided each step trails the one
 * before by its radius (plan.c). Different workers may call at once. Only `stage` and `collect`
 * wait for the processor. */
#ifndef RP_BACKEND_H
#define RP_BACKEND_H

#include "features/fill.h"
#include "stft/stencil.h"

enum {
    RP_BAND = 32,      /* bins that share one threshold level */
    RP_LINK_BAND = 16, /* bins that are linked or not together */
    RP_MAX_LINK_REACH = 64,
    RP_MAX_DEVICES = 64,
    RP_NONE = -1
};

/* Added to each magnitude that RP_SHARE shares by, so that silent sources share alike. */
#define RP_LEAST_SHARE 1e-10F
#define RP_LEAST_GIVEN_WEIGHT 0.1F
/* Added to each squared bin before a mel fit, so that a silent guess can still be scaled up. */
#define RP_MEL_BIAS 1e-20F
/* Added to each threshold level, so that none is zero. */
#define RP_LEAST_LEVEL 1e-15F

/* Where a row lies in its item. kernels/common.cl holds the same struct. */
typedef struct rp_row {
    int32_t frame;  /* a gap row has frame >= frames */
    int32_t frames; /* of the item */
    int32_t start;  /* the window's first sample, and the signal's length; far from the */
    int32_t length; /* signal's ends, both are cut short to fit */
    int32_t shift;  /* frame * hop % n_fft: the rotation, as a circular delay */
    int32_t table;  /* frame % the stencil's period */
    int32_t values; /* which of the staged frames is this row's */
    int16_t init;   /* the rephase_init that it starts from */
    int8_t masked;  /* some bins may be kept */
    int8_t ends;    /* those of the item that RP_SOLVE_ENDS is for: 1 its start, plus 2 its end */
    float scale;    /* a power of two that its magnitudes are multiplied by */
    float level;    /* the scaled mean that its thresholds start from */
} rp_row;

static inline bool rp_is_gap(const rp_row *row) {
    return row->frame >= row->frames;
}

/* A row that is decoded and started: an rp_row, then arrays of floats at these offsets. */
typedef struct rp_record {
    int pitch;     /* the bins, rounded up to a multiple of RP_BAND and padded with zeros */
    int magnitude; /* [pitch]; a negative one marks a bin that is kept as it is */
    int real;      /* [pitch], rotated */
    int imaginary; /* [pitch] */
    int level;     /* [pitch / RP_BAND], positive: what a threshold multiplies */
    int mel;       /* [bands] */
    int size;
} rp_record;

/* All that stays the same while a backend is open. */
typedef struct rp_model {
    const rp_geometry *geometry;
    const rp_codec *codec; /* NULL: rows come as records */
    const rp_mel *mel;     /* or NULL */
    const rp_fill *fill;   /* or NULL */
    rephase_init start;    /* of the rows that do not start from a given phase */
    uint64_t seed;
    bool local_levels;   /* a band's level also follows its own mean */
    unsigned operations; /* bit i: there are steps of rp_operation i */
    int end_frames;      /* RP_SOLVE_ENDS's frames at each end */
    rp_stencil stencil;  /* without weights for a method that has none */
    int planes, signals;
    rp_record record;
} rp_model;

typedef enum rp_operation {
    /* Bins above the threshold: U = A unit(stencil sum), H = A unit(H + relaxation (U - H)).
     * multicolor (in place): frames by falling frame % (reach + 1); in each, the even bins and
     *   then the odd, which see the new values at odd distances. Ranges are whole groups.
     * sequential (in place): frame by frame and bin by bin.
     * stepwise: all bins, into the other plane.
     * checkerboard: the bins with (frame + bin) % 2 == parity, into the other plane. */
    RP_SWEEP,
    /* signal `target` = iSTFT(plane) */
    RP_SYNTHESIZE,
    /* X = gain STFT(source - momentum * previous); with mel, A = |X| fitted to the bands;
     * H = A unit(X + self * H); `target` = iSTFT(H). */
    RP_PROJECT,
    /* RAAR (Luke 2005). With RP_PROJECT's X + M for X, and its A: P = A unit(X);
     * M = beta X + (1 - 2 beta) P; `target` = iSTFT(2 P - X). Each row keeps its M from step to
     * step, in the backend's own form; it is 0 unless the step `remembers`. */
    RP_REFLECT,
    /* RP_PROJECT, but X first moves towards |X| unit(M), by at most |M| rp_trust_at(misfit),
     * where misfit^2 = sum (|X| - A)^2 / sum A^2 over the row. Unless the step `remembers`,
     * M = H (min(|X| / |H|, 1)^4 + RP_LEAST_GIVEN_WEIGHT). */
    RP_REFINE,
    /* The rp_sums of X = STFT(source). */
    RP_MEASURE,
    /* H = STFT(source) */
    RP_ANALYZE,
    /* At each of an item's `ends`, RP_REFLECT on the model's `end_frames` frames while the others
     * stay, `iterations` times with 1 - beta times `growth` after each; then RP_PROJECT. An end
     * comes with the last of its rp_end_rows, so this only looks back; the item's start comes
     * first. */
    RP_SOLVE_ENDS,
    /* H = rp_fill_frame's noise, above the mel bands. */
    RP_FILL,

    /* The rest run on a downmix store, and each of its members. */

    /* With dA a member's change from the frame before to the frame after, and dB that of all the
     * others: each band's sums of dA dB, dA^2 and dB^2; 0 in an item's first and last frame. */
    RP_COMPARE,
    /* H = A unit(the downmix's H) in the bands where those sums, over `reach` frames on each side,
     * give a correlation above `threshold`; below -1, in all. The other bands stay, or become 0 if
     * it `clears`. */
    RP_ADOPT,
    /* The downmix's signal 0 = its mixture - the sum of the members' `source`, which may be
     * RP_NONE. A `target` is that same signal, or any for RP_NONE, and gets an equal share of the
     * result added. */
    RP_MIX,
    /* H += the downmix's H times the member's share of A. */
    RP_SHARE
} rp_operation;

/* A downmix's signal, which comes with its rows if there are steps of RP_MIX. */
enum { RP_MIXTURE_SIGNAL = 1 };

static inline bool rp_has(const rp_model *model, rp_operation operation) {
    return model->operations >> operation & 1;
}

/* Whether it is one from RP_PROJECT to RP_ANALYZE, whose ranges are whole pairs of rows. */
static inline bool rp_analyzes(rp_operation operation) {
    return operation >= RP_PROJECT && operation <= RP_ANALYZE;
}

/* The frames that one end reads. */
static inline int rp_end_rows(const rp_model *model) {
    return model->end_frames + model->geometry->overlap - 1;
}

/* Those of its `ends` that come with this row. */
static inline int rp_ends_due(const rp_model *model, const rp_row *row) {
    return row->ends & ((row->frame + 1 == RP_MIN(rp_end_rows(model), row->frames)) +
                        2 * (row->frame + 1 == row->frames));
}

static inline bool rp_has_groups(const rp_model *model) {
    return rp_has(model, RP_ADOPT) || rp_has(model, RP_MIX);
}

/* Whether rows have an M. */
static inline bool rp_has_memory(const rp_model *model) {
    return rp_has(model, RP_REFLECT) || rp_has(model, RP_REFINE);
}

/* RP_REFINE's limit, as a polynomial in the misfit. */
typedef struct rp_trust {
    float least, linear, cubic;
} rp_trust;

static inline float rp_trust_at(rp_trust t, float misfit) {
    return t.least + misfit * (t.linear + t.cubic * misfit * misfit);
}

typedef struct rp_step {
    rp_operation operation;
    int plane; /* the one that holds H before the step */
    bool on_downmix;

    rephase_scheme scheme;
    const rp_stencil *stencil; /* CPU only: in place of the model's, and of its size; or NULL */
    int parity;
    float threshold, relaxation;
    bool rough; /* the roots may have just 14 bits, which is far below a stencil's own error; needs
                   a relaxation of 1 or more */

    int source, previous, target; /* signals, or RP_NONE */
    float gain, momentum, self;
    rp_mel_fit fit;
    float floor; /* for rp_edge_gain */
    bool keep;   /* write H back to the store; with mel and a stencil, A too */

    bool remembers;
    float beta;
    rp_trust trust;

    int iterations;
    float growth;

    int reach, downmix_plane;
    bool clears;
} rp_step;

/* RP_SOLVE_ENDS's beta in the iteration after one with `beta`. */
static inline float rp_next_beta(const rp_step *step, float beta) {
    return 1 - (1 - beta) * step->growth;
}

typedef struct rp_sums {
    float error, target;   /* (|X| - A)^2 and A^2; over the bands with mel */
    float residual, total; /* |X - H|^2 and |H|^2 */
} rp_sums;

/* A range of rows as the caller gave them, in the backend's memory for the host to fill. */
typedef struct rp_staging {
    int count, frames; /* rows in the range, and frames in `values` */
    rp_row *rows;  /* [-1 to count]; the two outside it, which PGHI looks at, may pass for gaps */
    float *values; /* [frames][the codec's rows], still encoded; room for count + 2. A downmix
                    * has none, or its mixture's [count][hop] samples, scaled. */
    float *phase;  /* complex [count][bins], if asked for */
    uint8_t *mask; /* [count][bins], likewise */
} rp_staging;

/* The floats that rp_staging.values has for each row. */
static inline int rp_staged_width(const rp_model *model) {
    return RP_MAX(model->codec->rows, rp_has(model, RP_MIX) ? model->geometry->hop : 0);
}

/* What to read of a range of rows. */
typedef struct rp_readout {
    int signal, plane; /* RP_NONE: no audio; no spectrum */
    bool sums;
    bool rotated; /* CPU only: the spectrum as it is held, still scaled too */
} rp_readout;

/* In the backend's memory, which the host may change, until the worker's next `read`. */
typedef struct rp_results {
    float *audio;    /* [rows][hop], still scaled */
    float *spectrum; /* complex [rows][bins] */
    rp_sums *sums;   /* [rows] */
} rp_results;

struct rp_pghi;
typedef struct rp_backend rp_backend;
typedef struct rp_store rp_store;

typedef struct rp_store_size {
    int capacity; /* rows in the ring; even */
    int chunk;    /* the most rows in a range */
    int workers;
    rp_store *const *members; /* of a downmix, which outlive it; else NULL */
    int member_count;
} rp_store_size;

struct rp_backend {
    rephase_backend kind;
    int where; /* the rephase_isa, or the device's index */

    /* The rows in a range that suit this processor, if `workers` ranges and `extra` more rows have
     * to fit in each of `stores`; 0 if they cannot. */
    int (*chunk_rows)(const rp_backend *backend, int stores, int workers, int64_t extra);
    rephase_status (*create_store)(rp_backend *backend, rp_store_size size, rp_store **store);
    void (*destroy_store)(rp_store *store);

    /* Sets the pointers for staging->count rows, once the worker's last range has left them. */
    rephase_status (*stage)(rp_store *store, int worker, bool with_phase, rp_staging *staging);
    /* Takes the filled staging over. */
    rephase_status (*load)(rp_store *store, int worker, const rp_staging *staging);
    /* Or NULL. Does all of PGHI that does not need the range before, which leaves `start` one row's
     * work. It costs a little more, so call it only instead of waiting. */
    void (*find_paths)(rp_store *store, int worker);
    /* With `finish_start`, which may be NULL: decodes, expands mel bands, sets the levels and the
     * starting phase, and rotates, into the rows from `first` on. */
    rephase_status (*start)(rp_store *store, int worker, int64_t first);
    void (*finish_start)(rp_store *store, int worker, int64_t first);
    /* CPU only: sets one row, in place of all the above. */
    void (*put)(rp_store *store, int64_t row, const float *record);
    /* CPU only, or NULL: an rp_pghi_kernel. */
    void (*integrate)(const struct rp_pghi *pghi);

    rephase_status (*run)(rp_store *store, int worker, int64_t first, int rows,
                          const rp_step *step);
    rephase_status (*read)(rp_store *store, int worker, int64_t first, int rows,
                           const rp_readout *readout);
    rephase_status (*collect)(rp_store *store, int worker, rp_results *results);

    /* Devices only. `wait` returns when all that was asked for is done. From a `profile` until one
     * of NULL, the stages' times are added to it. */
    rephase_status (*wait)(rp_backend *backend);
    void (*profile)(rp_backend *backend, rephase_profile *profile);
    void (*destroy)(rp_backend *backend);
};

/* The model must outlive the backend. */
rephase_status rp_cpu_open(const rp_model *model, rephase_isa isa, rp_backend **backend);

/* The devices that the options' `backend`, `device` and `devices` allow, the most promising first.
 * AUTO leaves out those that run on the host's own cores. It fails if there is none. */
rephase_status rp_opencl_rank(const rephase_options *options, int ranked[RP_MAX_DEVICES],
                              int *count);

/* With `only_cached` it fails, with REPHASE_CANCELLED, where it would have to compile. */
rephase_status rp_opencl_open(const rp_model *model, int device, int64_t device_memory,
                              bool only_cached, rp_backend **backend);

/* Both backends keep a row of a plane as four strips: the real and imaginary parts of the even
 * bins, then of the odd bins. Red/black updates then fill whole vectors. The margins between strips
 * hold the conjugate mirrors of the bins near both ends, so that the stencil needs no modulo. */
typedef struct rp_strips {
    int margin; /* floats before the first strip */
    int stride; /* from strip to strip */
    int size;   /* of a row */
} rp_strips;

static inline rp_strips rp_strips_of(const rp_model *model) {
    const int margin = (int)rp_round_up(model->stencil.order + 3, 16);
    const int stride = margin + model->record.pitch / 2;
    return (rp_strips){margin, stride, 4 * stride + margin};
}

#endif
