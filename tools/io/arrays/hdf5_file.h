/* Reads an HDF5 file as an archive, through libhdf5. The members are its datasets, under their
 * paths, such as "group/mel". MATLAB's .mat files of version 7.3 are HDF5 too, and come here.
 *
 * Soft links are not listed, so that no dataset counts twice, and nor are names past a limit. Both
 * are found when they are asked for by name. */
#ifndef IO_HDF5_FILE_H
#define IO_HDF5_FILE_H

#include "archive.h"

/* Fails with advice if this build has no libhdf5, or if that does not load. */
archive_opener hdf5_open;

#endif
