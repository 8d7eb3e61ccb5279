/* There are two paths. The general one, apply_rule, unpacks the spectrum and calls one kernel
 * after another on its bins. The usual cases instead run as one kernel on the packed spectrum. */
#include "constrain.h"

#include "rows.h"

static rp_row_fit fit_of(const cpu_frame *frame, const rp_step *step) {
    const cpu_backend *cpu = frame->cpu;
    return (rp_row_fit){.mel = cpu->model->mel,
                        .spreading = &cpu->spreading,
                        .how = step->fit,
                        .bands = frame->data + cpu->layout.mel,
                        .guess = frame->data + cpu->layout.magnitude,
                        .pull_shares = rp_pull_shares(cpu->model),
                        .magnitude = frame->scratch->magnitude,
                        .scratch = frame->scratch->band_work,
                        .pitch = cpu->model->record.pitch};
}

/* The A to impose on the X in scratch.real and .imaginary: the slot's own, or with mel bands |X|
 * fitted to them, in scratch.magnitude. */
static const float *magnitudes_for(const cpu_frame *frame, const rp_step *step) {
    const cpu_backend *cpu = frame->cpu;
    const cpu_scratch *scratch = frame->scratch;
    if (!cpu->model->mel)
        return frame->data + cpu->layout.magnitude;
    const rp_row_fit fit = fit_of(frame, step);
    cpu->kernels->fit_mel(&fit, scratch->real, scratch->imaginary);
    return scratch->magnitude;
}

/* Nudges the X in scratch.real and .imaginary. The frame's delay turns all its slopes alike. */
static void nudge(const cpu_frame *frame, float strength) {
    const cpu_backend *cpu = frame->cpu;
    const double complex turn = frame->g->twiddle[frame->delay];
    const float weight[2] = {strength * (float)creal(turn), strength * (float)cimag(turn)};
    assert(rp_predicts_detail(cpu->model));
    cpu->kernels->nudge(frame->scratch->real, frame->scratch->imaginary,
                        (const rp_slopes *)(frame->data + cpu->layout.slopes), weight,
                        cpu->model->detail->network_bins);
}

/* Gives the bins that are to be kept, which have negative magnitudes, their values from
 * scratch.old_real and .old_imaginary again. scratch.magnitude gets their marks too, since a mel
 * fit's result may go back into the slot. */
static void restore_kept(const cpu_frame *frame) {
    const cpu_scratch *scratch = frame->scratch;
    const float *given = frame->data + frame->cpu->layout.magnitude;
    for (int n = 0; n < frame->g->bins; n++)
        if (given[n] < 0) {
            scratch->real[n] = scratch->old_real[n];
            scratch->imaginary[n] = scratch->old_imaginary[n];
            scratch->magnitude[n] = given[n];
        }
}

/* Sets RP_REFINE's M from the given H and the first X. Its angles are H's. Its size says how far
 * each is trusted: a bin that shrank when H was made consistent has a doubtful angle. */
static void remember_given_phase(const cpu_frame *frame, float *memory) {
    const cpu_scratch *scratch = frame->scratch;
    const ptrdiff_t pitch = frame->cpu->model->record.pitch;
    rp_cpu_get_bins(frame->cpu, frame->plane, memory, memory + pitch);
    for (ptrdiff_t n = 0; n < pitch; n++) {
        const float x_power =
            scratch->real[n] * scratch->real[n] + scratch->imaginary[n] * scratch->imaginary[n];
        const float h_power = memory[n] * memory[n] + memory[pitch + n] * memory[pitch + n];
        const float ratio = x_power < h_power ? x_power / h_power : 1;
        memory[n] *= ratio * ratio + RP_LEAST_GIVEN_WEIGHT;
        memory[pitch + n] *= ratio * ratio + RP_LEAST_GIVEN_WEIGHT;
    }
}

/* X += weight H, from scratch.old_real and .old_imaginary. */
static void add_old_bins(const cpu_frame *frame, float weight) {
    const cpu_scratch *scratch = frame->scratch;
    for (int n = 0; n < frame->g->bins; n++) {
        scratch->real[n] += weight * scratch->old_real[n];
        scratch->imaginary[n] += weight * scratch->old_imaginary[n];
    }
}

/* The general path: turns the X in scratch.real and .imaginary into the bins to synthesise. */
static void apply_rule(const cpu_frame *frame, const rp_step *step, float *memory) {
    const cpu_backend *cpu = frame->cpu;
    const rp_kernels *kernels = cpu->kernels;
    const cpu_scratch *scratch = frame->scratch;
    const int pitch = cpu->model->record.pitch;
    if (step->operation == RP_REFLECT)
        kernels->recall(scratch->real, scratch->imaginary, memory, pitch);
    const float *magnitude = magnitudes_for(frame, step);
    if (step->fit.nudge != 0)
        nudge(frame, step->fit.nudge);
    if (step->operation == RP_REFINE) {
        if (!step->remembers)
            remember_given_phase(frame, memory);
        kernels->approach(scratch->real, scratch->imaginary, magnitude, memory, pitch, step->trust);
    }
    if (step->self != 0 || frame->row->masked)
        rp_cpu_get_bins(cpu, frame->plane, scratch->old_real, scratch->old_imaginary);
    if (step->self != 0)
        add_old_bins(frame, step->self);
    kernels->impose(scratch->real, scratch->imaginary, magnitude, pitch);
    if (frame->row->masked)
        restore_kept(frame);
    if (step->holds_noise) {
        const int first = rp_noise_bin(cpu->model);
        memcpy(frame->data + cpu->layout.magnitude + first, magnitude + first,
               (frame->g->bins - first) * sizeof(float));
    }
    if (step->keep) {
        rp_cpu_put_bins(cpu, frame->plane, scratch->real, scratch->imaginary);
        if (cpu->model->mel && cpu->model->stencil.weights) /* later sweeps take the fitted A */
            rp_cpu_put_magnitudes(cpu, frame->data, magnitude);
    }
    if (step->operation == RP_REFLECT)
        kernels->reflect(scratch->real, scratch->imaginary, memory, pitch, step->beta);
}

void rp_cpu_constrain(cpu_frame *frame, const rp_step *step, float *memory) {
    const cpu_backend *cpu = frame->cpu;
    const float *magnitude = frame->data + cpu->layout.magnitude;
    const bool reflects = step->operation == RP_REFLECT;
    /* The two paths keep M in different orders, and with different rotations. So a row must take
     * the same path in every reflection: the choice may depend on the row, but not on the step. */
    assert(!reflects || (!step->keep && step->self == 0));
    const bool uses_stored_bins =
        step->keep || step->self != 0 || frame->row->masked || step->operation == RP_REFINE;
    /* Only the stored H needs the rotation, which changes no magnitude. Without it the FFT can
     * fuse with the window. */
    if (!uses_stored_bins)
        frame->delay = 0;
    if (reflects && !step->remembers)
        memset(memory, 0, rp_memory_size(cpu->model) * sizeof(float));
    rp_frame_analyze(frame);
    const bool fit_is_plain = !reflects && step->fit.nudge == 0 && !step->holds_noise;
    if (uses_stored_bins || (cpu->model->mel && !fit_is_plain) || cpu->real_fft) {
        rp_frame_unpack(frame, step->gain);
        apply_rule(frame, step, memory);
        rp_frame_pack(frame);
    } else if (cpu->model->mel) {
        const rp_row_fit fit = fit_of(frame, step);
        cpu->kernels->fit_packed(&cpu->packed, frame->scratch->bins, &fit, step->gain,
                                 frame->scratch->fit_work);
    } else if (reflects) {
        cpu->kernels->reflect_packed(&cpu->packed, frame->scratch->bins, magnitude, step->gain,
                                     step->beta, memory);
    } else {
        cpu->kernels->impose_packed(&cpu->packed, frame->scratch->bins, magnitude);
    }
}
