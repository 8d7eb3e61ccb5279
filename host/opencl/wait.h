/* Waiting for the device without keeping a core busy. On NVIDIA's and Intel's drivers,
 * clWaitForEvents and clFinish spin, which would take a core from the threads that read and write
 * files. */
#ifndef RP_OPENCL_WAIT_H
#define RP_OPENCL_WAIT_H

#include "device.h"

/* As clWaitForEvents on one event, but it sleeps. The event's queue must have been flushed. Any
 * threads may call it at once. */
cl_int rp_cl_await(cl_event event);

#endif
