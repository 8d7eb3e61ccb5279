/* Makes an rp_spreading: the plan by which the SIMD kernels take one value for each mel band to
 * one for each bin, weighted by the bands' shares of that bin.
 *
 * A vector of neighbouring bins lies under a few neighbouring bands. So a "layer" loads one
 * vector of bands, shuffles to each lane the band that its bin needs, and multiplies by the
 * shares. A vector of bins needs at least as many layers as the most bands over any one of its
 * bins. */
#ifndef RP_CPU_SPREADING_H
#define RP_CPU_SPREADING_H

#include "kernels.h"

/* Plans for `pitch` bins in vectors of `lanes`. Returns false when out of memory. Free the plan
 * whether or not this succeeds. It keeps no pointer to `mel`, and any number of threads may read
 * it. */
bool rp_spreading_create(const rp_mel *mel, int pitch, int lanes, rp_spreading *plan);
/* Also takes a plan that is all zero. */
void rp_spreading_free(rp_spreading *plan);

#endif
