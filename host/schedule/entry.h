/* An item from its arrival to its `done`. */
#ifndef RP_ENTRY_H
#define RP_ENTRY_H

#include "base/base.h"

#include <stdatomic.h>

typedef struct rp_entry {
    rephase_item item; /* with its strides and length filled in */
    int64_t index;
    const atomic_bool *cancelled; /* the solver's */
    int64_t fitting_length;  /* of the signal that is solved for; the output is cut or padded */
    float scale;             /* a power of two that puts the largest magnitude near 2^20 */
    float *levels;           /* [frames]: the scaled mean that thresholds start from, or NULL */
    int64_t first_row, rows; /* in its pipeline, with the gap after it */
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

#endif
