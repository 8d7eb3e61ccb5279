/* A waiter first spins, yielding its core, and then sleeps on the condition variable. */
#include "order.h"

#include "base/system.h"

#include <sched.h>

/* A step of the chunk ahead is usually over sooner than a sleeping thread wakes. */
#define SPIN_SECONDS 2e-4

/* A signal handler can cancel a run but cannot wake a thread, so a sleeper checks this often. */
#define SLEEP_SECONDS 0.02

rp_order rp_order_create(bool (*stopped)(void *context), void *context) {
    return (rp_order){.lock = PTHREAD_MUTEX_INITIALIZER,
                      .moved = PTHREAD_COND_INITIALIZER,
                      .stopped = stopped,
                      .context = context};
}

/* No wake-up is lost: a sleeper counts itself before it reads the counter, and rp_order_add raises
 * the counter before it reads the count. */
static void sleep_briefly(rp_order *order, const _Atomic int64_t *counter, int64_t value) {
    pthread_mutex_lock(&order->lock);
    order->sleepers++;
    if (*counter != value)
        rp_wait_for_signal(&order->moved, &order->lock, SLEEP_SECONDS);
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

void rp_order_add(rp_order *order, _Atomic int64_t *counter, int64_t amount) {
    atomic_fetch_add(counter, amount);
    if (order->sleepers) {
        pthread_mutex_lock(&order->lock);
        pthread_cond_broadcast(&order->moved);
        pthread_mutex_unlock(&order->lock);
    }
}
