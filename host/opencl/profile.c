/* Keeps each command's events in cl->timings, and asks OpenCL for their times at the end. */
#include "profile.h"

#include "buffer.h"

#include <assert.h>

enum {
    FIRST_ROOM = 256,       /* timings */
    COPY_BYTES = 128 << 20, /* of the buffer that measures the bandwidth: more than caches hold */
    COPIES = 4,
    EARLIEST = 1000 /* ns on the device's clock; a driver that keeps no times gives no more */
};

static const char *const stage_names[RP_STAGES] = {
    [RP_STAGE_UPLOAD] = "upload",   [RP_STAGE_DECODE] = "decode",    [RP_STAGE_START] = "start",
    [RP_STAGE_SWEEP] = "sweep",     [RP_STAGE_WINDOW] = "window",    [RP_STAGE_FFT] = "fft",
    [RP_STAGE_PROJECT] = "project", [RP_STAGE_DOWNLOAD] = "download"};

/* Waits for an event, and returns one of its times in ns; 0 for NULL, or on failure. */
static cl_ulong time_of(cl_event event, cl_profiling_info what) {
    cl_ulong nanoseconds = 0;
    if (event && clWaitForEvents(1, &event) == CL_SUCCESS)
        clGetEventProfilingInfo(event, what, sizeof nanoseconds, &nanoseconds, NULL);
    return nanoseconds;
}

/* Waits for a command, returns how long it took, and releases its events. NaN if that is not
 * known: some drivers accept the request to profile, but keep no times. */
static double seconds_of(rp_cl_timing timing) {
    const cl_ulong start = timing.after ? time_of(timing.after, CL_PROFILING_COMMAND_END)
                                        : time_of(timing.event, CL_PROFILING_COMMAND_START);
    const cl_ulong end = time_of(timing.event, CL_PROFILING_COMMAND_END);
    if (timing.after)
        clReleaseEvent(timing.after);
    if (timing.event)
        clReleaseEvent(timing.event);
    return start > EARLIEST && end >= start ? 1e-9 * (double)(end - start) : NAN;
}

/* The bytes read and written per second in the fastest of a few copies on the device; NaN if it
 * cannot be measured. */
static double measure_copy(rp_cl *cl) {
    const int64_t bytes =
        RP_MIN(RP_MIN(cl->budget / 2, cl->device.largest_buffer), COPY_BYTES) / 4 * 4;
    cl_mem buffers[2] = {NULL, NULL};
    double best = NAN;
    const bool ready = rp_cl_buffer_create(cl, bytes, NULL, &buffers[0]) == REPHASE_OK &&
                       rp_cl_buffer_create(cl, bytes, NULL, &buffers[1]) == REPHASE_OK;
    for (int i = 0; ready && i < COPIES; i++) {
        rp_cl_timing copy = {0};
        clEnqueueCopyBuffer(cl->queue, buffers[0], buffers[1], 0, 0, bytes, 0, NULL, &copy.event);
        best = fmax(best, 2 * (double)bytes / seconds_of(copy));
    }
    rp_cl_buffer_free(cl, &buffers[0]);
    rp_cl_buffer_free(cl, &buffers[1]);
    return best;
}

/* Adds the recorded times and the copy bandwidth to a profile, and drops the records. */
static void finish_profile(rp_cl *cl, rephase_profile *profile) {
    profile->stage_count = RP_STAGES;
    for (int64_t i = 0; i < cl->timing_count; i++)
        profile->stages[cl->timings[i].stage].seconds += seconds_of(cl->timings[i]);
    rp_free(cl->timings);
    cl->timings = NULL;
    cl->timing_count = 0;
    cl->timing_room = 0;
    if (rp_cl_usable() == REPHASE_OK)
        profile->copy_bandwidth = fmax(profile->copy_bandwidth, measure_copy(cl));
}

void rp_cl_profile(rp_backend *backend, rephase_profile *profile) {
    rp_cl *cl = (rp_cl *)backend;
    if (cl->profile)
        finish_profile(cl, cl->profile);
    cl->profile = profile;
    if (profile)
        for (int stage = 0; stage < RP_STAGES; stage++)
            profile->stages[stage].name = stage_names[stage];
}

/* Makes room for one more timing, which may move them all. False if there is no memory. */
static bool make_room(rp_cl *cl) {
    if (cl->timing_count < cl->timing_room)
        return true;
    const int64_t room = RP_MAX(2 * cl->timing_room, FIRST_ROOM);
    rp_cl_timing *larger = rp_alloc(room, sizeof *larger);
    if (!larger)
        return false;
    if (cl->timings)
        memcpy(larger, cl->timings, cl->timing_count * sizeof *larger);
    rp_free(cl->timings);
    cl->timings = larger;
    cl->timing_room = room;
    return true;
}

cl_event *rp_cl_time(rp_cl *cl, rp_cl_stage stage, double bytes, bool several) {
    assert(rp_cl_holds_lock());
    if (!cl->profile)
        return NULL;
    rephase_stage *total = &cl->profile->stages[stage];
    total->bytes += bytes;
    total->launches++;
    if (!make_room(cl)) {
        total->seconds = NAN;
        return NULL;
    }
    rp_cl_timing *timing = &cl->timings[cl->timing_count++];
    *timing = (rp_cl_timing){.stage = stage};
    if (several)
        clEnqueueMarkerWithWaitList(cl->queue, 0, NULL, &timing->after);
    return &timing->event;
}

void rp_cl_time_event(rp_cl *cl, rp_cl_stage stage, double bytes, cl_event event) {
    cl_event *place = rp_cl_time(cl, stage, bytes, false);
    if (place && event && clRetainEvent(event) == CL_SUCCESS)
        *place = event;
}
