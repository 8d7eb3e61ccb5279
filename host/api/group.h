/* Decides what kind of item an entry is, and whether its group is solved together.
 *
 * A caller's item may hold a group: the channels of one sound, or the sources of a mixture.
 * - Together (RP_LINKED, RP_MIXED), the group stays one entry with a member for each of its items.
 *   solver/plan.c says how linked channels come to share a phase.
 * - Apart, the group is split into parts: entries of their own, each solved as if it were alone.
 *   The caller's entry is their parent. It enters no pipeline, and only collects how they end. */
#ifndef RP_GROUP_H
#define RP_GROUP_H

#include "schedule/entry.h"
#include "solver/setup.h"

/* The size of the first release's rephase_item, which ended with `iterations`. */
#define RP_SMALLEST_ITEM_SIZE (offsetof(rephase_item, iterations) + sizeof(int))

/* Sets the kind of an entry that is fresh from the caller. Returns what is to be solved, as a list
 * through `next`: the parts of a group that is solved apart, or else the entry itself. A failure is
 * noted in the entry or the part that it belongs to. */
rp_entry *rp_group_resolve(const rp_setup *setup, rp_entry *entry);

/* Call it once for each entry that rp_group_resolve returned, on any thread, when that has ended.
 * It writes the outcome into the items of the caller's group. Returns the caller's entry if that is
 * now complete, and NULL while other parts are still being solved. */
rp_entry *rp_group_finish(rp_entry *entry);

#endif
