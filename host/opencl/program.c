/* Chooses a layout, writes it and the model's sizes as -D options, and builds the program with
 * those. If the built kernels turn out to need smaller work-groups, it does all this again. */
#include "program.h"

#include "cache.h"
#include "profile.h"

#include <assert.h>
#include <stdio.h>

/* All of kernels/ as one string, which kernels/embed.cmake generates. */
extern const char rp_cl_source[];

enum {
    USUAL_GROUP = 64,          /* work-items, for all kernels but the sweeps */
    LARGEST_SWEEP_GROUP = 256, /* work-items */
    WAVE = 32,                 /* work-items that a GPU runs in lockstep */
    GPU_LANES = 2,
    SMALLEST_OWN_FFT = 16,
    LARGEST_OWN_FFT = 1 << 16,
    OPTIONS_ROOM = 4096 /* bytes for the compiler's options */
};

static const struct {
    const char *name;  /* in kernels/ */
    rp_cl_stage stage; /* under which a profile counts it */
} kernels[RP_KERNELS] = {
    [RP_DECODE] = {"decode", RP_STAGE_DECODE},
    [RP_PREDICT] = {"predict", RP_STAGE_DECODE},
    [RP_FIND_PATHS] = {"find_paths", RP_STAGE_START},
    [RP_COMPOSE_PATHS] = {"compose_paths", RP_STAGE_START},
    [RP_CARRY_ANGLES] = {"carry_angles", RP_STAGE_START},
    [RP_START_ROWS] = {"start_rows", RP_STAGE_START},
    [RP_SWEEP_COLOR] = {"sweep_color", RP_STAGE_SWEEP},
    [RP_SWEEP_APART] = {"sweep_apart", RP_STAGE_SWEEP},
    [RP_CUT_FRAMES] = {"cut_frames", RP_STAGE_WINDOW},
    [RP_PROJECT_BINS] = {"project", RP_STAGE_PROJECT},
    [RP_MEASURE_ROWS] = {"measure", RP_STAGE_PROJECT},
    [RP_GATHER_BINS] = {"gather_bins", RP_STAGE_FFT},
    [RP_INVERT_BINS] = {"invert_bins", RP_STAGE_FFT},
    [RP_OVERLAP_ADD] = {"overlap_add", RP_STAGE_WINDOW},
    [RP_READ_OUT] = {"read_out", RP_STAGE_DOWNLOAD},
    [RP_MULTIPLY] = {"multiply", RP_STAGE_FFT},
    [RP_ENDS_KERNEL] = {"solve_ends", RP_STAGE_PROJECT},
    [RP_FILL_BINS] = {"fill_bins", RP_STAGE_PROJECT},
    [RP_POOL] = {"pool", RP_STAGE_START},
    [RP_COMPARE_ROWS] = {"compare_rows", RP_STAGE_START},
    [RP_ADOPT_ROWS] = {"adopt_rows", RP_STAGE_START},
    [RP_MIX_SIGNALS] = {"mix_signals", RP_STAGE_WINDOW},
    [RP_SHARE_BINS] = {"share_bins", RP_STAGE_PROJECT},
};

/* Whether any step of the model takes a forward STFT. */
static bool analyzes(const rp_model *model) {
    for (rp_operation operation = RP_SWEEP; operation <= RP_SHARE; operation++)
        if (rp_has(model, operation) && rp_analyzes(operation))
            return true;
    return false;
}

/* Compiling is slow, so a program holds only the kernels that its model can need. This must
 * agree with the #if around each kernel in kernels/. */
static bool is_used(const rp_cl *cl, rp_cl_kernel kernel) {
    const rp_model *model = cl->model;
    switch (kernel) {
    case RP_PREDICT:
        return rp_predicts_detail(model);
    case RP_FIND_PATHS:
    case RP_COMPOSE_PATHS:
    case RP_CARRY_ANGLES:
        return model->start == REPHASE_INIT_PGHI;
    case RP_SWEEP_COLOR:
    case RP_SWEEP_APART:
        return model->stencil.weights && model->planes == (kernel == RP_SWEEP_COLOR ? 1 : 2);
    case RP_CUT_FRAMES:
    case RP_PROJECT_BINS:
        return analyzes(model);
    case RP_MEASURE_ROWS:
        return rp_has(model, RP_MEASURE);
    case RP_ENDS_KERNEL:
        return model->end_frames > 0;
    case RP_FILL_BINS:
        return model->fill != NULL;
    case RP_POOL:
        return rp_has_groups(model);
    case RP_COMPARE_ROWS:
    case RP_ADOPT_ROWS:
        return rp_has(model, RP_ADOPT);
    case RP_MIX_SIGNALS:
    case RP_SHARE_BINS:
        return rp_has(model, RP_MIX);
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

/* The work-items in each of a kernel's work-groups. */
static int group_of(const rp_cl *cl, rp_cl_kernel kernel) {
    return kernels[kernel].stage == RP_STAGE_SWEEP ? cl->layout.sweep_group : cl->layout.group;
}

/* Half of the local memory is left free, so that two groups can share a compute unit. */
static bool fits_locally(const rp_cl *cl, int64_t floats) {
    return floats * (int64_t)sizeof(float) <= cl->device.local_memory / 2;
}

/* The widest of the vectors of 16, 8 and 4 floats that is within a CPU device's own. */
static int cpu_lanes(const rp_cl_device *device) {
    if (device->vector_width >= 16)
        return 16;
    return device->vector_width >= 8 ? 8 : 4;
}

/* The work-items for a sweep over a row of that many `blocks` (kernels/sweep.cl), `limit` at
 * most. Each takes as few blocks as the limit allows, and the group is filled up to whole waves. */
static int sweep_group_for(int blocks, int limit) {
    const int blocks_each = (blocks + limit - 1) / limit;
    const int needed = (blocks + blocks_each - 1) / blocks_each;
    return (int)RP_MIN(rp_round_up(needed, WAVE), limit);
}

/* Whether kernels/inverse.cl can serve: for a power of two that the window fills, if two complex
 * rows fit in local memory. */
static bool suits_own_fft(const rp_cl *cl) {
    const rp_geometry *g = cl->model->geometry;
    const bool is_power_of_two = (g->n_fft & (g->n_fft - 1)) == 0;
    return is_power_of_two && g->win_length == g->n_fft && g->n_fft >= SMALLEST_OWN_FFT &&
           g->n_fft <= LARGEST_OWN_FFT && fits_locally(cl, 4LL * g->n_fft);
}

/* Sets all of cl->layout but `cover`, for work-groups of at most `limit` work-items. */
static void choose_layout(rp_cl *cl, int limit) {
    const rp_model *model = cl->model;
    const rp_cl_device *device = &cl->device;
    rp_cl_layout *layout = &cl->layout;
    /* On a CPU, one work-item with loops and explicit vectors runs several times faster than a
     * work-group of many. */
    const bool loops = device->on_host_cores && device->vector_width >= 4;
    const int largest_group = loops ? 1 : RP_MIN(limit, LARGEST_SWEEP_GROUP);
    layout->lanes = loops ? cpu_lanes(device) : GPU_LANES;
    layout->group = USUAL_GROUP;
    while (layout->group > largest_group)
        layout->group /= 2;
    layout->sweep_group = sweep_group_for(model->record.pitch / 2 / layout->lanes, largest_group);
    layout->local_rows =
        !loops && device->fast_local_memory && fits_locally(cl, rp_strips_of(model).size);
    layout->local_paths = fits_locally(cl, 3LL * model->record.pitch);
    layout->own_fft = model->stencil.weights && suits_own_fft(cl);
    layout->with_clfft = analyzes(model) || !layout->own_fft;
}

static int32_t bits_of(float value) {
    int32_t bits;
    memcpy(&bits, &value, sizeof bits);
    return bits;
}

/* Writes the compiler's options, which define the constants in capitals that the kernels use. */
static void write_options(const rp_cl *cl, char text[OPTIONS_ROOM]) {
    const rp_model *model = cl->model;
    const rp_geometry *g = model->geometry;
    const rp_cl_layout *layout = &cl->layout;
    const rp_strips strips = rp_strips_of(model);
    const rp_cl_decoded decoded = rp_cl_decoded_of(model);
    const bool has_noise = model->detail_level != RP_NO_DETAIL;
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
        {"ORDER", model->stencil.order},
        {"REACH", model->stencil.reach},
        {"IN_PLACE", model->planes == 1},
        {"PLANES", rp_cl_planes(model)},
        {"PITCH", model->record.pitch},
        {"MARGIN", strips.margin},
        {"STRIDE", strips.stride},
        {"BAND", RP_LEVEL_BINS},
        {"MEL_BANDS", model->mel ? model->mel->bands : 0},
        {"MEL_POWER", model->mel ? model->mel->power : 1},
        {"MEL_UPDATES", RP_MEL_UPDATES},
        {"STAGED_MARGIN", rp_staged_margin(model)},
        {"DECODED_SLOPES", decoded.slopes},
        {"DECODED_SCRATCH", decoded.scratch},
        {"DECODED_NETWORK_LOGS", decoded.network_logs},
        {"DECODED_SIZE", decoded.size},
        {"NOISE_BIN", has_noise ? rp_noise_bin(model) : model->record.pitch},
        {"WITH_NETWORK", rp_predicts_detail(model)},
        {"USED_NETWORK_BINS", rp_cl_network_bins(model)},
        {"NETWORK_CONTEXT", RP_NETWORK_CONTEXT},
        {"PATCHES", RP_PATCHES},
        {"PATCH_BINS", RP_PATCH_BINS},
        {"CHANNELS", RP_NETWORK_CHANNELS},
        {"LAYERS", RP_NETWORK_LAYERS},
        {"MOST_DILATION", RP_MOST_DILATION},
        {"ACTIVATION_UNIT", RP_ACTIVATION_UNIT},
        {"WEIGHT_UNIT", RP_WEIGHT_UNIT},
        {"MOST_ACTIVATION", RP_MOST_ACTIVATION},
        {"MOST_DIFFERENCE", RP_MOST_DIFFERENCE},
        {"MOST_GAIN", RP_MOST_GAIN},
        {"DETAIL_UPDATES", RP_DETAIL_UPDATES},
        {"LOGS_SIZE", rp_cl_logs_size(model)},
        {"PATH_BLOCK", RP_PATH_BLOCK},
        {"WITH_PGHI", is_used(cl, RP_FIND_PATHS)},
        {"WITH_SWEEPS", model->stencil.weights != NULL},
        {"WITH_ANALYSIS", analyzes(model)},
        {"WITH_MEASURE", rp_has(model, RP_MEASURE)},
        {"WITH_REFLECT", rp_has(model, RP_REFLECT)},
        {"WITH_REFINE", rp_has(model, RP_REFINE)},
        {"WITH_LINK", rp_has(model, RP_ADOPT)},
        {"WITH_MIXTURE", rp_has(model, RP_MIX)},
        {"WITH_FILL", model->fill != NULL},
        {"END_FRAMES", model->end_frames},
        {"END_ROWS", rp_end_rows(model)},
        {"END_SIZE", rp_cl_end_size(model)},
        {"LINK_BAND", RP_LINK_BAND},
        {"NOTES_SIZE", rp_cl_notes_size(model)},
        {"MEL_WEIGHTS", model->mel ? model->mel->weights : 0},
        {"OP_REFLECT", RP_REFLECT},
        {"OP_REFINE", RP_REFINE},
        {"OP_ANALYZE", RP_ANALYZE},
        {"MIXTURE_SIGNAL", RP_MIXTURE_SIGNAL},
        {"COVER", layout->cover},
        {"GROUP", layout->group},
        {"SWEEP_GROUP", layout->sweep_group},
        {"LANES", layout->lanes},
        {"LOCAL_ROWS", layout->local_rows},
        {"LOCAL_PATHS", layout->local_paths},
        {"OWN_FFT", layout->own_fft},
        {"WITH_CLFFT", layout->with_clfft},
        {"PASSES", __builtin_ctz(g->n_fft)},
        /* As bits, since printing a float depends on the application's locale. */
        {"TINY_BITS", bits_of(RP_TINY)},
        {"MEL_BIAS_BITS", bits_of(RP_MEL_BIAS)},
        {"LEAST_SHARE_BITS", bits_of(RP_LEAST_SHARE)},
        {"LEAST_GIVEN_WEIGHT_BITS", bits_of(RP_LEAST_GIVEN_WEIGHT)},
        {"FLOOR_BITS", bits_of(RP_FLOOR_EXACT)},
        {"LEAST_LEVEL_BITS", bits_of(RP_LEAST_LEVEL)},
    };
    /* With quotients and roots rounded as on the CPU, PGHI chooses the same paths as there. */
    size_t used =
        snprintf(text, OPTIONS_ROOM, "-cl-std=CL1.2 -cl-denorms-are-zero -w%s",
                 cl->device.exact_division ? " -cl-fp32-correctly-rounded-divide-sqrt" : "");
    for (size_t i = 0; i < sizeof constants / sizeof *constants; i++) {
        used += snprintf(text + used, OPTIONS_ROOM - used, " -D %s=%d", constants[i].name,
                         constants[i].value);
        assert(used < OPTIONS_ROOM);
    }
}

/* Sets a message with the compiler's log, and returns the status for it. */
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

/* A hash of all that a binary depends on: the source, the options, the device and its driver. */
static uint64_t cache_key(const rp_cl *cl, const char *options) {
    const rephase_device *device = &cl->device.about;
    const char *const parts[] = {rp_cl_source, options, device->name, device->platform,
                                 device->driver};
    uint64_t key = 0;
    for (size_t i = 0; i < sizeof parts / sizeof *parts; i++)
        key = rp_cache_hash(key, parts[i], strlen(parts[i]));
    return key;
}

/* Builds cl->program, whether it came from source or from a binary, and creates its kernels. */
static rephase_status finish_build(rp_cl *cl, const char *options) {
    cl_int code = clBuildProgram(cl->program, 1, &cl->device.id, options, NULL, NULL);
    if (code != CL_SUCCESS)
        return build_failed(cl, code);
    for (int k = 0; k < RP_KERNELS && code == CL_SUCCESS; k++)
        if (is_used(cl, k))
            cl->kernels[k] = clCreateKernel(cl->program, kernels[k].name, &code);
    return rp_cl_check(code, "creating a kernel");
}

/* Takes the program and its kernels from the cache. False, with no program, if the cache has
 * none or the driver rejects it. */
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

/* Puts the built program in the cache, if there is one. */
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

/* Creates the program and its kernels for the layout that is set. */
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

/* A built kernel may allow fewer work-items in a group than the device does. Returns `limit` if
 * all allow the layout's groups, and else a lower limit to build with. */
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
    int limit = (int)RP_MIN(cl->device.largest_group, LARGEST_SWEEP_GROUP);
    for (;;) {
        rp_cl_free_program(cl);
        choose_layout(cl, limit);
        RP_TRY(build(cl, only_cached));
        const int allowed = group_limit(cl, limit);
        if (allowed == limit)
            return REPHASE_OK;
        limit = allowed;
    }
}

rephase_status rp_cl_launch(rp_cl *cl, rp_cl_kernel kernel, int groups, int64_t floats,
                            const rp_cl_argument *arguments) {
    const size_t group = group_of(cl, kernel);
    const size_t grid = group * groups;
    const double bytes = (double)groups * (double)floats * sizeof(float);
    cl_int code = CL_SUCCESS;
    assert(rp_cl_holds_lock() && cl->kernels[kernel]);
    for (cl_uint i = 0; code == CL_SUCCESS && arguments[i].size; i++)
        code = clSetKernelArg(cl->kernels[kernel], i, arguments[i].size, arguments[i].value);
    if (code == CL_SUCCESS)
        code = clEnqueueNDRangeKernel(cl->queue, cl->kernels[kernel], 1, NULL, &grid, &group, 0,
                                      NULL, rp_cl_time(cl, kernels[kernel].stage, bytes, false));
    return rp_cl_check(code, "launching a kernel");
}
