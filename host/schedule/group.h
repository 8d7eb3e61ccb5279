/* What kind of item an entry is, and whether its group is solved together. */
#ifndef RP_GROUP_H
#define RP_GROUP_H

#include "entry.h"
#include "solver/setup.h"

/* Sets the kind of an entry that is fresh from the caller. A group that is solved together gets its
 * members. For one that is solved apart, it returns the parts as a list; else the entry alone.
 * Failures go to the entries. */
rp_entry *rp_group_resolve(const rp_setup *setup, rp_entry *entry);

/* Tells the caller's items in the entry's group, or in its parent's, how they ended. Returns the
 * caller's entry once all its parts have, and else NULL. */
rp_entry *rp_group_finish(rp_entry *entry);

#endif
