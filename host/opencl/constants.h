/* Uploads the tables that never change while a backend is open: windows, twiddle factors, the
 * stencil, and the codec's and the mel bank's tables. open.c calls this once. */
#ifndef RP_OPENCL_CONSTANTS_H
#define RP_OPENCL_CONSTANTS_H

#include "state.h"

/* The most mel bands that lie over any one bin, for rp_cl_layout.cover; 0 without mel bands. */
int rp_cl_mel_cover(const rp_model *model);

/* Creates the buffers from RP_WINDOWS to RP_COVERS that the model needs, and sets PGHI's
 * constants in `cl`. The layout must have been chosen (rp_cl_build). The backend owns the
 * buffers, also after a failure. Hold the lock. */
rephase_status rp_cl_upload_constants(rp_cl *cl);

#endif
