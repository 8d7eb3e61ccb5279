/* The pointwise products of Bluestein's algorithm, which host/opencl/fft.c uses at sizes where
 * clFFT fails. It makes a DFT of any size from a longer convolution: X = chirp * ((x * chirp)
 * convolved with conj chirp). The inverse DFT is the same on conjugates. A group takes one row. */
#if !OWN_FFT

/* to = from * factors[offset + n], for each complex row. Past the end of `from` it
 * writes zeros. `before` and `after` are -1 to conjugate the input and the output, and else 1.
 * With a negative offset it only copies, between the planar and the interleaved layout. An
 * interleaved side passes the same buffer for both parts. */
KERNEL multiply(global const float *from_re, global const float *from_im, int from_size,
                int from_interleaved, global float *to_re, global float *to_im, int to_size,
                int to_interleaved, global const complex_t *factors, int offset, float before,
                float after) {
    for (int n = lane(); n < to_size; n += GROUP) {
        const int from = (group_number() * from_size + n) << from_interleaved;
        const int to = (group_number() * to_size + n) << to_interleaved;
        complex_t z = complex_of(0, 0);
        if (n < from_size)
            z = complex_of(from_re[from], before * from_im[from + from_interleaved]);
        if (n < from_size && offset >= 0)
            z = product(z, factors[offset + n]);
        to_re[to] = z.re;
        to_im[to + to_interleaved] = after * z.im;
    }
}

#endif
