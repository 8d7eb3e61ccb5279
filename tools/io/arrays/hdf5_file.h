/* HDF5's datasets, by their paths. MATLAB's files of version 7.3 are HDF5 too. */
#ifndef IO_HDF5_FILE_H
#define IO_HDF5_FILE_H

#include "archive.h"

archive_opener hdf5_open;

#endif
