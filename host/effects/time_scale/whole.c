/* Time-scaling of whole signals. */
#include "guide.h"
#include "schedule/solver.h"

/* Frames are analysed again whenever they are needed, which costs less than holding them all. */
typedef struct job {
    rp_guide reader, writer; /* the solver reads and writes on different threads */
    rp_synthesis synthesis;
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
    float *out = j->out + j->synthesis.written * j->synthesis.channels;
    rp_synthesis_step(&j->synthesis, tail, j->out_length);
    rp_synthesis_take(&j->synthesis, out, INT64_MAX);
}

static int write_spectrum(void *user, int64_t first, int64_t frames, const float *solved) {
    job *j = user;
    if (first == 0)
        rp_synthesis_reset(&j->synthesis);
    for (int64_t m = 0; m < frames; m++) {
        rp_guide_analyze(&j->writer, j->audio, j->length, start_of(j, first + m), j->spectra);
        rp_guide_apply(&j->synthesis, j->spectra, solved + 2 * m * j->writer.transform->g.bins);
        step(j, false);
    }
    return 0;
}

static rephase_status solve(job *j, const rephase_geometry *geometry,
                            const rephase_options *options, int channels, rephase_solver **solver) {
    RP_TRY(rp_guide_create(geometry, channels, &j->reader));
    RP_TRY(rp_guide_create(geometry, channels, &j->writer));
    RP_TRY(rp_synthesis_create(geometry, channels, &j->synthesis));
    const rp_geometry *g = &j->synthesis.transform->g;
    j->spectra = rp_alloc(channels + 1, 2 * sizeof(float) * g->bins);
    if (!j->spectra)
        return RP_NO_MEMORY();
    RP_TRY(rp_solver_create(geometry, NULL, options, RP_FOR_STRETCHING, solver));
    rephase_item item = {.size = sizeof item,
                         .frames = j->out_length / g->hop + 2,
                         .length = -1,
                         .read_values = read_values,
                         .read_phase = read_phase,
                         .write_spectrum = write_spectrum,
                         .user = j};
    RP_TRY(rephase_solver_run(*solver, &item, 1));
    while (j->synthesis.written < j->out_length)
        step(j, true);
    return REPHASE_OK;
}

rephase_status rephase_stretch(const rephase_geometry *geometry, const rephase_options *options,
                               const float *audio, int64_t length, int channels, double speed,
                               float *out) {
    rephase_geometry centered;
    RP_TRY(rp_stretch_geometry(geometry, channels, speed, &centered));
    RP_REQUIRE(length < INT64_MAX / RP_MAX_CHANNELS / 32, "`length` is too large");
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
    rp_synthesis_free(&j.synthesis);
    rp_free(j.spectra);
    return status;
}
