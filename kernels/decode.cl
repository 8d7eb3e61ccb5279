/* The start's first kernel. It decodes the caller's values to scaled magnitudes, as
 * host/features/encoding.c does, expands mel bands to bins, and takes the logs that PGHI needs.
 *
 * A group takes one of the staged rows. Those are the range's own, and STAGED_MARGIN more on each
 * side. The arrays `staged`, `decoded` and `logs` all start with that margin. */

#define WIDTH (MEL_BANDS ? MEL_BANDS : BINS) /* values in a frame */
#define NETWORK_BINS (PATCHES * PATCH_BINS)

#define LOGS_PER_OCTAVE 65536.0F
#define LEAST_LOGGED 1e-20F    /* added to a magnitude before its log is taken */
#define LEAST_SHARPENED 1e-37F /* fast_log2 needs a normal number */

typedef struct {
    float bins[PITCH];
    float bands[RP_CL_ROOM(MEL_BANDS)];
    complex_t slopes[RP_CL_ROOM(USED_NETWORK_BINS)];
    float ratios[RP_CL_ROOM(MEL_BANDS)]; /* scratch */
    float network_logs[RP_CL_ROOM(WITH_NETWORK * NETWORK_BINS)];
} decoded_t;

ASSERT_FLOATS(decoded_t, DECODED_SIZE);

/* A row's log magnitudes start LOGS_MARGIN in, and run from bin -1 to bin BINS. */
typedef struct {
    int of[LOGS_MARGIN + PITCH + LOGS_MARGIN];
} logs_t;

/* rp_codec's tables. It must match upload_decoding in host/opencl/constants.c. */
typedef struct {
    float gain[WIDTH], bias[WIDTH], unit[WIDTH];
} decoding_t;

/* Value n of a frame, decoded. */
INLINE float decode_value(float x, int n, global const decoding_t *decoding, rp_cl_encoding e) {
    x = (decoding->gain[n] != 0 ? x : 0) * decoding->gain[n] + decoding->bias[n];
    if (e.slope != 0)
        x = ((x < e.bottom ? e.bottom : x > e.top ? e.top : x) - e.top) * e.slope;
    if (e.is_log1p)
        x = fast_exp2m1((x < 0 ? 0 : x) * e.log2_per_unit);
    else if (e.log2_per_unit != 0)
        x = fast_exp2((x + e.ref_db) * e.log2_per_unit);
    x = decoding->unit[n] > 0 ? x / decoding->unit[n] : 0;
    if (e.mel_power == 2)
        x = sqrt(x);
    if (e.power != 1)
        x = x > LEAST_SHARPENED ? fast_exp2(e.power * fast_log2(x)) : 0;
    return x;
}

/* Writes a row's logs, and mirrors one bin past each end. The whole group calls it. */
INLINE void take_logs(global const float *bins, global logs_t *logs) {
    global int *own = logs->of + LOGS_MARGIN;
    for (int n = lane(); n < BINS; n += GROUP)
        own[n] = (int)(LOGS_PER_OCTAVE * fast_log2(fabs(bins[n]) + LEAST_LOGGED));
    sync_group();
    if (lane() == 0) {
        own[-1] = own[1];
        own[BINS] = own[N_FFT - BINS];
    }
}

/* rp_network_take_logs, in the order of the bins. */
INLINE void take_network_logs(global decoded_t *row) {
    for (int n = lane(); n < NETWORK_BINS; n += GROUP) {
        const float magnitude = n < BINS ? row->bins[n] : 0;
        row->network_logs[n] = trunc(ACTIVATION_UNIT * fast_log2(magnitude + LEAST_LOGGED));
    }
}

/* The floats that follow the staged rows of a range of `count`. */
INLINE global const float *staged_values(global const row_t *staged, int count) {
    return (global const float *)(staged + count + 2 * STAGED_MARGIN);
}

KERNEL decode(global const row_t *restrict staged, int count, global decoded_t *UNSHARED decoded,
              global logs_t *UNSHARED logs, global const decoding_t *restrict decoding,
              rp_cl_encoding encoding, global const mel_t *restrict mel) {
    const row_t row = staged[group_number()];
    global const float *values = staged_values(staged, count) + row.values * WIDTH;
    global decoded_t *own = decoded + group_number();
    global float *out = MEL_BANDS ? own->bands : own->bins;
    if (is_gap(row) || row.silent) {
        for (int n = lane(); n < WIDTH; n += GROUP)
            out[n] = 0;
    } else if (encoding.plain) {
        for (int n = lane(); n < WIDTH; n += GROUP)
            out[n] = values[n] * row.scale;
    } else {
        for (int n = lane(); n < WIDTH; n += GROUP)
            out[n] = decode_value(values[n], n, decoding, encoding) * row.scale;
    }
#if MEL_BANDS
    sync_group();
    expand(mel, own->bands, own->bins, own->ratios);
#endif
#if WITH_NETWORK /* PGHI's logs have to wait for the network */
    take_network_logs(own);
#elif WITH_PGHI
    take_logs(own->bins, logs + group_number());
#endif
}
