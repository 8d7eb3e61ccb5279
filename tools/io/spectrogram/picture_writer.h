/* Writes a spectrogram as a grey PNG file of 16 bits that carries its settings. */
#ifndef IO_PICTURE_WRITER_H
#define IO_PICTURE_WRITER_H

#include "spectrogram.h"

bool is_picture_name(const char *path);

/* Makes resolved settings give what a picture holds, which is decibels. */
bool set_picture_scale(rephase_settings *c);

/* decibels: [channels][frames][rows]. The channels lie one above the other. */
bool picture_write(const char *path, const spectrogram *s, const float *decibels);

#endif
