#include "constrain.h"

static rp_row_fit fit_of(const cpu_frame *f, const rp_step *step) {
    const cpu_backend *cpu = f->cpu;
    return (rp_row_fit){.mel = cpu->model->mel,
                        .spreading = &cpu->spreading,
                        .how = step->fit,
                        .bands = f->data + cpu->mel,
                        .guess = f->data + cpu->magnitude,
                        .magnitude = f->s->magnitude,
                        .scratch = f->s->gain,
                        .pitch = cpu->model->record.pitch};
}

/* A, for the X in scratch.real and .imaginary. */
static const float *magnitudes_for(const cpu_frame *f, const rp_step *step) {
    const cpu_backend *cpu = f->cpu;
    const cpu_scratch *s = f->s;
    if (!cpu->model->mel)
        return f->data + cpu->magnitude;
    const rp_row_fit fit = fit_of(f, step);
    cpu->kernels->fit_mel(&fit, s->real, s->imaginary);
    return s->magnitude;
}

/* From scratch.old_real and .old_imaginary. */
static void restore_kept(const cpu_frame *f) {
    const cpu_scratch *s = f->s;
    const float *given = f->data + f->cpu->magnitude;
    for (int n = 0; n < f->g->bins; n++)
        if (given[n] < 0) {
            s->real[n] = s->old_real[n];
            s->imaginary[n] = s->old_imaginary[n];
            s->magnitude[n] = given[n];
        }
}

/* A bin that consistency shrinks has a doubtful angle. */
static void set_anchor(const cpu_frame *f, float *memory) {
    const cpu_scratch *s = f->s;
    const ptrdiff_t pitch = f->cpu->model->record.pitch;
    rp_cpu_get_bins(f->cpu, f->plane, memory, memory + pitch);
    for (ptrdiff_t n = 0; n < pitch; n++) {
        const float kept = s->real[n] * s->real[n] + s->imaginary[n] * s->imaginary[n];
        const float given = memory[n] * memory[n] + memory[pitch + n] * memory[pitch + n];
        const float share = kept < given ? kept / given : 1;
        memory[n] *= share * share + RP_LEAST_GIVEN_WEIGHT;
        memory[pitch + n] *= share * share + RP_LEAST_GIVEN_WEIGHT;
    }
}

/* The rules in full, from scratch.real and .imaginary to the same. */
static void apply_rule(const cpu_frame *f, const rp_step *step, float *memory) {
    const cpu_backend *cpu = f->cpu;
    const rp_kernels *kernels = cpu->kernels;
    const cpu_scratch *s = f->s;
    const int pitch = cpu->model->record.pitch;
    if (step->operation == RP_REFLECT)
        kernels->recall(s->real, s->imaginary, memory, pitch);
    const float *magnitude = magnitudes_for(f, step);
    if (step->operation == RP_REFINE && !step->remembers)
        set_anchor(f, memory);
    if (step->operation == RP_REFINE)
        kernels->approach(s->real, s->imaginary, magnitude, memory, pitch, step->trust);
    if (step->self != 0 || f->row->masked)
        rp_cpu_get_bins(cpu, f->plane, s->old_real, s->old_imaginary);
    for (int n = 0; step->self != 0 && n < f->g->bins; n++) {
        s->real[n] += step->self * s->old_real[n];
        s->imaginary[n] += step->self * s->old_imaginary[n];
    }
    kernels->impose(s->real, s->imaginary, magnitude, pitch);
    if (f->row->masked)
        restore_kept(f);
    if (step->keep)
        rp_cpu_put_bins(cpu, f->plane, s->real, s->imaginary);
    if (step->keep && cpu->model->mel && cpu->model->stencil.weights)
        rp_cpu_put_magnitudes(cpu, f->data, magnitude);
    if (step->operation == RP_REFLECT)
        kernels->reflect(s->real, s->imaginary, memory, pitch, step->beta);
}

void rp_cpu_constrain(cpu_frame *f, const rp_step *step, float *memory) {
    const cpu_backend *cpu = f->cpu;
    const float *magnitude = f->data + cpu->magnitude;
    const bool reflects = step->operation == RP_REFLECT;
    const bool meets_plane =
        step->keep || step->self != 0 || f->row->masked || step->operation == RP_REFINE;
    if (!meets_plane)
        f->delay = 0; /* a delay changes no magnitude */
    if (reflects && !step->remembers)
        memset(memory, 0, rp_memory_size(cpu->model) * sizeof(float));
    rp_frame_analyze(f);
    if (meets_plane || (cpu->model->mel && reflects) || cpu->plain) {
        rp_frame_unpack(f, step->gain);
        apply_rule(f, step, memory);
        rp_frame_pack(f);
    } else if (cpu->model->mel) {
        const rp_row_fit fit = fit_of(f, step);
        cpu->kernels->fit_packed(&cpu->packed, f->s->bins, &fit, step->gain, f->s->held);
    } else if (reflects) {
        cpu->kernels->reflect_packed(&cpu->packed, f->s->bins, magnitude, step->gain, step->beta,
                                     memory);
    } else {
        cpu->kernels->impose_packed(&cpu->packed, f->s->bins, magnitude);
    }
}
