/* The interface between the algorithms in host/ and the processors that run them: cpu/ and
 * host/opencl/. A backend does the arithmetic and holds the data. It makes no decision: the steps
 * come from solver/plan.c, and their order from schedule/pass.h.
 *
 * A backend sees the frames of item after item as numbered rows, with silent gap rows between
 * items. A store holds a moving window of those rows in a ring (row r in slot r % capacity). For
 * each row it keeps:
 * - the wanted magnitudes; with mel input also the bands, and any phase slopes (features/detail.h);
 * - one or two planes: copies of the frame's complex bins, rotated as in stft/stencil.h;
 * - `hop` samples of each of a few signals, from where the frame's window starts.
 *
 * A range is a run of consecutive rows. It goes through these calls, of which those in brackets
 * must see the ranges in order:
 *
 *     stage, load, find_paths, [start], finish_start, [run] for each step, [read], collect
 *
 * Channels or sources that are solved together are members of a group. Each has a store, with the
 * same rows, and one more store, the downmix, has the mean of their magnitudes. Up to
 * `finish_start`, each call comes for the members first and then for the downmix. A step is run on
 * the one or the other (rp_step.on_downmix), and only members are read.
 *
 * The calls give the same bits however the rows are cut into ranges, provided that each step trails
 * the one before as solver/steps.h says. Different workers may call at once. A worker is a number
 * from 0 that selects buffers of its own in the store; one thread has it at a time. Only `stage`
 * and `collect` wait for the processor. */
#ifndef RP_BACKEND_H
#define RP_BACKEND_H

#include "features/detail.h"
#include "features/fill.h"
#include "stft/stencil.h"

enum {
    RP_LEVEL_BINS = 32,     /* bins that share one threshold level */
    RP_LINK_BAND = 16,      /* bins that are linked or not together */
    RP_MAX_LINK_REACH = 64, /* the largest `reach` of RP_ADOPT, in frames */
    RP_MAX_DEVICES = 64,    /* one for each bit of rephase_options.devices */
    RP_NONE = -1            /* in place of the index of a signal, a plane or a device */
};

/* Added to each magnitude that RP_SHARE shares by, so that silent sources share alike. */
#define RP_LEAST_SHARE 1e-10F
/* RP_REFINE: the weight that even the most doubtful bin of a given phase keeps. */
#define RP_LEAST_GIVEN_WEIGHT 0.1F
/* Added to each squared bin before a mel fit, so that a silent guess can still be scaled up. */
#define RP_MEL_BIAS 1e-20F
/* Added to each threshold level, so that none is zero. */
#define RP_LEAST_LEVEL 1e-15F

/* The bits of rp_row.ends: an item's first frames, and its last. */
enum { RP_FRONT_END = 1, RP_BACK_END = 2 };

/* Where a row lies in its item. kernels/store.cl holds the same struct. */
typedef struct rp_row {
    int32_t frame;  /* its number in the item; a gap row has frame >= frames */
    int32_t frames; /* of the item */
    /* The window's first sample, and the signal's length. Far from the signal's ends both are cut
     * short to fit in 32 bits, since only their distance from an end matters. */
    int32_t start;
    int32_t length;
    int32_t shift;  /* frame * hop % n_fft: the rotation, as a circular delay */
    int32_t table;  /* frame % the stencil's period: which weights it uses */
    int32_t values; /* which frame of rp_staging.values is this row's */
    int8_t init;    /* the rephase_init that it starts from */
    int8_t silent;  /* nonzero: it is padding (features/padding.h), and decodes to zeros */
    int8_t masked;  /* nonzero: some bins may keep their given phase */
    int8_t ends;    /* the item's ends that RP_SOLVE_ENDS is to solve: RP_FRONT_END, RP_BACK_END */
    float scale;    /* a power of two that its magnitudes are multiplied by */
    float level;    /* the scaled mean magnitude that its thresholds start from */
} rp_row;

static inline bool rp_is_gap(const rp_row *row) {
    return row->frame >= row->frames;
}

/* The layout of a record: one row that is decoded and has its starting phase, in a form that no
 * backend owns (start/start.h fills it). It is an rp_row, then arrays of floats at these
 * offsets. */
typedef struct rp_record {
    int pitch;     /* the bins, rounded up to a multiple of RP_LEVEL_BINS and padded with zeros */
    int magnitude; /* [pitch]; a negative one marks a bin that is kept as it is */
    int real;      /* [pitch], rotated */
    int imaginary; /* [pitch] */
    int level;     /* [pitch / RP_LEVEL_BINS], positive: what a threshold multiplies */
    int mel;       /* [bands] */
    int slopes;    /* an rp_slopes, if the model predicts them */
    int size;      /* floats in all */
} rp_record;

/* All that stays the same while a backend is open. solver/model.c makes it. */
typedef struct rp_model {
    const rp_geometry *geometry;
    const rp_codec *codec;        /* NULL: rows come as records, through `put` */
    const rp_mel *mel;            /* or NULL, for linear bins */
    const rp_fill *fill;          /* for RP_FILL, or NULL */
    const rp_detail *detail;      /* with mel bands: its tables */
    rp_detail_level detail_level; /* how much of that the start makes up */
    rephase_init start;           /* of the rows that do not start from a given phase */
    uint64_t seed;                /* for a random start, the noise in the detail, and RP_FILL */
    bool local_levels;            /* a band's threshold level also follows the band's own mean */
    /* A device takes a range's transforms as whole batches, even where it could take each frame
     * through all of an iteration at once. That is the classic form of Griffin-Lim on a GPU. */
    bool batches_transforms;
    unsigned operations; /* bit i: the plan has steps of rp_operation i */
    int end_frames;      /* that RP_SOLVE_ENDS solves at each end; 0: it is not used */
    rp_stencil stencil;  /* without weights if there are no sweeps */
    int planes, signals; /* how many a store keeps */
    rp_record record;
} rp_model;

/* Whether the start runs the network, and rows keep phase slopes. */
static inline bool rp_predicts_detail(const rp_model *model) {
    return model->detail_level == RP_PREDICTED_DETAIL;
}

/* With mel bands: the first bin that starts from noise, or without any the number of bins. */
static inline int rp_noise_bin(const rp_model *model) {
    return model->detail->noise_bins[model->detail_level];
}

/* With mel bands: each bin's share of rp_mel_fit.pull, [pitch]. */
static inline const float *rp_pull_shares(const rp_model *model) {
    return model->detail->pull_shares[model->detail_level];
}

/* What a step does to each of its rows. Names in `backquotes` are fields of rp_step, and:
 *
 *     A        the wanted magnitudes
 *     H        the complex bins in `plane`
 *     X        the bins of a signal's STFT
 *     M        a memory that each row keeps from step to step, in the backend's own form
 *     unit(z)  z / |z| */
typedef enum rp_operation {
    /* Updates each bin whose A is above `threshold` times its level. With U = A unit(the stencil's
     * sum over its neighbours), H = A unit(H + `relaxation` (U - H)). `scheme` is the order:
     * - multicolor, in place: frames by falling frame % (reach + 1), so that those of one colour
     *   cannot see each other. In each, the even bins go first and then the odd, which see the new
     *   values at odd distances. A range holds whole sets of reach + 1 rows.
     * - sequential, in place: frame by frame and bin by bin.
     * - stepwise: all bins at once, into the other plane.
     * - checkerboard: the bins with (frame + bin) % 2 == `parity`, into the other plane. */
    RP_SWEEP,
    /* Signal `target` = iSTFT(H). */
    RP_SYNTHESIZE,
    /* One iteration of Griffin-Lim, from signal to signal:
     *     X = `gain` STFT(`source` - `momentum` * `previous`)
     *     with mel bands, A = |X| fitted to the bands, and then X is nudged (rp_mel_fit)
     *     H = A unit(X + `self` * H)
     *     `target` = iSTFT(H)
     * If it `holds_noise`, the fitted A from rp_noise_bin on is what later fits pull towards. */
    RP_PROJECT,
    /* One iteration of RAAR (Luke 2005). With RP_PROJECT's X plus M for X, and A as there:
     *     P = A unit(X)
     *     M = `beta` X + (1 - 2 `beta`) P
     *     `target` = iSTFT(2 P - X)
     * M starts as 0 unless the step `remembers`. The step takes neither `keep` nor `self`. */
    RP_REFLECT,
    /* RP_PROJECT that stays near a given phase, which M holds. X first moves towards |X| unit(M),
     * by at most |M| rp_trust_at(`trust`, misfit), where misfit^2 = sum (|X| - A)^2 / sum A^2 over
     * the row. Unless the step `remembers`, it first sets M from the given bins H, with less weight
     * on those that consistency shrinks: M = H (min(|X| / |H|, 1)^4 + RP_LEAST_GIVEN_WEIGHT). */
    RP_REFINE,
    /* Finds the row's rp_sums, for X = STFT(`source`). */
    RP_MEASURE,
    /* H = STFT(`source`). */
    RP_ANALYZE,
    /* At each of the item's `ends`, solves the model's `end_frames` exactly while the frames beside
     * them stay fixed: `iterations` of RP_REFLECT, with 1 - `beta` multiplied by `growth` after
     * each, and then one RP_PROJECT. An end is solved with the last of its rp_end_rows, so this
     * looks only back. If one row completes both ends, the front goes first. */
    RP_SOLVE_ENDS,
    /* Above the mel bands, H = rp_fill_frame's noise. */
    RP_FILL,

    /* The rest are run on a downmix store, and work on each of its members. */

    /* Measures how alike the members are. With dA a member's change of magnitude from the frame
     * before to the frame after, and dB that of all the others together, it keeps the sums of dA
     * dB, dA^2 and dB^2 over each band of RP_LINK_BAND bins. They are 0 in an item's first and last
     * frame. */
    RP_COMPARE,
    /* A member's H = A unit(the downmix's H), in the bands where RP_COMPARE's sums, added up over
     * `reach` frames on each side, give a correlation above `threshold`. A threshold below -1 takes
     * all bands. The other bands stay, or become 0 if the step `clears`. */
    RP_ADOPT,
    /* The downmix's RP_REST_SIGNAL = the mixture - the sum of the members' `source`. A member's
     * `target`, if there is one, is its `source` and gets an equal share of that rest added. With
     * no `source` the rest is the whole mixture, and `target` is set to the share. */
    RP_MIX,
    /* A member's H += the downmix's H times that member's share of the magnitudes. */
    RP_SHARE
} rp_operation;

/* Signals of a downmix store, if there are steps of RP_MIX. The mixture comes with its rows. */
enum { RP_REST_SIGNAL = 0, RP_MIXTURE_SIGNAL = 1 };

/* Whether the plan has steps of that operation. */
static inline bool rp_has(const rp_model *model, rp_operation operation) {
    return model->operations >> operation & 1;
}

/* Whether it takes a signal's STFT. Its ranges are then whole pairs of rows. */
static inline bool rp_analyzes(rp_operation operation) {
    return operation >= RP_PROJECT && operation <= RP_ANALYZE;
}

/* Whether it is run on a downmix store to work on the members. */
static inline bool rp_is_group_operation(rp_operation operation) {
    return operation >= RP_COMPARE;
}

/* The rows that RP_SOLVE_ENDS reads for one end: those that it solves, and those that overlap
 * them. */
static inline int rp_end_rows(const rp_model *model) {
    return model->end_frames + model->geometry->overlap - 1;
}

/* Those of the item's `ends` that are solved with this row, because it is the last that they
 * need. */
static inline int rp_ends_due(const rp_model *model, const rp_row *row) {
    const int frames_so_far = row->frame + 1;
    int due = 0;
    if (frames_so_far == RP_MIN(rp_end_rows(model), row->frames))
        due |= RP_FRONT_END;
    if (frames_so_far == row->frames)
        due |= RP_BACK_END;
    return row->ends & due;
}

/* Whether the plan is for groups, which have a downmix store. */
static inline bool rp_has_groups(const rp_model *model) {
    return rp_has(model, RP_ADOPT) || rp_has(model, RP_MIX);
}

/* Whether rows keep an M. */
static inline bool rp_has_memory(const rp_model *model) {
    return rp_has(model, RP_REFLECT) || rp_has(model, RP_REFINE);
}

/* How far RP_REFINE trusts the given phase, as a polynomial in the row's misfit: the less the
 * magnitudes fit any signal, the less they may change the phase. */
typedef struct rp_trust {
    float least, linear, cubic;
} rp_trust;

static inline float rp_trust_at(rp_trust trust, float misfit) {
    return trust.least + misfit * (trust.linear + trust.cubic * misfit * misfit);
}

/* An operation with its arguments. rp_operation says what each of them does. */
typedef struct rp_step {
    rp_operation operation;
    int plane;       /* the one that holds H before the step */
    bool on_downmix; /* it is run on the downmix store, and not on each member's */

    /* RP_SWEEP */
    rephase_scheme scheme;
    const rp_stencil *stencil; /* CPU only: in place of the model's, and of its size; or NULL */
    int parity;
    float threshold; /* for RP_ADOPT too */
    float relaxation;
    /* The square roots may have just 14 bits, which is far below a stencil's own error. It needs a
     * relaxation of 1 or more. */
    bool rough;

    /* The transforms, and RP_MIX */
    int source, previous, target; /* signals, or RP_NONE */
    float gain, momentum, self;
    rp_mel_fit fit;
    bool holds_noise;
    float floor; /* for rp_edge_gain, at the ends of `target` */
    bool keep;   /* write H back to the plane; with mel bands and a stencil, A too */

    /* RP_REFLECT and RP_REFINE */
    bool remembers; /* M holds what the step before left in it */
    float beta;     /* for RP_SOLVE_ENDS, the first */
    rp_trust trust;

    /* RP_SOLVE_ENDS */
    int iterations;
    float growth;

    /* RP_ADOPT, and RP_SHARE for the plane */
    int reach;
    int downmix_plane; /* holds the downmix's H */
    bool clears;
} rp_step;

/* The form of a projection for a row that has just been given random phases (features/detail.h). It
 * saves the noise's magnitudes for later projections to pull towards. It has no pull itself, since
 * until then the row holds only the smooth expansion there. */
static inline rp_step rp_holding_noise(rp_step projection) {
    projection.holds_noise = true;
    projection.fit.pull = 0;
    return projection;
}

/* RP_SOLVE_ENDS's beta in the iteration after one with `beta`. */
static inline float rp_next_beta(const rp_step *step, float beta) {
    return 1 - (1 - beta) * step->growth;
}

/* One row's sums over its bins. Over all rows, error / target is the spectral convergence, and
 * residual / total the inconsistency. */
typedef struct rp_sums {
    float error, target;   /* (|X| - A)^2 and A^2; over the bands with mel */
    float residual, total; /* |X - H|^2 and |H|^2 */
} rp_sums;

/* The rows on each side of a range that are staged with it. PGHI looks at one, and the network
 * looks further from that one. */
static inline int rp_staged_margin(const rp_model *model) {
    return 1 + (rp_predicts_detail(model) ? RP_NETWORK_CONTEXT : 0);
}

/* The rows of a range of `count`, with both margins. */
static inline int64_t rp_staged_rows(const rp_model *model, int64_t count) {
    return count + 2LL * rp_staged_margin(model);
}

/* A range of rows as the caller gave them. The arrays are the backend's, for the host to fill. */
typedef struct rp_staging {
    int count;  /* rows in the range */
    int frames; /* frames in `values`; gap rows have none */
    /* [count], with rp_staged_margin more before and after. Those that the start does not look at
     * may be left as gaps. */
    rp_row *rows;
    /* [frames][the codec's rows], still encoded, with room for rp_staged_rows. A downmix has no
     * values, or here its mixture's [count][hop] samples, scaled. */
    float *values;
    float *phase;  /* complex [count][bins], if `stage` was asked for it */
    uint8_t *mask; /* [count][bins], likewise */
} rp_staging;

/* The floats that rp_staging.values has for each row. */
static inline int rp_staged_width(const rp_model *model) {
    return RP_MAX(model->codec->rows, rp_has(model, RP_MIX) ? model->geometry->hop : 0);
}

/* What to read of a range of rows. */
typedef struct rp_readout {
    int signal;   /* for the audio, or RP_NONE */
    int plane;    /* for the spectrum, or RP_NONE */
    bool sums;    /* RP_MEASURE's */
    bool rotated; /* CPU only: the spectrum as it is held, still rotated and scaled */
} rp_readout;

/* In the backend's memory, which the host may change, until the worker's next `read`. */
typedef struct rp_results {
    float *audio;    /* [rows][hop], still multiplied by rp_row.scale */
    float *spectrum; /* complex [rows][bins] */
    rp_sums *sums;   /* [rows] */
} rp_results;

struct rp_pghi;
typedef struct rp_backend rp_backend;
typedef struct rp_store rp_store; /* each backend has its own */

typedef struct rp_store_size {
    int capacity;             /* rows in the ring; even */
    int chunk;                /* the most rows in a range */
    int workers;              /* that may use the store at once */
    rp_store *const *members; /* a downmix's, which outlive it; else NULL */
    int member_count;
} rp_store_size;

/* An open backend. Each one's own state begins with this. */
struct rp_backend {
    rephase_backend kind;
    int where; /* the rephase_isa, or the device's index */

    /* The rows in a range that suit this processor, if `workers` ranges and `extra` more rows have
     * to fit in each of `stores`; 0 if they cannot. */
    int (*chunk_rows)(const rp_backend *backend, int stores, int workers, int64_t extra);
    rephase_status (*create_store)(rp_backend *backend, rp_store_size size, rp_store **store);
    void (*destroy_store)(rp_store *store); /* takes NULL too */

    /* Sets the staging's pointers for staging->count rows, once the worker's last range has left
     * those buffers. */
    rephase_status (*stage)(rp_store *store, int worker, bool with_phase, rp_staging *staging);
    /* Takes the filled staging over. It touches no row of the ring yet. */
    rephase_status (*load)(rp_store *store, int worker, const rp_staging *staging);
    /* May be NULL. Does all of PGHI that does not need the range before, which leaves `start` one
     * row's work. It costs a little more in all, so call it only instead of waiting. */
    void (*find_paths)(rp_store *store, int worker);
    /* These two make the loaded range the ring's rows from `first` on: decoded, with mel bands
     * expanded and their detail added, the levels set, and the starting phase rotated. `start` does
     * the part that needs the range before. `finish_start` does the rest, and may be NULL. */
    rephase_status (*start)(rp_store *store, int worker, int64_t first);
    void (*finish_start)(rp_store *store, int worker, int64_t first);
    /* CPU only, for streams: sets one row from a record, in place of all the above. */
    void (*put)(rp_store *store, int64_t row, const float *record);
    /* CPU only, or NULL: an rp_pghi_kernel (start/pghi.h). */
    void (*integrate)(const struct rp_pghi *pghi);
    rp_convolution *convolve; /* CPU only */

    /* Runs one step on `rows` rows from `first` on. A device may only enqueue it. */
    rephase_status (*run)(rp_store *store, int worker, int64_t first, int rows,
                          const rp_step *step);
    /* Starts copying rows out of the ring, after which their slots may be used again. */
    rephase_status (*read)(rp_store *store, int worker, int64_t first, int rows,
                           const rp_readout *readout);
    /* Waits for the worker's last `read`, and points to what it copied. */
    rephase_status (*collect)(rp_store *store, int worker, rp_results *results);

    /* Devices only: returns when all that was asked for is done. */
    rephase_status (*wait)(rp_backend *backend);
    /* Devices only: from now until a call with NULL, the stages' times are added to `profile`. */
    void (*profile)(rp_backend *backend, rephase_profile *profile);
    /* Its stores must be destroyed first. */
    void (*destroy)(rp_backend *backend);
};

/* Opens the CPU with an instruction set, or for AUTO the best. The model must outlive the
 * backend. */
rephase_status rp_cpu_open(const rp_model *model, rephase_isa isa, rp_backend **backend);

/* The devices that the options' `backend`, `device` and `devices` allow, the most promising first.
 * AUTO leaves out those that run on the host's own cores. It fails if there is none. */
rephase_status rp_opencl_rank(const rephase_options *options, int ranked[RP_MAX_DEVICES],
                              int *count);

/* Opens a device, of whose memory it uses at most `device_memory` bytes unless that is 0. With
 * `only_cached` it fails, with REPHASE_CANCELLED, where it would have to compile. */
rephase_status rp_opencl_open(const rp_model *model, int device, int64_t device_memory,
                              bool only_cached, rp_backend **backend);

/* Both backends keep a row of a plane as four strips: the real and imaginary parts of the even
 * bins, then of the odd bins. Red/black updates then fill whole vectors. The margins between strips
 * hold the conjugate mirrors of the bins near both ends, so that the stencil needs no modulo. */
typedef struct rp_strips {
    int margin; /* floats before the first strip, and after each */
    int stride; /* floats from strip to strip */
    int size;   /* floats in a row */
} rp_strips;

static inline rp_strips rp_strips_of(const rp_model *model) {
    /* A margin serves the strips on both its sides, each with about half of `order` bins. It is
     * rounded up to a cache line of floats. */
    const int margin = (int)rp_round_up(model->stencil.order + 3, 16);
    const int stride = margin + model->record.pitch / 2;
    return (rp_strips){.margin = margin, .stride = stride, .size = 4 * stride + margin};
}

#endif
