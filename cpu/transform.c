/* Builds each step from the functions of frame.h and constrain.h. */
#include "transform.h"

#include "constrain.h"
#include "rows.h"

/* RP_MEASURE's sums for one row. */
static rp_sums measure(const cpu_frame *frame) {
    const cpu_backend *cpu = frame->cpu;
    const cpu_scratch *scratch = frame->scratch;
    const rp_mel *mel = cpu->model->mel;
    double error = 0;
    double target = 0;
    double residual = 0;
    double total = 0;
    rp_frame_analyze(frame);
    rp_frame_unpack(frame, 1);
    rp_cpu_get_bins(cpu, frame->plane, scratch->old_real, scratch->old_imaginary);
    for (int n = 0; n < cpu->model->record.pitch; n++)
        scratch->magnitude[n] = sqrtf(scratch->real[n] * scratch->real[n] +
                                      scratch->imaginary[n] * scratch->imaginary[n]);
    if (mel)
        rp_mel_reduce(mel, scratch->magnitude, scratch->bands);
    const float *found = mel ? scratch->bands : scratch->magnitude;
    const float *wanted = frame->data + (mel ? cpu->layout.mel : cpu->layout.magnitude);
    const int count = mel ? mel->bands : frame->g->bins;
    for (int n = 0; n < count; n++) {
        const float miss = found[n] - fabsf(wanted[n]);
        error += miss * miss;
        target += wanted[n] * wanted[n];
    }
    for (int n = 0; n < frame->g->bins; n++) {
        const float real = scratch->real[n] - scratch->old_real[n];
        const float imaginary = scratch->imaginary[n] - scratch->old_imaginary[n];
        residual += real * real + imaginary * imaginary;
        total += scratch->old_real[n] * scratch->old_real[n] +
                 scratch->old_imaginary[n] * scratch->old_imaginary[n];
    }
    return (rp_sums){.error = (float)error,
                     .target = (float)target,
                     .residual = (float)residual,
                     .total = (float)total};
}

/* RP_FILL: replaces H above the mel bands by noise. */
static void fill(const cpu_frame *frame) {
    const rp_model *model = frame->cpu->model;
    const cpu_scratch *scratch = frame->scratch;
    rp_cpu_get_bins(frame->cpu, frame->plane, scratch->real, scratch->imaginary);
    rp_fill_frame(
        model->fill,
        rp_fill_level(model->fill, frame->data + frame->cpu->layout.mel, frame->row->scale),
        model->seed, frame->row->frame, scratch->real, scratch->imaginary, 1);
    rp_cpu_put_bins(frame->cpu, frame->plane, scratch->real, scratch->imaginary);
}

/* All of a step but its synthesis, for a row that is no gap. Where the step has a target, this
 * leaves the spectrum for it in scratch.bins. */
static void work_on(cpu_frame *frame, const rp_step *step) {
    const cpu_scratch *scratch = frame->scratch;
    if (step->operation == RP_SYNTHESIZE) {
        rp_frame_pack_plane(frame);
    } else if (step->operation == RP_ANALYZE) {
        rp_frame_analyze(frame);
        rp_frame_unpack(frame, 1);
        rp_cpu_put_bins(frame->cpu, frame->plane, scratch->real, scratch->imaginary);
    } else if (step->operation == RP_FILL) {
        fill(frame);
    } else {
        rp_cpu_constrain(frame, step, frame->data + frame->cpu->layout.memory);
    }
}

static float *signal_or_null(const rp_store *store, int signal) {
    return signal == RP_NONE ? NULL : cpu_signal(store, signal);
}

void rp_cpu_transform(const rp_store *store, const cpu_scratch *scratch, int slot,
                      const rp_step *step) {
    cpu_frame frame = cpu_frame_at(store, scratch, slot, step->plane);
    frame.source = signal_or_null(store, step->source);
    frame.previous = signal_or_null(store, step->previous);
    frame.target = signal_or_null(store, step->target);
    frame.momentum = step->momentum;
    if (step->operation == RP_MEASURE) {
        const rp_sums sums = rp_is_gap(frame.row) ? (rp_sums){0} : measure(&frame);
        memcpy(frame.data + frame.cpu->layout.sums, &sums, sizeof sums);
        return;
    }
    if (!rp_is_gap(frame.row))
        work_on(&frame, step);
    if (frame.target)
        rp_frame_synthesize(&frame, step->floor);
}
