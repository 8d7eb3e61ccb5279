/* The devices are listed anew for each question; only the contexts are kept. This file also
 * defines the public rephase_device_count and rephase_device_get, and backend.h's
 * rp_opencl_rank. */
#include "device.h"

#include <assert.h>
#include <clFFT.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

enum {
    MAX_PLATFORMS = 16,
    MAX_DIMENSIONS = 16, /* of a work-group; devices have 3 */
    NAME_ROOM = 1024,    /* bytes; OpenCL gives nothing of a name that does not fit */
    LEAST_VERSION = 120  /* as rephase_device.opencl_version */
};

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static _Thread_local bool holds_lock;
static _Atomic pid_t owner; /* the process that first used OpenCL; 0: none has */

/* Under the lock: each device's context, which is valid while it has users, and the sum of
 * those. */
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
    pid_t first = 0; /* a failed exchange sets it to the owner */
    if (atomic_compare_exchange_strong(&owner, &first, getpid()) || first == getpid())
        return REPHASE_OK;
    return RP_FAIL(REPHASE_ERROR_DEVICE, "OpenCL cannot be used after a fork from a process that "
                                         "had used it: spawn the workers, or use `backend` cpu");
}

void rp_cl_lock(void) {
    assert(!holds_lock);
    pthread_mutex_lock(&lock);
    holds_lock = true;
}

void rp_cl_unlock(void) {
    assert(holds_lock);
    holds_lock = false;
    pthread_mutex_unlock(&lock);
}

bool rp_cl_holds_lock(void) {
    return holds_lock;
}

/* Copies as much as fits in `room` bytes, with the final zero. */
static void copy_name(char *to, size_t room, const char *from) {
    snprintf(to, room, "%.*s", (int)room - 1, from);
}

static void get_name(cl_device_id id, cl_device_info what, char *to, size_t room) {
    char text[NAME_ROOM] = "";
    clGetDeviceInfo(id, what, sizeof text - 1, text, NULL);
    copy_name(to, room, text);
}

/* Reads a property into a variable of exactly its type, which stays as it is if that fails. */
#define GET(id, what, variable) clGetDeviceInfo(id, what, sizeof(variable), &(variable), NULL)

/* The device's version, which it gives as "OpenCL 1.2", then a space and any text; 0 if not so. */
static int version_of(cl_device_id id) {
    static const char prefix[] = "OpenCL ";
    char text[NAME_ROOM];
    get_name(id, CL_DEVICE_VERSION, text, sizeof text);
    if (strncmp(text, prefix, strlen(prefix)) != 0)
        return 0;
    char *end;
    const long major = strtol(text + strlen(prefix), &end, 10);
    const long minor = *end == '.' ? strtol(end + 1, NULL, 10) : 0;
    return (int)(100 * RP_CLAMP(major, 0, 99) + 10 * RP_CLAMP(minor, 0, 9));
}

/* The public part of a device's description. */
static rephase_device describe_publicly(cl_platform_id platform, cl_device_id id,
                                        cl_device_type type) {
    rephase_device about = {.size = sizeof about};
    char platform_name[NAME_ROOM] = "";
    cl_ulong memory = 0;
    cl_uint units = 0;
    clGetPlatformInfo(platform, CL_PLATFORM_NAME, sizeof platform_name - 1, platform_name, NULL);
    copy_name(about.platform, sizeof about.platform, platform_name);
    get_name(id, CL_DEVICE_NAME, about.name, sizeof about.name);
    get_name(id, CL_DRIVER_VERSION, about.driver, sizeof about.driver);
    GET(id, CL_DEVICE_GLOBAL_MEM_SIZE, memory);
    GET(id, CL_DEVICE_MAX_COMPUTE_UNITS, units);
    about.is_gpu = (type & CL_DEVICE_TYPE_GPU) && !(type & CL_DEVICE_TYPE_CPU);
    about.memory = (int64_t)memory;
    about.compute_units = (int)units;
    about.opencl_version = version_of(id);
    /* A device that does not state its version is tried anyway. */
    about.is_supported = about.opencl_version >= LEAST_VERSION || about.opencl_version == 0;
    return about;
}

static rp_cl_device describe(cl_platform_id platform, cl_device_id id) {
    cl_device_type type = 0;
    cl_ulong largest_buffer = 0;
    cl_uint megahertz = 0;
    cl_uint vector_width = 0;
    size_t largest_group = 0;
    size_t extents[MAX_DIMENSIONS] = {0};
    cl_ulong local_memory = 0;
    cl_device_fp_config rounding = 0;
    cl_bool unified = CL_FALSE;
    GET(id, CL_DEVICE_TYPE, type);
    GET(id, CL_DEVICE_MAX_MEM_ALLOC_SIZE, largest_buffer);
    GET(id, CL_DEVICE_MAX_CLOCK_FREQUENCY, megahertz);
    GET(id, CL_DEVICE_NATIVE_VECTOR_WIDTH_FLOAT, vector_width);
    GET(id, CL_DEVICE_MAX_WORK_GROUP_SIZE, largest_group);
    GET(id, CL_DEVICE_MAX_WORK_ITEM_SIZES, extents);
    GET(id, CL_DEVICE_LOCAL_MEM_SIZE, local_memory);
    GET(id, CL_DEVICE_SINGLE_FP_CONFIG, rounding);
    GET(id, CL_DEVICE_HOST_UNIFIED_MEMORY, unified);
    const rephase_device about = describe_publicly(platform, id, type);
    const bool on_host_cores = type & CL_DEVICE_TYPE_CPU;
    return (rp_cl_device){.platform = platform,
                          .id = id,
                          .about = about,
                          .largest_buffer = (int64_t)largest_buffer,
                          .local_memory = (int64_t)local_memory,
                          .largest_group = RP_MAX(RP_MIN(largest_group, extents[0]), 1),
                          .vector_width = (int)vector_width,
                          .on_host_cores = on_host_cores,
                          .discrete = !unified && !on_host_cores,
                          .exact_division = rounding & CL_FP_CORRECTLY_ROUNDED_DIVIDE_SQRT,
                          .strength = (double)about.compute_units * megahertz};
}

/* Describes the devices of all platforms, in the order of their indices. It skips a platform
 * that does not answer, and fails with a `count` of 0 if there is no device. Takes the lock. */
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

/* One point for being a GPU, and one for having memory of its own. */
static int class_of(const rp_cl_device *device) {
    return (device->about.is_gpu ? 1 : 0) + (device->discrete ? 1 : 0);
}

/* Compute units differ in size between vendors, so strength only breaks ties. */
static bool is_better(const rp_cl_device *a, const rp_cl_device *b) {
    if (class_of(a) != class_of(b))
        return class_of(a) > class_of(b);
    return a->strength > b->strength;
}

/* The devices that the options name, with bit i for device i; or REPHASE_ALL_DEVICES. */
static uint64_t named_devices(const rephase_options *options) {
    if (options->devices)
        return options->devices;
    return options->device >= 0 ? 1ULL << options->device : REPHASE_ALL_DEVICES;
}

/* Fails if the options name a device past the `listed` ones, or one that is too old. */
static rephase_status check_named(const rephase_options *options, const rp_cl_device *devices,
                                  int listed) {
    if (!options->devices && options->device >= 0)
        RP_TRY(check_index(options->device, listed));
    const uint64_t named = named_devices(options);
    if (named == REPHASE_ALL_DEVICES)
        return REPHASE_OK;
    RP_TRY(check_index(63 - __builtin_clzll(named), listed));
    for (int i = 0; i < listed; i++)
        if ((named >> i & 1) && !devices[i].about.is_supported)
            return RP_FAIL(REPHASE_ERROR_DEVICE,
                           "OpenCL `device` %d has a driver for OpenCL %d.%d, and 1.2 is needed", i,
                           devices[i].about.opencl_version / 100,
                           devices[i].about.opencl_version / 10 % 10);
    return REPHASE_OK;
}

/* Devices that are too old are passed over: Mesa's Clover lists cards a second time, as 1.1. */
rephase_status rp_opencl_rank(const rephase_options *options, int ranked[RP_MAX_DEVICES],
                              int *count) {
    rp_cl_device devices[RP_MAX_DEVICES];
    int listed;
    *count = 0;
    RP_TRY(list_devices(devices, &listed));
    RP_TRY(check_named(options, devices, listed));
    bool any_is_too_old = false;
    for (int i = 0; i < listed; i++) {
        if (!(named_devices(options) >> i & 1) ||
            (options->backend == REPHASE_BACKEND_AUTO && devices[i].on_host_cores))
            continue;
        if (!devices[i].about.is_supported) {
            any_is_too_old = true;
            continue;
        }
        /* An insertion sort, which keeps equals in the order of their indices. */
        int place = *count;
        for (; place > 0 && is_better(&devices[i], &devices[ranked[place - 1]]); place--)
            ranked[place] = ranked[place - 1];
        ranked[place] = i;
        *count += 1;
    }
    if (*count > 0)
        return REPHASE_OK;
    if (any_is_too_old)
        return RP_FAIL(REPHASE_ERROR_DEVICE, "no device has OpenCL 1.2: install a newer driver");
    return RP_FAIL(REPHASE_ERROR_DEVICE, "no OpenCL device is a GPU");
}

rephase_status rp_cl_acquire(int index, const rp_cl_device *device, cl_context *context) {
    const cl_context_properties properties[] = {CL_CONTEXT_PLATFORM,
                                                (cl_context_properties)device->platform, 0};
    cl_int code = CL_SUCCESS;
    assert(holds_lock && index >= 0 && index < RP_MAX_DEVICES);
    if (shared[index].users == 0)
        shared[index].context = clCreateContext(properties, 1, &device->id, NULL, NULL, &code);
    RP_TRY(rp_cl_check(code, "creating a context"));
    if (all_users == 0) /* with NULL, clFFT keeps any settings that the application gave it */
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

/* Whether the application has clFFT plans, which a teardown would destroy; true if in doubt. The
 * library's own are gone by this time. clFFT cannot list its plans, but it numbers them from 1,
 * so the number of a new plan tells how far to look. */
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
    assert(holds_lock && shared[index].users > 0);
    all_users--;
    shared[index].users--;
    if (all_users == 0 && !others_have_plans(shared[index].context))
        clfftTeardown();
    if (shared[index].users == 0)
        clReleaseContext(shared[index].context);
}
