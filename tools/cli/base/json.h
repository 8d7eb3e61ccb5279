/* --json, through cJSON. */
#ifndef CLI_JSON_H
#define CLI_JSON_H

#include "io/base/common.h"

#include <cjson/cJSON.h>

/* A copy of the text with U+FFFD for each byte that is not UTF-8, as a file's name may be. */
char *valid_utf8(const char *text);

void json_text(cJSON *object, const char *key, const char *text);

/* NaN is null. */
void json_number(cJSON *object, const char *key, double number);

/* Adds an object to a list, and returns it. */
cJSON *json_append(cJSON *list);

/* Prints it on one line, with `after` behind it, and frees it. */
void json_print(cJSON *object, const char *after);

#endif
