#include "program.h"

#include "cache.h"
#include "profile.h"

#include <stdio.h>

extern const char rp_cl_source[];

enum { USUAL_GROUP = 64, LARGEST_SWEEP_GROUP = 256, WAVE = 32, OPTIONS_ROOM = 2048 };

static const struct {
    const char *name;
    rp_cl_stage stage;
} kernels[RP_KERNELS] = {{"decode", RP_STAGE_DECODE},       {"find_paths", RP_STAGE_START},
                         {"compose_paths", RP_STAGE_START}, {"carry_angles", RP_STAGE_START},
                         {"start_rows", RP_STAGE_START},    {"sweep_color", RP_STAGE_SWEEP},
                         {"sweep_apart", RP_STAGE_SWEEP},   {"cut_frames", RP_STAGE_WINDOW},
                         {"project", RP_STAGE_PROJECT},     {"measure", RP_STAGE_PROJECT},
                         {"gather_bins", RP_STAGE_FFT},     {"invert_bins", RP_STAGE_FFT},
                         {"overlap_add", RP_STAGE_WINDOW},  {"read_out", RP_STAGE_DOWNLOAD},
                         {"multiply", RP_STAGE_FFT},        {"solve_ends", RP_STAGE_PROJECT},
                         {"fill_bins", RP_STAGE_PROJECT},   {"pool", RP_STAGE_START},
                         {"compare_rows", RP_STAGE_START},  {"adopt_rows", RP_STAGE_START},
                         {"mix_signals", RP_STAGE_WINDOW},  {"share_bins", RP_STAGE_PROJECT}};

static bool analyzes(const rp_model *m) {
    for (rp_operation operation = RP_SWEEP; operation <= RP_SHARE; operation++)
        if (rp_has(m, operation) && rp_analyzes(operation))
            return true;
    return false;
}

/* Compiling is slow, so a program holds only the kernels that its model can need. */
static bool is_used(const rp_cl *cl, rp_cl_kernel kernel) {
    const rp_model *m = cl->model;
    switch (kernel) {
    case RP_FIND_PATHS:
    case RP_COMPOSE_PATHS:
    case RP_CARRY_ANGLES:
        return m->start == REPHASE_INIT_PGHI;
    case RP_SWEEP_COLOR:
    case RP_SWEEP_APART:
        return m->stencil.weights && m->planes == (kernel == RP_SWEEP_COLOR ? 1 : 2);
    case RP_CUT_FRAMES:
    case RP_PROJECT_BINS:
        return analyzes(m);
    case RP_MEASURE_ROWS:
        return rp_has(m, RP_MEASURE);
    case RP_ENDS_KERNEL:
        return m->end_frames > 0;
    case RP_FILL_BINS:
        return m->fill != NULL;
    case RP_POOL:
        return rp_has_groups(m);
    case RP_COMPARE_ROWS:
    case RP_ADOPT_ROWS:
        return rp_has(m, RP_ADOPT);
    case RP_MIX_SIGNALS:
    case RP_SHARE_BINS:
        return rp_has(m, RP_MIX);
    case RP_GATHER_BINS:
        return !cl->layout.own_fft;
    case RP_MULTIPLY:
        return cl->layout.with_clfft;
    case RP_INVERT_BINS:
        return cl->layout.own_fft;
    default:
        return true;
    }
}

static int group_of(const rp_cl *cl, rp_cl_kernel kernel) {
    return kernels[kernel].stage == RP_STAGE_SWEEP ? cl->layout.sweep_group : cl->layout.group;
}

/* Half of the local memory is left free, so that two groups can share a compute unit. */
static bool fits_locally(const rp_cl *cl, int64_t floats) {
    return floats * (int64_t)sizeof(float) <= cl->device.local_memory / 2;
}

static void choose_layout(rp_cl *cl, int limit) {
    const rp_model *m = cl->model;
    const rp_geometry *g = m->geometry;
    const rp_cl_device *d = &cl->device;
    rp_cl_layout *l = &cl->layout;
    /* On a CPU, loops and explicit vectors run several times faster than work-groups do. */
    const bool loops = d->on_host_cores && d->vector_width >= 4;
    l->lanes = !loops ? 2 : d->vector_width >= 16 ? 16 : d->vector_width >= 8 ? 8 : 4;
    limit = loops ? 1 : RP_MIN(limit, LARGEST_SWEEP_GROUP);
    for (l->group = USUAL_GROUP; l->group > limit;)
        l->group /= 2;
    const int blocks = m->record.pitch / 2 / l->lanes;
    const int rounds = (blocks + limit - 1) / limit;
    l->sweep_group = (int)RP_MIN(rp_round_up((blocks + rounds - 1) / rounds, WAVE), limit);
    l->local_rows = !loops && d->fast_local_memory && fits_locally(cl, rp_strips_of(m).size);
    l->local_paths = fits_locally(cl, 3LL * m->record.pitch);
    l->own_fft = m->stencil.weights && g->win_length == g->n_fft &&
                 (g->n_fft & (g->n_fft - 1)) == 0 && g->n_fft >= 16 && g->n_fft <= 1 << 16 &&
                 fits_locally(cl, 4LL * g->n_fft);
    l->with_clfft = analyzes(m) || !l->own_fft;
}

static int32_t bits_of(float value) {
    int32_t bits;
    memcpy(&bits, &value, sizeof bits);
    return bits;
}

static void write_options(const rp_cl *cl, char text[OPTIONS_ROOM]) {
    const rp_model *m = cl->model;
    const rp_geometry *g = m->geometry;
    const rp_cl_layout *l = &cl->layout;
    const rp_strips strips = rp_strips_of(m);
    const struct {
        const char *name;
        int value;
    } constants[] = {
        {"N_FFT", g->n_fft},
        {"WIN_LENGTH", g->win_length},
        {"HOP", g->hop},
        {"OVERLAP", g->overlap},
        {"OFFSET", g->offset},
        {"REFLECT", g->reflect},
        {"ORDER", m->stencil.order},
        {"REACH", m->stencil.reach},
        {"IN_PLACE", m->planes == 1},
        {"PLANES", rp_cl_planes(m)},
        {"PITCH", m->record.pitch},
        {"MARGIN", strips.margin},
        {"STRIDE", strips.stride},
        {"BAND", RP_BAND},
        {"MEL_BANDS", m->mel ? m->mel->bands : 0},
        {"MEL_POWER", m->mel ? m->mel->power : 1},
        {"MEL_UPDATES", RP_MEL_UPDATES},
        {"DECODED_SIZE", rp_cl_decoded_size(m)},
        {"LOGS_SIZE", rp_cl_logs_size(m)},
        {"PATH_BLOCK", RP_PATH_BLOCK},
        {"WITH_PGHI", is_used(cl, RP_FIND_PATHS)},
        {"WITH_SWEEPS", m->stencil.weights != NULL},
        {"WITH_ANALYSIS", analyzes(m)},
        {"WITH_MEASURE", rp_has(m, RP_MEASURE)},
        {"WITH_REFLECT", rp_has(m, RP_REFLECT)},
        {"WITH_REFINE", rp_has(m, RP_REFINE)},
        {"WITH_LINK", rp_has(m, RP_ADOPT)},
        {"WITH_MIXTURE", rp_has(m, RP_MIX)},
        {"WITH_FILL", m->fill != NULL},
        {"END_FRAMES", m->end_frames},
        {"END_ROWS", rp_end_rows(m)},
        {"END_SIZE", rp_cl_end_size(m)},
        {"LINK_BAND", RP_LINK_BAND},
        {"NOTES_SIZE", rp_cl_notes_size(m)},
        {"MEL_WEIGHTS", m->mel ? m->mel->weights : 0},
        {"OP_REFLECT", RP_REFLECT},
        {"OP_REFINE", RP_REFINE},
        {"OP_ANALYZE", RP_ANALYZE},
        {"MIXTURE_SIGNAL", RP_MIXTURE_SIGNAL},
        {"COVER", l->cover},
        {"GROUP", l->group},
        {"SWEEP_GROUP", l->sweep_group},
        {"LANES", l->lanes},
        {"LOCAL_ROWS", l->local_rows},
        {"LOCAL_PATHS", l->local_paths},
        {"OWN_FFT", l->own_fft},
        {"WITH_CLFFT", l->with_clfft},
        {"PASSES", __builtin_ctz(g->n_fft)},
        /* As bits, since printing a float depends on the application's locale. */
        {"TINY_BITS", bits_of(RP_TINY)},
        {"MEL_BIAS_BITS", bits_of(RP_MEL_BIAS)},
        {"LEAST_SHARE_BITS", bits_of(RP_LEAST_SHARE)},
        {"LEAST_GIVEN_WEIGHT_BITS", bits_of(RP_LEAST_GIVEN_WEIGHT)},
        {"FLOOR_BITS", bits_of(RP_FLOOR_EXACT)},
        {"LEAST_LEVEL_BITS", bits_of(RP_LEAST_LEVEL)},
    };
    /* With the CPU's rounding, PGHI takes the CPU's paths. */
    size_t used =
        snprintf(text, OPTIONS_ROOM, "-cl-std=CL1.2 -cl-denorms-are-zero -w%s",
                 cl->device.exact_division ? " -cl-fp32-correctly-rounded-divide-sqrt" : "");
    for (size_t i = 0; i < sizeof constants / sizeof *constants; i++)
        used += snprintf(text + used, OPTIONS_ROOM - used, " -D %s=%d", constants[i].name,
                         constants[i].value);
}

static rephase_status build_failed(const rp_cl *cl, cl_int code) {
    size_t size = 0;
    clGetProgramBuildInfo(cl->program, cl->device.id, CL_PROGRAM_BUILD_LOG, 0, NULL, &size);
    char *log = rp_alloc(size + 1, 1);
    if (log)
        clGetProgramBuildInfo(cl->program, cl->device.id, CL_PROGRAM_BUILD_LOG, size, log, NULL);
    rp_set_error("the OpenCL kernels failed to build (error %d): %s", code, log ? log : "");
    rp_free(log);
    return REPHASE_ERROR_DEVICE;
}

void rp_cl_free_program(rp_cl *cl) {
    for (int k = 0; k < RP_KERNELS; k++) {
        if (cl->kernels[k])
            clReleaseKernel(cl->kernels[k]);
        cl->kernels[k] = NULL;
    }
    if (cl->program)
        clReleaseProgram(cl->program);
    cl->program = NULL;
}

static uint64_t cache_key(const rp_cl *cl, const char *options) {
    const rephase_device *d = &cl->device.about;
    const char *const parts[] = {rp_cl_source, options, d->name, d->platform, d->driver};
    uint64_t key = 0;
    for (size_t i = 0; i < sizeof parts / sizeof *parts; i++)
        key = rp_cache_hash(key, parts[i], strlen(parts[i]));
    return key;
}

static rephase_status finish_build(rp_cl *cl, const char *options) {
    cl_int code = clBuildProgram(cl->program, 1, &cl->device.id, options, NULL, NULL);
    if (code != CL_SUCCESS)
        return build_failed(cl, code);
    for (int k = 0; k < RP_KERNELS && code == CL_SUCCESS; k++)
        if (is_used(cl, k))
            cl->kernels[k] = clCreateKernel(cl->program, kernels[k].name, &code);
    return rp_cl_check(code, "creating a kernel");
}

static bool load_program(rp_cl *cl, uint64_t key, const char *options) {
    size_t size;
    unsigned char *binary = rp_cache_read(key, &size);
    if (binary)
        cl->program = clCreateProgramWithBinary(cl->context, 1, &cl->device.id, &size,
                                                (const unsigned char **)&binary, NULL, NULL);
    rp_free(binary);
    if (cl->program && finish_build(cl, options) != REPHASE_OK)
        rp_cl_free_program(cl);
    return cl->program != NULL;
}

static void save_program(const rp_cl *cl, uint64_t key) {
    size_t size = 0;
    if (rp_cache_is_on())
        clGetProgramInfo(cl->program, CL_PROGRAM_BINARY_SIZES, sizeof size, &size, NULL);
    unsigned char *binary = size ? rp_alloc(size, 1) : NULL;
    if (binary && clGetProgramInfo(cl->program, CL_PROGRAM_BINARIES, sizeof binary, &binary,
                                   NULL) == CL_SUCCESS)
        rp_cache_write(key, binary, size);
    rp_free(binary);
}

static rephase_status build(rp_cl *cl, bool only_cached) {
    char options[OPTIONS_ROOM];
    const char *source = rp_cl_source;
    cl_int code;
    write_options(cl, options);
    const uint64_t key = cache_key(cl, options);
    if (load_program(cl, key, options))
        return REPHASE_OK;
    if (only_cached)
        return RP_FAIL(REPHASE_CANCELLED, "the OpenCL kernels are not built yet");
    cl->program = clCreateProgramWithSource(cl->context, 1, &source, NULL, &code);
    RP_TRY(rp_cl_check(code, "creating the program"));
    RP_TRY(finish_build(cl, options));
    save_program(cl, key);
    return REPHASE_OK;
}

/* The built kernels may allow smaller groups than the device does. */
static int group_limit(const rp_cl *cl, int limit) {
    for (int k = 0; k < RP_KERNELS; k++) {
        size_t allowed = limit;
        if (cl->kernels[k])
            clGetKernelWorkGroupInfo(cl->kernels[k], cl->device.id, CL_KERNEL_WORK_GROUP_SIZE,
                                     sizeof allowed, &allowed, NULL);
        if (allowed < (size_t)group_of(cl, k))
            limit = RP_CLAMP((int)allowed, 1, limit);
    }
    return limit;
}

rephase_status rp_cl_build(rp_cl *cl, bool only_cached) {
    for (int limit = (int)RP_MIN(cl->device.largest_group, LARGEST_SWEEP_GROUP), tried = 0;
         limit != tried;) {
        tried = limit;
        rp_cl_free_program(cl);
        choose_layout(cl, limit);
        RP_TRY(build(cl, only_cached));
        limit = group_limit(cl, limit);
    }
    return REPHASE_OK;
}

rephase_status rp_cl_launch(rp_cl *cl, rp_cl_kernel kernel, int groups, int64_t floats,
                            const rp_cl_argument *arguments) {
    const size_t group = group_of(cl, kernel);
    const size_t grid = group * groups;
    const double bytes = (double)groups * (double)floats * sizeof(float);
    cl_int code = CL_SUCCESS;
    for (cl_uint i = 0; code == CL_SUCCESS && arguments[i].size; i++)
        code = clSetKernelArg(cl->kernels[kernel], i, arguments[i].size, arguments[i].value);
    if (code == CL_SUCCESS)
        code = clEnqueueNDRangeKernel(cl->queue, cl->kernels[kernel], 1, NULL, &grid, &group, 0,
                                      NULL, rp_cl_time(cl, kernels[kernel].stage, bytes, false));
    return rp_cl_check(code, "launching a kernel");
}
