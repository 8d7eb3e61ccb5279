#include "transform.h"

#include "constrain.h"

static rp_sums measure(const cpu_frame *f) {
    const cpu_backend *cpu = f->cpu;
    const cpu_scratch *s = f->s;
    const rp_mel *mel = cpu->model->mel;
    double sums[4] = {0};
    rp_frame_analyze(f);
    rp_frame_unpack(f, 1);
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

static void fill(const cpu_frame *f) {
    const rp_model *m = f->cpu->model;
    const cpu_scratch *s = f->s;
    rp_cpu_get_bins(f->cpu, f->plane, s->real, s->imaginary);
    rp_fill_frame(m->fill, rp_fill_level(m->fill, f->data + f->cpu->mel, f->row->scale), m->seed,
                  f->row->frame, s->real, s->imaginary, 1);
    rp_cpu_put_bins(f->cpu, f->plane, s->real, s->imaginary);
}

static void work_on(cpu_frame *f, const rp_step *step) {
    const cpu_scratch *s = f->s;
    if (step->operation == RP_SYNTHESIZE) {
        rp_frame_pack_plane(f);
    } else if (step->operation == RP_ANALYZE) {
        rp_frame_analyze(f);
        rp_frame_unpack(f, 1);
        rp_cpu_put_bins(f->cpu, f->plane, s->real, s->imaginary);
    } else if (step->operation == RP_FILL) {
        fill(f);
    } else {
        rp_cpu_constrain(f, step, f->data + f->cpu->memory);
    }
}

static float *signal_or_null(const rp_store *store, int signal) {
    return signal == RP_NONE ? NULL : cpu_signal(store, signal);
}

void rp_cpu_transform(const rp_store *store, const cpu_scratch *scratch, int slot,
                      const rp_step *step) {
    cpu_frame f = cpu_frame_at(store, scratch, slot, step->plane);
    f.source = signal_or_null(store, step->source);
    f.previous = signal_or_null(store, step->previous);
    f.target = signal_or_null(store, step->target);
    f.momentum = step->momentum;
    if (step->operation == RP_MEASURE) {
        const rp_sums sums = rp_is_gap(f.row) ? (rp_sums){0} : measure(&f);
        memcpy(f.data + f.cpu->sums, &sums, sizeof sums);
        return;
    }
    if (!rp_is_gap(f.row))
        work_on(&f, step);
    if (f.target)
        rp_frame_synthesize(&f, step->floor);
}
