#include "entry.h"

#include "item.h"

void rp_entry_note_part(rp_entry *entry, int64_t place, rephase_status status) {
    char cause[RP_MESSAGE_SIZE];
    if (status == REPHASE_OK)
        return;
    memcpy(cause, rephase_last_error(), sizeof cause);
    if (status != REPHASE_CANCELLED && entry->item.group_size > 1)
        rp_set_error("%s %lld: %s", rp_has_mixture(&entry->item) ? "source" : "channel",
                     (long long)place, cause);
    rp_entry_note(entry, status);
}

rephase_status rp_entry_repeat(rp_entry *entry, int count) {
    if (!count)
        return REPHASE_OK;
    entry->members = rp_alloc(count, sizeof *entry->members);
    for (; entry->members && entry->member_count < count; entry->member_count++)
        entry->members[entry->member_count].item = entry->item;
    return entry->members ? REPHASE_OK : RP_NO_MEMORY();
}

void rp_entry_free(rp_entry *entry) {
    for (int i = 0; i < entry->member_count; i++)
        rp_free(entry->members[i].levels);
    rp_free(entry->members);
    rp_free(entry->levels);
    rp_free(entry);
}
