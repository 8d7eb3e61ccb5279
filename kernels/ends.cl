/* RP_MEND (cpu/ends.c). An end is a few frames, so one group takes it through all its iterations,
 * with an FFT of its own. */
#if MENDED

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

/* Round -1 adds up the planes' frames, those that stay into `fixed`. Each later one takes the
 * frames from `begin` to `end` in pairs, from `signal` to `sum`, and the last one into their
 * planes. */
KERNEL mend_ends(STORE, global float *restrict scratch, global const float *restrict windows,
                 global const float *restrict twiddles, int plane, int iterations, float first_beta,
                 float growth) {
    global float *fixed = scratch + TASK * END_SIZE;
    global float *gains = fixed + MEND_SAMPLES;
    global float *sum = gains + MEND_SAMPLES;
    global float *signal = sum + MEND_SAMPLES;
    global float2 *memories = (global float2 *)(signal + MEND_SAMPLES);
#if OWN_FFT
    local float data[4 * N_FFT];
#else
    global float *data = (global float *)(memories + (MENDED + 1) * PITCH);
#endif
    for (int job = 2 * TASK; job < 2 * count; job += job % 2 ? 2 * (int)get_num_groups(0) - 1 : 1) {
        const int slot = wrap(first + job / 2, capacity);
        const row_t own = rows[slot];
        bool opens = own.ends && own.frame == 0;
        for (int m = 0; opens && m < min(own.frames, MEND_RADIUS); m++) {
            const row_t row = rows[wrap(slot + m, capacity)];
            opens = row.frame == m && !is_gap(row);
        }
        const bool closes = own.frames < MEND_RADIUS ? opens : own.frame == own.frames - 1;
        const bool due = job % 2 ? closes && own.ends & 2 : opens && own.ends & 1;
        const int begin = job % 2 ? max(own.frames - MENDED, 0) : 0;
        const int end = job % 2 ? own.frames : min(own.frames, MENDED);
#define SLOT_OF(m) wrap(slot + (m)-own.frame, capacity)
#define PLACE_OF(m) (((m)-begin + OVERLAP) * HOP)
        EACH (i, due ? MEND_SAMPLES : 0) {
            row_t row = rows[SLOT_OF(begin)];
            row.frame += i / HOP - OVERLAP;
            row.start += (i / HOP - OVERLAP) * HOP;
            gains[i] = finished(1, row, i % HOP, windows, as_float(FLOOR_BITS));
            fixed[i] = sum[i] = 0;
        }
        float gain = 1;
        float beta = first_beta;
        for (int round = -1; round <= (due ? iterations : -2); round++) {
            const int from = round < 0 ? max(begin - OVERLAP + 1, 0) : begin;
            const int to = round < 0 ? min(end + OVERLAP - 1, own.frames) : end;
            SYNC();
            EACH (i, round < 0 ? 0 : MEND_SAMPLES) {
                signal[i] = gains[i] * (fixed[i] + sum[i]);
                sum[i] = 0;
            }
            for (int m = from; m < to; m += 2) {
#define SLOT(side) SLOT_OF(min(m + (side), to - 1))
                const int sides = min(to - m, 2);
                SYNC();
                /* With the parts swapped on both sides, the inverse is the forward FFT. */
                for (int side = 0; side < 2; side++) {
                    const row_t row = rows[SLOT(side)];
                    const int inside = round >= 0 && side < sides ? WIN_LENGTH : 0;
                    EACH (n, N_FFT)
                        data[!side * N_FFT + wrap(delay_of(row) + n, N_FFT)] =
                            n < inside ? ANALYSIS(n) * signal[PLACE_OF(m + side) + reflect(row, n)]
                                       : 0;
                }
                SPACE float *found = invert(data, data + 2 * N_FFT, twiddles);
                SPACE float *spare = found == data ? data + 2 * N_FFT : data;
                EACH (n, BINS) {
                    float2 bins[2] = {0, 0};
#pragma unroll
                    for (int side = 0; side < 2; side++) {
                        if (side >= sides)
                            continue;
                        global float2 *memory = memories + max(m + side - begin, 0) * PITCH + n;
                        const bool reflects = round >= 0 && round < iterations;
                        float2 x = gain * UNTANGLE(found + N_FFT, found, n, side);
                        x += reflects && round > 0 ? *memory : 0;
                        const float2 p = with_magnitude(x, MAGNITUDE(SLOT(side), n));
                        if (reflects)
                            *memory = beta * x + (1 - 2 * beta) * p;
                        if (round == iterations)
                            put_bin(PLANE(SLOT(side), plane), n, p);
                        bins[side] = round < 0 ? get_bin(PLANE(SLOT(side), plane), n) : 2 * p - x;
                    }
                    TANGLE(spare, spare + N_FFT, n, bins[0], bins[1]);
                }
                SPACE const float *samples = invert(spare, found, twiddles);
                for (int side = 0; side < 2; side++) {
                    const int delay = delay_of(rows[SLOT(side)]);
                    const bool stays = m + side < begin || m + side >= end;
                    global float *out = (stays ? fixed : sum) + PLACE_OF(m + side);
                    EACH (n, side < sides ? WIN_LENGTH : 0)
                        out[n] += SYNTHESIS(n) * samples[side * N_FFT + wrap(delay + n, N_FFT)];
                    if (round == iterations)
                        MIRROR(PLANE(SLOT(side), plane), GROUP)
                    SYNC();
                }
            }
            gain = round < 0 ? 1 : beta;
            beta = round < 0 ? beta : 1 - (1 - beta) * growth;
        }
    }
}

#endif
