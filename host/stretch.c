/* The guide, and time-scaling of whole signals. */
#include "stretch.h"

enum { MAX_CHANNELS = 1024 };

rephase_status rp_check_speed(double speed) {
    RP_REQUIRE(speed >= REPHASE_MIN_SPEED && speed <= REPHASE_MAX_SPEED,
               "`speed` must lie between %g and %g", REPHASE_MIN_SPEED, REPHASE_MAX_SPEED);
    return REPHASE_OK;
}

rephase_status rp_stretch_geometry(const rephase_geometry *given, int channels, double speed,
                                   rephase_geometry *centered) {
    RP_REQUIRE(channels >= 1 && channels <= MAX_CHANNELS, "`channels` must lie between 1 and %d",
               MAX_CHANNELS);
    RP_TRY(rp_check_speed(speed));
    rephase_geometry_init(centered, sizeof *centered);
    RP_TRY(rp_struct_read(centered, sizeof *centered, given, "rephase_geometry"));
    centered->pad = REPHASE_PAD_CENTER;
    centered->window_align = REPHASE_ALIGN_CENTER;
    return REPHASE_OK;
}

rephase_status rp_guide_create(const rephase_geometry *geometry, int channels, rp_guide *guide) {
    *guide = (rp_guide){.channels = channels};
    RP_TRY(rephase_transform_create(geometry, &guide->transform));
    const rp_geometry *g = &guide->transform->g;
    guide->samples = rp_alloc(g->win_length, sizeof(float));
    guide->spectrum = rp_alloc(g->bins, 2 * sizeof(float));
    guide->magnitudes = rp_alloc(g->bins, sizeof(float));
    guide->start = rp_alloc(g->bins, 2 * sizeof(float));
    guide->earlier = rp_alloc(g->bins, 2 * sizeof(float));
    return guide->samples && guide->spectrum && guide->magnitudes && guide->start && guide->earlier
               ? REPHASE_OK
               : RP_NO_MEMORY();
}

void rp_guide_free(rp_guide *guide) {
    rephase_transform_destroy(guide->transform);
    rp_free(guide->samples);
    rp_free(guide->spectrum);
    rp_free(guide->magnitudes);
    rp_free(guide->start);
    rp_free(guide->earlier);
}

int64_t rp_guide_start(const rp_guide *guide, double center) {
    return llround(center) - guide->transform->g.lead;
}

void rp_guide_analyze(rp_guide *guide, const float *audio, int64_t length, int64_t start,
                      float *spectra) {
    const rp_geometry *g = &guide->transform->g;
    const size_t floats = 2 * (size_t)g->bins;
    float *restrict sum = guide->spectrum;
    memset(sum, 0, floats * sizeof(float));
    for (int channel = 0; channel < guide->channels; channel++) {
        for (int64_t t = start; t < start + g->win_length; t++)
            guide->samples[t - start] =
                t >= 0 && t < length ? audio[t * guide->channels + channel] : 0;
        const float *bins = rp_analyze_at(guide->transform, guide->samples, g->win_length, 0);
        const float real = (float)cos(RP_PI * channel / guide->channels);
        const float imaginary = (float)sin(RP_PI * channel / guide->channels);
        for (size_t i = 0; i < floats; i += 2) {
            sum[i] += real * bins[i] - imaginary * bins[i + 1];
            sum[i + 1] += real * bins[i + 1] + imaginary * bins[i];
        }
        if (spectra)
            memcpy(spectra + channel * floats, bins, floats * sizeof(float));
    }
    if (spectra)
        memcpy(spectra + guide->channels * floats, sum, floats * sizeof(float));
    rp_magnitudes(sum, g->bins, guide->magnitudes);
}

/* The turn from the angle of one bin to that of another; 1 if either is zero. */
static double complex turn_between(const float *from, const float *to) {
    const double real = (double)to[0] * from[0] + (double)to[1] * from[1];
    const double imaginary = (double)to[1] * from[0] - (double)to[0] * from[1];
    const double size = sqrt(real * real + imaginary * imaginary);
    return size > 0 ? real / size + I * (imaginary / size) : 1;
}

static void turn_bin(const float *bin, double complex turn, float *out) {
    const double real = bin[0] * creal(turn) - bin[1] * cimag(turn);
    out[1] = (float)(bin[0] * cimag(turn) + bin[1] * creal(turn));
    out[0] = (float)real;
}

void rp_guide_follow(rp_guide *guide, const float *audio, int64_t length, int64_t start, bool first,
                     float *spectra) {
    const rp_geometry *g = &guide->transform->g;
    const float *size = guide->magnitudes;
    rp_guide_analyze(guide, audio, length, start - g->hop, NULL);
    memcpy(guide->earlier, guide->spectrum, 2 * sizeof(float) * g->bins);
    rp_guide_analyze(guide, audio, length, start, spectra);
    for (ptrdiff_t n = 0; n < g->bins;) { /* from one valley over a peak to the next */
        ptrdiff_t peak = n;
        while (peak + 1 < g->bins && size[peak + 1] >= size[peak])
            peak++;
        const double complex turn =
            first ? 1 : turn_between(guide->earlier + 2 * peak, guide->start + 2 * peak);
        for (; n < g->bins && (n <= peak || size[n] < size[n - 1]); n++)
            turn_bin(guide->spectrum + 2 * n, turn, guide->start + 2 * n);
    }
}

void rp_guide_apply(rp_synth *synth, float *spectra, const float *solved) {
    const size_t floats = 2 * (size_t)synth->transform->g.bins;
    const float *guide = spectra + synth->channels * floats;
    for (size_t i = 0; i < floats; i += 2) {
        const double complex turn = turn_between(guide + i, solved + i);
        for (float *bin = spectra + i; bin < guide; bin += floats)
            turn_bin(bin, turn, bin);
    }
    for (int channel = 0; channel < synth->channels; channel++)
        rp_synth_add(synth, channel, spectra + channel * floats);
}

/* Frames are analysed again whenever they are needed, which costs less than holding them all. */
typedef struct job {
    rp_guide reader, writer; /* the solver reads and writes on different threads */
    rp_synth synth;
    float *spectra;
    const float *audio;
    float *out;
    int64_t length, out_length;
    double speed;
} job;

static int64_t start_of(const job *j, int64_t frame) {
    return rp_guide_start(&j->reader, (double)frame * j->reader.transform->g.hop * j->speed);
}

static int read_values(void *user, int64_t first, int64_t frames, float *values) {
    job *j = user;
    const size_t bins = j->reader.transform->g.bins;
    for (int64_t m = 0; m < frames; m++) {
        rp_guide_analyze(&j->reader, j->audio, j->length, start_of(j, first + m), NULL);
        memcpy(values + m * bins, j->reader.magnitudes, bins * sizeof(float));
    }
    return 0;
}

/* The solver reads a phase once and in order. */
static int read_phase(void *user, int64_t first, int64_t frames, float *phase) {
    job *j = user;
    const size_t floats = 2 * (size_t)j->reader.transform->g.bins;
    for (int64_t m = first; m < first + frames; m++) {
        rp_guide_follow(&j->reader, j->audio, j->length, start_of(j, m), m == 0, NULL);
        memcpy(phase + (m - first) * floats, j->reader.start, floats * sizeof(float));
    }
    return 0;
}

static void step(job *j, bool tail) {
    float *out = j->out + j->synth.written * j->synth.channels;
    rp_synth_step(&j->synth, tail, j->out_length);
    rp_synth_take(&j->synth, out, INT64_MAX);
}

static int write_spectrum(void *user, int64_t first, int64_t frames, const float *solved) {
    job *j = user;
    if (first == 0)
        rp_synth_reset(&j->synth);
    for (int64_t m = 0; m < frames; m++) {
        rp_guide_analyze(&j->writer, j->audio, j->length, start_of(j, first + m), j->spectra);
        rp_guide_apply(&j->synth, j->spectra, solved + 2 * m * j->writer.transform->g.bins);
        step(j, false);
    }
    return 0;
}

static rephase_status solve(job *j, const rephase_geometry *geometry,
                            const rephase_options *options, int channels, rephase_solver **solver) {
    RP_TRY(rp_guide_create(geometry, channels, &j->reader));
    RP_TRY(rp_guide_create(geometry, channels, &j->writer));
    RP_TRY(rp_synth_create(geometry, channels, &j->synth));
    const rp_geometry *g = &j->synth.transform->g;
    j->spectra = rp_alloc(channels + 1, 2 * sizeof(float) * g->bins);
    if (!j->spectra)
        return RP_NO_MEMORY();
    RP_TRY(rephase_solver_create(geometry, NULL, options, solver));
    rephase_item item = {.size = sizeof item,
                         .frames = j->out_length / g->hop + 2,
                         .length = -1,
                         .read_values = read_values,
                         .read_phase = read_phase,
                         .write_spectrum = write_spectrum,
                         .user = j};
    RP_TRY(rephase_solver_run(*solver, &item, 1));
    while (j->synth.written < j->out_length)
        step(j, true);
    return REPHASE_OK;
}

rephase_status rephase_stretch(const rephase_geometry *geometry, const rephase_options *options,
                               const float *audio, int64_t length, int channels, double speed,
                               float *out) {
    rephase_geometry centered;
    RP_TRY(rp_stretch_geometry(geometry, channels, speed, &centered));
    RP_REQUIRE(length < INT64_MAX / MAX_CHANNELS / 32, "`length` is too large");
    RP_TRY(rp_check_audio(audio, length < 0 ? length : length * channels));
    job j = {.audio = audio,
             .length = length,
             .out_length = llround((double)length / speed),
             .speed = speed};
    j.out = out;
    if (j.out_length == 0)
        return REPHASE_OK;
    RP_REQUIRE(out, "the output is NULL");
    rephase_solver *solver = NULL;
    const rephase_status status = solve(&j, &centered, options, channels, &solver);
    rephase_solver_destroy(solver);
    rp_guide_free(&j.reader);
    rp_guide_free(&j.writer);
    rp_synth_free(&j.synth);
    rp_free(j.spectra);
    return status;
}
