/* RP_SOLVE_ENDS (backend.h) on a device: exact iterations on an item's first and last frames.
 *
 * Few rows have an end that comes with them. The host notes those as it starts the rows, so a
 * range without any launches nothing. steps.c calls these, and kernels/ends.cl does the work.
 * Hold the lock for all of them. */
#ifndef RP_OPENCL_ENDS_H
#define RP_OPENCL_ENDS_H

#include "store.h"

/* Sets cl->ends and allocates RP_END_LIST and RP_END_SCRATCH, if the model solves ends. The
 * backend owns them, also after a failure. */
rephase_status rp_cl_prepare_ends(rp_cl *cl);

/* Records in store->ends_due which ends come with the staged rows, which are those from `first`
 * on. */
void rp_cl_note_ends(const rp_cl_store *store, const rp_staging *staging, int64_t first);

/* Enqueues the step for the ends that come with `rows` rows from `first` on. It does not wait. */
rephase_status rp_cl_solve_ends(const rp_cl_store *store, int64_t first, int rows,
                                const rp_step *step);

#endif
