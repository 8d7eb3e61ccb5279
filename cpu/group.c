/* One function for each step. All but `mix` work on one member at a time. */
#include "group.h"

#include "base/fastmath.h"
#include "rows.h"

RP_WIDE static void add_scaled(float *restrict sum, const float *restrict values, float gain,
                               int count) {
    for (int n = 0; n < count; n++)
        sum[n] += gain * values[n];
}

void rp_cpu_pool(const rp_store *downmix, int worker, const rp_staging *staging) {
    const int size = downmix->cpu->decoded_size;
    const int count = downmix->size.member_count;
    for (ptrdiff_t i = -1; i <= staging->count; i++) {
        float *mean = cpu_range_of(downmix, worker)->decoded + i * size;
        memset(mean, 0, size * sizeof(float));
        if (rp_is_gap(&staging->rows[i]))
            continue;
        for (int k = 0; k < count; k++) {
            const cpu_range *member = cpu_range_of(downmix->size.members[k], worker);
            assert(member->staging.count == staging->count);
            add_scaled(mean, member->decoded + i * size, 1.F / (float)count, size);
        }
    }
}

static const float *data_near(const rp_store *store, int slot, int distance) {
    return cpu_slot(store, cpu_slot_near(store, slot, distance));
}

/* RP_COMPARE: sets the member's link sums in this slot. */
static void compare(const rp_store *downmix, const rp_store *member, int slot) {
    const cpu_backend *cpu = downmix->cpu;
    const rp_row *row = &downmix->rows[slot];
    const int pitch = cpu->model->record.pitch;
    float *sums = cpu_slot(member, slot) + cpu->layout.link_sums;
    if (row->frame == 0 || row->frame == row->frames - 1) {
        memset(sums, 0, RP_LINK_SUMS * sizeof(float) * (pitch / RP_LINK_BAND));
        return;
    }
    const int magnitude = cpu->layout.magnitude;
    const rp_neighbours frames = {.member_before = data_near(member, slot, -1) + magnitude,
                                  .member_after = data_near(member, slot, 1) + magnitude,
                                  .downmix_before = data_near(downmix, slot, -1) + magnitude,
                                  .downmix_after = data_near(downmix, slot, 1) + magnitude};
    cpu->kernels->compare(&frames, (float)downmix->size.member_count, pitch, sums);
}

/* Adds up the member's `count` link sums over the item's frames within `reach` of this one. It
 * works in whole cache lines, so that the compiler makes vectors, and `sums` needs room for
 * that. */
RP_WIDE static void sum_over_frames(const rp_store *member, int slot, int reach, int count,
                                    float *restrict sums) {
    const rp_row *row = &member->rows[slot];
    const int before = RP_MIN(reach, row->frame);
    const int after = RP_MIN(reach, row->frames - 1 - row->frame);
    const int frames = before + 1 + after;
    const float *rows[2 * RP_MAX_LINK_REACH + 1];
    assert(reach >= 0 && reach <= RP_MAX_LINK_REACH && frames <= member->size.capacity);
    for (int q = 0; q < frames; q++)
        rows[q] = data_near(member, slot, q - before) + member->cpu->layout.link_sums;
    for (int first = 0; first < count; first += CPU_LINE_FLOATS) {
        float lanes[CPU_LINE_FLOATS] = {0};
        for (int q = 0; q < frames; q++)
            for (int lane = 0; lane < CPU_LINE_FLOATS; lane++)
                lanes[lane] += rows[q][first + lane];
        memcpy(sums + first, lanes, sizeof lanes);
    }
}

/* Sets `alike` [pitch / 2]: 1 where in that band the member's changes correlate with the other
 * members' by more than the step's threshold, else 0. Flag i serves the bins 2 i and 2 i + 1, which
 * have the same index in their strips (kernels.h). */
static void find_alike_bands(const rp_store *member, const cpu_scratch *scratch, int slot,
                             const rp_step *step, float *alike) {
    const int bands = member->cpu->model->record.pitch / RP_LINK_BAND;
    const bool links_all = step->threshold < -1;
    if (!links_all) /* otherwise no RP_COMPARE has run, and the sums are not used */
        sum_over_frames(member, slot, step->reach, RP_LINK_SUMS * bands, scratch->band_work);
    for (ptrdiff_t band = 0; band < bands; band++) {
        const float *sums = scratch->band_work + RP_LINK_SUMS * band;
        const bool is_alike =
            links_all || sums[RP_SUM_CROSS] >
                             step->threshold * sqrtf(sums[RP_SUM_OWN]) * sqrtf(sums[RP_SUM_OTHERS]);
        for (int i = 0; i < RP_LINK_BAND / 2; i++)
            alike[band * (RP_LINK_BAND / 2) + i] = is_alike ? 1 : 0;
    }
}

/* RP_ADOPT: in those bands, the member takes the downmix's angles and keeps its own magnitudes. */
static void adopt(const rp_store *downmix, const rp_store *member, const cpu_scratch *scratch,
                  int slot, const rp_step *step) {
    const cpu_backend *cpu = member->cpu;
    const int pitch = cpu->model->record.pitch;
    const ptrdiff_t stride = cpu->strips.stride;
    const float *from = cpu_plane(downmix, slot, step->downmix_plane);
    float *plane = cpu_plane(member, slot, step->plane);
    float *alike = scratch->magnitude;
    find_alike_bands(member, scratch, slot, step, alike);
    if (step->clears)
        memset(plane - cpu->strips.margin, 0, cpu->strips.size * sizeof(float));
    for (ptrdiff_t parity = 0; parity < 2; parity++)
        cpu->kernels->adopt(from + 2 * stride * parity, plane + 2 * stride * parity, stride,
                            cpu_slot(member, slot) + cpu->layout.split_magnitude +
                                parity * (pitch / 2),
                            alike, pitch / 2);
    rp_mirror(plane, cpu->model->geometry->n_fft, cpu->model->stencil.order, (int)stride);
}

/* RP_SHARE: adds to the member's H its share of the downmix's, which the caller has put in
 * scratch.old_real and .old_imaginary. */
static void share(const rp_store *downmix, const rp_store *member, const cpu_scratch *scratch,
                  int slot, const rp_step *step) {
    const cpu_backend *cpu = downmix->cpu;
    const float *own = cpu_slot(member, slot) + cpu->layout.magnitude;
    const float *mean = cpu_slot(downmix, slot) + cpu->layout.magnitude;
    const float count = (float)downmix->size.member_count;
    float *plane = cpu_plane(member, slot, step->plane);
    rp_cpu_get_bins(cpu, plane, scratch->real, scratch->imaginary);
    for (int n = 0; n < cpu->model->geometry->bins; n++) {
        const float part = (own[n] + RP_LEAST_SHARE) / (count * (mean[n] + RP_LEAST_SHARE));
        scratch->real[n] += part * scratch->old_real[n];
        scratch->imaginary[n] += part * scratch->old_imaginary[n];
    }
    rp_cpu_put_bins(cpu, plane, scratch->real, scratch->imaginary);
}

/* RP_MIX, on the row's own `hop` samples. `rest` is what the members' sum lacks of the mixture. */
static void mix(const rp_store *downmix, int slot, const rp_step *step) {
    const int hop = downmix->cpu->model->geometry->hop;
    const int count = downmix->size.member_count;
    const ptrdiff_t at = (ptrdiff_t)slot * hop;
    float *rest = cpu_signal(downmix, 0) + at;
    memcpy(rest, cpu_signal(downmix, RP_MIXTURE_SIGNAL) + at, hop * sizeof(float));
    if (step->source != RP_NONE)
        for (int k = 0; k < count; k++)
            add_scaled(rest, cpu_signal(downmix->size.members[k], step->source) + at, -1, hop);
    if (step->target == RP_NONE)
        return;
    for (int k = 0; k < count; k++) {
        float *out = cpu_signal(downmix->size.members[k], step->target) + at;
        if (step->source == RP_NONE)
            memset(out, 0, hop * sizeof(float));
        add_scaled(out, rest, 1.F / (float)count, hop);
    }
}

void rp_cpu_group_step(const rp_store *downmix, const cpu_scratch *scratch, int slot,
                       const rp_step *step) {
    assert(downmix->size.members);
    if (step->operation == RP_MIX) { /* gap rows too, which hold the last frames' samples */
        mix(downmix, slot, step);
        return;
    }
    if (rp_is_gap(&downmix->rows[slot]))
        return;
    if (step->operation == RP_SHARE)
        rp_cpu_get_bins(downmix->cpu, cpu_plane(downmix, slot, step->downmix_plane),
                        scratch->old_real, scratch->old_imaginary);
    for (int k = 0; k < downmix->size.member_count; k++) {
        const rp_store *member = downmix->size.members[k];
        assert(member->rows[slot].frame == downmix->rows[slot].frame);
        if (step->operation == RP_COMPARE)
            compare(downmix, member, slot);
        else if (step->operation == RP_ADOPT)
            adopt(downmix, member, scratch, slot, step);
        else
            share(downmix, member, scratch, slot, step);
    }
}
