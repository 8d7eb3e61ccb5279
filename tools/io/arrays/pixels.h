/* Reads PNG and JPEG files, through libpng and libjpeg. */
#ifndef IO_PIXELS_H
#define IO_PIXELS_H

#include "array.h"

enum { MAX_PIXELS = 1 << 26 };

/* The PNG text chunk that holds our settings. */
#define PNG_NOTE "rephase"

/* Each replaces a->data by the pixels, and sets the rest. */
bool png_parse(array *a);
bool jpeg_parse(array *a);

#endif
