#include "profile.h"

#include "buffer.h"

enum { FIRST_ROOM = 256, COPY_BYTES = 128 << 20, COPIES = 4 };

/* Nanoseconds. A time below this is a placeholder. */
enum { EARLIEST = 1000 };

static const char *const stage_names[RP_STAGES] = {"upload", "decode", "start",   "sweep",
                                                   "window", "fft",    "project", "download"};

static cl_ulong time_of(cl_event event, cl_profiling_info what) {
    cl_ulong nanoseconds = 0;
    if (event && clWaitForEvents(1, &event) == CL_SUCCESS)
        clGetEventProfilingInfo(event, what, sizeof nanoseconds, &nanoseconds, NULL);
    return nanoseconds;
}

/* Releases the events. Some drivers take the request to profile, and keep no times. */
static double seconds_of(rp_cl_timing t) {
    const cl_ulong start = t.after ? time_of(t.after, CL_PROFILING_COMMAND_END)
                                   : time_of(t.event, CL_PROFILING_COMMAND_START);
    const cl_ulong end = time_of(t.event, CL_PROFILING_COMMAND_END);
    if (t.after)
        clReleaseEvent(t.after);
    if (t.event)
        clReleaseEvent(t.event);
    return start > EARLIEST && end >= start ? 1e-9 * (double)(end - start) : NAN;
}

/* The fastest of a few copies, of a buffer that is larger than the caches if there is room. */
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

void rp_cl_profile(rp_backend *backend, rephase_profile *profile) {
    rp_cl *cl = (rp_cl *)backend;
    rephase_profile *taken = cl->profile;
    cl->profile = profile;
    for (int stage = 0; profile && stage < RP_STAGES; stage++)
        profile->stages[stage].name = stage_names[stage];
    if (!taken)
        return;
    taken->stage_count = RP_STAGES;
    for (int64_t i = 0; i < cl->timing_count; i++)
        taken->stages[cl->timings[i].stage].seconds += seconds_of(cl->timings[i]);
    rp_free(cl->timings);
    cl->timings = NULL;
    cl->timing_count = 0;
    if (rp_cl_usable() == REPHASE_OK)
        taken->copy_bandwidth = fmax(taken->copy_bandwidth, measure_copy(cl));
}

/* The room doubles at each power of two. */
static bool make_room(rp_cl *cl) {
    const int64_t count = cl->timing_count;
    if (count && (count < FIRST_ROOM || (count & (count - 1))))
        return true;
    rp_cl_timing *larger = rp_alloc(RP_MAX(2 * count, FIRST_ROOM), sizeof *larger);
    if (!larger)
        return false;
    if (count)
        memcpy(larger, cl->timings, count * sizeof *larger);
    rp_free(cl->timings);
    cl->timings = larger;
    return true;
}

cl_event *rp_cl_time(rp_cl *cl, rp_cl_stage stage, double bytes, bool several) {
    if (!cl->profile)
        return NULL;
    rephase_stage *total = &cl->profile->stages[stage];
    total->bytes += bytes;
    total->launches++;
    if (!make_room(cl)) {
        total->seconds = NAN;
        return NULL;
    }
    rp_cl_timing *t = &cl->timings[cl->timing_count++];
    *t = (rp_cl_timing){.stage = stage};
    if (several)
        clEnqueueMarkerWithWaitList(cl->queue, 0, NULL, &t->after);
    return &t->event;
}

void rp_cl_time_event(rp_cl *cl, rp_cl_stage stage, double bytes, cl_event event) {
    cl_event *place = rp_cl_time(cl, stage, bytes, false);
    if (place && event && clRetainEvent(event) == CL_SUCCESS)
        *place = event;
}
