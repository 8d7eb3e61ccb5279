#include "group.h"

#include "schedule/item.h"

/* More channels than this are seldom those of one sound, so `link` auto leaves them apart. */
enum { MOST_LINKED_UNASKED = 8 };

/* Item number `place` of the caller's group. Those items have the size of the caller's release. */
static rephase_item *item_in_group(const rephase_item *whole, int64_t place) {
    return (rephase_item *)((char *)whole->group + place * whole->group->size);
}

/* Copies that item into one of our size. */
static rephase_status copy_from_group(const rephase_item *whole, int64_t place,
                                      rephase_item *item) {
    rephase_item_init(item, sizeof *item);
    RP_TRY(rp_struct_read(item, sizeof *item, item_in_group(whole, place), "rephase_item"));
    RP_REQUIRE(!item->group && !rp_has_mixture(item), "a `group` cannot hold another");
    return REPHASE_OK;
}

/* The kind of an item that is solved without others. A recipe stays near a phase that comes with
 * the item. But that phase is a mere start if a mask says which part of it is known, or if
 * `target_db` puts the magnitudes first. */
static rp_kind kind_alone(const rp_setup *setup, const rephase_item *item) {
    const rephase_options *given = &setup->given;
    const bool starts_from_phase = rp_has_phase(item) && (given->init == REPHASE_INIT_AUTO ||
                                                          given->init == REPHASE_INIT_INPUT);
    const bool runs_recipe = setup->recipe.tuned && given->iterations != 0;
    if (starts_from_phase && runs_recipe && !rp_has_mask(item) && given->target_db == 0)
        return RP_REFINED;
    return RP_ALONE;
}

/* Whether a group's channels are to start from one shared phase. Those that bring a phase of their
 * own never are. */
static bool wants_link(const rp_setup *setup, const rephase_item *whole) {
    const rephase_options *given = &setup->given;
    if (whole->group_size < 2)
        return false;
    for (int64_t i = 0; i < whole->group_size; i++)
        if (rp_has_phase(item_in_group(whole, i)) || rp_has_mask(item_in_group(whole, i)))
            return false;
    if (given->link != REPHASE_LINK_AUTO)
        return given->link == REPHASE_LINK_ON;
    /* `auto` belongs to the recipes as they were tuned. A caller who names a method or another
     * start gets just that, for each channel. */
    const bool has_usual_start =
        given->init == REPHASE_INIT_AUTO || given->init == REPHASE_INIT_PGHI;
    return setup->recipe.tuned && has_usual_start && whole->group_size <= MOST_LINKED_UNASKED;
}

/* Refuses the options that do not go with a mixture, and a mixture of the wrong length. */
static rephase_status check_mixture(const rp_setup *setup, const rephase_item *whole) {
    const rephase_method method = setup->recipe.options.method;
    const int64_t frames = rp_frames_of(&setup->geometry, RP_MIN(whole->length, INT64_MAX / 2));
    RP_REQUIRE(setup->recipe.tuned || method == REPHASE_METHOD_GL || method == REPHASE_METHOD_FGL,
               "a `mixture` needs a recipe, or `method` gl or fgl");
    RP_REQUIRE(setup->given.init == REPHASE_INIT_AUTO,
               "a `mixture` gives the starting phase: leave `init` out");
    RP_REQUIRE(setup->codec.encoding.sharpen == 1,
               "sources that sum to a `mixture` take no `sharpen`");
    RP_REQUIRE(whole->length >= 0, "a `mixture` needs its `length`");
    if (frames == whole->frames)
        return REPHASE_OK;
    return RP_FAIL(REPHASE_ERROR_DATA,
                   "the `mixture` has %lld samples, which make %lld frames, and its sources have "
                   "%lld: check `hop` and `pad`",
                   (long long)whole->length, (long long)frames, (long long)whole->frames);
}

/* Gives an entry that is solved together a member for each item of its group. */
static rephase_status add_members(const rp_setup *setup, rp_entry *entry) {
    rephase_item *whole = &entry->item;
    if (whole->group_size > REPHASE_MAX_GROUP)
        return RP_FAIL(REPHASE_ERROR_LIMIT, "%lld %s are past the limit of %d",
                       (long long)whole->group_size,
                       rp_has_mixture(whole) ? "sources in a `mixture`" : "channels for `link` on",
                       REPHASE_MAX_GROUP);
    RP_TRY(rp_entry_add_members(entry, (int)whole->group_size));
    for (int i = 0; i < entry->member_count; i++) {
        rephase_item *item = &entry->members[i].item;
        RP_TRY(copy_from_group(whole, i, item));
        RP_REQUIRE(item->frames == whole->group->frames, "a `group` needs equal `frames`");
        RP_REQUIRE(!rp_has_phase(item) && !rp_has_mask(item),
                   "a `mixture` gives the starting phase: leave `init` and `mask` out");
        if (rp_has_mixture(whole) && item->length == -1)
            item->length = whole->length;
    }
    whole->frames = whole->group->frames;
    return rp_has_mixture(whole) ? check_mixture(setup, whole) : REPHASE_OK;
}

/* Makes a part of each item in the group, and returns them as a list in the group's order. If
 * memory runs out the entry fails, and is itself returned if it got no part. */
static rp_entry *split(const rp_setup *setup, rp_entry *entry) {
    rp_entry *parts = NULL;
    for (int64_t i = entry->item.group_size - 1; i >= 0; i--) {
        rp_entry *part = rp_alloc(1, sizeof *part);
        if (!part) {
            rp_entry_note(entry, RP_NO_MEMORY());
            break;
        }
        rp_entry_note(part, copy_from_group(&entry->item, i, &part->item));
        part->item.misfit = REPHASE_MISFIT_NONE;
        part->item.padded_frames = 0;
        part->kind = kind_alone(setup, &part->item);
        part->index = entry->index;
        part->parent = entry;
        part->place = i;
        part->next = parts;
        parts = part;
        entry->open_parts++;
    }
    return parts ? parts : entry;
}

static rephase_status check_group(const rephase_item *item) {
    RP_REQUIRE(item->group && item->group_size > 0, "the `group` is NULL or empty");
    RP_REQUIRE(item->group->size >= RP_SMALLEST_ITEM_SIZE,
               "the `group` has no size: fill its items with rephase_item_init first");
    return REPHASE_OK;
}

rp_entry *rp_group_resolve(const rp_setup *setup, rp_entry *entry) {
    rephase_item *item = &entry->item;
    item->iterations = 0;
    item->misfit = REPHASE_MISFIT_NONE;
    item->padded_frames = 0;
    entry->next = NULL;
    entry->kind = kind_alone(setup, item);
    if (!item->group && !item->group_size && !rp_has_mixture(item))
        return entry;
    rp_entry_note(entry, check_group(item));
    if (entry->status != REPHASE_OK) {
        item->group_size = 0; /* so that rp_group_finish writes nothing into it */
        return entry;
    }
    if (!rp_has_mixture(item) && !wants_link(setup, item))
        return split(setup, entry);
    entry->kind = rp_has_mixture(item) ? RP_MIXED : RP_LINKED;
    rp_entry_note(entry, add_members(setup, entry));
    return entry;
}

/* An entry that was not split: all the items of its group, if it has one, share its outcome. */
static void finish_together(rp_entry *entry) {
    rephase_item *whole = &entry->item;
    whole->status = entry->status;
    for (int64_t i = 0; i < whole->group_size; i++) {
        item_in_group(whole, i)->status = whole->status;
        item_in_group(whole, i)->iterations = whole->iterations;
    }
}

/* Passes a part's outcome on to the caller's item and to the parent. */
static void finish_part(const rp_entry *part) {
    rp_entry *parent = part->parent;
    rephase_item *own = item_in_group(&parent->item, part->place);
    own->status = part->status;
    own->iterations = part->item.iterations;
    /* The highest, so that the order in which the parts end does not matter. */
    rp_atomic_raise(&parent->parts_misfit, (int32_t)part->item.misfit);
    rp_atomic_raise(&parent->parts_padded_frames, (int32_t)part->item.padded_frames);
    if (part->status != REPHASE_OK)
        rp_entry_note_part(parent, part->place, RP_FAIL(part->status, "%s", part->message));
}

/* Once all its parts have ended. */
static void finish_parent(rp_entry *parent) {
    rephase_item *whole = &parent->item;
    whole->status = parent->status;
    whole->misfit = parent->parts_misfit;
    whole->padded_frames = parent->parts_padded_frames;
    for (int64_t i = 0; i < whole->group_size; i++)
        whole->iterations = RP_MAX(whole->iterations, item_in_group(whole, i)->iterations);
}

rp_entry *rp_group_finish(rp_entry *entry) {
    rp_entry *parent = entry->parent;
    if (!parent) {
        finish_together(entry);
        return entry;
    }
    finish_part(entry);
    const bool was_last = atomic_fetch_sub(&parent->open_parts, 1) == 1;
    if (!was_last)
        return NULL; /* another thread may free the parent from here on */
    finish_parent(parent);
    return parent;
}
