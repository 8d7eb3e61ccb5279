/* Libraries are loaded with RTLD_LOCAL, so their symbols do not mix with those of another copy in
 * the process, such as h5py's. */
#include "loaded.h"

#include "io/base/output.h"

#include <dlfcn.h>
#include <pthread.h>
#include <unistd.h>

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;

void lock_loaded_libraries(void) {
    pthread_mutex_lock(&lock);
}

void unlock_loaded_libraries(void) {
    pthread_mutex_unlock(&lock);
}

/* Stops at the first symbol that is missing, so the last pointer is set only if all are. */
static bool find_symbols(void *library, const char *const *names, int count, void **symbols) {
    for (int i = 0; i < count; i++) {
        symbols[i] = dlsym(library, names[i]);
        if (!symbols[i])
            return false;
    }
    return true;
}

bool load_library(const char *sonames, const char *kind, const char *const *names, int count,
                  void *pointers) {
    void **symbols = (void **)pointers;
    if (symbols[count - 1])
        return true;
    char first_error[MESSAGE_BYTES] = "";
    for (int i = 0; i < count_words(sonames); i++) {
        void *library = dlopen(nth_word(sonames, i), RTLD_NOW | RTLD_LOCAL);
        if (library && find_symbols(library, names, count, symbols))
            return true;
        if (i == 0)
            append_text(first_error, "%s", dlerror());
        if (library)
            dlclose(library);
    }
    return FAIL("is %s, which needs a library that does not load (%s), nor does any other version "
                "that is known to fit: install it, or save the matrix as .npy",
                kind, first_error);
}

bool name_file(const char *path, const storage *data, named_file *file) {
    *file = (named_file){0};
    if (!is_stream(path)) {
        file->name = format_text("%s", path);
        return true;
    }
    FILE *copy = open_named_scratch(&file->name);
    TRY(copy);
    file->is_copy = true;
    const bool copied = storage_copy_to(data, fileno(copy));
    fclose(copy);
    return copied;
}

void drop_name(named_file *file) {
    if (file->is_copy)
        unlink(file->name);
    free(file->name);
}
