#include "order.h"

#include "base/system.h"

#include <sched.h>
#include <time.h>

/* A step of the chunk ahead is usually over sooner than a sleeping thread wakes. */
#define SPIN_SECONDS 2e-4
#define SLEEP_NANOSECONDS 20000000

rephase_status rp_order_create(int stages, rp_order *order) {
    *order = (rp_order){.passed = rp_alloc(stages, sizeof *order->passed),
                        .lock = PTHREAD_MUTEX_INITIALIZER,
                        .moved = PTHREAD_COND_INITIALIZER};
    return order->passed ? REPHASE_OK : RP_NO_MEMORY();
}

void rp_order_free(rp_order *order) {
    rp_free(order->passed);
    order->passed = NULL;
}

void rp_order_reset(rp_order *order, int stages) {
    for (int i = 0; i < stages; i++)
        order->passed[i] = 0;
}

/* A signal handler cannot wake a thread, so a sleeper also looks up by itself now and then. */
static void sleep_briefly(rp_order *order, int stage, int64_t chunk) {
    struct timespec until;
    clock_gettime(CLOCK_REALTIME, &until);
    until.tv_nsec += SLEEP_NANOSECONDS;
    until.tv_sec += until.tv_nsec / 1000000000;
    until.tv_nsec %= 1000000000;
    pthread_mutex_lock(&order->lock);
    order->sleepers++;
    if (order->passed[stage] != chunk)
        pthread_cond_timedwait(&order->moved, &order->lock, &until);
    order->sleepers--;
    pthread_mutex_unlock(&order->lock);
}

bool rp_order_await(rp_order *order, int stage, int64_t chunk, bool (*stopped)(void *),
                    void *context) {
    if (order->passed[stage] == chunk)
        return true;
    const double began = rp_now();
    while (order->passed[stage] != chunk) {
        if (stopped(context))
            return false;
        if (rp_now() - began < SPIN_SECONDS)
            sched_yield();
        else
            sleep_briefly(order, stage, chunk);
    }
    return true;
}

void rp_order_pass(rp_order *order, int stage) {
    order->passed[stage]++;
    if (order->sleepers) {
        pthread_mutex_lock(&order->lock);
        pthread_cond_broadcast(&order->moved);
        pthread_mutex_unlock(&order->lock);
    }
}
