/* The inverse FFTs of RP_SYNTHESIZE, in local memory, for powers of two. A recipe of sweeps
 * alone needs no other FFT. With this one it need not wait for clFFT to compile, and it saves
 * two passes of its spectra through global memory. */
#if OWN_FFT

/* One pass of Pease's FFT (1968), in which every pass has the same shape. The last leaves the
 * result in bit-reversed order. `turns` holds the pass's cosines, and then its sines. */
INLINE void butterflies(local const float *APART from, local float *APART to,
                        global const float *APART turns) {
    EACH (j, N_FFT / 2) {
        const int k = j + N_FFT / 2;
        const float re = from[j] - from[k];
        const float im = from[N_FFT + j] - from[N_FFT + k];
        to[2 * j] = from[j] + from[k];
        to[2 * j + 1] = re * turns[j] - im * turns[k];
        to[N_FFT + 2 * j] = from[N_FFT + j] + from[N_FFT + k];
        to[N_FFT + 2 * j + 1] = re * turns[k] + im * turns[j];
    }
}

/* Inverts a pair of rows, a and b, as one complex FFT of a + j b, into FRAMES. */
KERNEL invert_bins(STORE, FRAMES, global const float *restrict twiddles, int plane) {
    local float data[2][2 * N_FFT]; /* real parts, then imaginary ones */
    const int slot = wrap(first + 2 * TASK, capacity);
    global const float *a = PLANE(slot, plane);
    global const float *b = PLANE(slot + 1, plane);
    EACH (i, N_FFT / 4) {
#pragma unroll
        for (int parity = 0; parity < 2; parity++) {
            const int at = i + 2 * STRIDE * parity;
            data[0][2 * i + parity] = a[at] - b[at + STRIDE];
            data[0][N_FFT + 2 * i + parity] = a[at + STRIDE] + b[at];
            data[1][2 * i + parity] = a[at] + b[at + STRIDE];
            data[1][N_FFT + 2 * i + parity] = b[at] - a[at + STRIDE];
        }
    }
    SYNC();
    EACH_FROM (n, 1, N_FFT / 2) {
        data[0][N_FFT - n] = data[1][n];
        data[0][2 * N_FFT - n] = data[1][N_FFT + n];
    }
    EACH (end, 2) { /* these two bins are real */
        data[0][end * N_FFT / 2] = a[end * N_FFT / 4];
        data[0][N_FFT + end * N_FFT / 2] = b[end * N_FFT / 4];
    }
    for (int pass = 0; pass < PASSES; pass++) {
        SYNC();
        butterflies(data[pass % 2], data[1 - pass % 2], twiddles + (2 + pass) * N_FFT);
    }
    SYNC();
    EACH (t, N_FFT) {
        const int reversed = (int)twiddles[(2 + PASSES) * N_FFT + t];
        frames_re[TASK * N_FFT + t] = data[PASSES % 2][reversed];
        frames_im[TASK * N_FFT + t] = data[PASSES % 2][N_FFT + reversed];
    }
}

#endif
