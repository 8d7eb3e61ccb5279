/* NumPy's .npz: a zip archive of .npy files. Members go by their name without ".npy". */
#ifndef IO_NPZ_H
#define IO_NPZ_H

#include "archive.h"
#include "zipped.h"

/* Takes the zip file over. Close the archive whether or not this succeeds. */
bool npz_open(zipped *file, archive **opened);

#endif
