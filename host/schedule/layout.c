#include "layout.h"

#include "item.h"

rp_layout rp_layout_create(rp_run *run, rp_supply supply) {
    return (rp_layout){
        .run = run, .supply = supply, .lock = PTHREAD_MUTEX_INITIALIZER, .end = RP_OPEN_END};
}

/* An entry that another backend had begun starts again. */
static rephase_status reset(const rp_setup *setup, rp_entry *entry) {
    entry->claimed = entry->surveyed = entry->rows_read = entry->rows_delivered = 0;
    entry->peak = 0;
    entry->written = 0;
    entry->last_sample = 0;
    if (setup->model.stencil.weights && !entry->levels)
        entry->levels = rp_alloc(entry->item.frames, sizeof(float));
    return setup->model.stencil.weights && !entry->levels ? RP_NO_MEMORY() : REPHASE_OK;
}

static rephase_status prepare(const rp_setup *setup, rp_entry *entry) {
    const rephase_item *item = &entry->item;
    for (int i = 0; i < rp_voices_of(entry); i++) {
        rp_entry *voice = rp_voice(entry, i);
        rp_entry_note_voice(entry, i, rp_check_item(setup, &voice->item));
        if (entry->status != REPHASE_OK)
            return REPHASE_OK;
        if (voice != entry)
            RP_TRY(reset(setup, voice));
    }
    entry->fitting_length =
        rp_fitting_length(&setup->geometry, item->frames,
                          rp_has_mixture(item) ? item->length : rp_voice(entry, 0)->item.length);
    entry->first_row = RP_OPEN_END;
    entry->rows = rp_round_up(item->frames, setup->plan.unit) + setup->plan.gap;
    return reset(setup, entry);
}

/* The supply's next entry with sound arguments; others are finished on the way. */
static rp_entry *take(const rp_layout *l) {
    for (rp_entry *entry;
         !rp_run_stopped(l->run) && (entry = l->supply.take(l->run, l->supply.context));) {
        if (entry->status == REPHASE_OK)
            rp_entry_note(entry, prepare(l->run->setup, entry));
        if (entry->status == REPHASE_OK)
            return entry;
        rp_run_finish(l->run, entry);
    }
    return NULL;
}

/* Hold the lock, which it lets go of meanwhile. A supply may have nothing for one thread while
 * another is still finding more, so only a take that no success overlaps or follows is the end. */
static void add_entry(rp_layout *l) {
    const int64_t frames = l->frames;
    l->takers++;
    pthread_mutex_unlock(&l->lock);
    rp_entry *entry = take(l);
    pthread_mutex_lock(&l->lock);
    l->exhausted = !entry && l->frames == frames;
    if (entry) {
        entry->next = NULL;
        entry->previous = l->newest;
        *(l->newest ? &l->newest->next : &l->oldest) = entry;
        l->newest = entry;
        l->to_load = l->to_load ? l->to_load : entry;
        l->to_read = l->to_read ? l->to_read : entry;
        l->rows += entry->rows;
        l->frames += entry->item.frames;
        l->run->admitted += entry->item.frames * rp_voices_of(entry);
    }
    rp_order_add(&l->run->order, &l->takers, -1);
}

void rp_layout_fetch(rp_layout *l, int64_t rows) {
    pthread_mutex_lock(&l->lock);
    while (!l->exhausted && l->rows < rows)
        add_entry(l);
    pthread_mutex_unlock(&l->lock);
}

/* Whether `to_load` holds an entry. Hold the lock. */
static bool await_entry(rp_layout *l) {
    for (bool running = true; running && !l->to_load && (!l->exhausted || l->takers);) {
        if (!l->exhausted) {
            add_entry(l);
            continue;
        }
        pthread_mutex_unlock(&l->lock);
        running = rp_order_await(&l->run->order, &l->takers, 0);
        pthread_mutex_lock(&l->lock);
    }
    return l->to_load != NULL;
}

/* The entry's part of the rows from `first` on. `*cursor` moves on after its last. */
static rp_segment next_segment(rp_entry **cursor, int64_t first, int rows) {
    rp_entry *entry = *cursor;
    const int64_t start = RP_MAX(entry->first_row, first);
    const int64_t end = RP_MIN(entry->first_row + entry->rows, first + rows);
    const bool last = end == entry->first_row + entry->rows;
    if (last)
        *cursor = entry->next;
    return (rp_segment){entry, start - entry->first_row, (int)(end - start), (int)(start - first),
                        last};
}

int rp_layout_extend(rp_layout *l, int room, rp_segment *segments, int *count) {
    const int gap = l->run->setup->plan.gap;
    const int64_t first = l->filled;
    *count = 0;
    if (l->end != RP_OPEN_END)
        return 0;
    pthread_mutex_lock(&l->lock);
    l->filled = RP_CLAMP(gap, first, first + room); /* silence comes before the first item too */
    while (l->filled < first + room && await_entry(l)) {
        rp_entry *entry = l->to_load;
        entry->first_row = RP_MIN(entry->first_row, l->filled);
        if (entry->status != REPHASE_OK) { /* the rest of it would be silence */
            const int64_t rows = RP_MIN(entry->rows, l->filled - entry->first_row + gap);
            l->rows -= entry->rows - rows;
            entry->rows = rows;
        }
        segments[*count] = next_segment(&l->to_load, first, room);
        l->filled += segments[(*count)++].rows;
    }
    if (l->filled < first + room)
        l->end = l->frames ? l->filled : 0;
    pthread_mutex_unlock(&l->lock);
    return (int)(l->filled - first);
}

void rp_layout_find(rp_layout *l, int64_t first, int rows, rp_segment *segments, int *count) {
    pthread_mutex_lock(&l->lock);
    for (*count = 0; l->to_read && l->to_read->first_row < first + rows;) {
        segments[*count] = next_segment(&l->to_read, first, rows);
        if (!segments[(*count)++].last)
            break;
    }
    pthread_mutex_unlock(&l->lock);
}

void rp_layout_finish(rp_layout *l, rp_entry *entry) {
    pthread_mutex_lock(&l->lock);
    *(entry->previous ? &entry->previous->next : &l->oldest) = entry->next;
    *(entry->next ? &entry->next->previous : &l->newest) = entry->previous;
    pthread_mutex_unlock(&l->lock);
    rp_run_finish(l->run, entry);
}

void rp_layout_put_back(rp_layout *l) {
    for (rp_entry *entry; (entry = l->newest);) {
        l->newest = entry->previous;
        l->run->admitted -= entry->item.frames * rp_voices_of(entry);
        rp_run_put_back(l->run, entry);
    }
}
