#include "group.h"

#include "item.h"

/* More channels than this are seldom those of one sound. */
enum { MOST_LINKED_UNASKED = 8 };

static rephase_item *part_of(const rephase_item *group, int64_t place) {
    return (rephase_item *)((char *)group->group + place * group->group->size);
}

static rephase_status read_part(const rephase_item *group, int64_t place, rephase_item *item) {
    rephase_item_init(item, sizeof *item);
    RP_TRY(rp_struct_read(item, sizeof *item, part_of(group, place), "rephase_item"));
    RP_REQUIRE(!item->group && !rp_has_mixture(item), "a `group` cannot hold another");
    return REPHASE_OK;
}

/* A mask says which of a phase is known, and a target asks for magnitudes above all. */
static rp_kind kind_alone(const rp_setup *setup, const rephase_item *item) {
    const rephase_options *o = &setup->given;
    const bool starts_from_it = !o->init || o->init == REPHASE_INIT_INPUT;
    return setup->purpose == RP_FOR_CALLER && setup->recipe.tuned && starts_from_it &&
                   rp_has_phase(item) && !rp_has_mask(item) && o->iterations != 0 &&
                   o->target_db == 0
               ? RP_REFINED
               : RP_ALONE;
}

static bool wants_link(const rp_setup *setup, const rephase_item *group) {
    const rephase_options *o = &setup->given;
    for (int64_t i = 0; i < group->group_size; i++)
        if (rp_has_phase(part_of(group, i)) || rp_has_mask(part_of(group, i)))
            return false;
    if (o->link || group->group_size < 2)
        return o->link == REPHASE_LINK_ON && group->group_size >= 2;
    return setup->recipe.tuned && (!o->init || o->init == REPHASE_INIT_PGHI) &&
           group->group_size <= MOST_LINKED_UNASKED;
}

static rephase_status check_mixture(const rp_setup *setup, const rephase_item *group) {
    const rephase_options *o = &setup->given;
    const rephase_method method = setup->recipe.options.method;
    const int64_t frames = rp_frames_of(&setup->geometry, RP_MIN(group->length, INT64_MAX / 2));
    RP_REQUIRE(setup->recipe.tuned || method == REPHASE_METHOD_GL || method == REPHASE_METHOD_FGL,
               "a `mixture` needs a recipe, or `method` gl or fgl");
    RP_REQUIRE(!o->init, "a `mixture` gives the starting phase: leave `init` out");
    RP_REQUIRE(setup->codec.encoding.sharpen == 1,
               "sources that sum to a `mixture` take no `sharpen`");
    RP_REQUIRE(group->length >= 0, "a `mixture` needs its `length`");
    if (frames == group->frames)
        return REPHASE_OK;
    return RP_FAIL(REPHASE_ERROR_DATA,
                   "the `mixture` has %lld samples, which make %lld frames, and its sources have "
                   "%lld: check `hop` and `pad`",
                   (long long)group->length, (long long)frames, (long long)group->frames);
}

static rephase_status add_members(const rp_setup *setup, rp_entry *entry) {
    rephase_item *group = &entry->item;
    if (group->group_size > REPHASE_MAX_GROUP)
        return RP_FAIL(REPHASE_ERROR_LIMIT, "%lld %s are past the limit of %d",
                       (long long)group->group_size,
                       rp_has_mixture(group) ? "sources in a `mixture`" : "channels for `link` on",
                       REPHASE_MAX_GROUP);
    RP_TRY(rp_entry_repeat(entry, (int)group->group_size));
    for (int i = 0; i < entry->member_count; i++) {
        rephase_item *item = &entry->members[i].item;
        RP_TRY(read_part(group, i, item));
        RP_REQUIRE(item->frames == group->group->frames, "a `group` needs equal `frames`");
        RP_REQUIRE(!rp_has_phase(item) && !rp_has_mask(item),
                   "a `mixture` gives the starting phase: leave `init` and `mask` out");
        if (rp_has_mixture(group) && item->length == -1)
            item->length = group->length;
    }
    group->frames = group->group->frames;
    return rp_has_mixture(group) ? check_mixture(setup, group) : REPHASE_OK;
}

static rp_entry *split(const rp_setup *setup, rp_entry *entry) {
    rp_entry *parts = NULL;
    for (int64_t i = entry->item.group_size - 1; i >= 0; i--) {
        rp_entry *part = rp_alloc(1, sizeof *part);
        if (!part) {
            rp_entry_note(entry, RP_NO_MEMORY());
            break;
        }
        rp_entry_note(part, read_part(&entry->item, i, &part->item));
        part->item.misfit = REPHASE_MISFIT_NONE;
        part->kind = kind_alone(setup, &part->item);
        part->index = entry->index;
        part->parent = entry;
        part->place = i;
        part->next = parts;
        parts = part;
        entry->open++;
    }
    return parts ? parts : entry;
}

static rephase_status check_group(const rephase_item *item) {
    RP_REQUIRE(item->group && item->group_size > 0, "the `group` is NULL or empty");
    RP_REQUIRE(item->group->size >= offsetof(rephase_item, iterations) + sizeof item->iterations,
               "the `group` has no size: fill its items with rephase_item_init first");
    return REPHASE_OK;
}

rp_entry *rp_group_resolve(const rp_setup *setup, rp_entry *entry) {
    rephase_item *item = &entry->item;
    item->iterations = 0;
    item->misfit = REPHASE_MISFIT_NONE;
    entry->next = NULL;
    entry->kind = kind_alone(setup, item);
    if (!item->group && !item->group_size && !rp_has_mixture(item))
        return entry;
    rp_entry_note(entry, check_group(item));
    if (entry->status != REPHASE_OK) {
        item->group_size = 0;
        return entry;
    }
    if (!rp_has_mixture(item) && !wants_link(setup, item))
        return split(setup, entry);
    entry->kind = rp_has_mixture(item) ? RP_MIXED : RP_LINKED;
    rp_entry_note(entry, add_members(setup, entry));
    return entry;
}

rp_entry *rp_group_finish(rp_entry *entry) {
    rp_entry *parent = entry->parent;
    if (parent) {
        rephase_item *own = part_of(&parent->item, entry->place);
        own->status = entry->status;
        own->iterations = entry->item.iterations;
        if (entry->item.misfit)
            parent->misfit = (int)entry->item.misfit;
        if (entry->status != REPHASE_OK)
            rp_entry_note_part(parent, entry->place, RP_FAIL(entry->status, "%s", entry->message));
        if (atomic_fetch_sub(&parent->open, 1) > 1)
            return NULL;
    }
    rp_entry *whole = parent ? parent : entry;
    rephase_item *item = &whole->item;
    item->status = whole->status;
    item->misfit = parent ? parent->misfit : item->misfit;
    for (int64_t i = 0; i < item->group_size; i++) {
        rephase_item *own = part_of(item, i);
        if (parent) {
            item->iterations = RP_MAX(item->iterations, own->iterations);
        } else {
            own->status = item->status;
            own->iterations = item->iterations;
        }
    }
    return whole;
}
