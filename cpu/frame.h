/* One frame between signals and spectra. */
#ifndef RP_CPU_FRAME_H
#define RP_CPU_FRAME_H

#include "store.h"

typedef struct cpu_frame {
    const cpu_backend *cpu;
    const rp_geometry *g;
    const cpu_scratch *s;
    const rp_row *row;
    float *data;                       /* the slot */
    float *plane;                      /* its row of H */
    float *source, *previous, *target; /* rings of samples, or NULL */
    float momentum;
    int64_t position; /* of the window in those */
    int64_t ring;     /* their length */
    int delay;        /* of the window in the FFT's input, circularly: H's rotation */
} cpu_frame;

/* Without its signals. */
static inline cpu_frame cpu_frame_at(const rp_store *store, const cpu_scratch *scratch, int slot,
                                     int plane) {
    const rp_geometry *g = store->cpu->model->geometry;
    const int delay = g->offset + store->rows[slot].shift;
    return (cpu_frame){.cpu = store->cpu,
                       .g = g,
                       .s = scratch,
                       .row = &store->rows[slot],
                       .data = cpu_slot(store, slot),
                       .plane = cpu_plane(store, slot, plane),
                       .position = (int64_t)slot * g->hop,
                       .ring = (int64_t)store->size.capacity * g->hop,
                       .delay = delay < g->n_fft ? delay : delay - g->n_fft};
}

/* scratch.bins = the FFT of source - momentum * previous under the window. */
void rp_frame_analyze(const cpu_frame *f);

/* From scratch.bins to scratch.real and .imaginary, and back. */
void rp_frame_unpack(const cpu_frame *f, float gain);
void rp_frame_pack(const cpu_frame *f);

/* From the frame's row of H to scratch.bins. */
void rp_frame_pack_plane(const cpu_frame *f);

/* out += the windowed samples of scratch.bins, which it spoils. */
void rp_frame_add(const cpu_frame *f, float *out);

/* Adds those, or for a gap row nothing, to the target. That completes the row's own `hop` samples.
 */
void rp_frame_synthesize(const cpu_frame *f, float floor);

/* Near an item's ends, crops a row's own samples and makes up for the missing frames. */
void rp_frame_finish(const rp_geometry *g, const rp_row *row, float floor, float *out);

#endif
