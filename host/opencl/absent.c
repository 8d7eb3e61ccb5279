/* Stands in for this folder in a build with -DREPHASE_OPENCL=OFF. There are no devices, and each
 * call leaves a message that says how to get them. */
#include "backend.h"

static rephase_status absent(void) {
    return RP_FAIL(REPHASE_ERROR_DEVICE,
                   "this build of rephase has no OpenCL: use `backend` cpu, or build it again with "
                   "the packages ocl-icd-opencl-dev and libclfft-dev");
}

rephase_status rp_opencl_rank(const rephase_options *options, int ranked[RP_MAX_DEVICES],
                              int *count) {
    (void)options;
    ranked[0] = RP_NONE;
    *count = 0;
    return absent();
}

rephase_status rp_opencl_open(const rp_model *model, int device, int64_t device_memory,
                              bool only_cached, rp_backend **backend) {
    (void)model;
    (void)device;
    (void)device_memory;
    (void)only_cached;
    (void)backend;
    return absent();
}

int rephase_device_count(void) {
    absent();
    return 0;
}

rephase_status rephase_device_get(int index, rephase_device *device) {
    (void)index;
    (void)device;
    return absent();
}
