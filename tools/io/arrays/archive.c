/* Names are searched one by one. The main member is chosen from the members' headers alone. */
#include "archive.h"

enum {
    MOST_SEARCHED = 256, /* with more members than this, the user has to name one */
    MOST_LISTED = 12     /* names in an error message */
};

bool archive_add(archive *self, char *name) {
    self->names = (char **)grow((void *)self->names, self->count, sizeof *self->names);
    self->names[self->count++] = name;
    return self->count <= MAX_MEMBERS || FAIL("is past the limit of %d members", MAX_MEMBERS);
}

void archive_close(archive *self) {
    if (!self)
        return;
    self->close(self);
    for (int i = 0; i < self->count; i++)
        free(self->names[i]);
    free((void *)self->names);
    free(self);
}

/* The index of the member `name`, or -1. */
static int find_member(const archive *self, const char *name) {
    const char *without_slash = *name == '/' ? name + 1 : name;
    for (int i = 0; i < self->count; i++)
        if (strcmp(self->names[i], name) == 0 || strcmp(self->names[i], without_slash) == 0)
            return i;
    return -1;
}

static lookup find_unlisted(const archive *self, const char *name) {
    return self->find_unlisted ? self->find_unlisted(self, name) : LOOKUP_ABSENT;
}

bool archive_has(const archive *self, const char *name) {
    return find_member(self, name) >= 0 || find_unlisted(self, name) == LOOKUP_FOUND;
}

/* Fails with `problem`, followed by `key` and the names to choose from. statistics.c recognises
 * this error by its "--key". */
static bool ask_for_key(const archive *self, const char *problem, const char *key) {
    char names[MESSAGE_BYTES] = "";
    for (int i = 0; i < MIN(self->count, MOST_LISTED); i++)
        append_text(names, "%s%.200s", i ? ", " : "", self->names[i]);
    return FAIL("%s%s: choose one of [%s] with --key", problem, key, names);
}

bool archive_read(archive *self, const char *name, array *a) {
    const int index = find_member(self, name);
    *a = (array){0};
    if (index >= 0)
        return self->read(self, index, false, a);
    const lookup found = find_unlisted(self, name);
    if (found == LOOKUP_ABSENT)
        return ask_for_key(self, "has no array named ", name);
    return found == LOOKUP_FOUND && self->read_unlisted(self, name, a);
}

bool archive_matrix(archive *self, const char *name, matrix *m) {
    array a;
    const bool read = archive_read(self, name, &a) && matrix_from(&a, m);
    array_free(&a);
    return read;
}

/* Rules 4 and 5 of archive_read_main: the member's index, or -1 if they leave none or several.
 * There are two rules because MATLAB gives two axes to scalars and vectors too. A member whose
 * header cannot be read is passed over. */
static int find_only_matrix(archive *self) {
    int matrices = 0;
    int last_matrix = -1;
    int vectors = 0; /* with two or more axes, but of length 1 or 0 along one of the last two */
    int last_vector = -1;
    for (int i = 0; i < self->count; i++) {
        array header = {0};
        if (!self->read(self, i, true, &header) || header.rank < 2)
            continue;
        if (header.shape[header.rank - 1] > 1 && header.shape[header.rank - 2] > 1) {
            matrices++;
            last_matrix = i;
        } else {
            vectors++;
            last_vector = i;
        }
    }
    if (matrices > 0)
        return matrices == 1 ? last_matrix : -1;
    return vectors == 1 ? last_vector : -1;
}

bool archive_read_main(archive *self, const char *key, array *a) {
    if (key)
        return archive_read(self, key, a);
    if (archive_has(self, MAIN_MEMBER))
        return archive_read(self, MAIN_MEMBER, a);
    *a = (array){0};
    if (self->count == 0)
        return FAIL("is an empty archive: it holds no array");
    if (self->count == 1)
        return self->read(self, 0, false, a);
    const int index = self->count <= MOST_SEARCHED ? find_only_matrix(self) : -1;
    if (index < 0)
        return ask_for_key(self, "holds several arrays", "");
    return self->read(self, index, false, a);
}
