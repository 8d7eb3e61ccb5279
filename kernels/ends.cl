/* RP_SOLVE_ENDS, as in cpu/ends.c: iterations of RAAR on the first or last frames of an item,
 * while the other frames stay fixed. host/opencl/ends.c launches it once for each iteration.
 * Ends are few and far apart, so they have an FFT of their own instead of clFFT's batches. */
#if END_FRAMES

#if OWN_FFT
#define SPACE local
#else
#define SPACE global
#endif

/* The unnormalised inverse FFT of a = [2][N_FFT], real parts first. It spoils a and b, and returns
 * the one with the result. */
INLINE SPACE float *invert(SPACE float *a, SPACE float *b, global const float *twiddles) {
#if OWN_FFT
    for (int pass = 0; pass <= PASSES; pass++) {
        SPACE float *from = pass % 2 ? b : a;
        SPACE float *to = pass % 2 ? a : b;
        SYNC();
        if (pass < PASSES)
            butterflies(from, to, twiddles + (2 + pass) * N_FFT);
        EACH (t, pass < PASSES ? 0 : N_FFT) {
            const int reversed = (int)twiddles[(2 + PASSES) * N_FFT + t];
            to[t] = from[reversed];
            to[N_FFT + t] = from[N_FFT + reversed];
        }
    }
    SYNC();
    return PASSES % 2 ? a : b;
#else
    for (int done = 1, radix = 2; done < N_FFT; done *= radix) { /* Stockham's form */
        while (N_FFT / done % radix)
            radix++;
        const int stride = N_FFT / radix;
        SYNC();
        EACH (j, N_FFT) {
            const int k = j % (done * radix);
            const int at = j / (done * radix) * done + k % done;
            const int turn = k * (stride / done);
            float2 sum = 0;
            for (int r = 0, angle = 0; r < radix; r++, angle = wrap(angle + turn, N_FFT))
                sum += product((float2)(a[at + r * stride], a[N_FFT + at + r * stride]),
                               conjugate(vload2(angle, twiddles)));
            b[j] = sum.x;
            b[N_FFT + j] = sum.y;
        }
        SPACE float *swapped = a;
        a = b;
        b = swapped;
    }
    SYNC();
    return a;
#endif
}

/* Overlap-adds `count` windowed frames at one sample, t after the start of the first. `row`
 * describes that first frame. */
INLINE float sample_of(global const float *frames, int count, row_t row, int t,
                       global const float *windows) {
    float sum = 0;
    for (int j = min(t / HOP, count - 1); t >= 0 && j >= 0 && t - j * HOP < WIN_LENGTH; j--)
        sum += frames[j * WIN_LENGTH + t - j * HOP];
    row.frame += t / HOP;
    row.start += t / HOP * HOP;
    return t < 0 ? 0 : finished(sum, row, t % HOP, windows, as_float(FLOOR_BITS));
}

/* One iteration on several ends. `listed` has the slot of the row that each end comes with, and
 * `pairs` groups work on each end, every one on a pair of frames. `at_start` says that the ends
 * are items' starts.
 *
 * An end's scratch holds two copies of its windowed frames: an iteration reads one and writes
 * the other. Then comes its M, and room for its FFTs. Iteration -1 only fills both copies from
 * the plane. The `last` one is a plain projection, and writes its bins to the plane. */
KERNEL solve_ends(STORE, global float *scratch, global const int *restrict listed,
                  global const float *restrict windows, global const float *restrict twiddles,
                  int plane, int at_start, int pairs, int iteration, int last, float gain,
                  float beta) {
    const int slot = listed[TASK / pairs];
    const row_t own = rows[slot];
    const int held = min(own.frames, END_ROWS);
    const int lowest = own.frame + 1 - held;
    const int begin = at_start ? 0 : max(own.frames - END_FRAMES, 0);
    const int end = min(at_start && iteration >= 0 ? END_FRAMES : own.frame + 1, own.frames);
    const int m = (iteration < 0 ? lowest : begin) + TASK % pairs * 2;
    global float *frames = scratch + TASK / pairs * END_SIZE;
    global float2 *memories = (global float2 *)(frames + 2 * END_ROWS * WIN_LENGTH);
#define SLOT_OF(m) wrap(slot + min(m, own.frame) - own.frame, capacity)
#define FRAMES_OF(iteration) (frames + ((iteration)&1) * END_ROWS * WIN_LENGTH)
#if OWN_FFT
    local float data[4 * N_FFT];
#else
    global float *data = (global float *)(memories + END_FRAMES * PITCH) + TASK % pairs * 4 * N_FFT;
#endif
    /* With the parts swapped on both sides, the inverse is the forward FFT. */
    for (int side = 0; side < 2; side++) {
        const row_t row = rows[SLOT_OF(m + side)];
        const int inside = iteration >= 0 && m + side < end ? WIN_LENGTH : 0;
        EACH (n, N_FFT) {
            const int t = (m + side - lowest) * HOP + reflect(row, n);
            data[!side * N_FFT + wrap(delay_of(row) + n, N_FFT)] =
                n < inside ? ANALYSIS(n) * sample_of(FRAMES_OF(iteration), held,
                                                     rows[SLOT_OF(lowest)], t, windows)
                           : 0;
        }
    }
    SPACE float *found = invert(data, data + 2 * N_FFT, twiddles);
    SPACE float *spare = found == data ? data + 2 * N_FFT : data;
    EACH (n, BINS) {
        float2 bins[2] = {0, 0};
#pragma unroll
        for (int side = 0; side < 2; side++) {
            if (m + side >= end)
                continue;
            global float *row = PLANE(SLOT_OF(m + side), plane);
            global float2 *memory = memories + max(m + side - begin, 0) * PITCH + n;
            float2 x = gain * UNTANGLE(found + N_FFT, found, n, side);
            x += iteration > 0 && !last ? *memory : 0;
            const float2 p = with_magnitude(x, MAGNITUDE(SLOT_OF(m + side), n));
            if (last)
                put_bin(row, n, p);
            else if (iteration >= 0)
                *memory = beta * x + (1 - 2 * beta) * p;
            bins[side] = iteration < 0 ? get_bin(row, n) : 2 * p - x;
        }
        TANGLE(spare, spare + N_FFT, n, bins[0], bins[1]);
    }
    SPACE const float *samples = invert(spare, found, twiddles);
    for (int side = 0; side < 2 && m + side < end; side++) {
        const int delay = delay_of(rows[SLOT_OF(m + side)]);
        const int at = (m + side - lowest) * WIN_LENGTH;
        EACH (n, WIN_LENGTH) {
            const float sample = SYNTHESIS(n) * samples[side * N_FFT + wrap(delay + n, N_FFT)];
            FRAMES_OF(iteration + 1)[at + n] = sample;
            if (iteration < 0)
                FRAMES_OF(iteration)[at + n] = sample;
        }
        if (last)
            MIRROR(PLANE(SLOT_OF(m + side), plane), GROUP)
    }
}

#endif
