/* The compiler's options for the kernels. They define the constants in capitals that kernels/ uses:
 * the model's sizes, and the layout (layout.h). */
#ifndef RP_OPENCL_OPTIONS_H
#define RP_OPENCL_OPTIONS_H

#include "state.h"

enum { RP_CL_OPTIONS_ROOM = 4096 }; /* bytes */

/* Writes them for cl->model, cl->device and cl->layout. */
void rp_cl_write_options(const rp_cl *cl, char text[RP_CL_OPTIONS_ROOM]);

#endif
