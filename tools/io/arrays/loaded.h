/* What hdf5_file.c and matlab.c share. libhdf5 and libmatio bring dozens of other libraries with
 * them, so they are not linked, but loaded with dlopen once a file needs them. Both serve only one
 * thread at a time, and open files only by name. */
#ifndef IO_LOADED_H
#define IO_LOADED_H

#include "io/base/storage.h"

/* A user lists the functions and variables that it needs once, and expands that list twice:
 *
 *     #define SYMBOLS(f) f(Mat_Open) f(Mat_Close)
 *     static struct { SYMBOLS(DECLARE_SYMBOL) } mat;              a pointer to each
 *     static const char *const names[] = {SYMBOLS(NAME_SYMBOL)};  their names, in the same order
 *
 * After load_library, it calls mat.Mat_Open(...). */
#define DECLARE_SYMBOL(name) __typeof__(name) *(name);
#define NAME_SYMBOL(name) #name,

/* Loads a library for good, and fills `pointers`, a struct of `count` pointers that starts zeroed,
 * with the symbols `names`. It takes the first of `sonames`, a word list, that loads and has them
 * all. After one success it does nothing more. `kind` names the file in the error, as in "an HDF5
 * file". The caller holds the lock. */
bool load_library(const char *sonames, const char *kind, const char *const *names, int count,
                  void *pointers);

/* Hold this lock around every call into either library. It is one for both, since libmatio itself
 * uses libhdf5. It is not recursive. */
void lock_loaded_libraries(void);
void unlock_loaded_libraries(void);

/* A path under which a library can open an input. */
typedef struct named_file {
    char *name;   /* owned */
    bool is_copy; /* it is a scratch file, which drop_name removes */
} named_file;

/* Gives `path` itself, or if that is a pipe, a scratch file with a copy of its bytes `data`. */
bool name_file(const char *path, const storage *data, named_file *file);

/* Call this whether or not name_file succeeded, as soon as the library has opened the file. A copy
 * then lasts until the library closes it. A zeroed struct is fine too. */
void drop_name(named_file *file);

#endif
