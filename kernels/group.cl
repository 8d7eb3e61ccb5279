/* The steps that join a group's members with their downmix (host/backend.h): RP_COMPARE and
 * RP_ADOPT for linked channels, RP_MIX and RP_SHARE for the sources of a mixture.
 *
 * A launch is for one member, and a work-group takes one row. `magnitudes`, `planes` and `notes`
 * are the member's. All stores have the same `rows`. */

#if WITH_LINK

/* RP_COMPARE: the sums from which adopt_rows finds how alike the member and the others change. A
 * work-item takes a band. */
KERNEL compare_rows(global const row_t *restrict rows, rp_cl_range range, rp_cl_link link,
                    global const magnitudes_t *restrict magnitudes,
                    global const magnitudes_t *restrict downmix, global notes_t *restrict notes) {
    const int slot = slot_of(range, group_number());
    const int before = wrap(slot - 1, range.capacity);
    const int after = wrap(slot + 1, range.capacity);
    const row_t row = rows[slot];
    const bool inside = row.frame > 0 && row.frame < row.frames - 1;
    for (int band = lane(); band < LINK_BANDS; band += GROUP) {
        float3 sums = 0;
        for (int n = band * LINK_BAND; inside && n < (band + 1) * LINK_BAND; n++) {
            const int at = magnitude_index(n);
            const float own = magnitudes[after].of[at] - magnitudes[before].of[at];
            const float all = link.members * (downmix[after].of[at] - downmix[before].of[at]);
            const float others = all - own;
            sums += (float3)(own * others, own * own, others * others);
        }
        vstore3(sums, band, notes[slot].likeness);
    }
}

/* RP_ADOPT: takes the downmix's phase in the bands that are alike. A work-item takes a band. */
KERNEL adopt_rows(global const row_t *restrict rows, rp_cl_range range, rp_cl_link link,
                  global const magnitudes_t *restrict magnitudes, global planes_t *planes,
                  global planes_t *downmix_planes, global const notes_t *restrict notes) {
    const int slot = slot_of(range, group_number());
    const row_t row = rows[slot];
    const int reach_back = min(link.reach, row.frame);
    const int reach_ahead = min(link.reach, row.frames - 1 - row.frame);
    global float *own = strips_of(planes, slot, link.plane);
    global const float *shared = strips_of(downmix_planes, slot, link.downmix_plane);
    for (int band = lane(); band < (is_gap(row) ? 0 : LINK_BANDS); band += GROUP) {
        float3 sums = 0;
        for (int q = -reach_back; q <= reach_ahead; q++)
            sums += vload3(band, notes[wrap(slot + q, range.capacity)].likeness);
        const bool alike =
            link.threshold < -1 || sums.x > link.threshold * sqrt(sums.y) * sqrt(sums.z);
        const int end = alike || link.clears ? min((band + 1) * LINK_BAND, BINS) : 0;
        for (int n = band * LINK_BAND; n < end; n++) {
            const float magnitude = alike ? magnitudes[slot].of[magnitude_index(n)] : 0;
            put_bin(own, n, with_magnitude(get_bin(shared, n), magnitude));
        }
    }
    sync_group();
    mirror_margins(own, lane(), GROUP);
}

#endif
#if WITH_MIXTURE

/* One term of RP_MIX: sets the signal `target` of `signals` to gain times the signal `source` of
 * `others`, or `adds` that to it. Both may be any store's signals, the downmix's too. */
KERNEL mix_signals(global float *signals, rp_cl_range range, int target, int adds,
                   global const float *others, int source, float gain) {
    const int at = slot_of(range, group_number()) * HOP;
    global float *out = signals + signal_start(range, target) + at;
    global const float *in = others + signal_start(range, source) + at;
    for (int t = lane(); t < HOP; t += GROUP)
        out[t] = (adds ? out[t] : 0) + gain * in[t];
}

/* RP_SHARE: adds the downmix's bins, times the member's share of the magnitude. */
KERNEL share_bins(global const row_t *restrict rows, rp_cl_range range, rp_cl_link link,
                  global const magnitudes_t *restrict magnitudes, global planes_t *planes,
                  global planes_t *downmix_planes, global const magnitudes_t *restrict downmix) {
    const int slot = slot_of(range, group_number());
    const float least = as_float(LEAST_SHARE_BITS);
    global float *own = strips_of(planes, slot, link.plane);
    global const float *rest = strips_of(downmix_planes, slot, link.downmix_plane);
    for (int n = lane(); n < (is_gap(rows[slot]) ? 0 : BINS); n += GROUP) {
        const int at = magnitude_index(n);
        const float share =
            (magnitudes[slot].of[at] + least) / (link.members * (downmix[slot].of[at] + least));
        put_bin(own, n, plus(get_bin(own, n), scaled(share, get_bin(rest, n))));
    }
}

#endif
