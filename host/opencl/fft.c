/* Batched complex FFTs on clFFT, through Bluestein's algorithm for the sizes that it refuses. */
#include "stft/fft.h"
#include "opencl.h"

enum { SMALLEST_BATCH = 16, BATCH_FACTOR = 8 };

#define KNOWN_ANSWER_DB (-80.0)

static bool clfft_takes(int size) {
    for (int factor = 2; factor <= 13; factor++)
        while (size % factor == 0)
            size /= factor;
    return size == 1;
}

void rp_cl_size_fft(rp_cl *cl, int64_t bytes) {
    const int n_fft = cl->model->geometry->n_fft;
    cl->work_size = n_fft;
    if (!clfft_takes(n_fft))
        for (cl->work_size = 1; cl->work_size < 2 * n_fft - 1;)
            cl->work_size *= 2;
    const int64_t most = RP_MAX(bytes / (cl->work_size * (int64_t)sizeof(cl_float2)), 1);
    for (int i = 0, pairs = SMALLEST_BATCH; i < RP_BATCH_SIZES; i++, pairs *= BATCH_FACTOR)
        cl->batches[i] = (int)RP_MIN(pairs, most);
}

/* The complex DFT on the processor, as two real ones. */
static rephase_status reference_dft(const float complex *in, int size, float complex *out) {
    rp_fft *fft = rp_fft_create(size, false);
    float *samples = rp_alloc(size, sizeof *samples);
    float complex *bins = rp_alloc(size / 2 + 1, sizeof *bins);
    const bool ready = fft && samples && bins;
    for (int part = 0; ready && part < 2; part++) {
        for (int n = 0; n < size; n++)
            samples[n] = part ? cimagf(in[n]) : crealf(in[n]);
        rp_fft_forward(fft, samples, (float *)bins);
        for (int n = 0; n < size; n++) {
            const float complex bin = 2 * n <= size ? bins[n] : conjf(bins[size - n]);
            out[n] = part ? out[n] + I * bin : bin;
        }
    }
    rp_fft_destroy(fft);
    rp_free(samples);
    rp_free(bins);
    return ready ? REPHASE_OK : RP_NO_MEMORY();
}

rephase_status rp_cl_upload_factors(rp_cl *cl) {
    const int n_fft = cl->model->geometry->n_fft;
    const int size = cl->work_size;
    if (size == n_fft)
        return REPHASE_OK;
    float complex *chirp = rp_alloc(n_fft + 2 * (size_t)size, sizeof *chirp);
    if (!chirp)
        return RP_NO_MEMORY();
    float complex *filter = chirp + n_fft + size;
    for (int64_t n = 0; n < n_fft; n++) {
        chirp[n] = (float complex)cexp(-RP_PI * I * (double)(n * n % (2 * n_fft)) / n_fft);
        filter[n] = filter[(size - n) % size] = conjf(chirp[n]) / (float)size;
    }
    rephase_status status = reference_dft(filter, size, chirp + n_fft);
    if (status == REPHASE_OK)
        status = rp_cl_buffer_create(cl, (n_fft + size) * sizeof *chirp, chirp,
                                     &cl->buffers[RP_FACTORS]);
    rp_free(chirp);
    return status;
}

static rephase_status run_plan(const rp_cl *cl, int plan, bool inverse, cl_mem from, cl_mem to) {
    cl_command_queue queue = cl->queue;
    return rp_cl_check(clfftEnqueueTransform(cl->plans[plan],
                                             inverse ? CLFFT_BACKWARD : CLFFT_FORWARD, 1, &queue, 0,
                                             NULL, NULL, &from, &to, NULL),
                       "running clFFT");
}

/* By the chirp, or else by its filter's spectrum. */
static rephase_status multiply(const rp_cl *cl, int plan, cl_mem from, cl_mem to, bool chirp,
                               float before, float after) {
    const int n_fft = cl->model->geometry->n_fft;
    return rp_cl_launch(cl, RP_MULTIPLY, cl->work_size, cl->batches[plan],
                        RP_ARGUMENTS(RP_MEM(from), RP_MEM(to), RP_MEM(cl->buffers[RP_FACTORS]),
                                     RP_INT(chirp ? 0 : n_fft),
                                     RP_INT(chirp ? n_fft : cl->work_size), RP_FLOAT(before),
                                     RP_FLOAT(after)));
}

rephase_status rp_cl_fft(const rp_cl *cl, int plan, bool inverse) {
    cl_mem from = cl->buffers[inverse ? RP_SPECTRA : RP_FRAMES];
    cl_mem to = cl->buffers[inverse ? RP_FRAMES : RP_SPECTRA];
    const float sign = inverse ? -1 : 1;
    if (cl->work_size == cl->model->geometry->n_fft)
        return run_plan(cl, plan, inverse, from, to);
    RP_TRY(multiply(cl, plan, from, from, true, sign, 1));
    RP_TRY(run_plan(cl, plan, false, from, to));
    RP_TRY(multiply(cl, plan, to, to, false, 1, 1));
    RP_TRY(run_plan(cl, plan, true, to, from));
    return multiply(cl, plan, from, to, true, 1, sign);
}

/* Transforms `in` at the batch's first and last places, and compares with gain * `wanted`. */
static rephase_status try_transform(const rp_cl *cl, int plan, bool inverse,
                                    const float complex *in, const float complex *wanted,
                                    double gain, float complex *got) {
    const int n_fft = cl->model->geometry->n_fft;
    const size_t bytes = n_fft * sizeof *in;
    const size_t places[] = {0, (cl->batches[plan] - 1) * sizeof *in * cl->work_size};
    cl_mem from = cl->buffers[inverse ? RP_SPECTRA : RP_FRAMES];
    cl_mem to = cl->buffers[inverse ? RP_FRAMES : RP_SPECTRA];
    for (int i = 0; i < 2; i++)
        RP_TRY(rp_cl_check(
            clEnqueueWriteBuffer(cl->queue, from, CL_TRUE, places[i], bytes, in, 0, NULL, NULL),
            "checking clFFT"));
    RP_TRY(rp_cl_fft(cl, plan, inverse));
    double error = 0;
    double energy = 0;
    for (int i = 0; i < 2; i++) {
        RP_TRY(rp_cl_check(
            clEnqueueReadBuffer(cl->queue, to, CL_TRUE, places[i], bytes, got, 0, NULL, NULL),
            "checking clFFT"));
        for (int n = 0; n < n_fft; n++) {
            error += pow(cabs(got[n] - gain * wanted[n]), 2);
            energy += pow(cabs(gain * wanted[n]), 2);
        }
    }
    if (rp_decibels(error, energy) < KNOWN_ANSWER_DB)
        return REPHASE_OK;
    return RP_FAIL(REPHASE_ERROR_DEVICE,
                   "clFFT failed its known-answer check: its %s FFT of %d points is wrong on %s",
                   inverse ? "inverse" : "forward", n_fft, cl->device.about.name);
}

/* Some drivers return wrong values at some sizes, without an error. */
static rephase_status check_plan(const rp_cl *cl, int plan) {
    const int n_fft = cl->model->geometry->n_fft;
    float complex *noise = rp_alloc(3 * (size_t)n_fft, sizeof *noise);
    if (!noise)
        return RP_NO_MEMORY();
    float complex *spectrum = noise + n_fft;
    float complex *got = spectrum + n_fft;
    for (int n = 0; n < n_fft; n++)
        noise[n] = (float)(int16_t)rp_hash(n) + I * (float)(int16_t)(rp_hash(n) >> 16);
    rephase_status status = reference_dft(noise, n_fft, spectrum);
    if (status == REPHASE_OK)
        status = try_transform(cl, plan, false, noise, spectrum, 1, got);
    if (status == REPHASE_OK)
        status = try_transform(cl, plan, true, spectrum, noise, n_fft, got);
    rp_free(noise);
    return status;
}

static rephase_status bake(rp_cl *cl, int plan) {
    clfftPlanHandle handle = cl->plans[plan];
    clfftStatus code = clfftSetPlanBatchSize(handle, cl->batches[plan]);
    if (code == CLFFT_SUCCESS)
        code = clfftSetPlanScale(handle, CLFFT_BACKWARD, 1);
    if (code == CLFFT_SUCCESS) /* its in-place kernels lack a global fence between load and store */
        code = clfftSetResultLocation(handle, CLFFT_OUTOFPLACE);
    if (code == CLFFT_SUCCESS)
        code = clfftBakePlan(handle, 1, &cl->queue, NULL, NULL);
    if (code == CLFFT_NOTIMPLEMENTED)
        return RP_FAIL(REPHASE_ERROR_DEVICE, "clFFT does not support %d points on %s",
                       cl->work_size, cl->device.about.name);
    RP_TRY(rp_cl_check(code, "planning clFFT"));
    return check_plan(cl, plan);
}

rephase_status rp_cl_plan_fft(rp_cl *cl, int pairs) {
    const size_t length = cl->work_size;
    while (cl->planned == 0 || (cl->planned < RP_BATCH_SIZES &&
                                cl->batches[cl->planned] > cl->batches[cl->planned - 1] &&
                                2 * pairs > cl->batches[cl->planned])) {
        clfftPlanHandle *plan = &cl->plans[cl->planned];
        /* The default plan is complex, interleaved and float. */
        RP_TRY(rp_cl_check(clfftCreateDefaultPlan(plan, cl->context, CLFFT_1D, &length),
                           "planning clFFT"));
        const rephase_status status = bake(cl, cl->planned);
        if (status != REPHASE_OK) {
            clfftDestroyPlan(plan);
            return status;
        }
        cl->planned++;
    }
    return REPHASE_OK;
}

/* The largest that is over half full. */
int rp_cl_pick_plan(const rp_cl *cl, int pairs) {
    int plan = cl->planned - 1;
    while (plan > 0 && 2 * pairs <= cl->batches[plan])
        plan--;
    return plan;
}
