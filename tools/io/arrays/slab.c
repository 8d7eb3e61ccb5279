#include "slab.h"

/* A file that holds row after row needs one read for each, so its slabs are long. */
enum { DIRECT_BYTES = 1 << 18, TRANSPOSED_BYTES = 9 << 19 };

/* Keeps rows of 2^k frames out of each other's cache sets. */
enum { ROW_PADDING = 64 };

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER; /* of all lists, and of `users` */

static bool is_direct(const slab_source *m) {
    return m->frame_stride > m->row_stride;
}

/* A power of two, so that the solver's shares of an item do not straddle slabs. */
static int64_t usual_frames(const slab_source *m) {
    const int64_t most =
        (is_direct(m) ? DIRECT_BYTES : TRANSPOSED_BYTES / m->rows) / m->frame_stride;
    int64_t frames = 1;
    while (2 * frames <= most)
        frames *= 2;
    return frames;
}

static bool fill(const slab_source *m, slab *s) {
    const bool direct = is_direct(m);
    const int64_t reads = direct ? 1 : m->rows;
    const int64_t span = (s->frames - 1) * m->frame_stride + m->item_size +
                         (direct ? (m->rows - 1) * m->row_stride : 0);
    s->row_stride = direct ? m->row_stride : span + ROW_PADDING;
    if (s->room < reads * (span + ROW_PADDING)) {
        free(s->bytes);
        s->bytes = allocate(reads, span + ROW_PADDING);
        s->room = s->bytes ? reads * (span + ROW_PADDING) : 0;
        TRY(s->bytes);
    }
    for (int64_t row = 0; row < reads; row++)
        TRY(storage_read(m->data, m->offset + s->first * m->frame_stride + row * m->row_stride,
                         span, s->bytes + row * s->row_stride));
    return true;
}

/* The link to the slab that holds the frame; else to one that can be used again; else the list's
 * end. The most recent one is spared, since neighbouring reads overlap by a few frames. */
static slab **find(slab **slabs, int64_t frame, bool *holds) {
    slab **idle = NULL;
    slab **link = slabs;
    for (; *link; link = &(*link)->next) {
        *holds = frame >= (*link)->first && frame < (*link)->first + (*link)->frames;
        if (*holds)
            return link;
        if (link != slabs && (*link)->users == 0)
            idle = link;
    }
    return idle ? idle : link;
}

/* Short reads share the slabs of a grid. A long one gets just what it asks for. */
slab *slab_take(const slab_source *source, slab **slabs, int64_t first, int64_t wanted) {
    const int64_t usual = usual_frames(source);
    const bool is_long = 2 * wanted > usual;
    bool holds = false;
    pthread_mutex_lock(&lock);
    slab **link = find(slabs, first, &holds);
    slab *s = *link;
    if (s) {
        *link = s->next;
    } else {
        s = need(calloc(1, sizeof *s));
        pthread_mutex_init(&s->filling, NULL);
    }
    if (!holds) {
        const int64_t parts = (wanted + usual / 2) / usual;
        s->first = is_long ? first : first / usual * usual;
        s->frames = is_long ? (wanted + parts - 1) / parts : MIN(usual, source->frames - s->first);
        s->filled = false;
    }
    s->next = *slabs;
    *slabs = s;
    s->users++;
    pthread_mutex_unlock(&lock);

    pthread_mutex_lock(&s->filling);
    const bool filled = s->filled = s->filled || fill(source, s);
    pthread_mutex_unlock(&s->filling);
    if (!filled)
        slab_release(s);
    return filled ? s : NULL;
}

void slab_release(slab *s) {
    pthread_mutex_lock(&lock);
    s->users--;
    pthread_mutex_unlock(&lock);
}

void slabs_free(slab *slabs) {
    while (slabs) {
        slab *next = slabs->next;
        pthread_mutex_destroy(&slabs->filling);
        free(slabs->bytes);
        free(slabs);
        slabs = next;
    }
}
