/* The CPU backend's memory, and moving rows in and out of it. */
#ifndef RP_CPU_STORE_H
#define RP_CPU_STORE_H

#include "kernels.h"
#include "stft/fft.h"

typedef struct cpu_backend {
    rp_backend base;
    const rp_model *model;
    const rp_kernels *kernels;
    rp_strips strips;
    bool packed; /* the FFT is a packed one */
    rp_fft *fft;
    float *turn; /* the twiddles for rp_kernels.unpack */
    /* A slot's floats lie together, at these offsets. */
    int magnitude, halves, level, peak, mel, sums, planes, slot_size;
} cpu_backend;

/* One worker's buffers. */
typedef struct cpu_scratch {
    float *samples;                   /* [n_fft]: the FFT's time side */
    float *bins;                      /* complex [pitch]: its frequency side */
    float *frame, *signal, *previous; /* [n_fft] each */
    float *real, *imaginary;          /* [pitch] each: X */
    float *old_real, *old_imaginary;  /* [pitch] each: H */
    float *magnitude, *gain;          /* [pitch] each */
    float *sweep;                     /* rp_row_sweep.scratch */
    float *bands;                     /* [mel bands] */
    int *active;
} cpu_scratch;

struct rp_store {
    const cpu_backend *cpu;
    rp_store_size size;
    rp_row *rows;         /* [capacity] */
    float *slots;         /* [capacity][slot_size] */
    float *signals;       /* [signals][capacity * hop] */
    cpu_scratch *scratch; /* [workers] */
};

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
rephase_status rp_cpu_load(rp_store *store, int worker, int64_t first, int rows,
                           const float *records);
rephase_status rp_cpu_read(rp_store *store, int worker, int64_t first, int rows,
                           const rp_readout *out);

#endif
