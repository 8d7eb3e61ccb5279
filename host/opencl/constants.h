/* Uploads the tables that never change while a backend is open: windows, twiddle factors, the
 * stencil, and the codec's and the mel bank's tables. open.c calls this once. */
#ifndef RP_OPENCL_CONSTANTS_H
#define RP_OPENCL_CONSTANTS_H

#include "state.h"

/* Creates the buffers from RP_STFT_TABLES to RP_NETWORK that the model needs, and sets
 * cl->pghi. The layout must have been chosen (rp_cl_build). The backend owns the
 * buffers, also after a failure. Hold the lock. */
rephase_status rp_cl_upload_constants(rp_cl *cl);

#endif
