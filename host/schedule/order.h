/* Lets a worker wait for its turn: it waits for a counter, which another worker raises.
 *
 * The counters are sequentially consistent atomics. So all that a worker wrote before it raised one
 * is seen by the worker that waited for it. One rp_order serves all the counters of a run. */
#ifndef RP_ORDER_H
#define RP_ORDER_H

#include "base/base.h"

#include <pthread.h>
#include <stdatomic.h>

typedef struct rp_order {
    atomic_int sleepers; /* threads that wait on `moved` */
    pthread_mutex_t lock;
    pthread_cond_t moved;           /* some counter has changed */
    bool (*stopped)(void *context); /* true: waiting is pointless, since the run has stopped */
    void *context;
} rp_order;

/* It needs no freeing. */
rp_order rp_order_create(bool (*stopped)(void *context), void *context);

/* Waits until the counter has exactly that value; false if `stopped` says so first. */
bool rp_order_await(rp_order *order, const _Atomic int64_t *counter, int64_t value);

/* Adds to the counter, and wakes those who wait. It touches the counter only once, so a waiter may
 * free it at once. */
void rp_order_add(rp_order *order, _Atomic int64_t *counter, int64_t amount);

#endif
