/* A library to preload between rephase and OpenCL, for the benchmark and the tests.
 *
 *   PROBE_REPORT=FILE  counts bytes, launches, device memory and rephase's own CPU time into it
 *   PROBE_GPU=1        every device calls itself a GPU, with local memory and no vectors
 *   PROBE_GPU=small    likewise, with only 32 KB of local memory and groups of 256
 *   PROBE_GPU=type     only its type changes
 *   PROBE_DELAY=N      each launch takes N microseconds more
 *   PROBE_NO_BUILD=1   notes the build options, and fails to build */
#define CL_TARGET_OPENCL_VERSION 120
#include <CL/cl.h>
#include <dlfcn.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

#define REAL(name) ((__typeof__(&(name)))dlsym(RTLD_NEXT, #name))

static atomic_llong uploaded, downloaded, launches, compilations, held, most_held, own_nanoseconds;
static char options[4096]; /* of the last of rephase's own programs */

static long long thread_nanoseconds(void) {
    struct timespec now;
    clock_gettime(CLOCK_THREAD_CPUTIME_ID, &now);
    return now.tv_sec * 1000000000LL + now.tv_nsec;
}

typedef struct thread_start {
    void *(*routine)(void *);
    void *argument;
} thread_start;

static void *run_own_thread(void *given) {
    const thread_start start = *(thread_start *)given;
    free(given);
    void *result = start.routine(start.argument);
    own_nanoseconds += thread_nanoseconds();
    return result;
}

/* A thread is rephase's own if it starts in a file of that name. */
// NOLINTNEXTLINE(readability-inconsistent-declaration-parameter-name)
int pthread_create(pthread_t *thread, const pthread_attr_t *attributes, void *(*routine)(void *),
                   void *argument) {
    Dl_info where;
    const bool own =
        dladdr((void *)routine, &where) && strstr(basename(where.dli_fname), "rephase");
    thread_start *start = own ? malloc(sizeof *start) : NULL;
    if (!start)
        return REAL(pthread_create)(thread, attributes, routine, argument);
    *start = (thread_start){routine, argument};
    const int failure = REAL(pthread_create)(thread, attributes, run_own_thread, start);
    if (failure)
        free(start);
    return failure;
}

// NOLINTBEGIN(readability-inconsistent-declaration-parameter-name)
cl_int clGetDeviceInfo(cl_device_id id, cl_device_info what, size_t size, void *out, size_t *used) {
    const cl_int code = REAL(clGetDeviceInfo)(id, what, size, out, used);
    const char *gpu = getenv("PROBE_GPU");
    if (code != CL_SUCCESS || !out || !gpu)
        return code;
    if (what == CL_DEVICE_TYPE)
        *(cl_device_type *)out = CL_DEVICE_TYPE_GPU;
    if (strcmp(gpu, "type") == 0)
        return code;
    if (what == CL_DEVICE_PREFERRED_VECTOR_WIDTH_FLOAT ||
        what == CL_DEVICE_NATIVE_VECTOR_WIDTH_FLOAT)
        *(cl_uint *)out = 1;
    const bool is_small = strcmp(gpu, "small") == 0;
    const cl_ulong local_memory = is_small ? 32 << 10 : 48 << 10;
    if (what == CL_DEVICE_LOCAL_MEM_SIZE && *(cl_ulong *)out > local_memory)
        *(cl_ulong *)out = local_memory;
    if (what == CL_DEVICE_MAX_WORK_GROUP_SIZE && is_small && *(size_t *)out > 256)
        *(size_t *)out = 256;
    return code;
}

cl_program clCreateProgramWithSource(cl_context context, cl_uint count, const char **sources,
                                     const size_t *lengths, cl_int *code) {
    compilations++;
    return REAL(clCreateProgramWithSource)(context, count, sources, lengths, code);
}

cl_int clBuildProgram(cl_program program, cl_uint count, const cl_device_id *ids, const char *flags,
                      void (*notify)(cl_program, void *), void *user) {
    if (flags && strstr(flags, "N_FFT"))
        snprintf(options, sizeof options, "%s", flags);
    if (getenv("PROBE_NO_BUILD"))
        return CL_COMPILER_NOT_AVAILABLE;
    return REAL(clBuildProgram)(program, count, ids, flags, notify, user);
}

static void forget_buffer(cl_mem buffer, void *size) {
    (void)buffer;
    held -= *(long long *)size;
    free(size);
}

cl_mem clCreateBuffer(cl_context context, cl_mem_flags flags, size_t size, void *host,
                      cl_int *code) {
    cl_mem buffer = REAL(clCreateBuffer)(context, flags, size, host, code);
    long long *noted = buffer ? malloc(sizeof *noted) : NULL;
    if (noted) {
        *noted = (long long)size;
        const long long now = atomic_fetch_add(&held, *noted) + *noted;
        most_held = now > most_held ? now : most_held;
        REAL(clSetMemObjectDestructorCallback)(buffer, forget_buffer, noted);
    }
    return buffer;
}

cl_int clEnqueueWriteBuffer(cl_command_queue queue, cl_mem buffer, cl_bool block, size_t offset,
                            size_t size, const void *from, cl_uint count, const cl_event *after,
                            cl_event *event) {
    uploaded += (long long)size;
    return REAL(clEnqueueWriteBuffer)(queue, buffer, block, offset, size, from, count, after,
                                      event);
}

cl_int clEnqueueReadBuffer(cl_command_queue queue, cl_mem buffer, cl_bool block, size_t offset,
                           size_t size, void *to, cl_uint count, const cl_event *after,
                           cl_event *event) {
    downloaded += (long long)size;
    return REAL(clEnqueueReadBuffer)(queue, buffer, block, offset, size, to, count, after, event);
}

cl_int clEnqueueNDRangeKernel(cl_command_queue queue, cl_kernel kernel, cl_uint rank,
                              const size_t *offset, const size_t *grid, const size_t *group,
                              cl_uint count, const cl_event *after, cl_event *event) {
    const char *delay = getenv("PROBE_DELAY");
    if (delay)
        usleep(strtoul(delay, NULL, 10));
    launches++;
    return REAL(clEnqueueNDRangeKernel)(queue, kernel, rank, offset, grid, group, count, after,
                                        event);
}
// NOLINTEND(readability-inconsistent-declaration-parameter-name)

/* It runs on the main thread, which counts as rephase's own. */
__attribute__((destructor)) static void report(void) {
    const char *path = getenv("PROBE_REPORT");
    FILE *file = path ? fopen(path, "we") : NULL;
    if (!file)
        return;
    fprintf(
        file,
        "{\"uploaded\": %lld, \"downloaded\": %lld, \"launches\": %lld, \"compilations\": %lld, "
        "\"memory\": %lld, \"own_seconds\": %.6f, \"options\": \"%s\"}\n",
        (long long)uploaded, (long long)downloaded, (long long)launches, (long long)compilations,
        (long long)most_held, 1e-9 * (double)(own_nanoseconds + thread_nanoseconds()), options);
    fclose(file);
}
