/* The driver's callback wakes all sleepers, and each then asks after its own event. The callback
 * points to nothing of a sleeper's, so it may come after that wait is over. Some drivers call back
 * late or not at all, so a sleeper also wakes by itself, at growing intervals. */
#include "wait.h"

#include "base/system.h"

#include <pthread.h>

#define SHORTEST_SLEEP_SECONDS 1e-3
#define LONGEST_SLEEP_SECONDS 20e-3
#define SLEEP_SHARE 0.5 /* between those, a sleep lasts this share of the wait so far */

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t called_back = PTHREAD_COND_INITIALIZER;
static _Atomic int64_t callbacks; /* so far; it changes only under the lock */

static void CL_CALLBACK wake_sleepers(cl_event event, cl_int status, void *user) {
    (void)event;
    (void)status;
    (void)user;
    pthread_mutex_lock(&lock);
    callbacks++;
    pthread_cond_broadcast(&called_back);
    pthread_mutex_unlock(&lock);
}

/* A command that has failed is over too, as is one that the driver cannot tell of. */
static bool is_over(cl_event event) {
    cl_int status = CL_COMPLETE;
    clGetEventInfo(event, CL_EVENT_COMMAND_EXECUTION_STATUS, sizeof status, &status, NULL);
    return status <= CL_COMPLETE;
}

static void sleep_until_over(cl_event event) {
    const double began = rp_now();
    clSetEventCallback(event, CL_COMPLETE, wake_sleepers, NULL);
    for (;;) {
        const int64_t seen = callbacks; /* read before the status, so that no wake-up is lost */
        if (is_over(event))
            return;
        const double share = SLEEP_SHARE * (rp_now() - began);
        const double seconds = RP_CLAMP(share, SHORTEST_SLEEP_SECONDS, LONGEST_SLEEP_SECONDS);
        pthread_mutex_lock(&lock);
        if (callbacks == seen)
            rp_wait_for_signal(&called_back, &lock, seconds);
        pthread_mutex_unlock(&lock);
    }
}

cl_int rp_cl_await(cl_event event) {
    if (!is_over(event))
        sleep_until_over(event);
    return clWaitForEvents(1, &event); /* returns at once, and makes the results visible */
}
