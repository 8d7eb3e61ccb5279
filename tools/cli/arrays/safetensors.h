/* Hugging Face's .safetensors: the length of a JSON header, that header, and the tensors. */
#ifndef CLI_SAFETENSORS_H
#define CLI_SAFETENSORS_H

#include "archive.h"

archive_opener safetensors_open;

#endif
