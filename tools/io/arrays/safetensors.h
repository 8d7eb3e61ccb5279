/* Hugging Face's .safetensors: the length of a JSON header, that header, and the tensors. */
#ifndef IO_SAFETENSORS_H
#define IO_SAFETENSORS_H

#include "archive.h"

archive_opener safetensors_open;

#endif
