/* The cache is a list, with the most recently taken slab first. It grows only if no slab is free to
 * be used again, so it has at most one more than there are threads that read at once.
 *
 * Two locks keep it safe. `list_lock` guards the links, and each slab's range and count of users.
 * A slab gets a new range only while it has no user. Its own lock `filling` guards the reading of
 * its bytes: the first user to get it reads them, and the others wait and find them there. No
 * thread holds both locks, so a slow read holds up only those that need that slab. */
#include "slab.h"

#include <assert.h>

/* The most bytes in a slab of the usual length. A file that holds row after row needs one read for
 * each row, so its slabs are long. Its limit lies a little above 4 MiB. That matters since a slab's
 * length is rounded down to a power of two and spectra often have 2^k + 1 rows: 513 rows of float32
 * get 2048 frames, where 4 MiB would give them 1024. */
enum { BYTES_IF_BY_FRAMES = 256 << 10, BYTES_IF_BY_ROWS = 4608 << 10 };

/* Bytes between a slab's rows. Without them, rows of 2^k frames would all fall into the same sets
 * of the processor's cache. */
enum { ROW_PADDING = 64 };

static pthread_mutex_t list_lock = PTHREAD_MUTEX_INITIALIZER; /* one for all lists */

/* Whether the file holds frame after frame, and not row after row. */
static bool is_stored_by_frames(const slab_source *source) {
    return source->frame_stride > source->row_stride;
}

/* A slab's usual number of frames. It is a power of two, so that the parts in which the solver
 * reads an item do not straddle slabs. */
static int64_t usual_frames(const slab_source *source) {
    assert(source->frame_stride > 0 && source->row_stride > 0);
    const int64_t bytes_per_read =
        is_stored_by_frames(source) ? BYTES_IF_BY_FRAMES : BYTES_IF_BY_ROWS / source->rows;
    const int64_t most = bytes_per_read / source->frame_stride;
    int64_t frames = 1;
    while (2 * frames <= most)
        frames *= 2;
    return frames;
}

/* Reads the slab's range from the file: in one read if that holds frame after frame, and else in
 * one for each row. The caller holds s->filling. */
static bool fill(const slab_source *source, slab *s) {
    int64_t reads = 1;
    int64_t read_bytes = (s->frames - 1) * source->frame_stride + source->item_size;
    if (is_stored_by_frames(source)) {
        read_bytes += (source->rows - 1) * source->row_stride;
        s->row_stride = source->row_stride;
    } else {
        reads = source->rows;
        s->row_stride = read_bytes + ROW_PADDING;
    }
    const int64_t needed = reads * (read_bytes + ROW_PADDING);
    if (s->room < needed) {
        free(s->bytes);
        s->bytes = allocate(reads, read_bytes + ROW_PADDING);
        s->room = s->bytes ? needed : 0;
        TRY(s->bytes);
    }
    const int64_t start = source->offset + s->first * source->frame_stride;
    for (int64_t row = 0; row < reads; row++)
        TRY(storage_read(source->data, start + row * source->row_stride, read_bytes,
                         s->bytes + row * s->row_stride));
    return true;
}

static bool holds_frame(const slab *s, const slab_source *source, int64_t frame) {
    return s->offset == source->offset && frame >= s->first && frame < s->first + s->frames;
}

/* Unlinks and returns the slab that holds `frame`; else the oldest one without a user; else NULL.
 * The most recent slab is never used again for other frames, since neighbouring reads overlap by a
 * few frames and may yet need it. The caller holds list_lock. */
static slab *unlink_best(slab **slabs, const slab_source *source, int64_t frame) {
    slab **best = NULL;
    for (slab **link = slabs; *link; link = &(*link)->next) {
        if (holds_frame(*link, source, frame)) {
            best = link;
            break;
        }
        if (link != slabs && (*link)->users == 0)
            best = link;
    }
    if (!best)
        return NULL;
    slab *s = *best;
    *best = s->next;
    return s;
}

/* Gives an unused slab a range that includes frame `first`. The caller holds list_lock. */
static void assign_range(const slab_source *source, slab *s, int64_t first, int64_t wanted) {
    assert(s->users == 0);
    const int64_t usual = usual_frames(source);
    if (2 * wanted > usual) {
        /* A long request gets just what it asks for, in equal parts of about the usual length. */
        const int64_t parts = (wanted + usual / 2) / usual;
        s->first = first;
        s->frames = (wanted + parts - 1) / parts;
    } else {
        /* Short requests share slabs, which start at multiples of the usual length. */
        s->first = first / usual * usual;
        s->frames = MIN(usual, source->frames - s->first);
    }
    s->offset = source->offset;
    s->filled = false;
    assert(holds_frame(s, source, first) && s->first + s->frames <= source->frames);
}

slab *slab_take(const slab_source *source, slab **slabs, int64_t first, int64_t wanted) {
    pthread_mutex_lock(&list_lock);
    slab *s = unlink_best(slabs, source, first);
    if (!s) {
        s = need(calloc(1, sizeof *s));
        pthread_mutex_init(&s->filling, NULL);
    }
    if (!holds_frame(s, source, first))
        assign_range(source, s, first, wanted);
    s->next = *slabs;
    *slabs = s;
    s->users++;
    pthread_mutex_unlock(&list_lock);

    pthread_mutex_lock(&s->filling);
    if (!s->filled)
        s->filled = fill(source, s);
    const bool filled = s->filled;
    pthread_mutex_unlock(&s->filling);
    if (!filled) {
        slab_release(s);
        return NULL;
    }
    return s;
}

void slab_release(slab *s) {
    pthread_mutex_lock(&list_lock);
    assert(s->users > 0);
    s->users--;
    pthread_mutex_unlock(&list_lock);
}

void slabs_free(slab *slabs) {
    while (slabs) {
        slab *next = slabs->next;
        assert(slabs->users == 0);
        pthread_mutex_destroy(&slabs->filling);
        free(slabs->bytes);
        free(slabs);
        slabs = next;
    }
}
