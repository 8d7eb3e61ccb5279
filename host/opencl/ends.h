/* RP_SOLVE_ENDS. The host lists the ends, so a range without one launches nothing. Hold the lock.
 */
#ifndef RP_OPENCL_ENDS_H
#define RP_OPENCL_ENDS_H

#include "store.h"

rephase_status rp_cl_prepare_ends(rp_cl *cl);

/* Remembers which ends come with the staged rows. */
void rp_cl_note_ends(const rp_cl_store *s, const rp_staging *staging, int64_t first);

rephase_status rp_cl_solve_ends(const rp_cl_store *s, int64_t first, int rows, const rp_step *step);

#endif
