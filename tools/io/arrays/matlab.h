/* The numeric variables of a MATLAB .mat file, of version 5 to 7. */
#ifndef IO_MATLAB_H
#define IO_MATLAB_H

#include "archive.h"

archive_opener matlab_open;

#endif
