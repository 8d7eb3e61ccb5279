#include "json.h"

/* The length of the character that starts here, or 0 (RFC 3629, section 4). */
static int character_length(const unsigned char *c) {
    if (c[0] < 0x80)
        return 1;
    if (c[0] < 0xc2 || c[0] > 0xf4 || (c[0] == 0xe0 && c[1] < 0xa0) ||
        (c[0] == 0xed && c[1] > 0x9f) || (c[0] == 0xf0 && c[1] < 0x90) ||
        (c[0] == 0xf4 && c[1] > 0x8f))
        return 0;
    const int length = 2 + (c[0] >= 0xe0) + (c[0] >= 0xf0);
    for (int i = 1; i < length; i++)
        if ((c[i] & 0xc0) != 0x80)
            return 0;
    return length;
}

char *valid_utf8(const char *text) {
    char *copy = need(calloc(strlen(text) + 1, 3));
    for (char *out = copy; *text;) {
        const int length = character_length((const unsigned char *)text);
        out = mempcpy(out, length ? text : "\xef\xbf\xbd", length ? length : 3);
        text += MAX(length, 1);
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
