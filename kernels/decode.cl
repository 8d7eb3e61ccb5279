/* Decodes the caller's values to scaled magnitudes, as host/features/encoding.c does. It also
 * expands mel bands to bins, and takes the logs that PGHI needs. This is the start's first
 * kernel. */

#define WIDTH (MEL_BANDS ? MEL_BANDS : BINS)

/* Row i of the range in `decoded`, which also has STAGED_MARGIN rows on each side. rp_cl_decoded in
 * host/opencl/program.h says what a row holds. */
#define DECODED(i) (decoded + ((i) + STAGED_MARGIN) * DECODED_SIZE)
/* A row of `logs` runs from bin -1 to bin BINS. */
#define LOGS(i) (logs + ((i) + STAGED_MARGIN) * LOGS_SIZE + 16)

/* The parts of `form`, which `decode` in host/opencl/steps.c fills from rp_codec: the range,
 * `slope`, `octave`, ref_db, `power`, mel_power and `plain`. */
#define BOTTOM s0
#define TOP s1
#define SLOPE s2
#define OCTAVE s3
#define REFERENCE s4
#define SHARPEN s5
#define POWER s6
#define PLAIN s7

/* Value n of a frame, decoded. `decoding` is [3][WIDTH]: the gains, the biases and the units. */
INLINE float decode_value(float x, int n, global const float *decoding, float8 form) {
    x = (decoding[n] != 0 ? x : 0) * decoding[n] + decoding[WIDTH + n];
    if (form.SLOPE != 0)
        x = ((x < form.BOTTOM ? form.BOTTOM : x > form.TOP ? form.TOP : x) - form.TOP) * form.SLOPE;
    if (form.OCTAVE != 0)
        x = fast_exp2((x + form.REFERENCE) * form.OCTAVE);
    x = decoding[2 * WIDTH + n] > 0 ? x / decoding[2 * WIDTH + n] : 0;
    if (form.POWER == 2)
        x = sqrt(x);
    if (form.SHARPEN != 1)
        x = x > 1e-37F ? fast_exp2(form.SHARPEN * fast_log2(x)) : 0;
    return x;
}

/* Logs are integers, in 2^-16 octaves. */
INLINE int log_of(float magnitude) {
    return (int)(65536.0F * fast_log2(fabs(magnitude) + 1e-20F));
}

/* Writes a row's logs, and mirrors one bin past each end. The whole group calls it. */
INLINE void take_logs(global const float *bins, global int *own) {
    EACH (n, BINS)
        own[n] = log_of(bins[n]);
    SYNC();
    if (LANE == 0) {
        own[-1] = own[1];
        own[BINS] = own[N_FFT - BINS];
    }
}

/* What follows the staged row_t of a range of `count` rows, and of its margins. */
INLINE global const float *staged_values(global const row_t *staged, int count) {
    return (global const float *)(staged + count + 2 * STAGED_MARGIN);
}

/* A group takes one of the staged rows, margins included. */
KERNEL decode(global const row_t *restrict staged, int count, global float *restrict decoded,
              global int *restrict logs, global const float *restrict decoding, float8 form,
              MEL_TABLES) {
    const row_t row = staged[TASK];
    global const float *values = staged_values(staged, count) + row.values * WIDTH;
    global float *bins = DECODED(TASK - STAGED_MARGIN);
    global float *out = MEL_BANDS ? bins + PITCH : bins;
    if (is_gap(row)) {
        EACH (n, WIDTH)
            out[n] = 0;
    } else if (form.PLAIN != 0) {
        EACH (n, WIDTH)
            out[n] = values[n] * row.scale;
    } else {
        EACH (n, WIDTH)
            out[n] = decode_value(values[n], n, decoding, form) * row.scale;
    }
#if MEL_BANDS
    SYNC();
    expand(out, bins, bins + DECODED_SCRATCH, spans, averages, covers);
#endif
#if WITH_NETWORK /* rp_network_take_logs; PGHI's have to wait for the network */
    EACH (n, PATCHES * PATCH_BINS)
        bins[DECODED_NETWORK_LOGS + n] =
            trunc(ACTIVATION_UNIT * fast_log2((n < BINS ? bins[n] : 0) + 1e-20F));
#elif WITH_PGHI
    take_logs(bins, LOGS(TASK - STAGED_MARGIN));
#endif
}
