/* The sorter stands between the caller and the scheduler: it draws from an rp_caller, and is itself
 * the rp_source of each round. */
#include "rounds.h"

#include "schedule/item.h"

/* A round ends when this many entries of other kinds wait, since the caller may hold files open. */
enum { MOST_HELD = 64 };

typedef struct sorter {
    const rephase_solver *solver;
    const rp_caller *caller;
    /* What the current round takes. These change only between rounds, when no worker runs. */
    rp_kind kind;
    int member_count;

    pthread_mutex_t lock;   /* guards the rest */
    rp_entry *held;         /* fetched but not yet given out: a list in the order of arrival */
    rp_entry **tail;        /* the NULL link that ends that list */
    int64_t held_for_later; /* those in the list that are not for this round */
    bool out_of_memory;
} sorter;

/* An entry that has failed already needs no plan, so any round may report it. */
static bool is_for_this_round(const sorter *s, const rp_entry *entry) {
    return entry->status != REPHASE_OK ||
           (entry->kind == s->kind && entry->member_count == s->member_count);
}

/* Appends a list of entries to those that are held. */
static void hold(sorter *s, rp_entry *entries) {
    pthread_mutex_lock(&s->lock);
    *s->tail = entries;
    for (rp_entry *entry = entries; entry; entry = entry->next) {
        if (!is_for_this_round(s, entry))
            s->held_for_later++;
        s->tail = &entry->next;
    }
    pthread_mutex_unlock(&s->lock);
}

/* Takes one more item from the caller, and holds it or its parts. False if there is none. The lock
 * is free meanwhile, so that several workers can open files at once. */
static bool fetch(sorter *s) {
    rp_entry *entry = rp_alloc(1, sizeof *entry);
    if (!entry) {
        pthread_mutex_lock(&s->lock);
        s->out_of_memory = true;
        pthread_mutex_unlock(&s->lock);
        return false;
    }
    rephase_item_init(&entry->item, sizeof entry->item);
    if (!s->caller->next(s->caller->context, entry)) {
        rp_free(entry);
        return false;
    }
    if (entry->status == REPHASE_OK)
        entry = rp_group_resolve(&s->solver->inner->setup, entry);
    hold(s, entry);
    return true;
}

/* Unlinks the first held entry that is for this round, or returns NULL. Hold the lock. */
static rp_entry *take_held(sorter *s) {
    rp_entry **link = &s->held;
    while (*link && !is_for_this_round(s, *link))
        link = &(*link)->next;
    rp_entry *entry = *link;
    if (!entry)
        return NULL;
    *link = entry->next;
    if (!entry->next)
        s->tail = link;
    return entry;
}

/* rp_source.next: fetches until an entry for this round turns up, or the round has to end. */
static rp_entry *next_of_round(void *context) {
    sorter *s = context;
    bool caller_has_more = true;
    for (;;) {
        pthread_mutex_lock(&s->lock);
        rp_entry *entry = take_held(s);
        const bool holds_enough = s->held_for_later >= MOST_HELD;
        pthread_mutex_unlock(&s->lock);
        if (entry || holds_enough || !caller_has_more)
            return entry;
        caller_has_more = fetch(s);
    }
}

/* Sets the `misfit` of an entry that was solved, from its first channel alone. Magnitudes that come
 * with a phase or a mixture are usually masked, which gives them a texture of their own, so they
 * are not checked. */
static void check_fit(const rephase_solver *solver, rp_entry *entry) {
    const rp_entry *channel = rp_channel(entry, 0);
    if (rp_has_phase(&channel->item) || rp_has_mixture(&entry->item))
        return;
    rephase_item sound = channel->item; /* without the padding at its end */
    while (sound.frames > 0 && rp_is_padding(channel, sound.frames - 1))
        sound.frames--;
    if (sound.frames == 0)
        return;
    rephase_misfit misfit = REPHASE_MISFIT_NONE;
    const rephase_status status =
        rp_find_misfit(&solver->screen, &sound, entry->loud_frame, &misfit);
    rp_entry_note_channel(entry, 0, status);
    entry->item.misfit = misfit;
}

/* rp_source.done: the caller hears of an item once all its parts have ended. The run frees `entry`,
 * but knows nothing of its parent. */
static void finish_entry(void *context, rp_entry *entry) {
    const sorter *s = context;
    if (entry->status == REPHASE_OK) {
        check_fit(s->solver, entry);
        for (int i = 0; i < rp_channel_count(entry); i++)
            entry->item.padded_frames =
                RP_MAX(entry->item.padded_frames, rp_channel(entry, i)->padded_frames);
    }
    rp_entry *whole = rp_group_finish(entry);
    if (!whole)
        return;
    s->caller->done(s->caller->context, whole);
    if (whole != entry)
        rp_entry_free(whole);
}

/* Makes the round that of the entry which has waited longest, and describes it in `source`. */
static void begin_round(sorter *s, rp_source *source) {
    if (s->held->status == REPHASE_OK) {
        s->kind = s->held->kind;
        s->member_count = s->held->member_count;
    }
    s->held_for_later = 0;
    for (const rp_entry *entry = s->held; entry; entry = entry->next)
        if (!is_for_this_round(s, entry))
            s->held_for_later++;
    /* The caller's totals count each channel, and the scheduler's each entry. */
    const int channels = RP_MAX(s->member_count, 1);
    source->members = s->member_count;
    source->items = (s->caller->items + channels - 1) / channels;
    source->frames = s->caller->frames / channels;
}

/* Ends the entries that are still held with the run's failure, whose message is this thread's. The
 * caller's `done` may overwrite that message, so it is put back. */
static rephase_status fail_held(sorter *s, rephase_status status) {
    char message[RP_MESSAGE_SIZE];
    memcpy(message, rephase_last_error(), sizeof message);
    while (s->held) {
        rp_entry *entry = s->held;
        s->held = entry->next;
        rp_entry_note(entry, RP_FAIL(status, "%s", message));
        finish_entry(s, entry);
        rp_entry_free(entry);
    }
    return RP_FAIL(status, "%s", message);
}

rephase_status rp_run_rounds(rephase_solver *solver, const rp_caller *caller,
                             rephase_profile *profile) {
    sorter s = {.solver = solver, .caller = caller, .lock = PTHREAD_MUTEX_INITIALIZER};
    s.tail = &s.held;
    rp_source source = {.next = next_of_round, .done = finish_entry, .context = &s};
    while (!s.out_of_memory && (s.held || fetch(&s))) {
        begin_round(&s, &source);
        const rephase_status status =
            rp_scheduler_run(&solver->inner->scheduler, s.kind, &source, profile);
        if (status != REPHASE_OK)
            return fail_held(&s, status);
    }
    return s.out_of_memory ? fail_held(&s, RP_NO_MEMORY()) : REPHASE_OK;
}
