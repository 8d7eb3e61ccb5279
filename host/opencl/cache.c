#include "cache.h"

#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

/* A key has one of this many files, so the folder cannot grow without end. */
enum { ENTRIES = 509, LARGEST_ENTRY = 256 << 20 };

typedef struct header {
    uint64_t key, size, hash; /* the last two are of the bytes that follow */
} header;

uint64_t rp_cache_hash(uint64_t hash, const void *bytes, size_t size) {
    for (size_t at = 0; at < size; at += sizeof hash) {
        uint64_t word = 0;
        memcpy(&word, (const char *)bytes + at, RP_MIN(sizeof word, size - at));
        hash = rp_hash(hash ^ word);
    }
    return rp_hash(hash ^ size);
}

/* As in the XDG Base Directory Specification, which has relative paths ignored. */
static bool find_entry(uint64_t key, char path[PATH_MAX]) {
    const char *own = secure_getenv("REPHASE_CACHE_DIR");
    const char *caches = secure_getenv("XDG_CACHE_HOME");
    const char *home = secure_getenv("HOME");
    const bool has_caches = caches && *caches == '/';
    const char *root = own ? own : has_caches ? caches : home;
    const char *below = own ? "" : has_caches ? "/rephase" : "/.cache/rephase";
    return root && *root &&
           snprintf(path, PATH_MAX, "%s%s/%03d.program", root, below, (int)(key % ENTRIES)) <
               PATH_MAX - 8;
}

bool rp_cache_is_on(void) {
    char path[PATH_MAX];
    return find_entry(0, path);
}

unsigned char *rp_cache_read(uint64_t key, size_t *size) {
    char path[PATH_MAX];
    struct stat about;
    header h;
    FILE *file = find_entry(key, path) ? fopen(path, "rbe") : NULL;
    if (!file)
        return NULL;
    /* A CPU driver runs a program as our own code, so another user's is not taken. */
    const bool ours = fstat(fileno(file), &about) == 0 && about.st_uid == geteuid();
    unsigned char *bytes =
        ours && fread(&h, sizeof h, 1, file) == 1 && h.key == key && h.size <= LARGEST_ENTRY
            ? rp_alloc(h.size, 1)
            : NULL;
    const bool whole = bytes && fread(bytes, 1, h.size, file) == h.size &&
                       rp_cache_hash(key, bytes, h.size) == h.hash;
    fclose(file);
    if (whole)
        *size = h.size;
    else
        rp_free(bytes);
    return whole ? bytes : NULL;
}

/* By a rename, since other processes may be reading it. */
void rp_cache_write(uint64_t key, const unsigned char *bytes, size_t size) {
    char path[PATH_MAX];
    char temporary[PATH_MAX + 8];
    const header h = {key, size, rp_cache_hash(key, bytes, size)};
    if (size > LARGEST_ENTRY || !find_entry(key, path))
        return;
    for (char *slash = strchr(path + 1, '/'); slash; slash = strchr(slash + 1, '/')) {
        *slash = 0;
        mkdir(path, 0700);
        *slash = '/';
    }
    snprintf(temporary, sizeof temporary, "%s.XXXXXX", path);
    const int descriptor = mkstemp(temporary);
    if (descriptor < 0)
        return;
    const bool written = write(descriptor, &h, sizeof h) == sizeof h &&
                         write(descriptor, bytes, size) == (ssize_t)size;
    if (close(descriptor) != 0 || !written || rename(temporary, path) != 0)
        unlink(temporary);
}
