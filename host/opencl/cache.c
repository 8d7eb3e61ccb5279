/* An entry is one file, a header and then the bytes, whose name is its key modulo ENTRIES. */
#include "cache.h"

#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

enum {
    ENTRIES = 509,                 /* files at most, so that the folder cannot grow without end */
    LARGEST_ENTRY = 256 << 20,     /* bytes */
    SUFFIX_ROOM = sizeof ".XXXXXX" /* that a temporary file adds to an entry's name */
};

typedef struct entry_header {
    uint64_t key;  /* in full, since many keys share a file's name */
    uint64_t size; /* of the bytes that follow */
    uint64_t hash; /* rp_cache_hash of those, starting from the key */
} entry_header;

uint64_t rp_cache_hash(uint64_t hash, const void *bytes, size_t size) {
    for (size_t at = 0; at < size; at += sizeof hash) {
        uint64_t word = 0;
        memcpy(&word, (const char *)bytes + at, RP_MIN(sizeof word, size - at));
        hash = rp_hash(hash ^ word);
    }
    return rp_hash(hash ^ size);
}

/* Writes the path of a key's file. False if there is no cache, or the path is too long. */
static bool find_entry(uint64_t key, char path[PATH_MAX]) {
    const char *own = secure_getenv("REPHASE_CACHE_DIR");
    const char *caches = secure_getenv("XDG_CACHE_HOME");
    const char *root = secure_getenv("HOME");
    const char *below = "/.cache/rephase";
    if (own) {
        root = own;
        below = "";
    } else if (caches && *caches == '/') { /* the XDG specification has relative paths ignored */
        root = caches;
        below = "/rephase";
    }
    if (!root || !*root)
        return false;
    const int length =
        snprintf(path, PATH_MAX, "%s%s/%03d.program", root, below, (int)(key % ENTRIES));
    return length < PATH_MAX - SUFFIX_ROOM;
}

bool rp_cache_is_on(void) {
    char path[PATH_MAX];
    return find_entry(0, path);
}

/* rp_cache_read, on the entry's open file. */
static unsigned char *read_entry(FILE *file, uint64_t key, size_t *size) {
    struct stat about;
    entry_header header;
    /* A CPU driver runs a program inside this process, so another user's is not trusted. */
    if (fstat(fileno(file), &about) != 0 || about.st_uid != geteuid())
        return NULL;
    if (fread(&header, sizeof header, 1, file) != 1 || header.key != key ||
        header.size > LARGEST_ENTRY)
        return NULL;
    unsigned char *bytes = rp_alloc(header.size, 1);
    if (!bytes || fread(bytes, 1, header.size, file) != header.size ||
        rp_cache_hash(key, bytes, header.size) != header.hash) {
        rp_free(bytes);
        return NULL;
    }
    *size = header.size;
    return bytes;
}

unsigned char *rp_cache_read(uint64_t key, size_t *size) {
    char path[PATH_MAX];
    FILE *file = find_entry(key, path) ? fopen(path, "rbe") : NULL;
    if (!file)
        return NULL;
    unsigned char *bytes = read_entry(file, key, size);
    fclose(file);
    return bytes;
}

/* Creates the folders above a file, for this user alone. `path` is changed only meanwhile. */
static void make_folders(char *path) {
    for (char *slash = strchr(path + 1, '/'); slash; slash = strchr(slash + 1, '/')) {
        *slash = 0;
        mkdir(path, 0700);
        *slash = '/';
    }
}

/* Writes a temporary file and renames it, so that another process never reads half an entry. */
void rp_cache_write(uint64_t key, const unsigned char *bytes, size_t size) {
    char path[PATH_MAX];
    char temporary[PATH_MAX + SUFFIX_ROOM];
    if (size > LARGEST_ENTRY || !find_entry(key, path))
        return;
    const entry_header header = {.key = key, .size = size, .hash = rp_cache_hash(key, bytes, size)};
    make_folders(path);
    snprintf(temporary, sizeof temporary, "%s.XXXXXX", path);
    const int descriptor = mkstemp(temporary);
    if (descriptor < 0)
        return;
    const bool written = write(descriptor, &header, sizeof header) == sizeof header &&
                         write(descriptor, bytes, size) == (ssize_t)size;
    const bool closed = close(descriptor) == 0;
    if (!written || !closed || rename(temporary, path) != 0)
        unlink(temporary);
}
