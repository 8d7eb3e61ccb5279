/* Counters that let numbered chunks through each stage of a pipeline in order. */
#ifndef RP_ORDER_H
#define RP_ORDER_H

#include "base/base.h"

#include <pthread.h>
#include <stdatomic.h>

typedef struct rp_order {
    _Atomic int64_t *passed; /* [stages]: the chunks that are through */
    atomic_int sleepers;
    pthread_mutex_t lock;
    pthread_cond_t moved;
} rp_order;

rephase_status rp_order_create(int stages, rp_order *order);
void rp_order_free(rp_order *order);
void rp_order_reset(rp_order *order, int stages);

/* Waits until all chunks before this one are through the stage; false if `stopped` says so first.
 */
bool rp_order_await(rp_order *order, int stage, int64_t chunk, bool (*stopped)(void *),
                    void *context);
void rp_order_pass(rp_order *order, int stage);

#endif
