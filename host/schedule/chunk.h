/* One worker's rows on their way into a backend and out of it. */
#ifndef RP_CHUNK_H
#define RP_CHUNK_H

#include "entry.h"
#include "solver/setup.h"

/* The arrays that lead in have a spare row, for the frame after the range. */
typedef struct rp_chunk {
    int capacity;      /* rows */
    rp_entry **owners; /* of each row; NULL: the gap that comes before the first item */
    float *values, *phase;
    uint8_t *mask;
    float *records;
    float *scratch;
    float *audio, *spectrum;
    rp_sums *sums;
} rp_chunk;

/* Free the chunk whether or not this succeeds. */
rephase_status rp_chunk_create(const rp_setup *setup, int rows, rp_chunk *chunk);
void rp_chunk_free(rp_chunk *chunk);

#endif
