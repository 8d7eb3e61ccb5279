#include "group.h"

#include "base/fastmath.h"

RP_WIDE static void add_scaled(float *restrict sum, const float *restrict values, float gain,
                               int count) {
    for (int n = 0; n < count; n++)
        sum[n] += gain * values[n];
}

void rp_cpu_pool(const rp_store *downmix, int worker, const rp_staging *staging) {
    const int size = downmix->cpu->decoded_size;
    for (ptrdiff_t i = -1; i <= staging->count; i++) {
        float *mean = memset(downmix->ranges[worker].decoded + i * size, 0, size * sizeof(float));
        for (int k = 0; k < downmix->size.member_count && !rp_is_gap(&staging->rows[i]); k++)
            add_scaled(mean, downmix->size.members[k]->ranges[worker].decoded + i * size,
                       1.F / (float)downmix->size.member_count, size);
    }
}

static float *slot_near(const rp_store *store, int slot, int distance) {
    return cpu_slot(store, cpu_slot_near(store, slot, distance));
}

static void compare(const rp_store *downmix, const rp_store *member, int slot) {
    const cpu_backend *cpu = downmix->cpu;
    const rp_row *row = &downmix->rows[slot];
    const int pitch = cpu->model->record.pitch;
    float *sums = cpu_slot(member, slot) + cpu->likeness;
    if (row->frame == 0 || row->frame == row->frames - 1) {
        memset(sums, 0, 3 * sizeof(float) * (pitch / RP_LINK_BAND));
        return;
    }
    const float *const magnitudes[] = {slot_near(member, slot, -1) + cpu->magnitude,
                                       slot_near(member, slot, 1) + cpu->magnitude,
                                       slot_near(downmix, slot, -1) + cpu->magnitude,
                                       slot_near(downmix, slot, 1) + cpu->magnitude};
    cpu->kernels->compare(magnitudes, (float)downmix->size.member_count, pitch, sums);
}

/* sums [count, rounded up to 16] = RP_COMPARE's, over the frames in reach. */
RP_WIDE static void sum_likeness(const rp_store *member, int slot, int reach, int count,
                                 float *restrict sums) {
    const rp_row *row = &member->rows[slot];
    const float *rows[2 * RP_MAX_LINK_REACH + 1];
    int used = 0;
    for (int q = -RP_MIN(reach, row->frame); q <= RP_MIN(reach, row->frames - 1 - row->frame); q++)
        rows[used++] = slot_near(member, slot, q) + member->cpu->likeness;
    for (int first = 0; first < count; first += 16) {
        float lanes[16] = {0};
        for (int q = 0; q < used; q++)
            for (int lane = 0; lane < 16; lane++)
                lanes[lane] += rows[q][first + lane];
        memcpy(sums + first, lanes, sizeof lanes);
    }
}

static void adopt(const rp_store *downmix, const rp_store *member, const cpu_scratch *s, int slot,
                  const rp_step *step) {
    const cpu_backend *cpu = member->cpu;
    const int pitch = cpu->model->record.pitch;
    const ptrdiff_t stride = cpu->strips.stride;
    const float *from = cpu_plane(downmix, slot, step->downmix_plane);
    float *plane = cpu_plane(member, slot, step->plane);
    float *alike = s->magnitude; /* for each bin of a strip */
    sum_likeness(member, slot, step->reach, 3 * pitch / RP_LINK_BAND, s->gain);
    for (ptrdiff_t band = 0; band < pitch / RP_LINK_BAND; band++) {
        const float *sums = s->gain + 3 * band;
        const bool is_alike =
            step->threshold < -1 || sums[0] > step->threshold * sqrtf(sums[1]) * sqrtf(sums[2]);
        for (int i = 0; i < RP_LINK_BAND / 2; i++)
            alike[band * (RP_LINK_BAND / 2) + i] = is_alike;
    }
    if (step->clears)
        memset(plane - cpu->strips.margin, 0, cpu->strips.size * sizeof(float));
    for (ptrdiff_t parity = 0; parity < 2; parity++)
        cpu->kernels->adopt(from + 2 * stride * parity, plane + 2 * stride * parity, stride,
                            cpu_slot(member, slot) + cpu->halves + parity * (pitch / 2), alike,
                            pitch / 2);
    rp_mirror(plane, cpu->model->geometry->n_fft, cpu->model->stencil.order, (int)stride);
}

/* scratch.old_real and .old_imaginary hold the downmix's bins. */
static void share(const rp_store *downmix, const rp_store *member, const cpu_scratch *s, int slot,
                  const rp_step *step) {
    const cpu_backend *cpu = downmix->cpu;
    const float *own = cpu_slot(member, slot) + cpu->magnitude;
    const float *mean = cpu_slot(downmix, slot) + cpu->magnitude;
    const float count = (float)downmix->size.member_count;
    float *plane = cpu_plane(member, slot, step->plane);
    rp_cpu_get_bins(cpu, plane, s->real, s->imaginary);
    for (int n = 0; n < cpu->model->geometry->bins; n++) {
        const float part = (own[n] + RP_LEAST_SHARE) / (count * (mean[n] + RP_LEAST_SHARE));
        s->real[n] += part * s->old_real[n];
        s->imaginary[n] += part * s->old_imaginary[n];
    }
    rp_cpu_put_bins(cpu, plane, s->real, s->imaginary);
}

static void mix(const rp_store *downmix, int slot, const rp_step *step) {
    const int hop = downmix->cpu->model->geometry->hop;
    const int count = downmix->size.member_count;
    const ptrdiff_t at = (ptrdiff_t)slot * hop;
    float *rest = memcpy(cpu_signal(downmix, 0) + at, cpu_signal(downmix, RP_MIXTURE_SIGNAL) + at,
                         hop * sizeof(float));
    for (int k = 0; k < count && step->source != RP_NONE; k++)
        add_scaled(rest, cpu_signal(downmix->size.members[k], step->source) + at, -1, hop);
    for (int k = 0; k < count && step->target != RP_NONE; k++) {
        const rp_store *member = downmix->size.members[k];
        float *out = cpu_signal(member, step->target) + at;
        if (step->source == RP_NONE)
            memset(out, 0, hop * sizeof(float));
        add_scaled(out, rest, 1.F / (float)count, hop);
    }
}

void rp_cpu_group_step(const rp_store *downmix, const cpu_scratch *scratch, int slot,
                       const rp_step *step) {
    if (step->operation == RP_MIX)
        mix(downmix, slot, step);
    if (step->operation == RP_MIX || rp_is_gap(&downmix->rows[slot]))
        return;
    if (step->operation == RP_SHARE)
        rp_cpu_get_bins(downmix->cpu, cpu_plane(downmix, slot, step->downmix_plane),
                        scratch->old_real, scratch->old_imaginary);
    for (int k = 0; k < downmix->size.member_count; k++)
        if (step->operation == RP_COMPARE)
            compare(downmix, downmix->size.members[k], slot);
        else if (step->operation == RP_ADOPT)
            adopt(downmix, downmix->size.members[k], scratch, slot, step);
        else
            share(downmix, downmix->size.members[k], scratch, slot, step);
}
