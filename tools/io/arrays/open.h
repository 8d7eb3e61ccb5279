/* Tells a file's container by its content, and opens it. */
#ifndef IO_OPEN_H
#define IO_OPEN_H

#include "archive.h"

/* Reads a file of any container. From an archive it takes the
 * member `key`, or with none the only one that can be meant, and hands the archive over if `from`
 * is not NULL. Free the array, and close that archive, whether or not this succeeds. */
bool array_open(const char *path, const char *key, array *a, archive **from);

/* Puts the path before its errors. */
bool matrix_open(const char *path, matrix *t);

#endif
