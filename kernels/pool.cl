/* What a downmix store runs in place of `decode`: the mean of its members' decoded rows. Each
 * launch adds member number `index` of `members`, times `share`. For a mixture, the last launch
 * also copies the staged samples into the ring. */
#if WITH_LINK || WITH_MIXTURE

KERNEL pool(STORE, global const row_t *restrict staged, global float *restrict decoded,
            global int *restrict logs, global const float *restrict member, int index, int members,
            float share) {
    const bool gap = is_gap(staged[TASK - 1 + STAGED_MARGIN]);
    global float *mean = DECODED(TASK - 1);
    global const float *own = member + (mean - decoded);
    EACH (n, DECODED_SCRATCH) /* all that comes before the scratch */
        mean[n] = gap ? 0 : (index ? mean[n] : 0) + share * own[n];
#if WITH_PGHI
    take_logs(mean, LOGS(TASK - 1));
#endif
    global const float *samples = staged_values(staged, count);
    if (WITH_MIXTURE && index + 1 == members && TASK < count)
        EACH (t, HOP)
            SIGNAL(MIXTURE_SIGNAL)
    [wrap(first + TASK, capacity) * HOP + t] = samples[TASK * HOP + t];
}

#endif
