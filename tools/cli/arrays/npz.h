/* NumPy's .npz: a zip archive of .npy files. */
#ifndef CLI_NPZ_H
#define CLI_NPZ_H

#include "array.h"

/* The member that `analyze` writes the spectrogram to. */
#define MAIN_MEMBER "spectrogram"

typedef struct archive archive;

/* Takes `data` over. Close the archive whether or not this succeeds. */
bool npz_open(storage *data, archive **opened);
void npz_close(archive *z);

/* Members go by their name without ".npy". Free the array whether or not a read succeeds. */
bool npz_has(const archive *z, const char *name);
bool npz_read(const archive *z, const char *name, array *a);
bool npz_matrix(const archive *z, const char *name, matrix *t);
bool npz_read_main(const archive *z, const char *key, array *a);

#endif
