/* Opens the CPU backend, with the kernels for an instruction set. */
#ifndef RP_CPU_OPEN_H
#define RP_CPU_OPEN_H

#include "kernels.h"

/* rp_cpu_open with the table given. */
rephase_status rp_cpu_open_with(const rp_model *model, const rp_kernels *kernels,
                                rp_backend **backend);

#endif
