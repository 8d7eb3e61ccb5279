/* NumPy's .npy, versions 1.0 to 3.0: reads such a file, and writes the header of one. npz.c and
 * npz_write.c use it for their members. The format (numpy.lib.format) is:
 *
 *     offset 0    NPY_MAGIC
 *     6, 7        the major and the minor version, a byte each
 *     8           the length of the dict, little-endian: 2 bytes in version 1, else 4
 *     10 or 12    a Python dict as text, padded with spaces and ended by a newline:
 *                 {'descr': '<f4', 'fortran_order': False, 'shape': (513, 200), }
 *     then        the elements, without gaps
 *
 * All before the elements is the header. 'descr' is the byte order ('<' little, '>' big, '|' or '='
 * this machine's), the kind as in array.h, and an element's size in bytes, or for text in
 * characters. */
#ifndef IO_NPY_H
#define IO_NPY_H

#include "array.h"

#define NPY_MAGIC "\x93NUMPY"

enum { NPY_LONGEST_PREFIX = 12 }; /* bytes before the dict */

enum { NPY_OBJECTS = 'O' }; /* the kind of an array of pickled Python objects */

/* The length of the dict in bytes, as the start of a file claims it. */
int64_t npy_dict_length(const unsigned char prefix[NPY_LONGEST_PREFIX]);

/* Fills in `a`, which is zeroed but for a->data, from the file in a->data. It reads only the
 * header, and checks by a->data.size that all elements are there. It refuses arrays of records and
 * of Python objects. For the latter it leaves the shape in `a`, and the kind NPY_OBJECTS. */
bool npy_parse(array *a);

/* Writes a version 1.0 header for an array in this machine's byte order, and returns its length, a
 * multiple of 64. `type` is the kind and the size, such as "f4" or "c8". `shape` has `rank`
 * entries, at most MAX_RANK. */
enum { NPY_HEADER_ROOM = 320 };
int npy_header(char header[NPY_HEADER_ROOM], const char *type, bool fortran_order, int rank,
               const int64_t *shape);

#endif
