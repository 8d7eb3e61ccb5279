/* RP_FILL, as in host/features/fill.c: gives the bins above the mel bank random phases, and
 * magnitudes that follow the highest bands. A group takes one row. */
#if WITH_FILL

/* The same hash as rp_mix32 in host/base/base.h. */
INLINE uint mix32(uint x) {
    x = (x ^ (x >> 16)) * 0x85ebca6bU;
    x = (x ^ (x >> 13)) * 0xc2b2ae35U;
    return x ^ (x >> 16);
}

KERNEL fill_bins(global const row_t *restrict rows, global planes_t *planes,
                 global const notes_t *restrict notes, rp_cl_range range,
                 global const mel_t *restrict mel, rp_cl_fill fill, ulong seed) {
    const int slot = slot_of(range, group_number());
    const row_t row = rows[slot];
    global const float *bands = notes[slot].bands;
    global float *own = strips_of(planes, slot, fill.plane);
    const float upper = (bands[fill.bands[0]] + bands[fill.bands[1]]) / 2;
    const float lower = (bands[fill.bands[2]] + bands[fill.bands[3]]) / 2;
    const float level =
        fmax(upper - fill.silent * row.scale, 0) * (upper < lower ? upper / lower : 1);
    const uint key = (uint)hash(seed + row.frame);
    for (int n = fill.first + lane(); n < (is_gap(row) ? 0 : fill.end); n += GROUP)
        put_angle(own, strip_index(n), level * mel->fill_shape[n], mix32(key + n));
    sync_group();
    mirror_margins(own, lane(), GROUP);
}

#endif
