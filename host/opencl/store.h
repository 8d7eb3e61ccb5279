/* A store (backend.h) on an OpenCL device: the ring of rows, the scratch for starting a range,
 * and a port for each worker's transfers.
 *
 * This module sizes, allocates and frees all that. steps.h computes in the arrays, and
 * transfer.h uses the ports. state.h has the rules for queues, events and the lock. */
#ifndef RP_OPENCL_STORE_H
#define RP_OPENCL_STORE_H

#include "buffer.h"
#include "program.h"

#include <assert.h>

/* A store's buffers, which only kernels touch. One that the model has no use for is NULL. */
typedef enum rp_cl_array {
    /* The ring. Names that end in _t are the kernels' structs, here in kernels/store.cl. */
    RP_ROWS,       /* rp_row [capacity] */
    RP_MAGNITUDES, /* magnitudes_t [capacity] */
    RP_LEVELS,     /* levels_t [capacity] */
    RP_PLANES,     /* planes_t [capacity] */
    RP_SIGNALS,    /* float [signals][capacity][hop] */
    RP_NOTES,      /* notes_t [capacity] */
    /* The start's scratch. One copy serves all workers, since ranges are started one at a time
     * and in order. The first two also hold the margins of the range (rp_staged_rows). */
    RP_DECODED,      /* decoded_t [staged rows] (kernels/decode.cl) */
    RP_LOGS,         /* logs_t [staged rows]; this and the rest are PGHI's (kernels/pghi.cl) */
    RP_PATHS,        /* path_t [chunk][pitch] */
    RP_PATH_SCRATCH, /* path_scratch_t [chunk], unless layout.local_paths */
    RP_TIERS,        /* path_t [tiers of RP_PATH_TIER blocks][pitch] */
    RP_ENTERING,     /* uint [blocks of RP_PATH_BLOCK rows][pitch]: the angles before each block */
    RP_CARRIED,      /* uint [pitch]: the angles of the last row, kept for the next range */
    RP_ARRAYS
} rp_cl_array;

/* What is transferred for a range of `count` rows. The last two are allocated only when a range
 * first needs them, since most runs have neither. */
typedef enum rp_cl_payload {
    RP_VALUES,   /* up: rp_row [rp_staged_rows], then rp_staging.values */
    RP_AUDIO,    /* down: samples [count][hop], then rp_sums [count] */
    RP_PHASE,    /* up: complex [count][bins], then the mask's bytes [count][bins] */
    RP_SPECTRUM, /* down: complex [count][bins] */
    RP_PAYLOADS
} rp_cl_payload;

/* One worker's way to and from one store, which no other thread uses. It has a queue of its own,
 * so that its transfers overlap with the kernels of other workers' ranges. */
typedef struct rp_cl_port {
    cl_command_queue queue; /* in order */
    rp_cl_pinned payloads[RP_PAYLOADS];
    rp_staging staging; /* of the last `load`; it points into the payloads */
    int rows_read;      /* by the last `read` */
    /* Each event is NULL when there is nothing to wait for. */
    cl_event uploaded;   /* RP_VALUES and RP_PHASE have reached the device */
    cl_event consumed;   /* the start's kernels have read those two, so they may be filled again */
    cl_event downloaded; /* RP_AUDIO and RP_SPECTRUM have reached the host */
} rp_cl_port;

/* What an rp_store pointer of this backend points to. */
typedef struct rp_cl_store {
    rp_cl *cl; /* its backend, which outlives it */
    rp_store_size size;
    cl_mem arrays[RP_ARRAYS];
    rp_cl_port *ports; /* [workers] */
    uint8_t *ends_due; /* [capacity], on the host and under the lock: see ends.c */
} rp_cl_store;

static inline rp_cl_port *rp_cl_port_of(const rp_cl_store *store, int worker) {
    assert(worker >= 0 && worker < store->size.workers);
    return &store->ports[worker];
}

/* `count` rows from row `first` on, as a kernel takes them. */
static inline rp_cl_range rp_cl_range_of(const rp_cl_store *store, int64_t first, int count) {
    const int capacity = store->size.capacity;
    return (rp_cl_range){.capacity = capacity, .first = (int)(first % capacity), .count = count};
}

/* The rows in a chunk on this device, if there is enough memory. */
int rp_cl_usual_chunk(const rp_cl *cl);

/* Allocates one of the port's payloads for a whole chunk, unless it is there already. The port
 * owns it. Hold the lock. */
rephase_status rp_cl_need_payload(const rp_cl_store *store, rp_cl_port *port,
                                  rp_cl_payload payload);

/* Releases `*event`, and puts `by` in its place, taking over the caller's reference. Either may
 * be NULL. */
void rp_cl_replace_event(cl_event *event, cl_event by);

/* The rest are for rp_backend's table. None of the backend's workers may be running. */

/* The most rows, up to the usual chunk, with which `stores` stores would fit the budget; 0 if
 * none do. The memory of the present stores counts as free, since the new ones replace them. */
int rp_cl_chunk_rows(const rp_backend *backend, int stores, int workers, int64_t extra);

/* Allocates a store, and adds the FFT plans that suit its chunk. After REPHASE_ERROR_DEVICE,
 * rp_cl_chunk_rows plans for half the memory, so the caller can ask it and try again. */
rephase_status rp_cl_create_store(rp_backend *backend, rp_store_size size, rp_store **handle);

/* Waits for the store's commands, and frees it. It may be NULL. Destroy all of a backend's
 * stores together: the first sets cl->store_bytes to 0. */
void rp_cl_destroy_store(rp_store *handle);

#endif
