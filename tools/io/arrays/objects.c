/* The advice is chosen by the number of axes, and by names that occur in the pickle's bytes. The
 * pickle is not parsed. */
#include "objects.h"

#include "io/base/output.h"

typedef struct conversion {
    const char *holds;     /* what the file is taken for */
    const char *statement; /* Python that saves the loaded array `a` in a form that is read */
    const char *then;      /* what to do with the result */
} conversion;

/* Whether the pickle has the keys of the scale_stats.npy of Coqui TTS and Mozilla TTS. */
static bool has_coqui_keys(const array *a) {
    enum { SEARCHED_BYTES = 1 << 20 };
    const int64_t size = MIN(a->data.size, SEARCHED_BYTES);
    char *bytes = need(malloc(size));
    const bool found = storage_read(&a->data, 0, size, bytes) &&
                       memmem(bytes, size, "mel_mean", strlen("mel_mean")) &&
                       memmem(bytes, size, "mel_std", strlen("mel_std"));
    free(bytes);
    return found;
}

static conversion conversion_for(const array *a) {
    if (a->rank == 0 && has_coqui_keys(a))
        return (conversion){
            .holds = "Coqui TTS's statistics",
            .statement = "d = a.item(); np.savez('stats.npz', mean=d['mel_mean'], "
                         "std=d['mel_std'])",
            .then = "give --stats stats.npz; for linear bins, take linear_mean and linear_std"};
    if (a->rank == 0)
        return (conversion){.holds = "one object, probably a dict",
                            .statement = "np.savez('plain.npz', **a.item())",
                            .then = "give plain.npz in its place"};
    if (a->rank == 1)
        return (conversion){.holds = "a list, probably of arrays of different sizes",
                            .statement = "np.savez('plain.npz', *a)",
                            .then = "give plain.npz, and choose one as with --key arr_0"};
    return (conversion){.holds = "a table, probably of numbers",
                        .statement = "np.save('plain.npy', a.astype('float32'))",
                        .then = "give plain.npy in its place"};
}

/* Copies `path` as it has to stand between single quotes in Python. */
static void escape_for_python(const char *path, char escaped[MESSAGE_BYTES]) {
    *escaped = 0;
    for (const char *c = path; *c; c++)
        append_text(escaped, "%s%c", *c == '\'' || *c == '\\' ? "\\" : "", *c);
}

bool refuse_objects(const char *path, const array *a) {
    const conversion how = conversion_for(a);
    char name[MESSAGE_BYTES];
    escape_for_python(is_stream(path) ? "FILE" : path, name);
    return FAIL("is a pickled object array that holds %s. If you trust the file, run `import numpy "
                "as np; a = np.load('%s', allow_pickle=True); %s` in Python, and %s",
                how.holds, name, how.statement, how.then);
}
