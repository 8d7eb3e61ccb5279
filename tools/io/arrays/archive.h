/* A file of several named arrays, its members, whatever the container: .npz, .pt, .safetensors,
 * HDF5 or MATLAB. A container's parser lists the members' names and reads one by its index. This
 * module finds members by name, and chooses one if the user named none. */
#ifndef IO_ARCHIVE_H
#define IO_ARCHIVE_H

#include "array.h"

/* The member that `rephase analyze` writes the spectrogram to. */
#define MAIN_MEMBER "spectrogram"

enum { MAX_MEMBERS = 1 << 20 };

/* What came of looking for a name that an archive does not list. */
typedef enum lookup {
    LOOKUP_ABSENT,     /* no array has that name */
    LOOKUP_UNREADABLE, /* something has, but cannot be read; the error says why */
    LOOKUP_FOUND
} lookup;

/* A container's own struct starts with this one, so its functions can cast `self` to their type.
 * That struct comes from malloc, and archive_close frees it. */
typedef struct archive {
    /* Fills in the zeroed `a` from member `index`. The array owns its bytes, and may outlive the
     * archive. With `header_only`, it need set only the rank and the shape, and leaves nothing in
     * `a` to free. */
    bool (*read)(struct archive *self, int index, bool header_only, array *a);
    /* Both NULL, unless the container can find arrays under names that it does not list, as HDF5
     * does with its soft links. The second is like `read`, for a name that the first has found. */
    lookup (*find_unlisted)(const struct archive *self, const char *name);
    bool (*read_unlisted)(struct archive *self, const char *name, array *a);
    /* Frees all that the container holds, except for its struct and the names. */
    void (*close)(struct archive *self);
    char **names; /* [count], added by archive_add */
    int count;
} archive;

/* Opens a container and lists its members. `data` holds the bytes of the file `path`. The opener
 * may take them over, and then leaves `*data` zeroed. A failure may come before or after `*opened`
 * is set, so start with it NULL, and close it whether or not this succeeds. */
typedef bool archive_opener(const char *path, storage *data, archive **opened);

/* Takes NULL too. */
void archive_close(archive *self);

/* For openers: appends a member. It takes over `name`, which comes from malloc, even if it fails
 * because there are more than MAX_MEMBERS. */
bool archive_add(archive *self, char *name);

/* Here and below, a name may have an extra slash in front, as HDF5's paths are often written. */
bool archive_has(const archive *self, const char *name);

/* Reads the member `name`. If there is none, the error lists the members and names --key. Call
 * array_free whether or not this succeeds. */
bool archive_read(archive *self, const char *name, array *a);

/* Reads the member `name` whole, as matrix_from does. `m` must start zeroed. Free m->values
 * whether or not this succeeds. */
bool archive_matrix(archive *self, const char *name, matrix *m);

/* Reads the member that holds the spectrogram. That is the first of these that applies:
 *
 * 1. `key`, unless it is NULL;
 * 2. MAIN_MEMBER;
 * 3. the only member;
 * 4. the only member whose last two axes are both longer than 1;
 * 5. if there is no such member, the only one with two or more axes.
 *
 * Rules 4 and 5 read every member's header, and are skipped if there are more than 256 members
 * (MOST_SEARCHED). If no rule applies, the error lists the members and names --key. Call array_free
 * whether or not this succeeds. */
bool archive_read_main(archive *self, const char *key, array *a);

#endif
