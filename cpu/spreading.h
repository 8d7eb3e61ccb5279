/* A mel bank's shares, laid out for vectors: each vector of bins picks its bands' values from a few
 * vectors of bands. */
#ifndef RP_CPU_SPREADING_H
#define RP_CPU_SPREADING_H

#include "kernels.h"

/* Free the plan whether or not this succeeds. */
bool rp_spreading_create(const rp_mel *mel, int pitch, int lanes, rp_spreading *s);
void rp_spreading_free(rp_spreading *s);

#endif
