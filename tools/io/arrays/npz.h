/* Reads NumPy's .npz as an archive. It is a zip file of .npy files, which may be compressed. The
 * members go by their names without ".npy". npz_write.h writes the format. */
#ifndef IO_NPZ_H
#define IO_NPZ_H

#include "archive.h"
#include "zipped.h"

/* The archive takes `file` over. Close the archive, and not `file`, whether or not this succeeds.
 */
bool npz_open(zipped *file, archive **opened);

#endif
