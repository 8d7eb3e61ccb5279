/* Decodes MPEG audio through libmpg123, as libsndfile does, but to the end of the file. */
#ifndef IO_MP3_H
#define IO_MP3_H

#include "blocks.h"

bool is_mp3(const storage *data);
bool decode_mp3(const storage *data, audio_blocks *b);

#endif
