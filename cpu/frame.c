/* Reads and writes the rings in place where a window lies in a line there, and through a copy in
 * the scratch where it wraps or is mirrored. There are three kinds of FFT: FFTW's real one, a
 * packed one, and a packed one that is fused with the window. */
#include "frame.h"

#include "rows.h"

/* How many of the window's samples lie before the ring's end. */
static int before_wrap(const cpu_frame *frame) {
    assert(frame->position >= 0 && frame->position < frame->ring_length &&
           frame->g->win_length <= frame->ring_length);
    return (int)RP_MIN(frame->g->win_length, frame->ring_length - frame->position);
}

/* The win_length samples under the window: in the ring itself if they do not wrap, else copied
 * to `spare`. */
static float *view(const cpu_frame *frame, float *ring, float *spare) {
    const int head = before_wrap(frame);
    if (head == frame->g->win_length)
        return ring + frame->position;
    memcpy(spare, ring + frame->position, head * sizeof(float));
    memcpy(spare + head, ring, (frame->g->win_length - head) * sizeof(float));
    return spare;
}

/* The same, but if the geometry pads by reflection, samples beyond the signal's ends are taken
 * from their mirror images. Zero padding needs nothing, as rp_frame_finish has put it in the
 * ring. */
static const float *padded_view(const cpu_frame *frame, float *ring, float *spare) {
    const rp_row *row = frame->row;
    if (!frame->g->reflect || row->length == 0 ||
        (row->start >= 0 && row->start + frame->g->win_length <= row->length))
        return view(frame, ring, spare);
    for (int n = 0; n < frame->g->win_length; n++) {
        const int64_t distance = rp_reflect(row->start + n, row->length) - row->start;
        spare[n] = ring[(frame->position + distance + frame->ring_length) % frame->ring_length];
    }
    return spare;
}

/* Whether the FFT is that of simd/fft.h and can take the window into its first or last pass, for
 * which the window must fill it from sample 0. */
static bool fuses_window(const cpu_frame *frame) {
    const bool own_fft = !frame->cpu->real_fft && !frame->cpu->packed.fftw;
    return own_fft && frame->delay == 0 && frame->g->win_length == frame->g->n_fft;
}

/* Fills scratch.samples: the windowed samples from `delay` on, circularly, and 0 elsewhere. */
static void apply_window(const cpu_frame *frame, const float *signal, const float *previous) {
    const rp_geometry *g = frame->g;
    const rp_kernels *kernels = frame->cpu->kernels;
    float *samples = frame->scratch->samples;
    assert(frame->delay >= 0 && frame->delay < g->n_fft);
    const int head = RP_MIN(g->win_length, g->n_fft - frame->delay); /* before the wrap */
    const int tail = g->win_length - head;
    kernels->window(samples + frame->delay, g->analysis_f, signal, previous, frame->momentum, head);
    if (tail > 0)
        kernels->window(samples, g->analysis_f + head, signal + head,
                        previous ? previous + head : NULL, frame->momentum, tail);
    if (g->win_length < g->n_fft) {
        memset(samples + tail, 0, (frame->delay - tail) * sizeof(float));
        memset(samples + frame->delay + head, 0, (g->n_fft - frame->delay - head) * sizeof(float));
    }
}

void rp_frame_analyze(const cpu_frame *frame) {
    const cpu_backend *cpu = frame->cpu;
    const cpu_scratch *scratch = frame->scratch;
    assert(frame->source);
    const float *signal = padded_view(frame, frame->source, scratch->signal);
    const float *previous =
        frame->previous ? padded_view(frame, frame->previous, scratch->previous) : NULL;
    if (fuses_window(frame)) {
        cpu->packed.kernels->analyze(&cpu->packed, frame->g->analysis_f, signal, previous,
                                     frame->momentum, scratch->bins, scratch->samples);
        return;
    }
    apply_window(frame, signal, previous);
    if (cpu->real_fft)
        rp_fft_forward(cpu->real_fft, scratch->samples, scratch->bins);
    else
        rp_packed_forward(&cpu->packed, scratch->samples, scratch->bins, scratch->frame);
}

void rp_frame_unpack(const cpu_frame *frame, float gain) {
    const cpu_backend *cpu = frame->cpu;
    const cpu_scratch *scratch = frame->scratch;
    const int pitch = cpu->model->record.pitch;
    if (cpu->real_fft) {
        for (ptrdiff_t n = 0; n < frame->g->bins; n++) {
            scratch->real[n] = gain * scratch->bins[2 * n];
            scratch->imaginary[n] = gain * scratch->bins[2 * n + 1];
        }
    } else {
        cpu->kernels->unpack(&cpu->packed, scratch->bins, gain, scratch->real, scratch->imaginary);
    }
    for (int n = frame->g->bins; n < pitch; n++) {
        scratch->real[n] = 0;
        scratch->imaginary[n] = 0;
    }
}

void rp_frame_pack(const cpu_frame *frame) {
    const cpu_scratch *scratch = frame->scratch;
    if (frame->cpu->real_fft) {
        frame->cpu->kernels->merge(scratch->real, scratch->imaginary, scratch->bins,
                                   frame->g->bins);
        return;
    }
    /* A real FFT ignores these two, but packing would mix them into the samples. */
    scratch->imaginary[0] = 0;
    scratch->imaginary[frame->g->bins - 1] = 0;
    frame->cpu->kernels->pack(&frame->cpu->packed, scratch->bins, scratch->real,
                              scratch->imaginary);
}

void rp_frame_pack_plane(const cpu_frame *frame) {
    rp_cpu_get_bins(frame->cpu, frame->plane, frame->scratch->real, frame->scratch->imaginary);
    rp_frame_pack(frame);
}

/* The inverse FFT of scratch.bins, with the delay undone: win_length samples, somewhere in the
 * scratch, that still lack the synthesis window. */
static const float *invert(const cpu_frame *frame) {
    const cpu_scratch *scratch = frame->scratch;
    const float *samples = frame->cpu->real_fft ? scratch->samples : scratch->bins;
    const int head = frame->g->n_fft - frame->delay;
    if (frame->cpu->real_fft)
        rp_fft_inverse(frame->cpu->real_fft, scratch->bins, scratch->samples);
    else
        rp_packed_inverse(&frame->cpu->packed, scratch->bins, scratch->samples);
    if (head >= frame->g->win_length)
        return samples + frame->delay;
    memcpy(scratch->frame, samples + frame->delay, head * sizeof(float));
    memcpy(scratch->frame + head, samples, (frame->g->win_length - head) * sizeof(float));
    return scratch->frame;
}

void rp_frame_add(const cpu_frame *frame, float *out) {
    const rp_packed_fft *packed = &frame->cpu->packed;
    if (fuses_window(frame) && packed->rows % packed->kernels->lanes == 0)
        packed->kernels->synthesize(packed, frame->scratch->bins, frame->g->synthesis_f, out,
                                    frame->scratch->samples);
    else
        frame->cpu->kernels->overlap_add(out, frame->g->synthesis_f, invert(frame),
                                         frame->g->win_length);
}

void rp_frame_finish(const rp_geometry *g, const rp_row *row, float floor, float *out) {
    const bool lacks_frames = row->frame < g->overlap - 1 || rp_is_gap(row);
    const bool within_signal = row->start >= 0 && row->start + g->hop <= row->length;
    if (within_signal && !lacks_frames)
        return;
    if (lacks_frames)
        rp_apply_edge_gains(g, row->frame, row->frames, floor, out);
    const int64_t first = RP_CLAMP(-row->start, 0, g->hop); /* the samples within the signal */
    const int64_t end = RP_CLAMP(row->length - row->start, first, g->hop);
    memset(out, 0, first * sizeof *out);
    memset(out + end, 0, (g->hop - end) * sizeof *out);
}

void rp_frame_synthesize(const cpu_frame *frame, float floor) {
    const rp_geometry *g = frame->g;
    const cpu_scratch *scratch = frame->scratch;
    const int filled = g->win_length - g->hop; /* by earlier rows */
    float *out = view(frame, frame->target, scratch->signal);
    memset(out + filled, 0, g->hop * sizeof(float));
    if (!rp_is_gap(frame->row))
        rp_frame_add(frame, out);
    rp_frame_finish(g, frame->row, floor, out);
    if (out == scratch->signal) { /* the window wraps, so that was a copy */
        float *ring = frame->target;
        const int head = before_wrap(frame);
        memcpy(ring + frame->position, out, head * sizeof(float));
        memcpy(ring, out + head, (g->win_length - head) * sizeof(float));
    }
}
