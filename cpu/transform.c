#include "transform.h"

typedef struct frame_job {
    const rp_store *store;
    const cpu_backend *cpu;
    const rp_geometry *g;
    const cpu_scratch *s;
    const rp_step *step;
    const rp_row *row;
    float *data;      /* the slot */
    float *plane;     /* its row of H */
    int64_t position; /* of the window in a signal's ring */
    int64_t ring;     /* samples */
    int delay;        /* of the window in the FFT's input, circularly */
} frame_job;

/* How many of the window's samples lie before the ring's end. */
static int before_wrap(const frame_job *f) {
    return (int)RP_MIN(f->g->win_length, f->ring - f->position);
}

/* The samples under the window, in the ring itself if they lie in a line there. */
static float *view(const frame_job *f, int signal, float *spare) {
    float *ring = cpu_signal(f->store, signal);
    const int head = before_wrap(f);
    if (head == f->g->win_length)
        return ring + f->position;
    memcpy(spare, ring + f->position, head * sizeof(float));
    memcpy(spare + head, ring, (f->g->win_length - head) * sizeof(float));
    return spare;
}

/* The same with the padding mirrored; zero padding is already in the ring. */
static const float *padded_view(const frame_job *f, int signal, float *spare) {
    const rp_row *row = f->row;
    if (!f->g->reflect || row->length == 0 ||
        (row->start >= 0 && row->start + f->g->win_length <= row->length))
        return view(f, signal, spare);
    const float *ring = cpu_signal(f->store, signal);
    for (int n = 0; n < f->g->win_length; n++) {
        const int64_t distance = rp_reflect(row->start + n, row->length) - row->start;
        spare[n] = ring[(f->position + distance + f->ring) % f->ring];
    }
    return spare;
}

/* scratch.bins = the FFT of the windowed source. */
static void analyze(const frame_job *f) {
    const rp_geometry *g = f->g;
    const cpu_scratch *s = f->s;
    const float *signal = padded_view(f, f->step->source, s->signal);
    const float *previous =
        f->step->previous == RP_NONE ? NULL : padded_view(f, f->step->previous, s->previous);
    const int head = RP_MIN(g->win_length, g->n_fft - f->delay);
    const int tail = g->win_length - head;
    f->cpu->kernels->window(s->samples + f->delay, g->analysis_f, signal, previous,
                            f->step->momentum, head);
    if (tail)
        f->cpu->kernels->window(s->samples, g->analysis_f + head, signal + head,
                                previous ? previous + head : NULL, f->step->momentum, tail);
    if (g->win_length < g->n_fft) {
        memset(s->samples + tail, 0, (f->delay - tail) * sizeof(float));
        memset(s->samples + f->delay + head, 0, (g->n_fft - f->delay - head) * sizeof(float));
    }
    rp_fft_forward(f->cpu->fft, s->samples, s->bins);
}

/* scratch.bins -> scratch.real and .imaginary */
static void unpack(const frame_job *f) {
    const cpu_scratch *s = f->s;
    const int pitch = f->cpu->model->record.pitch;
    if (f->cpu->packed)
        f->cpu->kernels->unpack(s->bins, f->cpu->turn, f->g->n_fft / 2, pitch, s->real,
                                s->imaginary);
    else
        f->cpu->kernels->split(s->bins, s->real, s->imaginary, f->g->bins);
    for (int n = f->g->bins; n < pitch; n++)
        s->real[n] = s->imaginary[n] = 0;
}

static void pack(const frame_job *f) {
    const cpu_scratch *s = f->s;
    if (!f->cpu->packed) {
        f->cpu->kernels->merge(s->real, s->imaginary, s->bins, f->g->bins);
        return;
    }
    s->imaginary[0] = s->imaginary[f->g->bins - 1] = 0;
    f->cpu->kernels->pack(s->bins, f->cpu->turn, f->g->n_fft / 2, f->cpu->model->record.pitch,
                          s->real, s->imaginary);
}

/* Adds the inverse FFT of scratch.bins, or for a gap row nothing, to the target. That completes the
 * row's own `hop` samples. */
static void synthesize(const frame_job *f, bool gap) {
    const rp_geometry *g = f->g;
    const cpu_scratch *s = f->s;
    const rp_row *row = f->row;
    const int filled = g->win_length - g->hop;
    float *out = view(f, f->step->target, s->signal);
    if (gap) {
        memset(out + filled, 0, g->hop * sizeof(float));
    } else {
        const float *frame = s->samples + f->delay;
        const int head = g->n_fft - f->delay;
        rp_fft_inverse(f->cpu->fft, s->bins, s->samples);
        if (head < g->win_length) {
            memcpy(s->frame, frame, head * sizeof(float));
            memcpy(s->frame + head, s->samples, (g->win_length - head) * sizeof(float));
            frame = s->frame;
        }
        f->cpu->kernels->overlap_add(out, g->synthesis_f, frame, filled, g->win_length);
    }
    const bool edge = row->frame < g->overlap - 1 || gap;
    if (edge || row->start < 0 || row->start + g->hop > row->length)
        for (int n = 0; n < g->hop; n++) {
            if (row->start + n < 0 || row->start + n >= row->length)
                out[n] = 0;
            else if (edge)
                out[n] *= rp_edge_gain(g, row->frame, row->frames, n, f->step->floor);
        }
    if (out == s->signal) {
        float *ring = cpu_signal(f->store, f->step->target);
        const int head = before_wrap(f);
        memcpy(ring + f->position, out, head * sizeof(float));
        memcpy(ring, out + head, (g->win_length - head) * sizeof(float));
    }
}

/* RP_PROJECT's rule in full, from scratch.bins to scratch.real and .imaginary. */
static void constrain(const frame_job *f) {
    const cpu_backend *cpu = f->cpu;
    const cpu_scratch *s = f->s;
    const int pitch = cpu->model->record.pitch;
    const float self = f->step->self;
    const float *given = f->data + cpu->magnitude;
    const float *magnitude = given;
    unpack(f);
    if (cpu->model->mel) {
        cpu->kernels->fit_mel(cpu->model->mel, f->data + cpu->mel, s->real, s->imaginary,
                              s->magnitude, s->gain, pitch);
        magnitude = s->magnitude;
    }
    if (self != 0 || f->row->masked)
        rp_cpu_get_bins(cpu, f->plane, s->old_real, s->old_imaginary);
    for (int n = 0; self != 0 && n < f->g->bins; n++) {
        s->real[n] += self * s->old_real[n];
        s->imaginary[n] += self * s->old_imaginary[n];
    }
    cpu->kernels->impose(s->real, s->imaginary, magnitude, pitch);
    for (int n = 0; f->row->masked && n < f->g->bins; n++)
        if (given[n] < 0) {
            s->real[n] = s->old_real[n];
            s->imaginary[n] = s->old_imaginary[n];
            s->magnitude[n] = given[n];
        }
    if (f->step->keep)
        rp_cpu_put_bins(cpu, f->plane, s->real, s->imaginary);
    if (f->step->keep && cpu->model->mel)
        rp_cpu_put_magnitudes(cpu, f->data, magnitude);
}

static void project(frame_job *f) {
    const cpu_backend *cpu = f->cpu;
    const bool meets_plane = f->step->keep || f->step->self != 0 || f->row->masked;
    if (!meets_plane)
        f->delay = 0; /* a delay changes no magnitude */
    analyze(f);
    if (!meets_plane && !cpu->model->mel && cpu->packed) {
        cpu->kernels->impose_packed(f->s->bins, cpu->turn, f->g->n_fft / 2,
                                    cpu->model->record.pitch, f->data + cpu->magnitude);
    } else {
        constrain(f);
        pack(f);
    }
}

static rp_sums measure(const frame_job *f) {
    const cpu_backend *cpu = f->cpu;
    const cpu_scratch *s = f->s;
    const rp_mel *mel = cpu->model->mel;
    double sums[4] = {0};
    analyze(f);
    unpack(f);
    rp_cpu_get_bins(cpu, f->plane, s->old_real, s->old_imaginary);
    for (int n = 0; n < cpu->model->record.pitch; n++)
        s->magnitude[n] = sqrtf(s->real[n] * s->real[n] + s->imaginary[n] * s->imaginary[n]);
    if (mel)
        rp_mel_reduce(mel, s->magnitude, s->bands);
    const float *found = mel ? s->bands : s->magnitude;
    const float *wanted = f->data + (mel ? cpu->mel : cpu->magnitude);
    for (int n = 0; n < (mel ? mel->bands : f->g->bins); n++) {
        const float miss = found[n] - fabsf(wanted[n]);
        sums[0] += miss * miss;
        sums[1] += wanted[n] * wanted[n];
    }
    for (int n = 0; n < f->g->bins; n++) {
        const float real = s->real[n] - s->old_real[n];
        const float imaginary = s->imaginary[n] - s->old_imaginary[n];
        sums[2] += real * real + imaginary * imaginary;
        sums[3] += s->old_real[n] * s->old_real[n] + s->old_imaginary[n] * s->old_imaginary[n];
    }
    return (rp_sums){(float)sums[0], (float)sums[1], (float)sums[2], (float)sums[3]};
}

void rp_cpu_transform(const rp_store *store, const cpu_scratch *scratch, int slot,
                      const rp_step *step) {
    const cpu_backend *cpu = store->cpu;
    const rp_geometry *g = cpu->model->geometry;
    const rp_row *row = &store->rows[slot];
    const bool gap = rp_is_gap(row);
    frame_job f = {.store = store,
                   .cpu = cpu,
                   .g = g,
                   .s = scratch,
                   .step = step,
                   .row = row,
                   .data = cpu_slot(store, slot),
                   .plane = cpu_plane(store, slot, step->plane),
                   .position = (int64_t)slot * g->hop,
                   .ring = (int64_t)store->size.capacity * g->hop,
                   .delay = (g->offset + row->shift) % g->n_fft};
    if (step->operation == RP_MEASURE) {
        const rp_sums sums = gap ? (rp_sums){0} : measure(&f);
        memcpy(f.data + cpu->sums, &sums, sizeof sums);
        return;
    }
    if (!gap && step->operation == RP_PROJECT) {
        project(&f);
    } else if (!gap) {
        rp_cpu_get_bins(cpu, f.plane, scratch->real, scratch->imaginary);
        pack(&f);
    }
    if (step->target != RP_NONE)
        synthesize(&f, gap);
}
