/* Chooses a layout, and builds the program with its options. If the built kernels turn out to need
 * smaller work-groups, it does both again. */
#include "program.h"

#include "cache.h"
#include "options.h"
#include "profile.h"

#include <assert.h>

/* All of kernels/ as one string, which kernels/embed.cmake generates. */
extern const char rp_cl_source[];

static const struct {
    const char *name;  /* in kernels/ */
    rp_cl_stage stage; /* under which a profile counts it */
} kernels[RP_KERNELS] = {
    [RP_DECODE] = {"decode", RP_STAGE_DECODE},
    [RP_PREDICT] = {"predict", RP_STAGE_DECODE},
    [RP_FIND_PATHS] = {"find_paths", RP_STAGE_START},
    [RP_COMPOSE_PATHS] = {"compose_paths", RP_STAGE_START},
    [RP_JOIN_BLOCKS] = {"join_blocks", RP_STAGE_START},
    [RP_CARRY_ANGLES] = {"carry_angles", RP_STAGE_START},
    [RP_START_ROWS] = {"start_rows", RP_STAGE_START},
    [RP_SWEEP_IN_PLACE] = {"sweep_in_place", RP_STAGE_SWEEP},
    [RP_SWEEP_APART] = {"sweep_apart", RP_STAGE_SWEEP},
    [RP_INVERT_FRAMES] = {"invert_frames", RP_STAGE_FFT},
    [RP_PROJECT_FRAMES] = {"project_frames", RP_STAGE_PROJECT},
    [RP_MEASURE_FRAMES] = {"measure_frames", RP_STAGE_PROJECT},
    [RP_GATHER_BINS] = {"gather_bins", RP_STAGE_FFT},
    [RP_CUT_FRAMES] = {"cut_frames", RP_STAGE_WINDOW},
    [RP_PROJECT_SPECTRA] = {"project_spectra", RP_STAGE_PROJECT},
    [RP_MEASURE_SPECTRA] = {"measure_spectra", RP_STAGE_PROJECT},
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

/* Compiling is slow, so a program holds only the kernels that its model can need. This must
 * agree with the #if around each kernel in kernels/. */
static bool is_used(const rp_cl *cl, rp_cl_kernel kernel) {
    const rp_model *model = cl->model;
    const bool own_fft = cl->layout.own_fft;
    switch (kernel) {
    case RP_PREDICT:
        return rp_predicts_detail(model);
    case RP_FIND_PATHS:
    case RP_COMPOSE_PATHS:
    case RP_JOIN_BLOCKS:
    case RP_CARRY_ANGLES:
        return model->start == REPHASE_INIT_PGHI;
    case RP_SWEEP_IN_PLACE:
        return model->stencil.weights && model->planes == 1;
    case RP_SWEEP_APART:
        return model->stencil.weights && model->planes == 2;
    case RP_INVERT_FRAMES:
        return own_fft;
    case RP_PROJECT_FRAMES:
        return own_fft && rp_cl_analyzes(model);
    case RP_MEASURE_FRAMES:
        return own_fft && rp_has(model, RP_MEASURE);
    case RP_GATHER_BINS:
    case RP_MULTIPLY:
        return !own_fft;
    case RP_CUT_FRAMES:
    case RP_PROJECT_SPECTRA:
        return !own_fft && rp_cl_analyzes(model);
    case RP_MEASURE_SPECTRA:
        return !own_fft && rp_has(model, RP_MEASURE);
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
    default:
        return true;
    }
}

/* The work-items in each of a kernel's work-groups. */
static int group_of(const rp_cl *cl, rp_cl_kernel kernel) {
    return kernels[kernel].stage == RP_STAGE_SWEEP ? cl->layout.sweep_group : cl->layout.group;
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
    char options[RP_CL_OPTIONS_ROOM];
    const char *source = rp_cl_source;
    cl_int code;
    rp_cl_write_options(cl, options);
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
    int limit = (int)RP_MIN(cl->device.largest_group, RP_LARGEST_GROUP);
    for (;;) {
        rp_cl_free_program(cl);
        cl->layout = rp_cl_choose_layout(cl->model, &cl->device, limit);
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
