#include "rounds.h"

#include "group.h"

/* A round ends when this many items of other kinds wait, since the caller may hold files open. */
enum { MOST_HELD = 64 };

typedef struct rounds {
    const rp_setup *setup;
    const rp_caller *source;
    rp_kind kind; /* of this round */
    int members;
    pthread_mutex_t lock;
    rp_entry *held, **end; /* a list, in the order of arrival */
    int64_t others;        /* held entries that are not for this round */
    bool out_of_memory;
} rounds;

/* A failed entry needs no plan. */
static bool fits(const rounds *r, const rp_entry *entry) {
    return entry->status != REPHASE_OK ||
           ((rp_kind)entry->kind == r->kind && entry->member_count == r->members);
}

/* Takes one more item from the caller, and holds it or its parts. */
static bool fetch(rounds *r) {
    rp_entry *entry = rp_alloc(1, sizeof *entry);
    if (entry)
        rephase_item_init(&entry->item, sizeof entry->item);
    if (entry && !r->source->next(r->source->context, entry)) {
        rp_free(entry);
        return false;
    }
    rp_entry *parts =
        entry && entry->status == REPHASE_OK ? rp_group_resolve(r->setup, entry) : entry;
    pthread_mutex_lock(&r->lock);
    r->out_of_memory |= !entry;
    for (*r->end = parts; *r->end; r->end = &(*r->end)->next)
        r->others += !fits(r, *r->end);
    pthread_mutex_unlock(&r->lock);
    return entry != NULL;
}

static rp_entry *next(void *context) {
    rounds *r = context;
    for (bool more = true;; more = fetch(r)) {
        pthread_mutex_lock(&r->lock);
        rp_entry **link = &r->held;
        while (*link && !fits(r, *link))
            link = &(*link)->next;
        rp_entry *entry = *link;
        if (entry && !(*link = entry->next))
            r->end = link;
        const bool full = r->others >= MOST_HELD;
        pthread_mutex_unlock(&r->lock);
        if (entry || full || !more)
            return entry;
    }
}

static void done(void *context, rp_entry *entry) {
    const rounds *r = context;
    rp_entry *whole = rp_group_finish(entry);
    if (whole)
        r->source->done(r->source->context, whole);
    if (whole && whole != entry)
        rp_entry_free(whole);
}

rephase_status rp_run_rounds(rp_scheduler *scheduler, const rp_caller *source,
                             rephase_profile *profile) {
    rounds r = {.setup = scheduler->setup, .source = source, .lock = PTHREAD_MUTEX_INITIALIZER};
    rp_source round = {.next = next, .done = done, .context = &r};
    rephase_status status = REPHASE_OK;
    r.end = &r.held;
    while (status == REPHASE_OK && !r.out_of_memory && (r.held || fetch(&r))) {
        if (r.held->status == REPHASE_OK) {
            r.kind = r.held->kind;
            r.members = round.members = r.held->member_count;
        }
        r.others = 0;
        for (const rp_entry *entry = r.held; entry; entry = entry->next)
            r.others += !fits(&r, entry);
        const int voices = RP_MAX(r.members, 1);
        round.items = (source->items + voices - 1) / voices;
        round.frames = source->frames / voices;
        status = rp_scheduler_run(scheduler, r.kind, &round, profile);
    }
    if (status == REPHASE_OK && r.out_of_memory)
        status = RP_NO_MEMORY();
    char message[RP_MESSAGE_SIZE];
    memcpy(message, rephase_last_error(), sizeof message);
    for (rp_entry *entry; (entry = r.held);) {
        r.held = entry->next;
        rp_entry_note(entry, RP_FAIL(status, "%s", message));
        done(&r, entry);
        rp_entry_free(entry);
    }
    return status == REPHASE_OK ? status : RP_FAIL(status, "%s", message);
}
