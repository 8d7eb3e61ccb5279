/* libhdf5 and libmatio bring dozens of others with them, so they are loaded only once a file needs
 * them. They open files by name, and serve one thread at a time. */
#ifndef IO_LOADED_H
#define IO_LOADED_H

#include "io/base/storage.h"

/* Declares a pointer to a library's function or variable, and lists it for load_library. */
#define DECLARE_SYMBOL(name) __typeof__(name) *(name);
#define NAME_SYMBOL(name) #name,

/* Fills a struct of `count` pointers, unless that is done. Call it under the lock. */
bool load_library(const char *soname, const char *kind, const char *const *names, int count,
                  void *pointers);

void lock_loaded_libraries(void);
void unlock_loaded_libraries(void);

/* A name for the data, which may have come through a pipe. */
typedef struct named_file {
    char *name;
    bool is_copy;
} named_file;

/* Drop it whether or not this succeeds, as soon as the file is open. */
bool name_file(const char *path, const storage *data, named_file *file);
void drop_name(named_file *file);

#endif
