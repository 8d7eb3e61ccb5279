/* The CPU backend's memory, and moving rows in and out of it. */
#ifndef RP_CPU_STORE_H
#define RP_CPU_STORE_H

#include "packed.h"
#include "spreading.h"

typedef struct cpu_backend {
    rp_backend base;
    const rp_model *model;
    const rp_kernels *kernels;
    rp_strips strips;
    rp_fft *plain; /* or NULL, and then: */
    rp_packed_fft packed;
    rp_spreading spreading;
    rp_pghi_gains gains;
    /* A slot's floats lie together, at these offsets. */
    int magnitude, halves, level, peak, mel, sums, planes, memory, likeness, slot_size;
    int decoded_size;
} cpu_backend;

/* One worker's buffers. */
typedef struct cpu_scratch {
    float *samples;                   /* [n_fft]: the FFT's time side */
    float *bins;                      /* complex [pitch]: its frequency side */
    float *frame, *signal, *previous; /* [n_fft] each */
    float *real, *imaginary;          /* [pitch] each: X */
    float *old_real, *old_imaginary;  /* [pitch] each: H */
    float *magnitude;                 /* [pitch] */
    float *gain;                      /* [decoded_size + RP_BAND] */
    float *held;                      /* [rp_memory_size], with mel bands */
    float *sums;                      /* rp_row_sweep's scratch */
    float *bands;                     /* [mel bands] */
    float *segments;                  /* [4][rp_end_samples] */
    float *memories;                  /* [the model's `end_frames`][rp_memory_size] */
} cpu_scratch;

/* One worker's range on its way in and out. */
typedef struct cpu_range {
    rp_staging staging;
    float *decoded; /* [-1 to chunk][decoded_size]: magnitudes [pitch], then mel bands */
    uint32_t *angles, *origins; /* [chunk][pitch]: PGHI's */
    uint32_t *entering;         /* [pitch]: the angles of the row before */
    int relative_rows;          /* those whose angles still lack `entering` */
    bool paths_found;
    rp_pghi pghi;
    float *record;
    rp_results results;
    void *memory;
} cpu_range;

struct rp_store {
    const cpu_backend *cpu;
    rp_store_size size;
    rp_row *rows;         /* [capacity] */
    float *slots;         /* [capacity][slot_size] */
    float *signals;       /* [signals][capacity * hop] */
    cpu_scratch *scratch; /* [workers] */
    cpu_range *ranges;    /* [workers] */
    uint32_t *carried;    /* [pitch]: PGHI's angles in the last row that was started */
};

/* The samples under one end's frames, with room for their neighbours on both sides. */
static inline int rp_end_samples(const rp_model *model) {
    const rp_geometry *g = model->geometry;
    return model->end_frames ? (int)rp_round_up((model->end_frames + 3LL * g->overlap) * g->hop, 16)
                             : 0;
}

/* At most a ring's length away. */
static inline int cpu_slot_near(const rp_store *store, int slot, int distance) {
    const int capacity = store->size.capacity;
    slot += distance;
    return slot < 0 ? slot + capacity : slot >= capacity ? slot - capacity : slot;
}

static inline float *cpu_slot(const rp_store *store, int slot) {
    return store->slots + (size_t)slot * store->cpu->slot_size;
}

/* Points at bin 0. */
static inline float *cpu_plane(const rp_store *store, int slot, int plane) {
    const cpu_backend *cpu = store->cpu;
    return cpu_slot(store, slot) + cpu->planes + plane * cpu->strips.size + cpu->strips.margin;
}

static inline float *cpu_signal(const rp_store *store, int signal) {
    return store->signals +
           (size_t)signal * store->size.capacity * store->cpu->model->geometry->hop;
}

/* Between a row of a plane and arrays of [pitch] bins. */
void rp_cpu_put_bins(const cpu_backend *cpu, float *row, const float *real, const float *imaginary);
void rp_cpu_get_bins(const cpu_backend *cpu, const float *row, float *real, float *imaginary);

/* Sets a slot's magnitudes. */
void rp_cpu_put_magnitudes(const cpu_backend *cpu, float *slot, const float *magnitude);

/* Sets the offsets within a slot. */
void rp_cpu_lay_out_slot(cpu_backend *cpu);

/* rp_backend's functions on stores. */
rephase_status rp_cpu_create_store(rp_backend *backend, rp_store_size size, rp_store **out);
void rp_cpu_destroy_store(rp_store *store);
void rp_cpu_put(rp_store *store, int64_t row, const float *record);
rephase_status rp_cpu_read(rp_store *store, int worker, int64_t first, int rows,
                           const rp_readout *readout);
rephase_status rp_cpu_collect(rp_store *store, int worker, rp_results *results);

#endif
