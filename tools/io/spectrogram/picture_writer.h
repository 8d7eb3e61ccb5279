/* Writes a spectrogram as a grey PNG file of 16 bits, for writer.c. White is the loudest value, and
 * black is `min_db` below it. A text chunk carries the settings (option_text.h), so picture.c reads
 * the file back with no flags. */
#ifndef IO_PICTURE_WRITER_H
#define IO_PICTURE_WRITER_H

#include "spectrogram.h"

/* Whether the path ends in .png, in any case. */
bool is_picture_name(const char *path);

/* Changes resolved settings so that analysis gives what picture_write takes: plain decibels. Fails
 * for MFCCs and statistics. */
bool set_picture_scale(rephase_settings *convention);

/* Writes decibels [channels][frames][rows], whole or not at all. The channels lie one above the
 * other, each with its lowest row at the bottom. Sets the convention's `ref_db` to their peak. */
bool picture_write(const char *path, const spectrogram *s, const float *decibels);

#endif
