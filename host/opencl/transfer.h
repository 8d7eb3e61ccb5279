/* The upload and the download of each chunk, which wait for nothing: rp_backend's functions. */
#ifndef RP_OPENCL_TRANSFER_H
#define RP_OPENCL_TRANSFER_H

#include "store.h"

rephase_status rp_cl_stage_range(rp_store *store, int worker, bool with_phase, rp_staging *staging);
rephase_status rp_cl_load(rp_store *store, int worker, const rp_staging *staging);
rephase_status rp_cl_read(rp_store *store, int worker, int64_t first, int rows,
                          const rp_readout *readout);
rephase_status rp_cl_collect(rp_store *store, int worker, rp_results *results);

#endif
