/* What a downmix store runs in place of `decode`: the mean of its members' decoded rows. A group
 * takes one of the range's rows, or the row on either side, which PGHI needs too. */
#if WITH_LINK || WITH_MIXTURE

/* Adds `share` times the member's `count` floats to their mean, which starts at 0 unless `adds`. */
INLINE void add_to_mean(global float *mean, global const float *member, int count, bool adds,
                        float share) {
    for (int n = lane(); n < count; n += GROUP)
        mean[n] = (adds ? mean[n] : 0) + share * member[n];
}

/* Each launch adds member number `index` of `members`, times `share`. For a mixture, the last
 * launch also copies the staged samples into the ring. */
KERNEL pool(global float *signals, rp_cl_range range, global const row_t *restrict staged,
            global decoded_t *UNSHARED decoded, global logs_t *UNSHARED logs,
            global const decoded_t *restrict member, int index, int members, float share) {
    const int at = STAGED_MARGIN - 1 + group_number();
    global decoded_t *mean = decoded + at;
    /* A gap row must be silent. If an item failed while it was being read, the downmix has gap rows
     * where its first members still have values. */
    const bool is_silent = is_gap(staged[at]);
    const bool adds = index > 0 && !is_silent;
    share = is_silent ? 0 : share;
    add_to_mean(mean->bins, member[at].bins, PITCH, adds, share);
    add_to_mean(mean->bands, member[at].bands, MEL_BANDS, adds, share);
    add_to_mean((global float *)mean->slopes, (global const float *)member[at].slopes,
                2 * USED_NETWORK_BINS, adds, share);
#if WITH_PGHI
    take_logs(mean->bins, logs + at);
#endif
    if (WITH_MIXTURE && index + 1 == members && group_number() < range.count) {
        global const float *samples = staged_values(staged, range.count) + group_number() * HOP;
        global float *mixture = signals + signal_start(range, MIXTURE_SIGNAL);
        for (int t = lane(); t < HOP; t += GROUP)
            mixture[slot_of(range, group_number()) * HOP + t] = samples[t];
    }
}

#endif
