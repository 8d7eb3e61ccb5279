#include "archive.h"

enum { MOST_SEARCHED = 256, MOST_LISTED = 12 };

bool archive_add(archive *z, char *name) {
    z->names = (char **)grow((void *)z->names, z->count, sizeof *z->names);
    z->names[z->count++] = name;
    return z->count <= MAX_MEMBERS || FAIL("is past the limit of %d members", MAX_MEMBERS);
}

void archive_close(archive *z) {
    if (!z)
        return;
    z->close(z);
    for (int i = 0; i < z->count; i++)
        free(z->names[i]);
    free((void *)z->names);
    free(z);
}

/* HDF5's names may start with a slash. */
static int locate(const archive *z, const char *name) {
    for (int i = 0; i < z->count; i++)
        if (strcmp(z->names[i], name) == 0 || (*name == '/' && strcmp(z->names[i], name + 1) == 0))
            return i;
    return -1;
}

bool archive_has(const archive *z, const char *name) {
    return locate(z, name) >= 0;
}

static bool refuse(const archive *z, const char *problem, const char *key) {
    char names[LINE] = "";
    for (int i = 0; i < MIN(z->count, MOST_LISTED); i++)
        append_text(names, "%s%.200s", i ? ", " : "", z->names[i]);
    return FAIL("%s%s: choose one of [%s] with --key", problem, key, names);
}

bool archive_read(archive *z, const char *name, array *a) {
    const int index = locate(z, name);
    *a = (array){0};
    return index >= 0 ? z->read(z, index, false, a) : refuse(z, "has no array named ", name);
}

bool archive_matrix(archive *z, const char *name, matrix *t) {
    array a;
    const bool read = archive_read(z, name, &a) && matrix_from(&a, t);
    array_free(&a);
    return read;
}

/* MATLAB gives two axes to scalars and vectors too, so those count only if there is no other. */
bool archive_read_main(archive *z, const char *key, array *a) {
    int chosen[2] = {0};
    int found[2] = {0};
    if (key || archive_has(z, MAIN_MEMBER))
        return archive_read(z, key ? key : MAIN_MEMBER, a);
    for (int i = 0; z->count > 1 && i < MIN(z->count, MOST_SEARCHED); i++) {
        *a = (array){0};
        if (z->read(z, i, true, a) && a->rank >= 2) {
            const bool is_wide = MIN(a->shape[a->rank - 1], a->shape[a->rank - 2]) > 1;
            chosen[is_wide] = i;
            found[is_wide]++;
        }
    }
    const bool has_wide = found[1] > 0;
    *a = (array){0};
    if (z->count == 0)
        return FAIL("is an empty archive: it holds no array");
    if (z->count > 1 && (found[has_wide] != 1 || z->count > MOST_SEARCHED))
        return refuse(z, "holds several arrays", "");
    return z->read(z, chosen[has_wide], false, a);
}
