/* Uploads what never changes in a solver's life, in the forms that the kernels read. */
#ifndef RP_OPENCL_CONSTANTS_H
#define RP_OPENCL_CONSTANTS_H

#include "state.h"

/* For rp_cl_layout.cover; 0 without mel bands. */
int rp_cl_mel_cover(const rp_model *model);

/* After the layout is chosen. */
rephase_status rp_cl_upload_constants(rp_cl *cl);

#endif
