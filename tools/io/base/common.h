/* Errors, messages and memory for the whole command. */
#ifndef IO_COMMON_H
#define IO_COMMON_H

#include <rephase/rephase.h>

#include <math.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define MIN(a, b) ((a) < (b) ? (a) : (b))
#define MAX(a, b) ((a) > (b) ? (a) : (b))
#define COUNT(array) ((int)(sizeof(array) / sizeof *(array)))
#define PRINTF(at) __attribute__((format(printf, at, (at) + 1)))

enum { EXIT_DONE = 0, EXIT_FAILED = 1, EXIT_USAGE = 2, EXIT_INTERRUPTED = 130 };

/* A function that fails returns false, with the cause in this thread's error. */
#define FAIL(...) (set_error(EXIT_FAILED, __VA_ARGS__), false)
#define MISUSE(...) (set_error(EXIT_USAGE, __VA_ARGS__), false)
/* Puts a file's name before the error. */
#define FAIL_IN(path) (set_error(error_status(), "%s: %s", path, error_text()), false)
#define TRY(call)                                                                                  \
    do {                                                                                           \
        if (!(call))                                                                               \
            return false;                                                                          \
    } while (0)

void set_error(int status, const char *format, ...) PRINTF(2);
const char *error_text(void);
int error_status(void);

/* Spells a library's `option_names` as --option-names. */
enum { LINE = 8192 };
void spell_as_flags(const char *message, char text[LINE]);

/* Takes over a library's message, spelled so. */
void set_library_error(rephase_status status, const char *message);

/* Whether a library call succeeded; if not, its message is now the error. */
static inline bool succeeded(rephase_status status) {
    if (status != REPHASE_OK)
        set_library_error(status, rephase_last_error());
    return status == REPHASE_OK;
}

/* One line on standard error. */
void say(const char *format, ...) PRINTF(1);

/* rephase_options.log */
void say_warning(void *user, const char *warning);

/* Zeroed memory whose size depends on the input: NULL, with the error set, if there is none. */
void *allocate(int64_t count, size_t size);

/* For small things. These end the program if memory has run out. */
void *need(void *memory) __attribute__((returns_nonnull));
char *format_text(const char *format, ...) PRINTF(1) __attribute__((returns_nonnull));

/* Makes room for element number `count` of a growing array. */
void *grow(void *array, int64_t count, size_t size) __attribute__((returns_nonnull));

/* An unsigned integer of up to 8 bytes. */
static inline uint64_t unsigned_at(const unsigned char *bytes, int size, bool big_endian) {
    uint64_t value = 0;
    for (int i = 0; i < size; i++)
        value = value << 8 | bytes[big_endian ? i : size - 1 - i];
    return value;
}

/* Appends to text [LINE], as far as it has room. */
void append_text(char *text, const char *format, ...) PRINTF(2);

/* The part of a path from its last dot on, or "". */
const char *extension_of(const char *path);

/* Whether `word`, in any case, is one of "a|b|c": its index, or -1. */
int find_word(const char *words, const char *word);

int count_words(const char *words);

/* Word number `index` of "a|b|c", valid until this thread's eighth call from now. */
const char *nth_word(const char *words, int index);

double seconds_now(void);

#endif
