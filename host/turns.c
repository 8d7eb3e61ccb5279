#include "turns.h"

#include <sched.h>
#include <time.h>

/* A step of the chunk ahead is usually over sooner than a sleeping thread wakes. */
#define SPIN_SECONDS 2e-4
#define NAP_NANOSECONDS 20000000

rephase_status rp_turns_create(int stages, rp_turns *turns) {
    *turns = (rp_turns){.passed = rp_alloc(stages, sizeof *turns->passed),
                        .lock = PTHREAD_MUTEX_INITIALIZER,
                        .moved = PTHREAD_COND_INITIALIZER};
    return turns->passed ? REPHASE_OK : RP_NO_MEMORY();
}

void rp_turns_free(rp_turns *turns) {
    rp_free(turns->passed);
    turns->passed = NULL;
}

void rp_turns_reset(rp_turns *turns, int stages) {
    for (int i = 0; i < stages; i++)
        turns->passed[i] = 0;
}

/* A signal handler cannot wake a thread, so a sleeper also looks up by itself now and then. */
static void nap(rp_turns *turns, int stage, int64_t chunk) {
    struct timespec until;
    clock_gettime(CLOCK_REALTIME, &until);
    until.tv_nsec += NAP_NANOSECONDS;
    until.tv_sec += until.tv_nsec / 1000000000;
    until.tv_nsec %= 1000000000;
    pthread_mutex_lock(&turns->lock);
    turns->sleepers++;
    if (turns->passed[stage] != chunk)
        pthread_cond_timedwait(&turns->moved, &turns->lock, &until);
    turns->sleepers--;
    pthread_mutex_unlock(&turns->lock);
}

bool rp_turns_await(rp_turns *turns, int stage, int64_t chunk, bool (*stopped)(void *),
                    void *context) {
    if (turns->passed[stage] == chunk)
        return true;
    const double began = rp_now();
    while (turns->passed[stage] != chunk) {
        if (stopped(context))
            return false;
        if (rp_now() - began < SPIN_SECONDS)
            sched_yield();
        else
            nap(turns, stage, chunk);
    }
    return true;
}

void rp_turns_pass(rp_turns *turns, int stage) {
    turns->passed[stage]++;
    if (turns->sleepers) {
        pthread_mutex_lock(&turns->lock);
        pthread_cond_broadcast(&turns->moved);
        pthread_mutex_unlock(&turns->lock);
    }
}
