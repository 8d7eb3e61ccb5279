#include "frame.h"

/* How many of the window's samples lie before the ring's end. */
static int before_wrap(const cpu_frame *f) {
    return (int)RP_MIN(f->g->win_length, f->ring - f->position);
}

/* The samples under the window, in the ring itself if they lie in a line there. */
static float *view(const cpu_frame *f, float *ring, float *spare) {
    const int head = before_wrap(f);
    if (head == f->g->win_length)
        return ring + f->position;
    memcpy(spare, ring + f->position, head * sizeof(float));
    memcpy(spare + head, ring, (f->g->win_length - head) * sizeof(float));
    return spare;
}

/* The same with the padding mirrored; zero padding is already in the ring. */
static const float *padded_view(const cpu_frame *f, float *ring, float *spare) {
    const rp_row *row = f->row;
    if (!f->g->reflect || row->length == 0 ||
        (row->start >= 0 && row->start + f->g->win_length <= row->length))
        return view(f, ring, spare);
    for (int n = 0; n < f->g->win_length; n++) {
        const int64_t distance = rp_reflect(row->start + n, row->length) - row->start;
        spare[n] = ring[(f->position + distance + f->ring) % f->ring];
    }
    return spare;
}

/* The kernels whose own FFT can take the window in its first or last pass; or NULL. */
static const rp_kernels *fusing(const cpu_frame *f) {
    const rp_packed_fft *packed = &f->cpu->packed;
    return f->delay == 0 && f->g->win_length == f->g->n_fft && !packed->fftw ? packed->kernels
                                                                             : NULL;
}

void rp_frame_analyze(const cpu_frame *f) {
    const rp_geometry *g = f->g;
    const cpu_scratch *s = f->s;
    const float *signal = padded_view(f, f->source, s->signal);
    const float *previous = f->previous ? padded_view(f, f->previous, s->previous) : NULL;
    const rp_kernels *fused = fusing(f);
    if (fused) {
        fused->analyze(&f->cpu->packed, g->analysis_f, signal, previous, f->momentum, s->bins,
                       s->samples);
        return;
    }
    const int head = RP_MIN(g->win_length, g->n_fft - f->delay);
    const int tail = g->win_length - head;
    f->cpu->kernels->window(s->samples + f->delay, g->analysis_f, signal, previous, f->momentum,
                            head);
    if (tail)
        f->cpu->kernels->window(s->samples, g->analysis_f + head, signal + head,
                                previous ? previous + head : NULL, f->momentum, tail);
    if (g->win_length < g->n_fft) {
        memset(s->samples + tail, 0, (f->delay - tail) * sizeof(float));
        memset(s->samples + f->delay + head, 0, (g->n_fft - f->delay - head) * sizeof(float));
    }
    if (f->cpu->plain)
        rp_fft_forward(f->cpu->plain, s->samples, s->bins);
    else
        rp_packed_forward(&f->cpu->packed, s->samples, s->bins, s->frame);
}

void rp_frame_unpack(const cpu_frame *f, float gain) {
    const cpu_scratch *s = f->s;
    const int pitch = f->cpu->model->record.pitch;
    if (!f->cpu->plain)
        f->cpu->kernels->unpack(&f->cpu->packed, s->bins, gain, s->real, s->imaginary);
    for (ptrdiff_t n = 0; f->cpu->plain && n < f->g->bins; n++) {
        s->real[n] = gain * s->bins[2 * n];
        s->imaginary[n] = gain * s->bins[2 * n + 1];
    }
    for (int n = f->g->bins; n < pitch; n++)
        s->real[n] = s->imaginary[n] = 0;
}

void rp_frame_pack(const cpu_frame *f) {
    const cpu_scratch *s = f->s;
    if (f->cpu->plain) {
        f->cpu->kernels->merge(s->real, s->imaginary, s->bins, f->g->bins);
        return;
    }
    s->imaginary[0] = s->imaginary[f->g->bins - 1] = 0;
    f->cpu->kernels->pack(&f->cpu->packed, s->bins, s->real, s->imaginary);
}

void rp_frame_pack_plane(const cpu_frame *f) {
    rp_cpu_get_bins(f->cpu, f->plane, f->s->real, f->s->imaginary);
    rp_frame_pack(f);
}

/* The samples under the window. */
static const float *invert(const cpu_frame *f) {
    const cpu_scratch *s = f->s;
    const float *samples = f->cpu->plain ? s->samples : s->bins;
    const int head = f->g->n_fft - f->delay;
    if (f->cpu->plain)
        rp_fft_inverse(f->cpu->plain, s->bins, s->samples);
    else
        rp_packed_inverse(&f->cpu->packed, s->bins, s->samples);
    if (head >= f->g->win_length)
        return samples + f->delay;
    memcpy(s->frame, samples + f->delay, head * sizeof(float));
    memcpy(s->frame + head, samples, (f->g->win_length - head) * sizeof(float));
    return s->frame;
}

void rp_frame_add(const cpu_frame *f, float *out) {
    const rp_packed_fft *packed = &f->cpu->packed;
    const rp_kernels *fused = fusing(f);
    if (fused && packed->rows % fused->lanes == 0)
        fused->synthesize(packed, f->s->bins, f->g->synthesis_f, out, f->s->samples);
    else
        f->cpu->kernels->overlap_add(out, f->g->synthesis_f, invert(f), f->g->win_length);
}

void rp_frame_finish(const rp_geometry *g, const rp_row *row, float floor, float *out) {
    const bool edge = row->frame < g->overlap - 1 || rp_is_gap(row);
    if (edge || row->start < 0 || row->start + g->hop > row->length)
        for (int n = 0; n < g->hop; n++) {
            if (row->start + n < 0 || row->start + n >= row->length)
                out[n] = 0;
            else if (edge)
                out[n] *= rp_edge_gain(g, row->frame, row->frames, n, floor);
        }
}

void rp_frame_synthesize(const cpu_frame *f, float floor) {
    const rp_geometry *g = f->g;
    const cpu_scratch *s = f->s;
    const int filled = g->win_length - g->hop;
    float *out = view(f, f->target, s->signal);
    memset(out + filled, 0, g->hop * sizeof(float));
    if (!rp_is_gap(f->row))
        rp_frame_add(f, out);
    rp_frame_finish(g, f->row, floor, out);
    if (out == s->signal) {
        float *ring = f->target;
        const int head = before_wrap(f);
        memcpy(ring + f->position, out, head * sizeof(float));
        memcpy(ring, out + head, (g->win_length - head) * sizeof(float));
    }
}
