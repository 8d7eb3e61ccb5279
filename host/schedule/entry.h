/* An item from its arrival to its `done`. */
#ifndef RP_ENTRY_H
#define RP_ENTRY_H

#include "base/base.h"

#include <stdatomic.h>

typedef struct rp_entry {
    rephase_item item; /* with its strides and length filled in */
    int64_t index;
    int64_t fitting_length;  /* of the signal that is solved for; the output is cut or padded */
    int64_t first_row, rows; /* in its pipeline, with the gap after it */

    /* A group that is solved together. Its members hold their own item, levels and output state. */
    struct rp_entry *members;
    int member_count;
    /* A group that is solved apart has `open` parts, which are entries with it as their parent. */
    struct rp_entry *parent;
    _Atomic int64_t open;
    atomic_int misfit; /* of any part */
    int64_t place;     /* in the parent's group */
    int kind;          /* its rp_kind, while it waits for a round */

    /* The survey's. */
    _Atomic int64_t claimed, surveyed; /* frames; `surveyed` ends one past them, when all is set */
    _Atomic int32_t peak; /* the bits of the largest magnitude; INT32_MAX: a bad value */
    float scale;          /* a power of two that puts the largest magnitude near 2^20 */
    float *levels;        /* [frames]: the scaled mean that thresholds start from, or NULL */
    int ends;             /* as in rp_row */

    _Atomic int64_t rows_read, rows_delivered;
    int64_t written;   /* samples */
    float last_sample; /* the de-emphasis filter's state */
    _Atomic rephase_status status;
    char message[RP_MESSAGE_SIZE];
    struct rp_entry *next, *previous;
} rp_entry;

/* An entry's voices are its members, or else itself alone. */
static inline int rp_voices_of(const rp_entry *entry) {
    return RP_MAX(entry->member_count, 1);
}

static inline rp_entry *rp_voice(rp_entry *entry, int index) {
    return entry->members ? &entry->members[index] : entry;
}

/* The part of an entry that lies in one chunk. */
typedef struct rp_segment {
    rp_entry *entry;
    int64_t first; /* among the entry's rows */
    int rows, at;  /* how many, and where in the chunk */
    bool last;
} rp_segment;

/* Only a chunk's first segment can have to wait for the chunk before, so it is taken last. */
static inline const rp_segment *rp_nth_segment(const rp_segment *segments, int count, int n) {
    return &segments[(n + (segments->first > 0)) % count];
}

/* Unless `status` is OK, fails the entry with this thread's message. The first failure stays. */
static inline void rp_entry_note(rp_entry *entry, rephase_status status) {
    rephase_status fine = REPHASE_OK;
    if (status != REPHASE_OK && atomic_compare_exchange_strong(&entry->status, &fine, status))
        memcpy(entry->message, rephase_last_error(), sizeof entry->message);
}

/* The same for what befell a part of a group. */
void rp_entry_note_part(rp_entry *entry, int64_t place, rephase_status status);

/* The same, for a voice. */
static inline void rp_entry_note_voice(rp_entry *entry, int index, rephase_status status) {
    if (entry->members)
        rp_entry_note_part(entry, index, status);
    else
        rp_entry_note(entry, status);
}

/* For trials: makes it a group of `count` copies of its item, unless that is 0. */
rephase_status rp_entry_repeat(rp_entry *entry, int count);

void rp_entry_free(rp_entry *entry);

#endif
