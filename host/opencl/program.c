/* Building the kernels in kernels/, and launching them. */
#include "opencl.h"

#include <stdio.h>

extern const char rp_cl_source[];

enum { USUAL_GROUP = 64, LARGEST_SWEEP_GROUP = 256, WAVE = 32 };

static const char *const kernel_names[RP_KERNELS] = {
    "load_records", "find_peaks",  "read_out",  "sweep_color", "sweep_apart", "cut_frames",
    "overlap_add",  "gather_bins", "sum_bands", "project",     "measure",     "multiply"};

static bool is_sweep(int kernel) {
    return kernel == RP_SWEEP_COLOR || kernel == RP_SWEEP_APART;
}

/* A sweep's work-item holds this many even bins, and as many odd ones. */
static int lanes_of(const rp_cl_device *device) {
    if (device->vector_width >= 8)
        return 8;
    return device->vector_width >= 4 ? 4 : 2;
}

static void choose_groups(rp_cl *cl, size_t limit) {
    const size_t blocks = cl->model->record.pitch / 2 / lanes_of(&cl->device);
    for (cl->group = USUAL_GROUP; cl->group > limit;)
        cl->group /= 2;
    limit = RP_MIN(limit, LARGEST_SWEEP_GROUP);
    const size_t rounds = (blocks + limit - 1) / limit;
    cl->sweep_group = (blocks + rounds - 1) / rounds;
    if (cl->device.about.is_gpu)
        cl->sweep_group = RP_MIN((size_t)rp_round_up((int64_t)cl->sweep_group, WAVE), limit);
}

static void write_constants(const rp_cl *cl, char *text, size_t room) {
    const rp_model *m = cl->model;
    const rp_geometry *g = m->geometry;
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
        {"PLANES", m->planes},
        {"PITCH", m->record.pitch},
        {"MARGIN", strips.margin},
        {"STRIDE", strips.stride},
        {"BAND", RP_BAND},
        {"MEL_BANDS", m->mel ? m->mel->bands : 0},
        {"MEL_POWER", m->mel ? m->mel->power : 1},
        {"RECORD_SIZE", m->record.size},
        {"RECORD_MAGNITUDE", m->record.magnitude},
        {"RECORD_REAL", m->record.real},
        {"RECORD_IMAGINARY", m->record.imaginary},
        {"RECORD_LEVEL", m->record.level},
        {"RECORD_MEL", m->record.mel},
        {"WORK_SIZE", cl->work_size},
        {"LANES", lanes_of(&cl->device)},
        {"GROUP", (int)cl->group},
        {"SWEEP_GROUP", (int)cl->sweep_group},
    };
    /* As bits, since printing a float depends on the application's locale. */
    const float reals[] = {RP_TINY, RP_MEL_BIAS};
    int32_t bits[2];
    memcpy(bits, reals, sizeof bits);
    size_t used = snprintf(text, room,
                           "-cl-std=CL1.2 -cl-denorms-are-zero -w -DTINY=as_float(%d) "
                           "-DMEL_BIAS=as_float(%d)",
                           bits[0], bits[1]);
    for (size_t i = 0; i < sizeof constants / sizeof *constants; i++)
        used +=
            snprintf(text + used, room - used, " -D%s=%d", constants[i].name, constants[i].value);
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

/* `limit` falls to what the built kernels allow, which may be less than the device does. */
static rephase_status build(rp_cl *cl, size_t *limit) {
    char options[1024];
    const char *source = rp_cl_source;
    cl_int code;
    choose_groups(cl, *limit);
    write_constants(cl, options, sizeof options);
    cl->program = clCreateProgramWithSource(cl->context, 1, &source, NULL, &code);
    RP_TRY(rp_cl_check(code, "creating the program"));
    code = clBuildProgram(cl->program, 1, &cl->device.id, options, NULL, NULL);
    if (code != CL_SUCCESS)
        return build_failed(cl, code);
    for (int k = 0; k < RP_KERNELS; k++) {
        size_t allowed = *limit;
        cl->kernels[k] = clCreateKernel(cl->program, kernel_names[k], &code);
        RP_TRY(rp_cl_check(code, "creating a kernel"));
        clGetKernelWorkGroupInfo(cl->kernels[k], cl->device.id, CL_KERNEL_WORK_GROUP_SIZE,
                                 sizeof allowed, &allowed, NULL);
        if (allowed < (is_sweep(k) ? cl->sweep_group : cl->group))
            *limit = RP_CLAMP(allowed, 1, *limit);
    }
    return REPHASE_OK;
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

rephase_status rp_cl_build(rp_cl *cl) {
    for (size_t limit = cl->device.largest_group, tried = 0; limit != tried;) {
        tried = limit;
        rp_cl_free_program(cl);
        RP_TRY(build(cl, &limit));
    }
    return REPHASE_OK;
}

rephase_status rp_cl_launch(const rp_cl *cl, rp_cl_kernel kernel, int width, int height,
                            const rp_cl_argument *arguments) {
    const size_t group[] = {is_sweep(kernel) ? cl->sweep_group : cl->group, 1};
    const size_t grid[] = {rp_round_up(width, (int64_t)group[0]), height};
    cl_int code = CL_SUCCESS;
    for (cl_uint i = 0; code == CL_SUCCESS && arguments[i].size; i++)
        code = clSetKernelArg(cl->kernels[kernel], i, arguments[i].size, arguments[i].value);
    if (code == CL_SUCCESS)
        code = clEnqueueNDRangeKernel(cl->queue, cl->kernels[kernel], 2, NULL, grid, group, 0, NULL,
                                      NULL);
    return rp_cl_check(code, "launching a kernel");
}
