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

bool load_library(const char *soname, const char *kind, const char *const *names, int count,
                  void *pointers) {
    void **to = (void **)pointers;
    if (to[count - 1])
        return true;
    void *library = dlopen(soname, RTLD_NOW | RTLD_LOCAL);
    for (int i = 0; library && i < count && (to[i] = dlsym(library, names[i])); i++)
        continue;
    return to[count - 1] || FAIL("is %s, which needs a library that does not load (%s): install "
                                 "it, or save the matrix as .npy",
                                 kind, dlerror());
}

bool name_file(const char *path, const storage *data, named_file *file) {
    *file = (named_file){.name = is_stream(path) ? NULL : format_text("%s", path)};
    if (file->name)
        return true;
    FILE *copy = open_named_scratch(&file->name);
    file->is_copy = copy != NULL;
    const bool copied = copy && storage_copy_to(data, fileno(copy));
    if (copy)
        fclose(copy);
    return copied;
}

void drop_name(named_file *file) {
    if (file->is_copy)
        unlink(file->name);
    free(file->name);
}
