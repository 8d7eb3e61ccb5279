/* Reads a MATLAB .mat file of version 5 to 7 as an archive, through libmatio. The members are its
 * full numeric variables; those inside structs and cells are not found. Version 7.3 is another
 * format, which hdf5_file.h reads. */
#ifndef IO_MATLAB_H
#define IO_MATLAB_H

#include "archive.h"

/* Fails with advice if this build has no libmatio, or if that does not load. */
archive_opener matlab_open;

#endif
