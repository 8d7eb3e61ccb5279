/* Counters that let numbered chunks through each stage of a pipeline in order. */
#ifndef RP_TURNS_H
#define RP_TURNS_H

#include "base.h"

#include <pthread.h>
#include <stdatomic.h>

typedef struct rp_turns {
    _Atomic int64_t *passed; /* [stages]: the chunks that are through */
    atomic_int sleepers;
    pthread_mutex_t lock;
    pthread_cond_t moved;
} rp_turns;

rephase_status rp_turns_create(int stages, rp_turns *turns);
void rp_turns_free(rp_turns *turns);
void rp_turns_reset(rp_turns *turns, int stages);

/* Waits until all chunks before this one are through the stage; false if `stopped` says so first.
 */
bool rp_turns_await(rp_turns *turns, int stage, int64_t chunk, bool (*stopped)(void *),
                    void *context);
void rp_turns_pass(rp_turns *turns, int stage);

#endif
