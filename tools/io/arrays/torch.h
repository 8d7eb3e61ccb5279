/* PyTorch's .pt: a tensor, or dicts and lists of them, whose names are joined with dots. */
#ifndef IO_TORCH_H
#define IO_TORCH_H

#include "archive.h"
#include "zipped.h"

/* The place of its pickle, if the zip file is PyTorch's; else -1. */
int64_t torch_find_pickle(const zipped *file);

/* Takes the zip file over. Close the archive whether or not this succeeds. */
bool torch_open(zipped *file, archive **opened);

/* The form before PyTorch 1.6, which is no zip file. */
#define LEGACY_TORCH_MAGIC "\x8a\x0a\x6c\xfc\x9c\x46\xf9\x20\x6a\xa8\x50\x19"
archive_opener torch_open_legacy;

#endif
