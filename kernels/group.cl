/* The steps that join a group's members with their downmix (host/backend.h): RP_COMPARE and
 * RP_ADOPT for linked channels, RP_MIX and RP_SHARE for the sources of a mixture. A launch is
 * for one member, whose store is STORE; only mix_signals also runs on the downmix itself. */

#define WITH_DOWNMIX                                                                               \
    STORE, global const row_t *downmix_rows, global const float *downmix_magnitudes,               \
        global const float *downmix_planes, float members, int plane, int downmix_plane,           \
        int reach, float threshold, int clears
#define DOWNMIX_MAGNITUDE(slot, n) downmix_magnitudes[(slot)*PITCH + ((n)&1) * HALF + ((n) >> 1)]
#define DOWNMIX_PLANE(slot) (downmix_planes + (PLANES * (slot) + downmix_plane) * ROW_SIZE + MARGIN)

#if WITH_LINK

#define LINK_BANDS (PITCH / LINK_BAND)

/* RP_COMPARE: the sums from which adopt_rows finds how alike the member and the others change. */
KERNEL compare_rows(WITH_DOWNMIX) {
    const int slot = wrap(first + TASK, capacity);
    const int before = wrap(slot - 1, capacity);
    const int after = wrap(slot + 1, capacity);
    const row_t row = downmix_rows[slot];
    const bool inside = row.frame > 0 && row.frame < row.frames - 1;
    EACH (band, LINK_BANDS) {
        float3 sums = 0;
        for (int n = band * LINK_BAND; inside && n < (band + 1) * LINK_BAND; n++) {
            const float own = MAGNITUDE(after, n) - MAGNITUDE(before, n);
            const float others =
                members * (DOWNMIX_MAGNITUDE(after, n) - DOWNMIX_MAGNITUDE(before, n)) - own;
            sums += (float3)(own * others, own * own, others * others);
        }
        vstore3(sums, band, LIKENESS(slot));
    }
}

/* RP_ADOPT: takes the downmix's phase in the bands that are alike. A work-item takes a band. */
KERNEL adopt_rows(WITH_DOWNMIX) {
    const int slot = wrap(first + TASK, capacity);
    const row_t row = downmix_rows[slot];
    global float *own = PLANE(slot, plane);
    EACH (band, is_gap(row) ? 0 : LINK_BANDS) {
        float3 sums = 0;
        for (int q = -min(reach, row.frame); q <= min(reach, row.frames - 1 - row.frame); q++)
            sums += vload3(band, LIKENESS(wrap(slot + q, capacity)));
        const bool alike = threshold < -1 || sums.x > threshold * sqrt(sums.y) * sqrt(sums.z);
        const int end = alike || clears ? min((band + 1) * LINK_BAND, BINS) : 0;
        for (int n = band * LINK_BAND; n < end; n++)
            put_bin(
                own, n,
                with_magnitude(get_bin(DOWNMIX_PLANE(slot), n), alike ? MAGNITUDE(slot, n) : 0));
    }
    SYNC();
    MIRROR(own, GROUP)
}

#endif
#if WITH_MIXTURE

/* One term of RP_MIX: sets the signal `target` to gain times the signal `source` of `others`,
 * which are any store's signals. Unless `kept` is 0, it adds that instead. */
KERNEL mix_signals(STORE, int target, float kept, global const float *others, int source,
                   float gain) {
    const int at = wrap(first + TASK, capacity) * HOP;
    global float *out = SIGNAL(target) + at;
    EACH (t, HOP)
        out[t] = (kept != 0 ? out[t] : 0) + gain * others[source * capacity * HOP + at + t];
}

/* RP_SHARE: adds the downmix's bins, times the member's share of the magnitude. */
KERNEL share_bins(WITH_DOWNMIX) {
    const int slot = wrap(first + TASK, capacity);
    const float least = as_float(LEAST_SHARE_BITS);
    global float *own = PLANE(slot, plane);
    EACH (n, is_gap(downmix_rows[slot]) ? 0 : BINS) {
        const float part =
            (MAGNITUDE(slot, n) + least) / (members * (DOWNMIX_MAGNITUDE(slot, n) + least));
        put_bin(own, n, get_bin(own, n) + part * get_bin(DOWNMIX_PLANE(slot), n));
    }
}

#endif
