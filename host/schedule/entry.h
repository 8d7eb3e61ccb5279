/* An entry is the scheduler's record of one item, from its arrival to its `done`.
 *
 * host/api makes entries of the caller's items. A pipeline's layout takes one, and from then on the
 * workers whose chunks hold its rows share it. The comments below say what keeps them apart. */
#ifndef RP_ENTRY_H
#define RP_ENTRY_H

#include "solver/tuning.h"

#include <stdatomic.h>

/* rp_entry.peak, once a value has turned out not to be a magnitude. */
#define RP_BAD_PEAK INT32_MAX

typedef struct rp_entry {
    rephase_item item; /* a copy of the caller's; the layout fills in its strides and length */
    int64_t index;     /* among the run's items */
    rp_kind kind;

    /* A group that is solved together has a member for each channel or source. A member holds its
     * own item, levels and state of input and output; everything else is the group's. */
    struct rp_entry *members; /* [member_count], or NULL */
    int member_count;

    /* A group that is solved apart is the parent of its parts (api/group.h). */
    struct rp_entry *parent;             /* of a part; else NULL */
    int64_t place;                       /* of a part, in the parent's group */
    _Atomic int64_t open_parts;          /* of a parent: those that have not ended */
    _Atomic int32_t parts_misfit;        /* of a parent: the highest rephase_misfit among them */
    _Atomic int32_t parts_padded_frames; /* of a parent: the most among them */

    /* Its place in a pipeline, which the layout sets and guards. */
    int64_t
        fitting_length; /* samples of the signal that is solved for; the output is cut or padded */
    int64_t first_row;
    int64_t rows; /* its frames and the gap after them */

    /* The survey's progress (survey.h), in frames. */
    _Atomic int64_t claimed;  /* that workers have taken on */
    _Atomic int64_t surveyed; /* that are done; one more than all, once the results below are set */
    _Atomic int32_t peak;     /* the bits of the largest magnitude so far, or RP_BAD_PEAK */
    /* The survey's results, which are then only read. */
    float scale;   /* a power of two that puts the largest magnitude near 2^20 */
    float *levels; /* [frames]: rp_row.level; NULL if there are no sweeps */
    int ends;      /* rp_row.ends */
    /* [frames]: NaN for each frame that is not padding; during the survey, rp_flat_value of each.
     * NULL if the encoding has no padding, and for a group, whose members have their own. */
    float *padding;
    int64_t padded_frames; /* how many are padding */
    /* The first channel's loudest frame if there are levels, and else the middle one of those that
     * are not padding. */
    int64_t loud_frame;

    /* A worker waits until these reach its segment, so that callbacks come in order. */
    _Atomic int64_t rows_read, rows_delivered;
    /* Only the worker whose turn it is to deliver touches these two. */
    int64_t written;   /* samples */
    float last_sample; /* the de-emphasis filter's state */

    _Atomic rephase_status status; /* see rp_entry_note */
    char message[RP_MESSAGE_SIZE];
    struct rp_entry *next, *previous; /* for whichever list holds it */
} rp_entry;

/* An entry's channels are the spectrograms that it solves: its members, or else itself alone. A
 * mixture's sources count as channels too. */
static inline int rp_channel_count(const rp_entry *entry) {
    return RP_MAX(entry->member_count, 1);
}

static inline rp_entry *rp_channel(rp_entry *entry, int index) {
    return entry->members ? &entry->members[index] : entry;
}

/* Whether a frame of a surveyed channel is constant padding (features/padding.h). */
static inline bool rp_is_padding(const rp_entry *channel, int64_t frame) {
    return channel->padded_frames > 0 && !isnan(channel->padding[frame]);
}

/* The rows of one entry that lie in one chunk. */
typedef struct rp_segment {
    rp_entry *entry;
    int64_t first; /* of the entry's rows */
    int rows;
    int at;    /* where in the chunk they start */
    bool last; /* the entry ends with them */
} rp_segment;

/* The segment to work on at turn n. Only a chunk's first can go on from the chunk before, and so
 * have to wait for it. It then gets the last turn, so that the others are done meanwhile. */
static inline const rp_segment *rp_segment_in_turn(const rp_segment *segments, int count, int n) {
    const bool first_may_wait = segments[0].first > 0;
    return first_may_wait ? &segments[(n + 1) % count] : &segments[n];
}

/* Unless `status` is OK, fails the entry with this thread's message. The first failure stays, so
 * only one thread ever writes the message. */
static inline void rp_entry_note(rp_entry *entry, rephase_status status) {
    rephase_status fine = REPHASE_OK;
    if (status != REPHASE_OK && atomic_compare_exchange_strong(&entry->status, &fine, status))
        memcpy(entry->message, rephase_last_error(), sizeof entry->message);
}

/* The same for item number `place` of the entry's group, which the message then names. */
void rp_entry_note_part(rp_entry *entry, int64_t place, rephase_status status);

/* The same for one of the entry's channels. */
static inline void rp_entry_note_channel(rp_entry *entry, int index, rephase_status status) {
    if (entry->members)
        rp_entry_note_part(entry, index, status);
    else
        rp_entry_note(entry, status);
}

/* Sets a shared number to `value` if that is higher. */
static inline void rp_atomic_raise(_Atomic int32_t *highest, int32_t value) {
    int32_t seen = *highest;
    while (seen < value) /* an exchange that fails updates `seen` */
        if (atomic_compare_exchange_weak(highest, &seen, value))
            return;
}

/* Gives the entry `count` members, which may be 0, each with a copy of its item. */
rephase_status rp_entry_add_members(rp_entry *entry, int count);

/* Frees the entry, which came from rp_alloc, with its members and their arrays. */
void rp_entry_free(rp_entry *entry);

#endif
