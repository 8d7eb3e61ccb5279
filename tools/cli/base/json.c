/* cJSON copies bytes as they are, so text is checked for valid UTF-8 here. */
#include "json.h"

#define REPLACEMENT_CHARACTER "\xef\xbf\xbd" /* U+FFFD */
enum { REPLACEMENT_BYTES = sizeof REPLACEMENT_CHARACTER - 1 };

/* The bytes in the UTF-8 character that starts here, or 0 if it is not valid (RFC 3629, section
 * 4). */
static int character_length(const unsigned char *c) {
    if (c[0] < 0x80)
        return 1;
    const bool is_overlong =
        c[0] < 0xc2 || (c[0] == 0xe0 && c[1] < 0xa0) || (c[0] == 0xf0 && c[1] < 0x90);
    const bool is_surrogate = c[0] == 0xed && c[1] > 0x9f;
    const bool is_past_unicode = c[0] > 0xf4 || (c[0] == 0xf4 && c[1] > 0x8f);
    if (is_overlong || is_surrogate || is_past_unicode)
        return 0;
    int length = 2;
    if (c[0] >= 0xf0)
        length = 4;
    else if (c[0] >= 0xe0)
        length = 3;
    for (int i = 1; i < length; i++)
        if ((c[i] & 0xc0) != 0x80) /* not a continuation byte; this also stops at the text's end */
            return 0;
    return length;
}

char *valid_utf8(const char *text) {
    char *copy = need(calloc(strlen(text) + 1, REPLACEMENT_BYTES));
    char *out = copy;
    while (*text) {
        const int length = character_length((const unsigned char *)text);
        if (length > 0) {
            out = mempcpy(out, text, length);
            text += length;
        } else {
            out = mempcpy(out, REPLACEMENT_CHARACTER, REPLACEMENT_BYTES);
            text++;
        }
    }
    return copy;
}

void json_text(cJSON *object, const char *key, const char *text) {
    char *valid = valid_utf8(text);
    need(cJSON_AddStringToObject(object, key, valid));
    free(valid);
}

void json_number(cJSON *object, const char *key, double number) {
    need(cJSON_AddNumberToObject(object, key, number));
}

cJSON *json_append(cJSON *list) {
    cJSON *object = need(cJSON_CreateObject());
    cJSON_AddItemToArray(list, object);
    return object;
}

void json_print(cJSON *object, const char *after) {
    char *text = need(cJSON_PrintUnformatted(object));
    printf("%s%s", text, after);
    cJSON_free(text);
    cJSON_Delete(object);
}
