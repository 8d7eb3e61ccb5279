/* Decodes PNG and JPEG files into arrays of pixels, through libpng and libjpeg. open.c calls these,
 * and spectrogram/picture.h turns the pixels into a spectrogram's values. */
#ifndef IO_PIXELS_H
#define IO_PIXELS_H

#include "array.h"

/* The limit for a picture, which is held in memory whole. */
enum { MAX_PIXELS = 1 << 26 };

/* The key of the PNG text chunk that holds our settings. */
#define PNG_NOTE "rephase"

/* Each takes the file's bytes in a->data, and replaces the array by the pixels, in memory: unsigned
 * integers of 8 or 16 bits, (height, width, 1 to 4), from the top. a->note gets our own text chunk,
 * or else Riffusion's EXIF tags, if the file has either. Free the array even after a failure. */
bool png_parse(array *a);
bool jpeg_parse(array *a);

#endif
