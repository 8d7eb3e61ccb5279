#include "device.h"

#include <clFFT.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdio.h>
#include <unistd.h>

enum { MAX_PLATFORMS = 16 };

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static _Atomic pid_t owner; /* the process that first used OpenCL */
static struct {
    cl_context context;
    int users;
} shared[RP_MAX_DEVICES];
static int all_users;

rephase_status rp_cl_check(cl_int code, const char *doing) {
    if (code == CL_SUCCESS)
        return REPHASE_OK;
    if (code == CL_MEM_OBJECT_ALLOCATION_FAILURE || code == CL_OUT_OF_RESOURCES ||
        code == CL_OUT_OF_HOST_MEMORY || code == CL_INVALID_BUFFER_SIZE)
        return RP_FAIL(REPHASE_ERROR_DEVICE,
                       "the OpenCL device ran out of memory or resources while %s (error %d): "
                       "lower `device_memory`",
                       doing, code);
    return RP_FAIL(REPHASE_ERROR_DEVICE, "OpenCL failed while %s (error %d)", doing, code);
}

rephase_status rp_cl_usable(void) {
    pid_t first = 0;
    if (atomic_compare_exchange_strong(&owner, &first, getpid()) || first == getpid())
        return REPHASE_OK;
    return RP_FAIL(REPHASE_ERROR_DEVICE, "OpenCL cannot be used after a fork from a process that "
                                         "had used it: spawn the workers, or use `backend` cpu");
}

void rp_cl_lock(void) {
    pthread_mutex_lock(&lock);
}

void rp_cl_unlock(void) {
    pthread_mutex_unlock(&lock);
}

static void copy_name(char *to, size_t room, const char *from) {
    snprintf(to, room, "%.*s", (int)room - 1, from);
}

static void get_name(cl_device_id id, cl_device_info what, char *to, size_t room) {
    char text[1024] = "";
    clGetDeviceInfo(id, what, sizeof text - 1, text, NULL);
    copy_name(to, room, text);
}

#define GET(what, variable) clGetDeviceInfo(id, what, sizeof(variable), &(variable), NULL)

static rp_cl_device describe(cl_platform_id platform, cl_device_id id) {
    rp_cl_device d = {.platform = platform, .id = id, .about.size = sizeof d.about};
    char text[1024] = "";
    cl_device_type type = 0;
    cl_ulong memory = 0;
    cl_ulong largest = 0;
    cl_uint units = 0;
    cl_uint clock = 0;
    cl_uint width = 0;
    cl_ulong local = 0;
    cl_device_local_mem_type local_type = CL_GLOBAL;
    cl_device_fp_config rounding = 0;
    cl_bool unified = CL_FALSE;
    size_t extents[16] = {0};
    clGetPlatformInfo(platform, CL_PLATFORM_NAME, sizeof text - 1, text, NULL);
    copy_name(d.about.platform, sizeof d.about.platform, text);
    get_name(id, CL_DEVICE_NAME, d.about.name, sizeof d.about.name);
    get_name(id, CL_DRIVER_VERSION, d.about.driver, sizeof d.about.driver);
    GET(CL_DEVICE_TYPE, type);
    GET(CL_DEVICE_GLOBAL_MEM_SIZE, memory);
    GET(CL_DEVICE_MAX_MEM_ALLOC_SIZE, largest);
    GET(CL_DEVICE_MAX_COMPUTE_UNITS, units);
    GET(CL_DEVICE_MAX_CLOCK_FREQUENCY, clock);
    GET(CL_DEVICE_NATIVE_VECTOR_WIDTH_FLOAT, width);
    GET(CL_DEVICE_MAX_WORK_GROUP_SIZE, d.largest_group);
    GET(CL_DEVICE_MAX_WORK_ITEM_SIZES, extents);
    GET(CL_DEVICE_LOCAL_MEM_SIZE, local);
    GET(CL_DEVICE_LOCAL_MEM_TYPE, local_type);
    GET(CL_DEVICE_SINGLE_FP_CONFIG, rounding);
    GET(CL_DEVICE_HOST_UNIFIED_MEMORY, unified);
    d.local_memory = (int64_t)local;
    d.on_host_cores = type & CL_DEVICE_TYPE_CPU;
    d.discrete = !unified && !d.on_host_cores;
    d.fast_local_memory = local_type == CL_LOCAL;
    d.exact_division = rounding & CL_FP_CORRECTLY_ROUNDED_DIVIDE_SQRT;
    d.about.is_gpu = (type & CL_DEVICE_TYPE_GPU) && !(type & CL_DEVICE_TYPE_CPU);
    d.about.memory = (int64_t)memory;
    d.about.compute_units = (int)units;
    d.largest_buffer = (int64_t)largest;
    d.largest_group = RP_MAX(RP_MIN(d.largest_group, extents[0]), 1);
    d.vector_width = (int)width;
    d.strength = (double)units * clock;
    return d;
}

/* Fails if there is none. */
static rephase_status list_devices(rp_cl_device devices[RP_MAX_DEVICES], int *count) {
    cl_platform_id platforms[MAX_PLATFORMS];
    cl_uint platform_count = 0;
    *count = 0;
    RP_TRY(rp_cl_usable());
    rp_cl_lock(); /* some drivers start badly from two threads at once */
    if (clGetPlatformIDs(MAX_PLATFORMS, platforms, &platform_count) != CL_SUCCESS)
        platform_count = 0;
    for (cl_uint p = 0; p < RP_MIN(platform_count, MAX_PLATFORMS); p++) {
        cl_device_id ids[RP_MAX_DEVICES];
        cl_uint found = 0;
        if (clGetDeviceIDs(platforms[p], CL_DEVICE_TYPE_ALL, RP_MAX_DEVICES, ids, &found))
            continue;
        for (cl_uint i = 0; i < found && *count < RP_MAX_DEVICES; i++)
            devices[(*count)++] = describe(platforms[p], ids[i]);
    }
    rp_cl_unlock();
    if (*count == 0)
        return RP_FAIL(REPHASE_ERROR_DEVICE, "no OpenCL %s was found: install the GPU's driver",
                       platform_count ? "device" : "platform");
    return REPHASE_OK;
}

int rephase_device_count(void) {
    rp_cl_device devices[RP_MAX_DEVICES];
    int count;
    list_devices(devices, &count);
    return count;
}

static rephase_status check_index(int index, int count) {
    if (index < 0 || index >= count)
        return RP_FAIL(REPHASE_ERROR_DEVICE, "there is no OpenCL `device` %d: the last is %d",
                       index, count - 1);
    return REPHASE_OK;
}

rephase_status rp_cl_get_device(int index, rp_cl_device *device) {
    rp_cl_device devices[RP_MAX_DEVICES];
    int count;
    RP_TRY(list_devices(devices, &count));
    RP_TRY(check_index(index, count));
    *device = devices[index];
    return REPHASE_OK;
}

rephase_status rephase_device_get(int index, rephase_device *device) {
    rp_cl_device found;
    RP_REQUIRE(device && device->size > sizeof(size_t), "the rephase_device has no size");
    RP_TRY(rp_cl_get_device(index, &found));
    rp_struct_write(device, device->size, &found.about, sizeof *device);
    return REPHASE_OK;
}

/* Compute units differ in size between vendors, so strength only breaks ties. */
static bool is_better(const rp_cl_device *a, const rp_cl_device *b) {
    const int classes[] = {a->about.is_gpu + a->discrete, b->about.is_gpu + b->discrete};
    return classes[0] != classes[1] ? classes[0] > classes[1] : a->strength > b->strength;
}

rephase_status rp_opencl_rank(const rephase_options *options, int ranked[RP_MAX_DEVICES],
                              int *count) {
    rp_cl_device devices[RP_MAX_DEVICES];
    int listed;
    *count = 0;
    RP_TRY(list_devices(devices, &listed));
    uint64_t allowed = options->devices ? options->devices : REPHASE_ALL_DEVICES;
    if (allowed != REPHASE_ALL_DEVICES) {
        RP_TRY(check_index(63 - __builtin_clzll(allowed), listed));
    } else if (!options->devices && options->device >= 0) {
        RP_TRY(check_index(options->device, listed));
        allowed = 1ULL << options->device;
    }
    for (int i = 0; i < listed; i++) {
        if (!(allowed >> i & 1) ||
            (options->backend == REPHASE_BACKEND_AUTO && devices[i].on_host_cores))
            continue;
        int place = (*count)++;
        for (; place > 0 && is_better(&devices[i], &devices[ranked[place - 1]]); place--)
            ranked[place] = ranked[place - 1];
        ranked[place] = i;
    }
    return *count ? REPHASE_OK : RP_FAIL(REPHASE_ERROR_DEVICE, "no OpenCL device is a GPU");
}

rephase_status rp_cl_acquire(int index, const rp_cl_device *device, cl_context *context) {
    const cl_context_properties properties[] = {CL_CONTEXT_PLATFORM,
                                                (cl_context_properties)device->platform, 0};
    cl_int code = CL_SUCCESS;
    if (shared[index].users == 0)
        shared[index].context = clCreateContext(properties, 1, &device->id, NULL, NULL, &code);
    RP_TRY(rp_cl_check(code, "creating a context"));
    if (all_users == 0) /* without data, it keeps what the application may have set */
        code = clfftSetup(NULL);
    if (code != CL_SUCCESS) {
        clReleaseContext(shared[index].context);
        return rp_cl_check(code, "starting clFFT");
    }
    shared[index].users++;
    all_users++;
    *context = shared[index].context;
    return REPHASE_OK;
}

/* clFFT cannot list its plans, but it numbers them from 1, so a new one tells how far to look. Ours
 * are gone by now. */
static bool others_have_plans(cl_context ours) {
    clfftPlanHandle newest;
    if (clfftCreateDefaultPlan(&newest, ours, CLFFT_1D, &(size_t){2}) != CLFFT_SUCCESS)
        return true;
    bool found = false;
    for (clfftPlanHandle plan = 1; plan < newest && !found; plan++) {
        cl_context context;
        found = clfftGetPlanContext(plan, &context) == CLFFT_SUCCESS && context != ours;
    }
    clfftDestroyPlan(&newest);
    return found;
}

void rp_cl_release(int index) {
    if (--all_users == 0 && !others_have_plans(shared[index].context))
        clfftTeardown();
    if (--shared[index].users == 0)
        clReleaseContext(shared[index].context);
}
