/* Reads Hugging Face's .safetensors as an archive, whose members are its tensors. */
#ifndef IO_SAFETENSORS_H
#define IO_SAFETENSORS_H

#include "archive.h"

archive_opener safetensors_open;

#endif
