#include "fft.h"

#include "buffer.h"
#include "profile.h"
#include "program.h"
#include "stft/fft.h"

enum { SMALLEST_BATCH = 16, BATCH_FACTOR = 12, BLUESTEIN_SIZES = 4 };

#define KNOWN_ANSWER_DB (-80.0)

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

static rephase_status upload_factors(rp_cl *cl) {
    const int n_fft = cl->model->geometry->n_fft;
    const int size = cl->fft.size;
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
        status = rp_cl_buffer_create(cl, (n_fft + size) * (int64_t)sizeof *chirp, chirp,
                                     &cl->fft.factors);
    rp_free(chirp);
    return status;
}

/* A batch of complex rows. If it is interleaved, it has only parts[0]. */
typedef struct side {
    cl_mem *parts;
    int size;
    bool interleaved;
} side;

static side outer_side(rp_cl *cl, bool spectra) {
    return (side){&cl->buffers[spectra ? RP_SPECTRA_RE : RP_FRAMES_RE], cl->model->geometry->n_fft,
                  false};
}

static rephase_status run_plan(rp_cl *cl, int plan, bool inverse, side from, side to) {
    const double bytes = 2.0 * sizeof(cl_float2) * cl->fft.batches[plan] * cl->fft.size;
    return rp_cl_check(
        clfftEnqueueTransform(cl->fft.plans[plan], inverse ? CLFFT_BACKWARD : CLFFT_FORWARD, 1,
                              &cl->queue, 0, NULL, rp_cl_time(cl, RP_STAGE_FFT, bytes, true),
                              from.parts, to.parts, cl->fft.spare),
        "running clFFT");
}

/* By the factors from number `first` on, or for RP_NONE by 1. */
static rephase_status multiply(rp_cl *cl, int plan, side from, side to, int first, float before,
                               float after) {
    return rp_cl_launch(
        cl, RP_MULTIPLY, cl->fft.batches[plan], 2LL * (from.size + to.size),
        RP_ARGUMENTS(RP_MEM(from.parts[0]), RP_MEM(from.parts[!from.interleaved]),
                     RP_INT(from.size), RP_INT(from.interleaved), RP_MEM(to.parts[0]),
                     RP_MEM(to.parts[!to.interleaved]), RP_INT(to.size), RP_INT(to.interleaved),
                     RP_MEM(cl->fft.factors), RP_INT(first), RP_FLOAT(before), RP_FLOAT(after)));
}

rephase_status rp_cl_transform(rp_cl *cl, int plan, bool inverse) {
    rp_cl_fft *f = &cl->fft;
    const side from = outer_side(cl, inverse);
    const side to = outer_side(cl, !inverse);
    const side a = {f->work[0], f->size, f->interleaved};
    const side b = {f->work[1], f->size, f->interleaved};
    const float sign = inverse ? -1 : 1;
    if (!f->work[0][0])
        return run_plan(cl, plan, inverse, from, to);
    if (!f->factors) {
        RP_TRY(multiply(cl, plan, from, a, RP_NONE, 1, 1));
        RP_TRY(run_plan(cl, plan, inverse, a, b));
        return multiply(cl, plan, b, to, RP_NONE, 1, 1);
    }
    RP_TRY(multiply(cl, plan, from, a, 0, sign, 1));
    RP_TRY(run_plan(cl, plan, false, a, b));
    RP_TRY(multiply(cl, plan, b, b, from.size, 1, 1));
    RP_TRY(run_plan(cl, plan, true, b, a));
    return multiply(cl, plan, a, to, 0, 1, sign);
}

/* One complex row of a side, whose parts pass through `planar` [n_fft]. */
static rephase_status move_row(rp_cl *cl, side s, int row, bool writes, float complex *values,
                               float *planar) {
    const size_t bytes = s.size * sizeof(float);
    for (int part = 0; part < 2; part++) {
        float *parts = (float *)values + part;
        for (ptrdiff_t n = 0; writes && n < s.size; n++)
            planar[n] = parts[2 * n];
        RP_TRY(rp_cl_check(writes ? clEnqueueWriteBuffer(cl->queue, s.parts[part], CL_TRUE,
                                                         row * bytes, bytes, planar, 0, NULL, NULL)
                                  : clEnqueueReadBuffer(cl->queue, s.parts[part], CL_TRUE,
                                                        row * bytes, bytes, planar, 0, NULL, NULL),
                           "checking clFFT"));
        for (ptrdiff_t n = 0; !writes && n < s.size; n++)
            parts[2 * n] = planar[n];
    }
    return REPHASE_OK;
}

/* Transforms `in` at the batch's first and last places, and compares with gain * `wanted`. `got`
 * has room for 2 n_fft. The output is first set to the input, so that no earlier result can pass.
 */
static rephase_status try_transform(rp_cl *cl, int plan, bool inverse, float complex *in,
                                    const float complex *wanted, double gain, float complex *got) {
    const int n_fft = cl->model->geometry->n_fft;
    const int rows[] = {0, cl->fft.batches[plan] - 1};
    float *planar = (float *)(got + n_fft);
    for (int i = 0; i < 4; i++)
        RP_TRY(move_row(cl, outer_side(cl, i / 2), rows[i % 2], true, in, planar));
    RP_TRY(rp_cl_transform(cl, plan, inverse));
    double error = 0;
    double energy = 0;
    for (int i = 0; i < 2; i++) {
        RP_TRY(move_row(cl, outer_side(cl, !inverse), rows[i], false, got, planar));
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

/* Left to itself, clFFT would allocate its temporary buffer outside the budget, for each plan. */
static rephase_status provide_spare(rp_cl *cl, int plan) {
    rp_cl_fft *f = &cl->fft;
    size_t needed = 0;
    size_t held = 0;
    RP_TRY(rp_cl_check(clfftGetTmpBufSize(f->plans[plan], &needed), "planning clFFT"));
    if (f->spare)
        clGetMemObjectInfo(f->spare, CL_MEM_SIZE, sizeof held, &held, NULL);
    if (needed <= held)
        return REPHASE_OK;
    const size_t batches = f->batches[plan];
    const size_t for_all = (needed + batches - 1) / batches * f->batches[RP_BATCH_SIZES - 1];
    return plan ? RP_FAIL(REPHASE_ERROR_DEVICE,
                          "clFFT needs more memory than it did for a smaller batch")
                : rp_cl_buffer_create(cl, rp_round_up((int64_t)for_all, 4), NULL, &f->spare);
}

static rephase_status bake(rp_cl *cl, int plan) {
    const rp_cl_fft *f = &cl->fft;
    const clfftLayout layout = f->interleaved ? CLFFT_COMPLEX_INTERLEAVED : CLFFT_COMPLEX_PLANAR;
    clfftPlanHandle handle = f->plans[plan];
    clfftStatus code = clfftSetPlanBatchSize(handle, f->batches[plan]);
    if (code == CLFFT_SUCCESS)
        code = clfftSetLayout(handle, layout, layout);
    if (code == CLFFT_SUCCESS)
        code = clfftSetPlanScale(handle, CLFFT_BACKWARD, 1);
    if (code == CLFFT_SUCCESS) /* its in-place kernels lack a global fence between load and store */
        code = clfftSetResultLocation(handle, CLFFT_OUTOFPLACE);
    if (code == CLFFT_SUCCESS)
        code = clfftBakePlan(handle, 1, &cl->queue, NULL, NULL);
    if (code == CLFFT_NOTIMPLEMENTED)
        return RP_FAIL(REPHASE_ERROR_DEVICE, "clFFT does not support %d points on %s", f->size,
                       cl->device.about.name);
    RP_TRY(rp_cl_check(code, "planning clFFT"));
    RP_TRY(provide_spare(cl, plan));
    return check_plan(cl, plan);
}

static rephase_status add_plan(rp_cl *cl) {
    rp_cl_fft *f = &cl->fft;
    clfftPlanHandle *plan = &f->plans[f->planned];
    RP_TRY(rp_cl_check(clfftCreateDefaultPlan(plan, cl->context, CLFFT_1D, &(size_t){f->size}),
                       "planning clFFT"));
    const rephase_status status = bake(cl, f->planned);
    if (status == REPHASE_OK)
        f->planned++;
    else
        clfftDestroyPlan(plan);
    return status;
}

void rp_cl_close_fft(rp_cl *cl) {
    rp_cl_fft *f = &cl->fft;
    for (int i = 0; i < f->planned; i++)
        clfftDestroyPlan(&f->plans[i]);
    for (int i = 0; i < 4; i++)
        rp_cl_buffer_free(cl, &f->work[i / 2][i % 2]);
    rp_cl_buffer_free(cl, &f->factors);
    rp_cl_buffer_free(cl, &f->spare);
    *f = (rp_cl_fft){0};
}

/* Its own buffers are no larger than the outer ones, unless one row is. */
static rephase_status try_way(rp_cl *cl, int size, bool interleaved) {
    const int n_fft = cl->model->geometry->n_fft;
    const int most =
        (int)RP_MAX((int64_t)cl->pairs * n_fft / RP_MAX(size, 1) / (1 + interleaved), 1);
    rp_cl_fft *f = &cl->fft;
    rp_cl_close_fft(cl);
    f->size = size;
    f->interleaved = interleaved;
    for (int i = 0, pairs = SMALLEST_BATCH; i < RP_BATCH_SIZES; i++, pairs *= BATCH_FACTOR)
        f->batches[i] = i + 1 < RP_BATCH_SIZES ? RP_MIN(pairs, most) : most;
    const int64_t bytes = (int64_t)sizeof(float) * most * size * (1 + interleaved);
    for (int i = 0; (interleaved || size != n_fft) && i < 4; i += 1 + interleaved)
        RP_TRY(rp_cl_buffer_create(cl, bytes, NULL, &f->work[i / 2][i % 2]));
    if (size != n_fft)
        RP_TRY(upload_factors(cl));
    return add_plan(cl);
}

/* Planar comes first: it needs no conversion, and on newer compilers it builds at sizes where
 * interleaved does not. Then Bluestein's algorithm, on 2^k and 3 * 2^k points from the shortest
 * power of two on. The first failure is the one reported. */
rephase_status rp_cl_open_fft(rp_cl *cl) {
    const int n_fft = cl->model->geometry->n_fft;
    char first_error[RP_MESSAGE_SIZE] = "";
    int power = 1;
    while (power < 2 * n_fft - 1)
        power *= 2;
    for (int way = rp_is_smooth(n_fft) ? -2 : 0; way < 2 * BLUESTEIN_SIZES; way++) {
        const int size = way < 0 ? n_fft : (power << way / 4) / 2 * (2 + way / 2 % 2);
        const rephase_status status = try_way(cl, size, way % 2 != 0);
        if (status != REPHASE_ERROR_DEVICE)
            return status;
        if (!*first_error)
            memcpy(first_error, rephase_last_error(), sizeof first_error);
    }
    return RP_FAIL(REPHASE_ERROR_DEVICE, "%s", first_error);
}

void rp_cl_plan_fft(rp_cl *cl, int pairs) {
    rp_cl_fft *f = &cl->fft;
    while (f->planned && f->planned < RP_BATCH_SIZES &&
           f->batches[f->planned] > f->batches[f->planned - 1] &&
           2 * pairs > f->batches[f->planned])
        if (add_plan(cl) != REPHASE_OK)
            f->batches[f->planned] = 0;
}

/* The largest that is over half full. */
int rp_cl_pick_plan(const rp_cl *cl, int pairs) {
    int plan = cl->fft.planned - 1;
    while (plan > 0 && 2 * pairs <= cl->fft.batches[plan])
        plan--;
    return plan;
}
