/* Word lists are short, so they are scanned anew on each call. */
#include "text.h"

#include "memory.h"

#include <stdarg.h>
#include <strings.h>

char *format_text(const char *format, ...) {
    char *text = NULL;
    va_list arguments;
    va_start(arguments, format);
    const int length = vasprintf(&text, format, arguments);
    va_end(arguments);
    return need(length < 0 ? NULL : text);
}

void append_text(char *text, const char *format, ...) {
    const size_t length = strlen(text);
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text + length, MESSAGE_BYTES - length, format, arguments);
    va_end(arguments);
}

const char *last_path_component(const char *path) {
    const char *slash = strrchr(path, '/');
    return slash ? slash + 1 : path;
}

const char *extension_of(const char *path) {
    const char *name = last_path_component(path);
    const char *dot = strrchr(name, '.');
    return dot && dot != name ? dot : name + strlen(name);
}

int find_word(const char *words, const char *word) {
    for (int index = 0; *words; index++) {
        const size_t length = strcspn(words, "|");
        if (strlen(word) == length && strncasecmp(words, word, length) == 0)
            return index;
        words += length;
        if (*words == '|')
            words++;
    }
    return -1;
}

int count_words(const char *words) {
    if (!*words)
        return 0;
    int count = 1;
    for (const char *c = words; *c; c++)
        if (*c == '|')
            count++;
    return count;
}

const char *nth_word(const char *words, int index) {
    enum { BUFFERS = 8, WORD_BYTES = 32 };
    static _Thread_local char buffers[BUFFERS][WORD_BYTES];
    static _Thread_local unsigned calls;
    char *word = buffers[calls % BUFFERS];
    calls++;
    for (int i = 0; i < index && strchr(words, '|'); i++)
        words = strchr(words, '|') + 1;
    snprintf(word, WORD_BYTES, "%.*s", (int)strcspn(words, "|"), words);
    return word;
}
