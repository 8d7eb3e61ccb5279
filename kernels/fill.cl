/* RP_FILL, as in host/features/fill.c: gives the bins above the mel bank random phases, and
 * magnitudes that follow the highest bands. */
#if WITH_FILL

/* The same hash as rp_mix32 in host/base/base.h. */
INLINE uint mix32(uint x) {
    x = (x ^ (x >> 16)) * 0x85ebca6bU;
    x = (x ^ (x >> 13)) * 0xc2b2ae35U;
    return x ^ (x >> 16);
}

/* Fills the bins from `first_bin` to before `end`. `top` and `silent` are rp_fill's `bands` and
 * `silent`. */
KERNEL fill_bins(STORE, global const float *restrict averages, int plane, int first_bin, int end,
                 int4 top, float silent, ulong seed) {
    const int slot = wrap(first + TASK, capacity);
    const row_t row = rows[slot];
    global const float *bands = MEL(slot);
    global const float *shape = averages + MEL_WEIGHTS + PITCH;
    const float upper = (bands[top.x] + bands[top.y]) / 2;
    const float lower = (bands[top.z] + bands[top.w]) / 2;
    const float level = fmax(upper - silent * row.scale, 0) * (upper < lower ? upper / lower : 1);
    const uint key = (uint)hash(seed + row.frame);
    EACH_FROM (n, first_bin, is_gap(row) ? 0 : end)
        put_angle(PLANE(slot, plane), STRIP_INDEX(n), level * shape[n], mix32(key + n));
    SYNC();
    MIRROR(PLANE(slot, plane), GROUP)
}

#endif
