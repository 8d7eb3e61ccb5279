/* From a backend's results to the item: undoing the scale, the rotation and the pre-emphasis. */
#ifndef RP_OUTPUT_H
#define RP_OUTPUT_H

#include "chunk.h"

/* Hands the chunk's results from row `at` on, which are the entry's `rows` from `first`, over. */
void rp_output_deliver(const rp_setup *setup, const rp_chunk *chunk, int at, rp_entry *entry,
                       int64_t first, int rows);

#endif
