/* A store's memory on an OpenCL device. */
#ifndef RP_OPENCL_STORE_H
#define RP_OPENCL_STORE_H

#include "buffer.h"
#include "program.h"

typedef enum rp_cl_array {
    /* The ring, in the order of STORE in kernels/common.cl. */
    RP_ROWS,
    RP_MAGNITUDES,
    RP_LEVELS,
    RP_PLANES,
    RP_SIGNALS,
    RP_NOTES,
    /* The start's, for one range at a time. kernels/decode.cl and pghi.cl describe them. */
    RP_DECODED,
    RP_LOGS,
    RP_PATHS,
    RP_PATH_SCRATCH,
    RP_ENTERING,
    RP_CARRIED,
    RP_ARRAYS
} rp_cl_array;

/* What crosses the bus. The last two are allocated when a run first has them. */
typedef enum rp_cl_payload {
    RP_VALUES, /* count + 2 rows' rp_row, then the values */
    RP_AUDIO,  /* the rows' samples, then their sums */
    RP_PHASE,  /* the rows' phases, then their masks */
    RP_SPECTRUM,
    RP_PAYLOADS
} rp_cl_payload;

/* Each worker transfers on a queue of its own, while the kernels of other chunks run. */
typedef struct rp_cl_port {
    cl_command_queue queue;
    rp_cl_pinned payloads[RP_PAYLOADS];
    rp_staging staging;
    int rows_read;
    cl_event uploaded; /* each is NULL, or the last of its kind */
    cl_event consumed; /* the payloads that lead in are free again */
    cl_event downloaded;
} rp_cl_port;

typedef struct rp_cl_store {
    rp_cl *cl;
    rp_store_size size;
    cl_mem arrays[RP_ARRAYS];
    rp_cl_port *ports; /* [workers] */
    uint8_t *ends_due; /* [capacity], on the host: each row's rp_ends_due */
} rp_cl_store;

/* The arguments that open every kernel on rows. */
#define RP_STORE(s, first, count)                                                                  \
    RP_MEM((s)->arrays[RP_ROWS]), RP_MEM((s)->arrays[RP_MAGNITUDES]),                              \
        RP_MEM((s)->arrays[RP_LEVELS]), RP_MEM((s)->arrays[RP_PLANES]),                            \
        RP_MEM((s)->arrays[RP_SIGNALS]), RP_MEM((s)->arrays[RP_NOTES]),                            \
        RP_INT((s)->size.capacity), RP_INT((int)((first) % (s)->size.capacity)), RP_INT(count)

/* The rows in a chunk if memory is no object. */
int rp_cl_usual_chunk(const rp_cl *cl);

/* Allocates the port's payload, unless it is there. Hold the lock. */
rephase_status rp_cl_need_payload(const rp_cl_store *s, rp_cl_port *port, rp_cl_payload payload);

/* Replaces an event, which may be NULL, and releases it. */
void rp_cl_replace_event(cl_event *event, cl_event by);

/* rp_backend's. */
int rp_cl_chunk_rows(const rp_backend *backend, int stores, int workers, int64_t extra);
rephase_status rp_cl_create_store(rp_backend *backend, rp_store_size size, rp_store **store);
void rp_cl_destroy_store(rp_store *store);

#endif
