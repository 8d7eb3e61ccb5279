#include "order.h"

#include "base/system.h"

#include <sched.h>
#include <time.h>

/* A step of the chunk ahead is usually over sooner than a sleeping thread wakes. */
#define SPIN_SECONDS 2e-4
#define SLEEP_NANOSECONDS 20000000

rp_order rp_order_create(bool (*stopped)(void *context), void *context) {
    return (rp_order){.lock = PTHREAD_MUTEX_INITIALIZER,
                      .moved = PTHREAD_COND_INITIALIZER,
                      .stopped = stopped,
                      .context = context};
}

/* A signal handler cannot wake a thread, so a sleeper also looks up by itself now and then. */
static void sleep_briefly(rp_order *order, const _Atomic int64_t *counter, int64_t value) {
    struct timespec until;
    clock_gettime(CLOCK_REALTIME, &until);
    until.tv_nsec += SLEEP_NANOSECONDS;
    until.tv_sec += until.tv_nsec / 1000000000;
    until.tv_nsec %= 1000000000;
    pthread_mutex_lock(&order->lock);
    order->sleepers++;
    if (*counter != value)
        pthread_cond_timedwait(&order->moved, &order->lock, &until);
    order->sleepers--;
    pthread_mutex_unlock(&order->lock);
}

bool rp_order_await(rp_order *order, const _Atomic int64_t *counter, int64_t value) {
    if (*counter == value)
        return true;
    const double began = rp_now();
    while (*counter != value) {
        if (order->stopped(order->context))
            return false;
        if (rp_now() - began < SPIN_SECONDS)
            sched_yield();
        else
            sleep_briefly(order, counter, value);
    }
    return true;
}

int64_t rp_order_add(rp_order *order, _Atomic int64_t *counter, int64_t amount) {
    const int64_t value = atomic_fetch_add(counter, amount) + amount;
    if (order->sleepers) {
        pthread_mutex_lock(&order->lock);
        pthread_cond_broadcast(&order->moved);
        pthread_mutex_unlock(&order->lock);
    }
    return value;
}
