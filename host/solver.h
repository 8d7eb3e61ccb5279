/* A solver, and the items on their way through it. */
#ifndef RP_SOLVER_H
#define RP_SOLVER_H

#include "encoding.h"
#include "plan.h"

#include <stdatomic.h>

typedef struct rp_tape rp_tape;

/* A backend with the tapes that earlier runs left warm. */
typedef struct rp_engine {
    rp_backend *backend;
    rp_tape **tapes; /* [2 * threads]: for lone workers, then for teams */
} rp_engine;

struct rephase_solver {
    rp_geometry geometry;
    rp_codec codec;
    rp_recipe recipe;
    rp_model model;
    rp_plan plan;
    rp_engine cpu, opencl;
    bool opencl_ruled_out;  /* `auto` has tried it in vain */
    const rp_backend *last; /* where the last run ended */
    atomic_bool cancelled;
};

/* rephase_solver_create, with rp_plan_create's `cancelling`. */
rephase_status rp_solver_create(const rephase_geometry *geometry, const rephase_encoding *encoding,
                                const rephase_options *options, bool cancelling,
                                rephase_solver **solver);

void rp_solver_warn(const rephase_solver *solver, const char *format, ...)
    __attribute__((format(printf, 2, 3)));

/* An item from its arrival to its `done`. */
typedef struct rp_entry {
    rephase_item item; /* with its strides and length filled in */
    int64_t index;
    int64_t fitting_length;  /* of the signal that is solved for; the output is cut or padded */
    float scale;             /* a power of two that puts the largest magnitude near 2^20 */
    float *levels;           /* [frames]: the scaled mean that thresholds start from, or NULL */
    int64_t first_row, rows; /* on its tape, with the gap after it */
    int64_t written;         /* samples */
    float last_sample;       /* the de-emphasis filter's state */
    _Atomic rephase_status status;
    char message[RP_MESSAGE_SIZE];
    struct rp_entry *next;
} rp_entry;

/* Unless `status` is OK, fails the entry with this thread's message. The first failure stays. */
static inline void rp_entry_note(rp_entry *entry, rephase_status status) {
    rephase_status fine = REPHASE_OK;
    if (status != REPHASE_OK && atomic_compare_exchange_strong(&entry->status, &fine, status))
        memcpy(entry->message, rephase_last_error(), sizeof entry->message);
}

/* Where a run's items come from and go to. */
typedef struct rp_source {
    bool (*next)(void *context, rp_entry *entry); /* sets its item and index */
    void (*done)(void *context, const rp_entry *entry);
    void *context;
    int64_t items, frames; /* as in rephase_queue */
} rp_source;

/* Every item that `next` gave gets its `done`, even if the run as a whole fails. */
rephase_status rp_solver_run(rephase_solver *solver, const rp_source *source);

#endif
