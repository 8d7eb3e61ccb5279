/* Recognises kinds of file that are not read as arrays, so that a refusal can name the kind and say
 * what to do. It is asked only about files that have none of the signatures in open.c, or that
 * libsndfile has refused. */
#ifndef IO_FOREIGN_H
#define IO_FOREIGN_H

#include "io/base/storage.h"

/* Ends the refusal of a file whose kind is not read. */
#define WHAT_IS_READ                                                                               \
    "rephase reads .npy, .npz, .pt, .safetensors, HDF5, MATLAB, PNG, JPEG and text matrices"

typedef struct foreign_kind {
    const char *name;   /* follows "is", as in "a TIFF picture"; NULL if the kind is not known */
    const char *advice; /* how to get an array from it */
    bool is_sound;      /* it is of a kind that ../audio/ reads */
} foreign_kind;

/* The kind that the file's first bytes show. */
foreign_kind foreign_kind_of(const storage *data);

/* Fails with the name of a known kind, its advice and WHAT_IS_READ. */
bool refuse_foreign(foreign_kind kind);

#endif
