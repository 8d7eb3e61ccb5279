/* The settings that Riffusion writes into a picture's EXIF data. */
#ifndef IO_EXIF_H
#define IO_EXIF_H

#include "io/base/common.h"

/* As "name=value ..."; NULL if the data, which starts with its TIFF header, holds none. Free it. */
char *riffusion_options(const unsigned char *exif, size_t size);

#endif
