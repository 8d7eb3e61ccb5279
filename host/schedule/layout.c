#include "layout.h"

#include "features/padding.h"
#include "item.h"

#include <assert.h>

rp_layout rp_layout_create(rp_run *run, rp_supply supply) {
    return (rp_layout){
        .run = run, .supply = supply, .lock = PTHREAD_MUTEX_INITIALIZER, .end = RP_UNKNOWN_ROW};
}

/* Clears what an entry or a member keeps while it is solved, since a device that failed may have
 * begun it. The first time, this also allocates its arrays. */
static rephase_status reset(const rp_setup *setup, rp_entry *entry) {
    entry->claimed = 0;
    entry->surveyed = 0;
    entry->peak = 0;
    entry->rows_read = 0;
    entry->rows_delivered = 0;
    entry->written = 0;
    entry->last_sample = 0;
    entry->padded_frames = 0;
    const bool may_be_padded = rp_padding_rule_of(&setup->codec) != RP_PADDED_NOWHERE;
    if (may_be_padded && !entry->members && !entry->padding) {
        entry->padding = rp_alloc(entry->item.frames, sizeof(float));
        if (!entry->padding)
            return RP_NO_MEMORY();
    }
    if (!setup->model.stencil.weights || entry->levels)
        return REPHASE_OK;
    entry->levels = rp_alloc(entry->item.frames, sizeof(float));
    return entry->levels ? REPHASE_OK : RP_NO_MEMORY();
}

/* Checks an entry's items, and works out its sizes. A failure is noted in the entry. */
static void prepare(const rp_setup *setup, rp_entry *entry) {
    const rephase_item *item = &entry->item;
    for (int i = 0; i < rp_channel_count(entry) && entry->status == REPHASE_OK; i++)
        rp_entry_note_channel(entry, i, rp_check_item(setup, &rp_channel(entry, i)->item));
    for (int i = 0; i < entry->member_count && entry->status == REPHASE_OK; i++)
        rp_entry_note(entry, reset(setup, &entry->members[i]));
    if (entry->status != REPHASE_OK)
        return;
    const int64_t length = rp_has_mixture(item) ? item->length : rp_channel(entry, 0)->item.length;
    entry->fitting_length = rp_fitting_length(&setup->geometry, item->frames, length);
    entry->first_row = RP_UNKNOWN_ROW;
    entry->rows = rp_round_up(item->frames, setup->plan.unit) + setup->plan.gap;
    rp_entry_note(entry, reset(setup, entry));
}

/* The supply's next entry that can be solved, or NULL. Those that cannot are finished on the
 * way. */
static rp_entry *take_valid(const rp_layout *layout) {
    while (!rp_run_stopped(layout->run)) {
        rp_entry *entry = layout->supply.take(layout->run, layout->supply.context);
        if (!entry)
            break;
        prepare(layout->run->setup, entry);
        if (entry->status == REPHASE_OK)
            return entry;
        rp_run_finish(layout->run, entry);
    }
    return NULL;
}

/* Puts an entry at the end of the list. Hold the lock. */
static void append(rp_layout *layout, rp_entry *entry) {
    entry->next = NULL;
    entry->previous = layout->newest;
    if (layout->newest)
        layout->newest->next = entry;
    else
        layout->oldest = entry;
    layout->newest = entry;
    if (!layout->to_load)
        layout->to_load = entry;
    if (!layout->to_read)
        layout->to_read = entry;
    layout->rows += entry->rows;
    layout->frames += entry->item.frames;
    layout->run->admitted += entry->item.frames * rp_channel_count(entry);
}

/* Asks the supply for one more entry. Hold the lock; it is released during the asking, which may be
 * slow. A supply may have nothing for one thread while another is still finding more. So it counts
 * as exhausted only if no entry has arrived meanwhile, and a later arrival takes that back. */
static void add_entry(rp_layout *layout) {
    const int64_t frames_before = layout->frames;
    layout->takers++;
    pthread_mutex_unlock(&layout->lock);
    rp_entry *entry = take_valid(layout);
    pthread_mutex_lock(&layout->lock);
    layout->exhausted = !entry && layout->frames == frames_before;
    if (entry)
        append(layout, entry);
    rp_order_add(&layout->run->order, &layout->takers, -1);
}

void rp_layout_fetch(rp_layout *layout, int64_t rows) {
    pthread_mutex_lock(&layout->lock);
    while (!layout->exhausted && layout->rows < rows)
        add_entry(layout);
    pthread_mutex_unlock(&layout->lock);
}

/* Waits until `to_load` holds an entry. False if none will come, not even from a worker that is
 * still asking. Hold the lock, which is released meanwhile. */
static bool await_entry(rp_layout *layout) {
    bool running = true;
    while (running && !layout->to_load) {
        if (!layout->exhausted) {
            add_entry(layout);
        } else if (layout->takers > 0) {
            pthread_mutex_unlock(&layout->lock);
            running = rp_order_await(&layout->run->order, &layout->takers, 0);
            pthread_mutex_lock(&layout->lock);
        } else {
            break;
        }
    }
    return layout->to_load != NULL;
}

/* The segment of the entry `*cursor` in the `rows` from `first` on. If that is its last, the cursor
 * moves on to the next entry. */
static rp_segment next_segment(rp_entry **cursor, int64_t first, int rows) {
    rp_entry *entry = *cursor;
    const int64_t entry_end = entry->first_row + entry->rows;
    const int64_t start = RP_MAX(entry->first_row, first);
    const int64_t end = RP_MIN(entry_end, first + rows);
    assert(start < end);
    if (end == entry_end)
        *cursor = entry->next;
    return (rp_segment){.entry = entry,
                        .first = start - entry->first_row,
                        .rows = (int)(end - start),
                        .at = (int)(start - first),
                        .last = end == entry_end};
}

/* The rest of an entry that has failed would be silence, so it ends with a gap from here. */
static void cut_short(rp_layout *layout, rp_entry *entry) {
    const int64_t loaded = layout->filled - entry->first_row;
    const int64_t rows = RP_MIN(entry->rows, loaded + layout->run->setup->plan.gap);
    layout->rows -= entry->rows - rows;
    entry->rows = rows;
}

int rp_layout_extend(rp_layout *layout, int room, rp_segment *segments, int *count) {
    const rp_plan *plan = &layout->run->setup->plan;
    const int64_t first = layout->filled;
    const int64_t end = first + room;
    *count = 0;
    if (layout->end != RP_UNKNOWN_ROW)
        return 0;
    pthread_mutex_lock(&layout->lock);
    if (first < plan->gap) /* the gap before the first entry belongs to none */
        layout->filled = RP_MIN(plan->gap, end);
    while (layout->filled < end && await_entry(layout)) {
        rp_entry *entry = layout->to_load;
        if (entry->first_row == RP_UNKNOWN_ROW)
            entry->first_row = layout->filled;
        assert(entry->first_row % plan->unit == 0 && layout->filled % plan->unit == 0);
        if (entry->status != REPHASE_OK)
            cut_short(layout, entry);
        const rp_segment segment = next_segment(&layout->to_load, first, room);
        segments[(*count)++] = segment;
        layout->filled += segment.rows;
    }
    if (layout->filled < end) /* with no entry at all, there is nothing to solve */
        layout->end = layout->frames > 0 ? layout->filled : 0;
    pthread_mutex_unlock(&layout->lock);
    return (int)(layout->filled - first);
}

void rp_layout_find(rp_layout *layout, int64_t first, int rows, rp_segment *segments, int *count) {
    *count = 0;
    pthread_mutex_lock(&layout->lock);
    while (layout->to_read && layout->to_read->first_row < first + rows) {
        const rp_segment segment = next_segment(&layout->to_read, first, rows);
        segments[(*count)++] = segment;
        if (!segment.last)
            break;
    }
    pthread_mutex_unlock(&layout->lock);
}

void rp_layout_finish(rp_layout *layout, rp_entry *entry) {
    pthread_mutex_lock(&layout->lock);
    assert(entry != layout->to_load && entry != layout->to_read);
    if (entry->previous)
        entry->previous->next = entry->next;
    else
        layout->oldest = entry->next;
    if (entry->next)
        entry->next->previous = entry->previous;
    else
        layout->newest = entry->previous;
    pthread_mutex_unlock(&layout->lock);
    rp_run_finish(layout->run, entry);
}

void rp_layout_put_back(rp_layout *layout) {
    while (layout->newest) { /* newest first, so that they are taken again in their order */
        rp_entry *entry = layout->newest;
        layout->newest = entry->previous;
        layout->run->admitted -= entry->item.frames * rp_channel_count(entry);
        rp_run_put_back(layout->run, entry);
    }
}
