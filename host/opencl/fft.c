/* There are three kinds of way, from the cheapest to the dearest:
 *
 *   1. clFFT works directly on the backend's planar buffers (one for each part).
 *   2. The data is copied to interleaved buffers and back.
 *   3. Bluestein's algorithm (kernels/bluestein.cl) makes the transform of two longer ones, which
 *      are planar or interleaved.
 *
 * Each plan is checked against the host's FFT before it is used. */
#include "fft.h"

#include "buffer.h"
#include "profile.h"
#include "program.h"
#include "stft/fft.h"

#include <assert.h>

enum {
    SMALLEST_BATCH = 16, /* transforms */
    BATCH_FACTOR = 12, /* from one batch size to the next; the last is all that the buffers hold */
    BLUESTEIN_SIZES = 4, /* that are tried */
    MOST_SIZES = 1 + BLUESTEIN_SIZES
};

/* A plan passes its check if the error's energy, relative to the answer's, is below this. */
#define KNOWN_ANSWER_DB (-80.0)

/* out [size] = the DFT of in [size], on the host, from the real FFTs of its two parts. */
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

/* Creates fft.factors: the chirp exp(-j pi n^2 / n_fft), and the DFT of the filter, which is the
 * chirp's conjugate at lags of both signs. The filter includes the 1 / size of the convolution's
 * inverse FFT. */
static rephase_status upload_factors(rp_cl *cl) {
    const int n_fft = cl->model->geometry->n_fft;
    const int size = cl->fft.size;
    float complex *chirp = rp_alloc(n_fft + 2 * (size_t)size, sizeof *chirp);
    if (!chirp)
        return RP_NO_MEMORY();
    float complex *filter_spectrum = chirp + n_fft; /* uploaded in one piece with the chirp */
    float complex *filter = filter_spectrum + size;
    for (int64_t n = 0; n < n_fft; n++) {
        chirp[n] = (float complex)cexp(-RP_PI * I * (double)(n * n % (2 * n_fft)) / n_fft);
        filter[n] = conjf(chirp[n]) / (float)size;
        filter[(size - n) % size] = filter[n];
    }
    rephase_status status = reference_dft(filter, size, filter_spectrum);
    if (status == REPHASE_OK)
        status = rp_cl_buffer_create(cl, (n_fft + size) * (int64_t)sizeof *chirp, chirp,
                                     &cl->fft.factors);
    rp_free(chirp);
    return status;
}

/* The input or the output of a batch of transforms: rows of complex numbers on the device. */
typedef struct side {
    cl_mem *parts; /* [2]: the real and the imaginary parts; if interleaved, just one buffer */
    int size;      /* numbers in a row */
    bool interleaved;
} side;

/* The backend's RP_SPECTRA buffers, or else its RP_FRAMES. */
static side outer_side(rp_cl *cl, bool spectra) {
    return (side){.parts = &cl->buffers[spectra ? RP_SPECTRA_RE : RP_FRAMES_RE],
                  .size = cl->model->geometry->n_fft};
}

/* Set 0 or 1 of the work buffers. */
static side work_side(rp_cl *cl, int set) {
    return (side){
        .parts = cl->fft.work[set], .size = cl->fft.size, .interleaved = cl->fft.interleaved};
}

static rephase_status run_plan(rp_cl *cl, int plan, bool inverse, side from, side to) {
    const double bytes = 2.0 * sizeof(cl_float2) * cl->fft.batches[plan] * cl->fft.size;
    return rp_cl_check(
        clfftEnqueueTransform(cl->fft.plans[plan], inverse ? CLFFT_BACKWARD : CLFFT_FORWARD, 1,
                              &cl->queue, 0, NULL, rp_cl_time(cl, RP_STAGE_FFT, bytes, true),
                              from.parts, to.parts, cl->fft.spare),
        "running clFFT");
}

/* What the kernel `multiply` does to each row as it copies it. */
typedef struct multiplication {
    int first_factor; /* the place in fft.factors of the one for a row's first number, or RP_NONE */
    bool conjugates_input, conjugates_output;
} multiplication;

/* Enqueues to = from * factors for one batch. Rows are cut short, or padded with zeros, to fit. */
static rephase_status multiply(rp_cl *cl, int plan, side from, side to, multiplication how) {
    cl_mem from_imaginary = from.parts[from.interleaved ? 0 : 1];
    cl_mem to_imaginary = to.parts[to.interleaved ? 0 : 1];
    return rp_cl_launch(
        cl, RP_MULTIPLY, cl->fft.batches[plan], 2LL * (from.size + to.size),
        RP_ARGUMENTS(RP_MEM(from.parts[0]), RP_MEM(from_imaginary), RP_INT(from.size),
                     RP_INT(from.interleaved), RP_MEM(to.parts[0]), RP_MEM(to_imaginary),
                     RP_INT(to.size), RP_INT(to.interleaved), RP_MEM(cl->fft.factors),
                     RP_INT(how.first_factor), RP_FLOAT(how.conjugates_input ? -1 : 1),
                     RP_FLOAT(how.conjugates_output ? -1 : 1)));
}

static rephase_status run_interleaved(rp_cl *cl, int plan, bool inverse, side from, side to) {
    const multiplication copy = {.first_factor = RP_NONE};
    RP_TRY(multiply(cl, plan, from, work_side(cl, 0), copy));
    RP_TRY(run_plan(cl, plan, inverse, work_side(cl, 0), work_side(cl, 1)));
    return multiply(cl, plan, work_side(cl, 1), to, copy);
}

/* X = chirp * ((x * chirp) convolved with the filter). The inverse is conj(DFT(conj(x))). */
static rephase_status run_bluestein(rp_cl *cl, int plan, bool inverse, side from, side to) {
    const side samples = work_side(cl, 0);
    const side spectra = work_side(cl, 1);
    const multiplication chirp_before = {.first_factor = 0, .conjugates_input = inverse};
    const multiplication filter = {.first_factor = cl->model->geometry->n_fft};
    const multiplication chirp_after = {.first_factor = 0, .conjugates_output = inverse};
    RP_TRY(multiply(cl, plan, from, samples, chirp_before));
    RP_TRY(run_plan(cl, plan, false, samples, spectra));
    RP_TRY(multiply(cl, plan, spectra, spectra, filter));
    RP_TRY(run_plan(cl, plan, true, spectra, samples));
    return multiply(cl, plan, samples, to, chirp_after);
}

rephase_status rp_cl_transform(rp_cl *cl, int plan, bool inverse) {
    const side frames = outer_side(cl, false);
    const side spectra = outer_side(cl, true);
    const side from = inverse ? spectra : frames;
    const side to = inverse ? frames : spectra;
    assert(rp_cl_holds_lock());
    assert(plan >= 0 && plan < RP_BATCH_SIZES && cl->fft.batches[plan] <= cl->pairs);
    if (cl->fft.factors)
        return run_bluestein(cl, plan, inverse, from, to);
    if (cl->fft.interleaved)
        return run_interleaved(cl, plan, inverse, from, to);
    return run_plan(cl, plan, inverse, from, to);
}

/* Writes one row of a planar side, and waits. `scratch` holds as many floats as the row has
 * `values`. */
static rephase_status write_row(rp_cl *cl, side to, int row, const float complex *values,
                                float *scratch) {
    const size_t bytes = to.size * sizeof(float);
    for (int part = 0; part < 2; part++) {
        for (ptrdiff_t n = 0; n < to.size; n++)
            scratch[n] = ((const float *)values)[2 * n + part];
        RP_TRY(rp_cl_check(clEnqueueWriteBuffer(cl->queue, to.parts[part], CL_TRUE, row * bytes,
                                                bytes, scratch, 0, NULL, NULL),
                           "checking clFFT"));
    }
    return REPHASE_OK;
}

/* The reverse of write_row. */
static rephase_status read_row(rp_cl *cl, side from, int row, float complex *values,
                               float *scratch) {
    const size_t bytes = from.size * sizeof(float);
    for (int part = 0; part < 2; part++) {
        RP_TRY(rp_cl_check(clEnqueueReadBuffer(cl->queue, from.parts[part], CL_TRUE, row * bytes,
                                               bytes, scratch, 0, NULL, NULL),
                           "checking clFFT"));
        for (ptrdiff_t n = 0; n < from.size; n++)
            ((float *)values)[2 * n + part] = scratch[n];
    }
    return REPHASE_OK;
}

/* Transforms `in` [n_fft] in the first and the last row of a batch, and fails unless both come
 * out as gain * `wanted`. `got` [2 n_fft] is scratch. */
static rephase_status try_transform(rp_cl *cl, int plan, bool inverse, const float complex *in,
                                    const float complex *wanted, double gain, float complex *got) {
    const int n_fft = cl->model->geometry->n_fft;
    const int rows[] = {0, cl->fft.batches[plan] - 1};
    float *scratch = (float *)(got + n_fft);
    /* The output is overwritten too, so that an earlier plan's right answer cannot pass for this
     * one's. */
    for (int i = 0; i < 2; i++) {
        RP_TRY(write_row(cl, outer_side(cl, false), rows[i], in, scratch));
        RP_TRY(write_row(cl, outer_side(cl, true), rows[i], in, scratch));
    }
    RP_TRY(rp_cl_transform(cl, plan, inverse));
    double error = 0;
    double energy = 0;
    for (int i = 0; i < 2; i++) {
        RP_TRY(read_row(cl, outer_side(cl, !inverse), rows[i], got, scratch));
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

/* The known-answer check: noise, forwards and backwards, against the host's FFT. */
static rephase_status check_plan(rp_cl *cl, int plan) {
    const int n_fft = cl->model->geometry->n_fft;
    float complex *noise = rp_alloc(4 * (size_t)n_fft, sizeof *noise);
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

/* Sees that fft.spare is large enough for a baked plan. Left to itself, clFFT would allocate a
 * temporary buffer for each plan, outside the budget. The first plan allocates it, scaled up to
 * the largest batch; a later plan that needs still more fails. */
static rephase_status provide_spare(rp_cl *cl, int plan) {
    rp_cl_fft *fft = &cl->fft;
    size_t needed = 0;
    size_t held = 0;
    RP_TRY(rp_cl_check(clfftGetTmpBufSize(fft->plans[plan], &needed), "planning clFFT"));
    if (fft->spare)
        clGetMemObjectInfo(fft->spare, CL_MEM_SIZE, sizeof held, &held, NULL);
    if (needed <= held)
        return REPHASE_OK;
    if (plan > 0)
        return RP_FAIL(REPHASE_ERROR_DEVICE,
                       "clFFT needs more memory than it did for a smaller batch");
    const size_t batch = fft->batches[plan];
    const size_t for_each = (needed + batch - 1) / batch;
    const size_t for_largest = for_each * fft->batches[RP_BATCH_SIZES - 1];
    return rp_cl_buffer_create(cl, rp_round_up((int64_t)for_largest, sizeof(cl_int)), NULL,
                               &fft->spare);
}

/* Sets up a new plan, has clFFT compile ("bake") it, and checks it. */
static rephase_status bake(rp_cl *cl, int plan) {
    const rp_cl_fft *fft = &cl->fft;
    const clfftLayout layout = fft->interleaved ? CLFFT_COMPLEX_INTERLEAVED : CLFFT_COMPLEX_PLANAR;
    clfftPlanHandle handle = fft->plans[plan];
    clfftStatus code = clfftSetPlanBatchSize(handle, fft->batches[plan]);
    if (code == CLFFT_SUCCESS)
        code = clfftSetLayout(handle, layout, layout);
    if (code == CLFFT_SUCCESS)
        code = clfftSetPlanScale(handle, CLFFT_BACKWARD, 1);
    if (code == CLFFT_SUCCESS) /* its in-place kernels lack a global fence between load and store */
        code = clfftSetResultLocation(handle, CLFFT_OUTOFPLACE);
    if (code == CLFFT_SUCCESS)
        code = clfftBakePlan(handle, 1, &cl->queue, NULL, NULL);
    if (code == CLFFT_NOTIMPLEMENTED)
        return RP_FAIL(REPHASE_ERROR_DEVICE, "clFFT does not support %d points on %s", fft->size,
                       cl->device.about.name);
    RP_TRY(rp_cl_check(code, "planning clFFT"));
    RP_TRY(provide_spare(cl, plan));
    return check_plan(cl, plan);
}

/* Creates the plan for the next batch size. After a failure the plans are as before. */
static rephase_status add_plan(rp_cl *cl) {
    rp_cl_fft *fft = &cl->fft;
    clfftPlanHandle *plan = &fft->plans[fft->planned];
    RP_TRY(rp_cl_check(clfftCreateDefaultPlan(plan, cl->context, CLFFT_1D, &(size_t){fft->size}),
                       "planning clFFT"));
    const rephase_status status = bake(cl, fft->planned);
    if (status == REPHASE_OK)
        fft->planned++;
    else
        clfftDestroyPlan(plan);
    return status;
}

void rp_cl_close_fft(rp_cl *cl) {
    rp_cl_fft *fft = &cl->fft;
    for (int i = 0; i < fft->planned; i++)
        clfftDestroyPlan(&fft->plans[i]);
    for (int set = 0; set < 2; set++)
        for (int part = 0; part < 2; part++)
            rp_cl_buffer_free(cl, &fft->work[set][part]);
    rp_cl_buffer_free(cl, &fft->factors);
    rp_cl_buffer_free(cl, &fft->spare);
    *fft = (rp_cl_fft){0};
}

/* Replaces cl->fft by one that uses clFFT's transforms of `size` points, with its first plan.
 * The largest batch is chosen so that a work buffer is no larger than one of RP_FRAMES, unless a
 * single row is. */
static rephase_status try_way(rp_cl *cl, int size, bool interleaved) {
    const int n_fft = cl->model->geometry->n_fft;
    const int buffers_in_set = interleaved ? 1 : 2;
    const int row_floats = interleaved ? 2 * size : size; /* in each of those */
    const int largest_batch = (int)RP_MAX((int64_t)cl->pairs * n_fft / RP_MAX(row_floats, 1), 1);
    rp_cl_fft *fft = &cl->fft;
    rp_cl_close_fft(cl);
    fft->size = size;
    fft->interleaved = interleaved;
    int batch = SMALLEST_BATCH;
    for (int i = 0; i < RP_BATCH_SIZES - 1; i++) {
        fft->batches[i] = RP_MIN(batch, largest_batch);
        batch *= BATCH_FACTOR;
    }
    fft->batches[RP_BATCH_SIZES - 1] = largest_batch;
    if (interleaved || size != n_fft) {
        const int64_t bytes = (int64_t)sizeof(float) * largest_batch * row_floats;
        for (int set = 0; set < 2; set++)
            for (int part = 0; part < buffers_in_set; part++)
                RP_TRY(rp_cl_buffer_create(cl, bytes, NULL, &fft->work[set][part]));
    }
    if (size != n_fft)
        RP_TRY(upload_factors(cl));
    return add_plan(cl);
}

/* Lists the sizes of transform to try, in order, and returns how many. First comes n_fft itself,
 * if clFFT has its prime factors. Bluestein's sizes follow: 1, 1.5, 2 and 3 times the shortest
 * power of two that holds the convolution. */
static int list_sizes(int n_fft, int sizes[MOST_SIZES]) {
    static const int halves[BLUESTEIN_SIZES] = {2, 3, 4, 6};
    int count = 0;
    int shortest = 1;
    while (shortest < 2 * n_fft - 1)
        shortest *= 2;
    if (rp_is_smooth(n_fft))
        sizes[count++] = n_fft;
    for (int i = 0; i < BLUESTEIN_SIZES; i++)
        sizes[count++] = shortest * halves[i] / 2;
    return count;
}

/* At each size planar comes first: it needs no conversion, and on newer compilers it builds at
 * sizes where interleaved does not. */
rephase_status rp_cl_open_fft(rp_cl *cl) {
    char first_error[RP_MESSAGE_SIZE] = "";
    int sizes[MOST_SIZES];
    const int count = list_sizes(cl->model->geometry->n_fft, sizes);
    for (int i = 0; i < count; i++)
        for (int interleaved = 0; interleaved <= 1; interleaved++) {
            const rephase_status status = try_way(cl, sizes[i], interleaved);
            if (status != REPHASE_ERROR_DEVICE) /* success, or the host is out of memory */
                return status;
            if (!*first_error)
                memcpy(first_error, rephase_last_error(), sizeof first_error);
        }
    return RP_FAIL(REPHASE_ERROR_DEVICE, "%s", first_error);
}

void rp_cl_plan_fft(rp_cl *cl, int pairs) {
    rp_cl_fft *fft = &cl->fft;
    while (fft->planned > 0 && fft->planned < RP_BATCH_SIZES) {
        const int batch = fft->batches[fft->planned];
        if (batch <= fft->batches[fft->planned - 1] || 2 * pairs <= batch)
            return;
        if (add_plan(cl) != REPHASE_OK)
            fft->batches[fft->planned] = 0; /* which ends this loop, in later calls too */
    }
}

int rp_cl_pick_plan(const rp_cl *cl, int pairs) {
    int plan = cl->fft.planned - 1;
    while (plan > 0 && 2 * pairs <= cl->fft.batches[plan])
        plan--;
    return plan;
}
