/* Decodes MPEG audio for decode.c. libsndfile would do that through libmpg123 too, but it stops at
 * the length that the header states or suggests, which may be too short. This reads to the end. */
#ifndef IO_MP3_H
#define IO_MP3_H

#include "blocks.h"

/* Whether the bytes start like MPEG audio, after any ID3 tags. */
bool is_mp3(const storage *data);

/* Decodes all of `data` into `blocks`; the caller then hands over the last block. An early end or a
 * change of format is noted in blocks->trouble, and is no failure. */
bool decode_mp3(const storage *data, audio_blocks *blocks);

#endif
