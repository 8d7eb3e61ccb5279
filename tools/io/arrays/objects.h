/* Refuses a .npy file of Python objects, with a line of Python that converts it. numpy.save writes
 * such a file for a dict, a list of arrays of different sizes, or an array of the type `object`.
 * Its elements are a pickle, which can run any code when Python loads it. */
#ifndef IO_OBJECTS_H
#define IO_OBJECTS_H

#include "array.h"

/* Always fails. `a` is the array in the file `path`, as npy_parse leaves one of NPY_OBJECTS. */
bool refuse_objects(const char *path, const array *a);

#endif
