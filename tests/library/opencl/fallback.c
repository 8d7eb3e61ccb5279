/* Forces each failure of a device, and counts the library's calls to it. The linker puts the
 * wrappers below between the library and OpenCL or clFFT (tests/CMakeLists.txt). Each test is a
 * process of its own, so it finds the variables that steer them at their initial values. */
#include "support.h"

#include "../../../cpu/transform.h"

#include <clFFT.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdio.h>
#include <sys/wait.h>
#include <unistd.h>

static enum {
    NO_FAULT,
    NO_PLATFORM,
    BUILD_FAILS,
    SIZE_REFUSED,
    WRONG_FORWARD,
    WRONG_INVERSE,
    NO_MEMORY,
    LITTLE_MEMORY,
    SLOW_KERNELS,
    WRONG_KERNEL,
    DIES_MIDWAY,
    PLANAR_FAILS,
    OWN_SIZE_FAILS,
    POWERS_OF_TWO_FAIL
} fault;
static const char *idle_kernel = "start_rows"; /* the one that WRONG_KERNEL skips */
static bool is_gpu;                            /* the device claims to be one */
static bool slow_cpu;                          /* the CPU backend is delayed until the job begins */
static cl_ulong largest_allowed; /* if set, the bytes that the device claims to allow in a buffer */
static cl_device_id two[2];      /* if set, the second is a small discrete GPU */

static cl_device_id too_old; /* if set, this device claims OpenCL 1.1, as under Mesa's Clover */

/* Counts of calls; `largest`, `largest_fill`, `uploaded` and `downloaded` are bytes. */
static atomic_long launches_on[2];
static atomic_long queries, builds, bakes, launches, uploads, downloads, waits, largest;
static atomic_long blocking, uploaded, downloaded, largest_fill, queues_made;
static atomic_long spins; /* waits for an unfinished command, in which some drivers would spin */
static atomic_bool job_began; /* an item's own audio has been written, not just a trial's */

/* Declares real_NAME, and opens the definition of what the library calls instead. */
#define WRAP(name, parameters)                                                                     \
    __typeof__(name) real_##name __asm__("__real_" #name);                                         \
    __typeof__(name) wrap_##name __asm__("__wrap_" #name);                                         \
    RESULT wrap_##name parameters

#define RESULT cl_int

WRAP(clGetPlatformIDs, (cl_uint room, cl_platform_id *ids, cl_uint *count)) {
    queries++;
    return fault == NO_PLATFORM ? -1001 : real_clGetPlatformIDs(room, ids, count);
}

WRAP(clGetDeviceInfo,
     (cl_device_id id, cl_device_info what, size_t size, void *out, size_t *used)) {
    const cl_int code = real_clGetDeviceInfo(id, what, size, out, used);
    if (what == CL_DEVICE_TYPE)
        *(cl_device_type *)out = is_gpu ? CL_DEVICE_TYPE_GPU : CL_DEVICE_TYPE_CPU;
    if (what == CL_DEVICE_VERSION && id == too_old)
        snprintf(out, size, "OpenCL 1.1 Mesa 22.3.6");
    if (what == CL_DEVICE_HOST_UNIFIED_MEMORY && id == two[1])
        *(cl_bool *)out = CL_FALSE;
    if (what == CL_DEVICE_MAX_CLOCK_FREQUENCY && id == two[1])
        *(cl_uint *)out = 1;
    if (what == CL_DEVICE_MAX_MEM_ALLOC_SIZE && largest_allowed)
        *(cl_ulong *)out = largest_allowed;
    return code;
}

WRAP(clBuildProgram, (cl_program program, cl_uint count, const cl_device_id *ids, const char *flags,
                      void (*notify)(cl_program, void *), void *user)) {
    builds++;
    return real_clBuildProgram(program, count, ids, fault == BUILD_FAILS ? "-D GROUP=)" : flags,
                               notify, user);
}

WRAP(clEnqueueNDRangeKernel, (cl_command_queue queue, cl_kernel kernel, cl_uint rank,
                              const size_t *offset, const size_t *grid, const size_t *group,
                              cl_uint count, const cl_event *after, cl_event *event)) {
    cl_device_id device;
    clGetCommandQueueInfo(queue, CL_QUEUE_DEVICE, sizeof(cl_device_id), (void *)&device, NULL);
    launches++;
    launches_on[device == two[1]]++;
    if (fault == SLOW_KERNELS)
        usleep(50000);
    char name[32] = "";
    clGetKernelInfo(kernel, CL_KERNEL_FUNCTION_NAME, sizeof name, name, NULL);
    if (fault == WRONG_KERNEL && !strcmp(name, idle_kernel))
        return CL_SUCCESS; /* without a result */
    if (fault == DIES_MIDWAY && job_began)
        return CL_OUT_OF_RESOURCES;
    return real_clEnqueueNDRangeKernel(queue, kernel, rank, offset, grid, group, count, after,
                                       event);
}

WRAP(clEnqueueWriteBuffer,
     (cl_command_queue queue, cl_mem buffer, cl_bool block, size_t offset, size_t size,
      const void *from, cl_uint count, const cl_event *after, cl_event *event)) {
    uploads++;
    uploaded += (long)size;
    blocking += block;
    return real_clEnqueueWriteBuffer(queue, buffer, block, offset, size, from, count, after, event);
}

WRAP(clEnqueueReadBuffer,
     (cl_command_queue queue, cl_mem buffer, cl_bool block, size_t offset, size_t size, void *to,
      cl_uint count, const cl_event *after, cl_event *event)) {
    downloads++;
    downloaded += (long)size;
    blocking += block;
    return real_clEnqueueReadBuffer(queue, buffer, block, offset, size, to, count, after, event);
}

WRAP(clEnqueueFillBuffer,
     (cl_command_queue queue, cl_mem buffer, const void *pattern, size_t pattern_size,
      size_t offset, size_t size, cl_uint count, const cl_event *after, cl_event *event)) {
    largest_fill = (long)size > largest_fill ? (long)size : largest_fill;
    return real_clEnqueueFillBuffer(queue, buffer, pattern, pattern_size, offset, size, count,
                                    after, event);
}

WRAP(clWaitForEvents, (cl_uint count, const cl_event *events)) {
    cl_int status;
    clGetEventInfo(*events, CL_EVENT_COMMAND_EXECUTION_STATUS, sizeof status, &status, NULL);
    spins += status != CL_COMPLETE;
    waits++;
    return real_clWaitForEvents(count, events);
}

WRAP(clFinish, (cl_command_queue queue)) {
    waits++;
    return real_clFinish(queue);
}

#undef RESULT
#define RESULT cl_mem

WRAP(clCreateBuffer,
     (cl_context context, cl_mem_flags flags, size_t size, void *host, cl_int *code)) {
    if (fault == NO_MEMORY || (fault == LITTLE_MEMORY && size > 3 << 20)) {
        *code = CL_MEM_OBJECT_ALLOCATION_FAILURE;
        return NULL;
    }
    largest = (long)size > largest ? (long)size : largest;
    return real_clCreateBuffer(context, flags, size, host, code);
}

#undef RESULT
#define RESULT cl_command_queue

WRAP(clCreateCommandQueue, (cl_context context, cl_device_id device,
                            cl_command_queue_properties properties, cl_int *code)) {
    queues_made++;
    return real_clCreateCommandQueue(context, device, properties, code);
}

#undef RESULT
#define RESULT clfftStatus

WRAP(clfftBakePlan, (clfftPlanHandle plan, cl_uint count, cl_command_queue *queues,
                     void (*notify)(clfftPlanHandle, void *), void *user)) {
    bakes++;
    return fault == SIZE_REFUSED ? CLFFT_NOTIMPLEMENTED
                                 : real_clfftBakePlan(plan, count, queues, notify, user);
}

WRAP(clfftEnqueueTransform, (clfftPlanHandle plan, clfftDirection way, cl_uint queue_count,
                             cl_command_queue *queues, cl_uint count, const cl_event *after,
                             cl_event *events, cl_mem *in, cl_mem *out, cl_mem spare)) {
    if (fault == (way == CLFFT_FORWARD ? WRONG_FORWARD : WRONG_INVERSE))
        way = -way;
    clfftLayout layouts[2];
    size_t size;
    clfftGetLayout(plan, &layouts[0], &layouts[1]);
    clfftGetPlanLength(plan, CLFFT_1D, &size);
    if (fault == PLANAR_FAILS && layouts[0] == CLFFT_COMPLEX_PLANAR)
        return CLFFT_INVALID_PROGRAM; /* as on a driver that cannot compile it */
    if ((fault == OWN_SIZE_FAILS && size == 256) ||
        (fault == POWERS_OF_TWO_FAIL && (size & (size - 1)) == 0))
        return CLFFT_SUCCESS; /* without a result */
    return real_clfftEnqueueTransform(plan, way, queue_count, queues, count, after, events, in, out,
                                      spare);
}

#undef RESULT
#define RESULT void

/* So that a CPU driver can win a trial. */
WRAP(rp_cpu_transform,
     (const rp_store *store, const cpu_scratch *scratch, int slot, const rp_step *step)) {
    if (slow_cpu && !job_began)
        usleep(2000);
    real_rp_cpu_transform(store, scratch, slot, step);
}

static char warning[2048];

static void note(void *user, const char *text) {
    (void)user;
    snprintf(warning, sizeof warning, "%s", text);
}

/* A queue of two items, with `next` and `done` as its callbacks. */
typedef struct pair {
    rephase_item items[2];
    atomic_int taken, solved;
} pair;

static int next(void *user, rephase_item *item) {
    pair *p = user;
    const int index = p->taken++;
    if (index < 2)
        *item = p->items[index];
    return index < 2;
}

static void done(void *user, const rephase_item *item, const char *error) {
    ((pair *)user)->solved += !error && item->status == REPHASE_OK;
}

static int note_audio(void *user, int64_t first, int64_t count, const float *audio) {
    (void)user;
    (void)first;
    (void)count;
    (void)audio;
    job_began = true;
    return 0;
}

/* Options for a run that needs sweeps and projections. */
static rephase_options full_options(rephase_backend backend) {
    rephase_options o = options(REPHASE_METHOD_LWS, 4, backend);
    o.finish = 1;
    return o;
}

/* Solves the clip twice with `backend` auto, as a job that claims to have `frames`. Both results
 * must be within `limit_db` of the CPU's. Returns the backend that the job ended on. */
static rephase_backend run_auto(const clip *c, int64_t frames, double limit_db) {
    rephase_options o = full_options(REPHASE_BACKEND_CPU);
    job_began = true;
    const float *wanted = solve(c, &o).audio;
    pair p = {.items = {item_of(c), item_of(c)}};
    rephase_queue queue = {sizeof queue, next, done, &p, 2, frames};
    rephase_solver *solver;
    p.items[0].write_audio = p.items[1].write_audio = note_audio;
    o.backend = REPHASE_BACKEND_AUTO;
    o.device_memory = 8 << 20;
    o.log = note;
    warning[0] = 0;
    job_began = false;
    OK(rephase_solver_create(&c->g, NULL, &o, &solver));
    OK(rephase_solver_run_queue(solver, &queue));
    cr_assert_eq(p.solved, 2);
    for (int i = 0; i < 2; i++)
        BELOW(difference_db(p.items[i].audio, wanted, c->length), limit_db);
    rephase_solver_options(solver, &o);
    rephase_solver_destroy(solver);
    return o.backend;
}

static clip usual(int64_t length) {
    return clip_of(geometry(256, 64, 0), speech(6000, length), length);
}

/* Every method needs clFFT for this one. */
static clip zero_padded(int64_t length) {
    return clip_of(geometry(256, 64, 240), speech(6000, length), length);
}

/* Solves the clip with `backend` opencl, which has no fallback. */
static rephase_status run_by_name(const clip *c, int64_t device_memory) {
    rephase_options o = full_options(REPHASE_BACKEND_OPENCL);
    rephase_solver *solver;
    o.device_memory = device_memory;
    rephase_status status = rephase_solver_create(&c->g, NULL, &o, &solver);
    if (status == REPHASE_OK)
        status =
            rephase_solver_invert(solver, c->magnitudes, c->frames, floats(c->length), c->length);
    rephase_solver_destroy(solver);
    return status;
}

enum { LARGE = 1000000000 };

Test(fallback, auto_takes_a_faster_gpu_for_large_jobs_only_and_never_a_cpu_device) {
    const clip c = usual(8000);
    is_gpu = slow_cpu = true;
    cr_assert_eq(run_auto(&c, 2 * c.frames, -200), REPHASE_BACKEND_CPU);
    cr_assert(queries == 0 && !warning[0], "a small job must not touch OpenCL");
    cr_assert_eq(run_auto(&c, LARGE, -30), REPHASE_BACKEND_OPENCL, "%s", warning);
    is_gpu = false;
    cr_assert_eq(run_auto(&c, LARGE, -200), REPHASE_BACKEND_CPU);
    cr_assert(strstr(warning, "no OpenCL device is a GPU"));
}

Test(fallback, auto_leaves_a_slow_gpu_alone) {
    const clip c = usual(8000);
    is_gpu = true;
    fault = SLOW_KERNELS;
    /* The least job whose budget allows for a device depends on the CPU's speed, so the job grows
     * until the device has been tried. */
    for (int64_t frames = LARGE / 64; !warning[0] && frames <= 64LL * LARGE; frames *= 2)
        cr_assert_eq(run_auto(&c, frames, -200), REPHASE_BACKEND_CPU);
    cr_assert(strstr(warning, "OpenCL device 0"), "%s", warning);
}

Test(fallback, auto_finishes_on_the_cpu_and_opencl_by_name_fails) {
    const char *reasons[] = {
        [NO_PLATFORM] = "no OpenCL platform", [BUILD_FAILS] = "failed to build",
        [SIZE_REFUSED] = "does not support",  [WRONG_FORWARD] = "forward FFT",
        [WRONG_INVERSE] = "inverse FFT",      [NO_MEMORY] = "out of memory",
        [WRONG_KERNEL] = "kernels failed",    [DIES_MIDWAY] = "launching a kernel"};
    const clip c = zero_padded(200000);
    is_gpu = slow_cpu = true;
    for (fault = NO_PLATFORM; fault <= DIES_MIDWAY; fault++) {
        if (!reasons[fault])
            continue;
        cr_assert_eq(run_auto(&c, LARGE, -200), REPHASE_BACKEND_CPU);
        cr_assert(strstr(warning, reasons[fault]), "%s", warning);
        FAILS(run_by_name(&c, 8 << 20), REPHASE_ERROR_DEVICE, reasons[fault]);
    }
}

Test(fallback, a_kernel_without_effect_is_found_when_the_device_opens) {
    const char *names[] = {"decode",         "find_paths",    "start_rows",
                           "sweep_in_place", "invert_frames", "overlap_add"};
    const rephase_geometry g = geometry(256, 64, 0);
    const rephase_options o = options(REPHASE_METHOD_AUTO, -1, REPHASE_BACKEND_OPENCL);
    rephase_solver *solver;
    fault = WRONG_KERNEL;
    for (int i = 0; i < COUNT(names); i++) {
        idle_kernel = names[i];
        cr_expect_eq(rephase_solver_create(&g, NULL, &o, &solver), REPHASE_ERROR_DEVICE, "%s",
                     idle_kernel);
        rephase_solver_destroy(solver);
    }
}

Test(fallback, an_fft_that_fails_is_computed_another_way) {
    const clip c = usual(8000);
    rephase_options o = options(REPHASE_METHOD_FGL, 2, REPHASE_BACKEND_CPU);
    o.init = REPHASE_INIT_RANDOM;
    const float *wanted = solve(&c, &o).audio;
    const long plans[] = {2, 3, 5}; /* that are tried, up to the first that works */
    o.backend = REPHASE_BACKEND_OPENCL;
    for (fault = PLANAR_FAILS; fault <= POWERS_OF_TWO_FAIL; fault++) {
        rephase_solver *solver;
        float *audio = floats(c.length);
        bakes = 0;
        OK(rephase_solver_create(&c.g, NULL, &o, &solver));
        cr_assert_eq(bakes, plans[fault - PLANAR_FAILS]);
        OK(rephase_solver_invert(solver, c.magnitudes, c.frames, audio, c.length));
        BELOW(difference_db(audio, wanted, c.length), -70);
        rephase_solver_destroy(solver);
    }
}

Test(fallback, the_applications_own_clfft_plans_survive) {
    const clip c = zero_padded(8000);
    cl_platform_id platform;
    cl_device_id device;
    clfftPlanHandle plan;
    size_t size = 0;
    cr_assert(!clGetPlatformIDs(1, &platform, NULL) &&
              !clGetDeviceIDs(platform, CL_DEVICE_TYPE_ALL, 1, &device, NULL));
    cl_context context = clCreateContext(NULL, 1, &device, NULL, NULL, NULL);
    cr_assert(!clfftSetup(NULL) &&
              !clfftCreateDefaultPlan(&plan, context, CLFFT_1D, &(size_t){48}));
    OK(run_by_name(&c, 0));
    cr_assert(clfftGetPlanLength(plan, CLFFT_1D, &size) == CLFFT_SUCCESS && size == 48);
    clfftTeardown();
    clReleaseContext(context);
}

Test(fallback, sizes_past_the_device_are_refused) {
    const clip huge = clip_of(geometry(1 << 18, 0, 0), noise(1000, 1), 1000);
    const clip c = usual(8000);
    is_gpu = true;
    FAILS(run_by_name(&huge, 0), REPHASE_ERROR_DEVICE, "`n_fft` of up to");
    cr_assert_eq(run_auto(&huge, LARGE, -200), REPHASE_BACKEND_CPU);
    FAILS(run_by_name(&c, 50000), REPHASE_ERROR_DEVICE, "no memory");
}

Test(fallback, work_is_split_with_the_same_bits) {
    const clip c = usual(200000);
    for (int method = 0; method <= REPHASE_METHOD_FGL; method += REPHASE_METHOD_FGL) {
        rephase_options o = options(method, 5, REPHASE_BACKEND_OPENCL);
        const float *whole = solve(&c, &o).audio;
        for (int limit = 0; limit < 3; limit++) {
            o.device_memory = limit == 0 ? 2 << 20 : 0;
            largest_allowed = limit == 1 ? 1 << 20 : 0;
            fault = limit == 2 ? LITTLE_MEMORY : NO_FAULT;
            largest = 0;
            cr_assert(same_bits(solve(&c, &o).audio, whole, c.length));
            BELOW(largest, limit == 2 ? (3 << 20) + 1 : (1 << 20) + 1);
        }
        fault = NO_FAULT;
    }
}

Test(fallback, a_warm_batch_is_one_upload_and_one_download) {
    const clip c = usual(8000);
    const rephase_options o = options(REPHASE_METHOD_LWS, 20, REPHASE_BACKEND_OPENCL);
    rephase_item items[12];
    rephase_solver *solver;
    for (int i = 0; i < COUNT(items); i++) {
        items[i] = item_of(&c);
        items[i].spectrum = NULL;
    }
    OK(rephase_solver_create(&c.g, NULL, &o, &solver));
    OK(rephase_solver_run(solver, items, COUNT(items)));
    spins = builds = bakes = launches = uploads = downloads = waits = blocking = uploaded =
        downloaded = 0;
    OK(rephase_solver_run(solver, items, COUNT(items)));
    cr_assert(builds == 0 && bakes == 0 && uploads == 1 && downloads == 1 && blocking == 0);
    cr_assert_eq(spins, 0);
    BELOW(waits, 3);
    BELOW(launches, 20 * 3 + 20);
    BELOW(uploaded, 1.25 * sizeof(float) * COUNT(items) * c.count);
    BELOW(downloaded, 1.25 * sizeof(float) * COUNT(items) * c.length);

    /* A profile counts what the driver sees. */
    rephase_profile profile = {.size = sizeof profile};
    long counted = 0;
    launches = uploaded = 0;
    OK(rephase_solver_profile(solver, items, COUNT(items), &profile));
    for (const rephase_stage *s = profile.stages; s < profile.stages + profile.stage_count; s++) {
        counted += s->launches;
        cr_assert_eq(s->seconds > 0, s->launches > 0, "%s", s->name);
    }
    cr_assert(counted == launches + 2 && profile.stages[0].bytes == (double)uploaded);
    cr_assert(profile.host_seconds > 0 && profile.copy_bandwidth > 0);
    rephase_solver_destroy(solver);
}

Test(fallback, only_griffin_lim_by_name_and_zero_padding_need_clfft) {
    const clip plain = usual(8000);
    const clip padded = zero_padded(8000);
    const rephase_options sweeps_and_projections = full_options(REPHASE_BACKEND_OPENCL);
    const rephase_options fgl = options(REPHASE_METHOD_FGL, 1, REPHASE_BACKEND_OPENCL);
    solve(&plain, &sweeps_and_projections);
    cr_assert_eq(bakes, 0);
    solve(&plain, &fgl);
    cr_assert_gt(bakes, 0);
    bakes = 0;
    solve(&padded, &sweeps_and_projections);
    cr_assert_gt(bakes, 0);
}

/* Each of a device's workers has a queue, beside the one for the kernels. */
Test(fallback, the_hosts_threads_follow_the_option_and_fills_come_in_pieces) {
    const int64_t length = 33000LL * 64; /* so many frames are enough for five */
    const clip c = clip_of(geometry(256, 64, 0), noise(length, 1), length);
    rephase_options o = options(REPHASE_METHOD_LWS, 1, REPHASE_BACKEND_OPENCL);
    o.scheme = REPHASE_SCHEME_STEPWISE; /* its two planes make a buffer of 100 MB */
    const int check_workers = 1;        /* of the known-answer check */
    const float *first = NULL;
    for (o.threads = 2; o.threads <= 5; o.threads += 3) {
        queues_made = 0;
        const float *audio = solve(&c, &o).audio;
        cr_assert_eq(queues_made, 1 + check_workers + o.threads);
        first = first ? first : audio;
        cr_assert(same_bits(audio, first, c.length));
    }
    cr_assert(largest > largest_fill, "no buffer was filled in pieces");
}

/* Makes PoCL show two GPUs, of which the second would rank first. */
static void show_two_gpus(void) {
    cl_platform_id platform;
    setenv("POCL_DEVICES", "pthread pthread", 1);
    setenv("OCL_ICD_VENDORS", "pocl.icd", 1);
    cr_assert(!clGetPlatformIDs(1, &platform, NULL) &&
              !clGetDeviceIDs(platform, CL_DEVICE_TYPE_ALL, 2, two, NULL) && two[1]);
    is_gpu = true;
}

Test(fallback, a_device_under_opencl_1_2_is_passed_over) {
    show_two_gpus();
    too_old = two[1];
    const clip c = usual(8000);
    rephase_options o = full_options(REPHASE_BACKEND_OPENCL);
    rephase_device device = {.size = sizeof device};
    rephase_solver *solver;
    OK(rephase_device_get(1, &device));
    cr_assert(device.opencl_version == 110 && !device.is_supported);
    solve(&c, &o);
    o.devices = REPHASE_ALL_DEVICES;
    solve(&c, &o);
    cr_assert(launches_on[0] > 0 && launches_on[1] == 0);
    o.devices = 0;
    o.device = 1;
    FAILS(rephase_solver_create(&c.g, NULL, &o, &solver), REPHASE_ERROR_DEVICE, "OpenCL 1.1");
}

Test(fallback, devices_are_ranked_and_share_a_batch) {
    show_two_gpus();
    const clip c = usual(8000);
    rephase_options o = full_options(REPHASE_BACKEND_OPENCL);
    const float *wanted = solve(&c, &o).audio;
    cr_assert(launches_on[0] == 0 && launches_on[1] > 0);

    rephase_item items[64];
    rephase_solver *solver;
    for (int i = 0; i < COUNT(items); i++)
        items[i] = item_of(&c);
    o.devices = REPHASE_ALL_DEVICES;
    OK(rephase_solver_create(&c.g, NULL, &o, &solver));
    launches_on[0] = launches_on[1] = 0;
    OK(rephase_solver_run(solver, items, COUNT(items)));
    cr_assert(launches_on[0] > 0 && launches_on[1] > 0);
    for (int i = 0; i < COUNT(items); i++)
        cr_assert(same_bits(items[i].audio, wanted, c.length));
    rephase_solver_options(solver, &o);
    cr_assert(o.devices == 3 && o.device == 1);
    rephase_solver_destroy(solver);
}

static void *solve_apart(void *c) {
    return run_by_name(c, 0) == REPHASE_OK ? c : NULL;
}

Test(fallback, solvers_share_clfft_across_threads) {
    clip c = zero_padded(8000);
    pthread_t threads[3];
    for (int i = 0; i < COUNT(threads); i++)
        cr_assert_eq(pthread_create(&threads[i], NULL, solve_apart, &c), 0);
    for (int i = 0; i < COUNT(threads); i++) {
        void *result;
        pthread_join(threads[i], &result);
        cr_assert(result);
    }
}

Test(fallback, a_forked_child_refuses_opencl_instead_of_hanging) {
    const clip c = usual(8000);
    const rephase_options o = full_options(REPHASE_BACKEND_OPENCL);
    rephase_item item = item_of(&c);
    rephase_solver *solver;
    int status;
    OK(rephase_solver_create(&c.g, NULL, &o, &solver));
    OK(rephase_solver_run(solver, &item, 1));
    if (fork() == 0) {
        alarm(20);
        const bool refused = rephase_solver_run(solver, &item, 1) == REPHASE_ERROR_DEVICE &&
                             strstr(rephase_last_error(), "fork");
        rephase_solver_destroy(solver);
        _exit(!refused);
    }
    cr_assert(wait(&status) > 0 && status == 0);
    rephase_solver_destroy(solver);
}
