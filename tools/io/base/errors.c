/* The error lives in thread-local buffers of fixed size, so setting it cannot fail. */
#include "errors.h"

#include <stdarg.h>
#include <unistd.h>

#define ERASE_TERMINAL_LINE "\r\033[K"
enum { ASCII_DELETE = 0x7f };

static _Thread_local char last_text[MESSAGE_BYTES];
static _Thread_local int last_status;

void set_error(int status, const char *format, ...) {
    char text[MESSAGE_BYTES]; /* an argument may be last_text itself */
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

void spell_as_flags(const char *message, char text[MESSAGE_BYTES]) {
    size_t length = 0;
    bool in_quotes = false;
    for (const char *c = message; *c && length + sizeof "--" < MESSAGE_BYTES; c++) {
        if (*c == '`') {
            in_quotes = !in_quotes;
            if (in_quotes) {
                text[length++] = '-';
                text[length++] = '-';
            }
        } else if (in_quotes && *c == '_') {
            text[length++] = '-';
        } else {
            text[length++] = *c;
        }
    }
    text[length] = 0;
}

void set_library_error(rephase_status status, const char *message) {
    spell_as_flags(message, last_text);
    last_status = status == REPHASE_ERROR_ARGUMENT ? EXIT_USAGE : EXIT_FAILED;
}

void say(const char *format, ...) {
    char text[MESSAGE_BYTES];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    for (char *c = text; *c; c++)
        if ((unsigned char)*c < ' ' || *c == ASCII_DELETE)
            *c = '?';
    fprintf(stderr, "%srephase: %s\n", isatty(STDERR_FILENO) ? ERASE_TERMINAL_LINE : "", text);
}

void say_warning(void *user, const char *warning) {
    char text[MESSAGE_BYTES];
    (void)user;
    spell_as_flags(warning, text);
    say("warning: %s", text);
}
