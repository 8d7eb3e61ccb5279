/* NumPy's .npy, versions 1.0 to 3.0. */
#ifndef IO_NPY_H
#define IO_NPY_H

#include "array.h"

/* Fills in `a` from the bytes in a->data. */
bool npy_parse(array *a);

/* Writes a version 1.0 header for the NumPy type "f4", "c8", ..., and returns its length. */
enum { NPY_HEADER_ROOM = 320 };
int npy_header(char header[NPY_HEADER_ROOM], const char *type, bool fortran_order, int rank,
               const int64_t *shape);

#endif
