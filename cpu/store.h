/* The CPU backend's memory: the backend itself, its stores, and each worker's buffers. Every
 * other module of cpu/ works on these structs; open.h has a map of them.
 *
 * A store is a ring of `capacity` slots, and row r lives in slot r % capacity. All the floats of
 * a slot lie together, so that a range of rows is one stretch of memory that stays in cache from
 * step to step. Only the signals are rings of their own, since a window covers the samples of
 * several rows.
 *
 * Nothing here locks. The backend does not change once it is open. A worker has its cpu_scratch
 * and its cpu_range to itself. Slots and signals are shared, and the caller keeps workers apart:
 * see backend.h, and host/schedule/pass.h. */
#ifndef RP_CPU_STORE_H
#define RP_CPU_STORE_H

#include "packed.h"
#include "spreading.h"

#include <assert.h>

/* The floats in a cache line, and in the widest vector. Every array below starts on such a line
 * and is padded to a whole number of them. Kernels rely on that to load and store whole vectors. */
enum { CPU_LINE_FLOATS = 16, CPU_LINE_BYTES = CPU_LINE_FLOATS * sizeof(float) };

/* Where a slot's arrays start, in floats. Those that the model has no use for take no room. */
typedef struct cpu_slot_layout {
    int level;           /* [pitch / RP_LEVEL_BINS]: what a sweep's threshold multiplies */
    int peak;            /* [pitch / block]: each block's largest A / level */
    int split_magnitude; /* [pitch]: A of the even bins, then of the odd; for sweeps and RP_ADOPT */
    int planes;          /* [planes][strips.size]: H; see cpu_plane */
    int magnitude;       /* [pitch]: A, in order; negative for a bin that is kept as it is */
    int memory;          /* [rp_memory_size]: M */
    int link_sums;       /* [pitch / RP_LINK_BAND][RP_LINK_SUMS]: RP_COMPARE's result */
    int mel;             /* [bands]: the mel bands' values */
    int slopes;          /* an rp_slopes; they follow the bands as they do in a decoded row */
    int sums;            /* an rp_sums: RP_MEASURE's result */
    int size;            /* of the whole slot */
} cpu_slot_layout;

typedef struct cpu_backend {
    rp_backend base; /* first, so that a pointer to it is a pointer to this */
    const rp_model *model;
    const rp_kernels *kernels;
    rp_strips strips;
    rp_fft *real_fft;       /* FFTW's; NULL if frames go through `packed` instead */
    rp_packed_fft packed;   /* all zero if there is a `real_fft` */
    rp_spreading spreading; /* for SIMD kernels with mel bands */
    rp_pghi_gains gains;    /* if the model starts from PGHI */
    cpu_slot_layout layout;
    int decoded_size; /* floats in a row of cpu_range.decoded */
} cpu_backend;

/* One worker's buffers for the row in hand. Nothing in them lasts from one call of the backend
 * to the next. */
typedef struct cpu_scratch {
    float *samples; /* [n_fft]: the FFT's time side, or its work array */
    float *bins;    /* [2 pitch]: its frequency side; packed, or interleaved with a `real_fft` */
    float *frame;   /* [n_fft]: a synthesised frame with its delay undone; FFTW's work array */
    float *signal, *previous;        /* [n_fft] each: samples that do not lie in a line in a ring */
    float *real, *imaginary;         /* [pitch] each: X, which becomes the new H */
    float *old_real, *old_imaginary; /* [pitch] each: H as it is stored */
    float *magnitude;                /* [pitch]: A after a mel fit, or |X|; RP_ADOPT's flags */
    float *band_work;   /* [decoded_size + RP_LEVEL_BINS]: rp_row_fit.scratch, or RP_ADOPT's sums */
    float *fit_work;    /* [rp_memory_size], with mel bands: fit_packed's work array */
    float *sums;        /* [strips.size]: rp_row_sweep.sums, from its margin on */
    float *bands;       /* [bands]: the mel bands of |X| */
    float *end_signals; /* [CPU_END_SIGNALS][rp_end_samples]: RP_SOLVE_ENDS's signals */
    float *end_memories; /* [end_frames][rp_memory_size]: and its M */
    void *allocation;    /* holds all of the above */
} cpu_scratch;

/* One worker's range on its way into the store (start.h) and out of it (rows.h). `staging`,
 * `decoded`, `angles` and `origins` have no room if the model has no codec. */
typedef struct cpu_range {
    rp_staging staging;
    /* [staged rows][decoded_size]: the magnitudes [pitch], and then any mel bands and slopes, which
     * lie as they do in a slot. See cpu_decoded. */
    float *decoded;
    /* These two have room only if the model predicts detail. The logs are indexed like the rows. */
    rp_network_logs *network_logs;
    rp_network_work *network;
    uint32_t *angles; /* [chunk][pitch]: PGHI's, in 2^-32 turns */
    /* The range's first `relative_rows` rows were integrated before the angles of the row before
     * the range were known. Bin n of such a row has angles[n] + entering[origins[n]]. */
    int relative_rows;
    uint32_t *origins;  /* [chunk][pitch] */
    uint32_t *entering; /* [pitch] */
    bool paths_found;   /* PGHI has run on the range that is loaded */
    rp_pghi pghi;
    float *record; /* [record.size]: the row that is being started */
    rp_results results;
    void *allocation; /* holds all the arrays above, but not those of `pghi` */
} cpu_range;

struct rp_store {
    const cpu_backend *cpu;
    rp_store_size size;
    rp_row *rows;         /* [capacity]: where each slot's row lies in its item */
    float *slots;         /* [capacity][layout.size] */
    float *signals;       /* [signals][capacity * hop]: a row's window starts at slot * hop */
    cpu_scratch *scratch; /* [workers] */
    cpu_range *ranges;    /* [workers] */
    /* [pitch]: PGHI's angles in the last row that was started. All workers share it, which is
     * safe because only `start` touches it, and that sees the ranges one by one, in order. */
    uint32_t *carried;
};

/* The signals that ends.c works with. */
enum { CPU_END_FIXED, CPU_END_GAINS, CPU_END_SUM, CPU_END_SOURCE, CPU_END_SIGNALS };

/* The length of each: one end's frames, `overlap` frames on each side, and a window after those. */
static inline int rp_end_samples(const rp_model *model) {
    const rp_geometry *g = model->geometry;
    if (model->end_frames == 0)
        return 0;
    return (int)rp_round_up((model->end_frames + 3LL * g->overlap) * g->hop, CPU_LINE_FLOATS);
}

static inline bool cpu_is_aligned(const void *pointer) {
    return (uintptr_t)pointer % CPU_LINE_BYTES == 0;
}

/* Whether slots have a layout.split_magnitude. */
static inline bool cpu_splits_magnitudes(const rp_model *model) {
    return model->stencil.weights || rp_has(model, RP_ADOPT);
}

static inline const cpu_scratch *cpu_scratch_of(const rp_store *store, int worker) {
    assert(worker >= 0 && worker < store->size.workers);
    return &store->scratch[worker];
}

static inline cpu_range *cpu_range_of(const rp_store *store, int worker) {
    assert(worker >= 0 && worker < store->size.workers);
    return &store->ranges[worker];
}

static inline int cpu_slot_of(const rp_store *store, int64_t row) {
    assert(row >= 0);
    return (int)(row % store->size.capacity);
}

/* The slot of the row `distance` after the one in `slot`, or before it if negative. It spares
 * cpu_slot_of's division. */
static inline int cpu_slot_near(const rp_store *store, int slot, int distance) {
    const int capacity = store->size.capacity;
    assert(slot >= 0 && slot < capacity);
    assert(distance >= -capacity && distance <= capacity);
    slot += distance;
    if (slot < 0)
        return slot + capacity;
    return slot < capacity ? slot : slot - capacity;
}

/* The slot's floats, which cpu_slot_layout describes. */
static inline float *cpu_slot(const rp_store *store, int slot) {
    assert(slot >= 0 && slot < store->size.capacity);
    return store->slots + (size_t)slot * store->cpu->layout.size;
}

/* The slot's H in one plane: a row in strips (kernels.h), from bin 0. Its margin lies before
 * that. */
static inline float *cpu_plane(const rp_store *store, int slot, int plane) {
    const cpu_backend *cpu = store->cpu;
    assert(plane >= 0 && plane < cpu->model->planes);
    return cpu_slot(store, slot) + cpu->layout.planes + plane * cpu->strips.size +
           cpu->strips.margin;
}

/* A staged row's floats in range->decoded. Rows in the margin before the range have negative
 * numbers. */
static inline float *cpu_decoded(const rp_store *store, const cpu_range *range, ptrdiff_t row) {
    assert(row >= -rp_staged_margin(store->cpu->model));
    assert(row < range->staging.count + rp_staged_margin(store->cpu->model));
    return range->decoded + row * store->cpu->decoded_size;
}

/* One signal's ring of capacity * hop samples. */
static inline float *cpu_signal(const rp_store *store, int signal) {
    const rp_model *model = store->cpu->model;
    assert(signal >= 0 && signal < model->signals);
    return store->signals + (size_t)signal * store->size.capacity * model->geometry->hop;
}

/* Sets cpu->layout and cpu->decoded_size, from its model, kernels and strips. */
void rp_cpu_lay_out_slot(cpu_backend *cpu);

/* rp_backend.create_store. It allocates all that the store will ever need, zeroed. The caller
 * frees `*out` with rp_cpu_destroy_store, before the backend. When out of memory it frees what
 * it had, and leaves `*out` as it is. */
rephase_status rp_cpu_create_store(rp_backend *backend, rp_store_size size, rp_store **out);

/* Takes NULL too. It leaves a downmix's members alone. */
void rp_cpu_destroy_store(rp_store *store);

#endif
