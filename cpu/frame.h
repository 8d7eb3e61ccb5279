/* One frame's way from signals to a spectrum and back: the window, the FFT and the overlap-add.
 * transform.c and ends.c build their steps from these, and constrain.c works between them.
 *
 *   source -analyze-> scratch.bins -unpack-> scratch.real, .imaginary
 *   target <-synthesize- scratch.bins <-pack- scratch.real, .imaginary
 *
 * scratch.bins is in the form that the backend's FFT has: packed, or interleaved bins. All these
 * functions may spoil scratch.samples, .frame, .signal and .previous. */
#ifndef RP_CPU_FRAME_H
#define RP_CPU_FRAME_H

#include "store.h"

/* One row, as one worker sees it during one step. It owns nothing. */
typedef struct cpu_frame {
    const cpu_backend *cpu;
    const rp_geometry *g;
    const cpu_scratch *scratch;
    const rp_row *row;
    float *data;  /* the slot's floats */
    float *plane; /* its H, in strips */
    /* Rings of samples, or NULL. An analysis reads source - momentum * previous, and a synthesis
     * writes the target. */
    float *source, *previous, *target;
    float momentum;
    int64_t position;    /* of the window's first sample in those rings */
    int64_t ring_length; /* in samples */
    /* Where the window starts in the FFT's input, wrapping at n_fft. This circular delay gives
     * the spectrum the rotation that H is stored with (stencil.h), at no cost in products. */
    int delay;
} cpu_frame;

/* The frame in a slot, with its H in `plane`. The caller sets the signals that it needs. */
static inline cpu_frame cpu_frame_at(const rp_store *store, const cpu_scratch *scratch, int slot,
                                     int plane) {
    const rp_geometry *g = store->cpu->model->geometry;
    const int delay = g->offset + store->rows[slot].shift;
    return (cpu_frame){.cpu = store->cpu,
                       .g = g,
                       .scratch = scratch,
                       .row = &store->rows[slot],
                       .data = cpu_slot(store, slot),
                       .plane = cpu_plane(store, slot, plane),
                       .position = (int64_t)slot * g->hop,
                       .ring_length = (int64_t)store->size.capacity * g->hop,
                       .delay = delay < g->n_fft ? delay : delay - g->n_fft};
}

/* scratch.bins = the FFT of source - momentum * previous under the analysis window. */
void rp_frame_analyze(const cpu_frame *frame);

/* scratch.real and .imaginary = `gain` times the bins of scratch.bins, padded with zeros. */
void rp_frame_unpack(const cpu_frame *frame, float gain);

/* The reverse, without a gain. The inverse FFT then takes the bins at 0 Hz and the Nyquist
 * frequency as real. */
void rp_frame_pack(const cpu_frame *frame);

/* From the frame's H to scratch.bins, by way of scratch.real and .imaginary. */
void rp_frame_pack_plane(const cpu_frame *frame);

/* out [win_length] += the inverse FFT of scratch.bins under the synthesis window. Spoils
 * scratch.bins. */
void rp_frame_add(const cpu_frame *frame, float *out);

/* Overlap-adds scratch.bins into the target; a gap row adds nothing. Rows must come in order:
 * each clears the last `hop` samples under its window, which no earlier row reaches, and
 * completes the first `hop`, which no later row does. `floor` is for rp_edge_gain. */
void rp_frame_synthesize(const cpu_frame *frame, float floor);

/* Completes the `hop` samples in `out` at the start of a row's window. Those outside the item's
 * signal become 0. Those that lack some of their frames, near the item's ends, are multiplied by
 * rp_edge_gain. Elsewhere it does nothing. */
void rp_frame_finish(const rp_geometry *g, const rp_row *row, float floor, float *out);

#endif
