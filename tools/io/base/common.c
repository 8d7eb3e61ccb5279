#include "common.h"

#include <stdarg.h>
#include <strings.h>
#include <time.h>
#include <unistd.h>

static _Thread_local char last_text[LINE];
static _Thread_local int last_status;

void set_error(int status, const char *format, ...) {
    char text[LINE]; /* an argument may be last_text itself */
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    memcpy(last_text, text, strlen(text) + 1);
    last_status = status;
}

const char *error_text(void) {
    return last_text;
}

int error_status(void) {
    return last_status;
}

void spell_as_flags(const char *message, char text[LINE]) {
    size_t at = 0;
    bool quoted = false;
    for (; *message && at + 3 < LINE; message++) {
        if (*message != '`') {
            text[at++] = (char)(quoted && *message == '_' ? '-' : *message);
            continue;
        }
        quoted = !quoted;
        for (int dash = 0; quoted && dash < 2; dash++)
            text[at++] = '-';
    }
    text[at] = 0;
}

void set_library_error(rephase_status status, const char *message) {
    spell_as_flags(message, last_text);
    last_status = status == REPHASE_ERROR_ARGUMENT ? EXIT_USAGE : EXIT_FAILED;
}

void say(const char *format, ...) {
    char text[LINE];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    for (char *c = text; *c; c++) /* a file's name must not steer the terminal */
        if ((unsigned char)*c < ' ' || *c == 0x7f)
            *c = '?';
    fprintf(stderr, "%srephase: %s\n", isatty(STDERR_FILENO) ? "\r\033[K" : "", text);
}

void say_warning(void *user, const char *warning) {
    char text[LINE];
    (void)user;
    spell_as_flags(warning, text);
    say("warning: %s", text);
}

void *allocate(int64_t count, size_t size) {
    void *memory = calloc((size_t)MAX(count, 1), size);
    if (!memory)
        set_error(EXIT_FAILED, "out of memory (%.0f MB wanted)",
                  (double)count * (double)size / 1e6);
    return memory;
}

void *need(void *memory) {
    if (!memory) {
        say("out of memory");
        _exit(EXIT_FAILED);
    }
    return memory;
}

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
    vsnprintf(text + length, LINE - length, format, arguments);
    va_end(arguments);
}

void *grow(void *array, int64_t count, size_t size) {
    const bool full = (count & (count - 1)) == 0; /* the room doubles at each power of two */
    return need(full ? realloc(array, (size_t)MAX(2 * count, 1) * size) : array);
}

const char *extension_of(const char *path) {
    const char *slash = strrchr(path, '/');
    const char *name = slash ? slash + 1 : path;
    const char *dot = strrchr(name, '.');
    return dot && dot != name ? dot : name + strlen(name);
}

int find_word(const char *words, const char *word) {
    for (int index = 0; *words; index++) {
        const size_t length = strcspn(words, "|");
        if (strlen(word) == length && strncasecmp(words, word, length) == 0)
            return index;
        words += length + (words[length] == '|');
    }
    return -1;
}

int count_words(const char *words) {
    int count = *words != 0;
    for (; *words; words++)
        count += *words == '|';
    return count;
}

const char *nth_word(const char *words, int index) {
    static _Thread_local char buffers[8][32];
    static _Thread_local unsigned calls;
    char *word = buffers[calls++ % COUNT(buffers)];
    for (; index > 0 && strchr(words, '|'); index--)
        words = strchr(words, '|') + 1;
    snprintf(word, sizeof *buffers, "%.*s", (int)strcspn(words, "|"), words);
    return word;
}

double seconds_now(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
}
