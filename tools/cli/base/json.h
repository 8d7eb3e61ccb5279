/* Helpers on top of cJSON for what --json prints. They end the program if memory runs out, so none
 * of them fails. */
#ifndef CLI_JSON_H
#define CLI_JSON_H

#include "io/base/common.h"

#include <cjson/cJSON.h>

/* A copy of the text, with U+FFFD in place of each byte that is not valid UTF-8. JSON and HTML must
 * be valid, and a file's name need not be. Free the copy. */
char *valid_utf8(const char *text);

/* Adds a copy of the text, made valid as above. */
void json_text(cJSON *object, const char *key, const char *text);

/* Adds a number. NaN and infinities are printed as null. */
void json_number(cJSON *object, const char *key, double number);

/* Adds an empty object to a list, and returns it. The list owns it. */
cJSON *json_append(cJSON *list);

/* Prints the object on one line of standard output, then the text `after`, and frees the object. */
void json_print(cJSON *object, const char *after);

#endif
