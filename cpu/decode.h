/* Turns a worker's staged rows into decoded ones (cpu_range.decoded): scaled magnitudes, for which
 * mel bands are expanded and given their detail. start.h goes on from there. */
#ifndef RP_CPU_DECODE_H
#define RP_CPU_DECODE_H

#include "store.h"

/* Decodes the worker's range and the row on each side of it, which PGHI needs. Gap rows are left
 * as they are. */
void rp_cpu_decode(const rp_store *store, int worker);

#endif
