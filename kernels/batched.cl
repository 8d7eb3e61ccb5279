/* The kernels before, between and after clFFT's batched transforms, where project.cl and the
 * kernels' own FFT are not used.
 *
 * Two real frames, a and b, travel as one complex transform of a + j b, which suits any size. Its
 * spectrum lies in `spectra_re` and `spectra_im`. A group takes such a pair of rows, and has a work
 * buffer (work.cl) for each one's bins. If PAIR_BUFFERS is 3, the last is for scratch. */
#if !OWN_FFT

/* One pair's spectrum. */
typedef struct {
    global float *re, *im;
} spectrum_t;

INLINE spectrum_t own_spectrum(global float *spectra_re, global float *spectra_im) {
    const spectrum_t spectrum = {spectra_re + group_number() * N_FFT,
                                 spectra_im + group_number() * N_FFT};
    return spectrum;
}

/* The first bin is real, and so is the last of an even FFT. The complex ones lie between. */
#define REAL_BINS (2 - N_FFT % 2)
#define LAST_COMPLEX_BIN ((N_FFT - 1) / 2)

/* Writes a complex bin n of both frames, which is at n and at N_FFT - n of their spectrum. */
INLINE void put_complex_pair(spectrum_t spectrum, int n, complex_t a, complex_t b) {
    spectrum.re[n] = a.re - b.im;
    spectrum.im[n] = a.im + b.re;
    spectrum.re[N_FFT - n] = a.re + b.im;
    spectrum.im[N_FFT - n] = b.re - a.im;
}

/* RP_SYNTHESIZE: packs a plane's rows for clFFT to invert. */
KERNEL gather_bins(global planes_t *restrict planes, rp_cl_range range,
                   global float *restrict spectra_re, global float *restrict spectra_im,
                   int plane) {
    const int slot = slot_of(range, 2 * group_number());
    const spectrum_t spectrum = own_spectrum(spectra_re, spectra_im);
    global const float *a = strips_of(planes, slot, plane);
    global const float *b = strips_of(planes, slot + 1, plane);
    for (int n = 1 + lane(); n <= LAST_COMPLEX_BIN; n += GROUP)
        put_complex_pair(spectrum, n, get_bin(a, n), get_bin(b, n));
    for (int i = lane(); i < REAL_BINS; i += GROUP) {
        const int n = i * (BINS - 1);
        spectrum.re[n] = get_bin(a, n).re;
        spectrum.im[n] = get_bin(b, n).re;
    }
}

#if WITH_ANALYSIS

/* Cuts the frames for clFFT to transform. Here a group takes a single row. */
KERNEL cut_frames(global const row_t *restrict rows, global const float *restrict signals,
                  rp_cl_range range, global const stft_t *restrict stft, rp_cl_analysis step,
                  global float *even_frames, global float *odd_frames) {
    const int slot = slot_of(range, group_number());
    global float *frame = frame_in(even_frames, odd_frames, group_number());
#if LOCAL_WORK
    local float samples[N_FFT];
    cut_frame(signals, range, slot, rows[slot], step, stft, samples);
    sync_work();
    store_frame(samples, frame);
#else
    cut_frame(signals, range, slot, rows[slot], step, stft, frame);
#endif
}

/* Sets the bins of both frames from their spectrum. */
INLINE void split_pair(spectrum_t spectrum, WORK_SPACE float *UNSHARED a,
                       WORK_SPACE float *UNSHARED b) {
    if (lane() == 0) {
        put_point(a, 0, complex_of(spectrum.re[0], 0));
        put_point(b, 0, complex_of(spectrum.im[0], 0));
    }
    for (int n = 1 + lane(); n < BINS; n += GROUP) {
        const complex_t low = complex_of(spectrum.re[n], spectrum.im[n]);
        const complex_t high = complex_of(spectrum.re[N_FFT - n], -spectrum.im[N_FFT - n]);
        put_point(a, n, scaled(0.5F, plus(low, high)));
        put_point(b, n, scaled(-0.5F, times_j(minus(low, high))));
    }
}

/* The reverse of split_pair. It packs as gather_bins does, but from work buffers. */
INLINE void join_pair(WORK_SPACE const float *UNSHARED a, WORK_SPACE const float *UNSHARED b,
                      spectrum_t spectrum) {
    for (int n = 1 + lane(); n <= LAST_COMPLEX_BIN; n += GROUP)
        put_complex_pair(spectrum, n, get_point(a, n), get_point(b, n));
    for (int i = lane(); i < REAL_BINS; i += GROUP) {
        const int n = i * (BINS - 1);
        spectrum.re[n] = get_point(a, n).re;
        spectrum.im[n] = get_point(b, n).re;
    }
}

/* Any analysis but RP_MEASURE. It replaces the spectra by those to synthesise from. */
KERNEL project_spectra(global const row_t *restrict rows, global magnitudes_t *UNSHARED magnitudes,
                       global levels_t *UNSHARED levels, global planes_t *UNSHARED planes,
                       global notes_t *UNSHARED notes, rp_cl_range range,
                       global const stft_t *restrict stft, global const mel_t *restrict mel,
                       rp_cl_analysis step, global work_buffer_t *UNSHARED all_buffers,
                       global float *UNSHARED spectra_re, global float *UNSHARED spectra_im) {
#if LOCAL_WORK
    local work_buffer_t buffers[PAIR_BUFFERS];
#else
    global work_buffer_t *buffers = all_buffers + PAIR_BUFFERS * group_number();
#endif
    const spectrum_t spectrum = own_spectrum(spectra_re, spectra_im);
    split_pair(spectrum, buffers[0].of, buffers[1].of);
    for (int side = 0; side < 2; side++) {
        const int slot = slot_of(range, 2 * group_number() + side);
        const frame_t frame = frame_at(rows, magnitudes, levels, planes, notes, slot, step.plane);
        sync_work();
        constrain(buffers[side].of, buffers[PAIR_BUFFERS - 1].of, &frame, step, stft, mel);
    }
    sync_group(); /* for the spectrum too, which is read and written by different work-items */
    join_pair(buffers[0].of, buffers[1].of, spectrum);
}

#if WITH_MEASURE
KERNEL measure_spectra(global const row_t *rows, global magnitudes_t *magnitudes,
                       global levels_t *levels, global planes_t *planes, global notes_t *notes,
                       rp_cl_range range, global const stft_t *stft, global const mel_t *mel,
                       rp_cl_analysis step, global work_buffer_t *all_buffers,
                       global float *spectra_re, global float *spectra_im) {
#if LOCAL_WORK
    local work_buffer_t buffers[PAIR_BUFFERS];
#else
    global work_buffer_t *buffers = all_buffers + PAIR_BUFFERS * group_number();
#endif
    split_pair(own_spectrum(spectra_re, spectra_im), buffers[0].of, buffers[1].of);
    sync_work();
    for (int side = 0; side < 2; side++) {
        const int slot = slot_of(range, 2 * group_number() + side);
        const frame_t frame = frame_at(rows, magnitudes, levels, planes, notes, slot, step.plane);
        measure(buffers[side].of, buffers[PAIR_BUFFERS - 1].of, &frame, mel);
    }
}
#endif

#endif
#endif
