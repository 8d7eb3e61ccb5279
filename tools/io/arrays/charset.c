/* The encoding is told from the first four bytes, and iconv converts it. */
#include "charset.h"

#include <iconv.h>

enum { MAX_TEXT_BYTES = 1 << 30, DOS_END_OF_FILE = 0x1a };

#define UTF8_BYTE_ORDER_MARK "\xef\xbb\xbf"

/* iconv's name for text in UTF-16 or UTF-32, or NULL for any other. */
static const char *wide_encoding(const char *bytes, int64_t size) {
    /* The byte-order mark U+FEFF, in either order. UTF-32's starts like UTF-16's. */
    if (size >= 4 &&
        (memcmp(bytes, "\xff\xfe\0\0", 4) == 0 || memcmp(bytes, "\0\0\xfe\xff", 4) == 0))
        return "UTF-32";
    if (size >= 2 && (memcmp(bytes, "\xff\xfe", 2) == 0 || memcmp(bytes, "\xfe\xff", 2) == 0))
        return "UTF-16";
    /* Without a mark, ASCII in UTF-16 shows by a zero in every other byte. */
    if (size >= 4 && bytes[0] && !bytes[1] && bytes[2] && !bytes[3])
        return "UTF-16LE";
    if (size >= 4 && !bytes[0] && bytes[1] && !bytes[2] && bytes[3])
        return "UTF-16BE";
    return NULL;
}

/* Converts `*size` bytes into a new string, and sets `*size` to its length. NULL on failure. */
static char *to_utf8(char *bytes, int64_t *size, const char *encoding) {
    size_t bytes_left = *size;
    size_t room = 2 * bytes_left; /* 2 bytes become at most 3, and 4 at most 4 */
    char *text = allocate((int64_t)room + 1, 1);
    if (!text)
        return NULL;
    char *end = text;
    bool converted = false;
    iconv_t converter = iconv_open("UTF-8", encoding);
    if ((intptr_t)converter != -1) {
        converted = iconv(converter, &bytes, &bytes_left, &end, &room) != (size_t)-1;
        iconv_close(converter);
    }
    if (!converted) {
        set_error(EXIT_FAILED, "is not valid %s text", encoding);
        free(text);
        return NULL;
    }
    *size = end - text;
    return text;
}

/* In place: turns "\r\n" and "\r" into "\n", and drops byte-order marks and DOS_END_OF_FILE. */
static void normalize_lines(char *text) {
    const size_t mark_length = strlen(UTF8_BYTE_ORDER_MARK);
    const char *in = text;
    char *out = text;
    while (*in) {
        if (strncmp(in, UTF8_BYTE_ORDER_MARK, mark_length) == 0) {
            in += mark_length;
        } else if (*in == DOS_END_OF_FILE) {
            in++;
        } else if (*in == '\r') {
            *out++ = '\n';
            in += in[1] == '\n' ? 2 : 1;
        } else {
            *out++ = *in++;
        }
    }
    *out = 0;
}

char *text_decode(const storage *data) {
    int64_t size = data->size;
    if (size > MAX_TEXT_BYTES) {
        set_error(EXIT_FAILED, "is past the limit of %d bytes for text", MAX_TEXT_BYTES);
        return NULL;
    }
    char *text = allocate(size + 1, 1);
    if (!text || !storage_read(data, 0, size, text)) {
        free(text);
        return NULL;
    }
    const char *encoding = wide_encoding(text, size);
    if (encoding) {
        char *wide = text;
        text = to_utf8(wide, &size, encoding);
        free(wide);
        if (!text)
            return NULL;
    }
    if (memchr(text, 0, size)) {
        set_error(EXIT_FAILED, "is not text");
        free(text);
        return NULL;
    }
    normalize_lines(text);
    return text;
}
