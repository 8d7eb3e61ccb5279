/* Reads the settings that Riffusion writes into a picture's EXIF data, for pixels.c. They become
 * the array's note, in the form that our own pictures store (spectrogram/option_text.h). */
#ifndef IO_EXIF_H
#define IO_EXIF_H

#include "io/base/common.h"

/* Returns the settings as "name=value ...", which the caller frees. `exif` starts with its TIFF
 * header. Data that is broken, or is not Riffusion's, gives NULL and sets no error. */
char *riffusion_options(const unsigned char *exif, size_t size);

#endif
