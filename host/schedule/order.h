/* Waiting for another worker, by counters that it raises. */
#ifndef RP_ORDER_H
#define RP_ORDER_H

#include "base/base.h"

#include <pthread.h>
#include <stdatomic.h>

typedef struct rp_order {
    atomic_int sleepers;
    pthread_mutex_t lock;
    pthread_cond_t moved;
    bool (*stopped)(void *context);
    void *context;
} rp_order;

rp_order rp_order_create(bool (*stopped)(void *context), void *context);

/* Waits until the counter has that value; false if `stopped` says so first. */
bool rp_order_await(rp_order *order, const _Atomic int64_t *counter, int64_t value);

/* Returns the new value. It touches the counter only once, so a waiter may free it. */
int64_t rp_order_add(rp_order *order, _Atomic int64_t *counter, int64_t amount);

#endif
