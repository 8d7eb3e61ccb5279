#include "entry.h"

#include "item.h"

void rp_entry_note_part(rp_entry *entry, int64_t place, rephase_status status) {
    if (status == REPHASE_OK)
        return;
    if (status != REPHASE_CANCELLED && entry->item.group_size > 1)
        rp_set_error("%s %lld: %s", rp_has_mixture(&entry->item) ? "source" : "channel",
                     (long long)place, rephase_last_error());
    rp_entry_note(entry, status);
}

rephase_status rp_entry_add_members(rp_entry *entry, int count) {
    if (count == 0)
        return REPHASE_OK;
    entry->members = rp_alloc(count, sizeof *entry->members);
    if (!entry->members)
        return RP_NO_MEMORY();
    entry->member_count = count;
    for (int i = 0; i < count; i++)
        entry->members[i].item = entry->item;
    return REPHASE_OK;
}

static void free_arrays(rp_entry *entry) {
    rp_free(entry->levels);
    rp_free(entry->padding);
}

void rp_entry_free(rp_entry *entry) {
    for (int i = 0; i < entry->member_count; i++)
        free_arrays(&entry->members[i]);
    rp_free(entry->members);
    free_arrays(entry);
    rp_free(entry);
}
