#include "ogg.h"

#include "io/base/storage.h"

#include <ogg/ogg.h>

/* A page's header (RFC 3533, section 6). The lengths of its segments follow it. */
enum {
    FLAGS_AT = 5,
    SERIAL_AT = 14,
    SEGMENTS_AT = 26,
    HEADER = 27,
    LARGEST_PAGE = HEADER + 255 + 255 * 255
};

/* `page` then points into `buffer`. */
static bool read_page(const output_file *out, int64_t at, unsigned char *buffer, ogg_page *page) {
    const storage file = {.file = out->file, .size = out->size};
    TRY(storage_read(&file, at, HEADER, buffer));
    const int segments = buffer[SEGMENTS_AT];
    TRY(storage_read(&file, at + HEADER, segments, buffer + HEADER));
    *page = (ogg_page){buffer, HEADER + segments, buffer + HEADER + segments, 0};
    for (int i = 0; i < segments; i++)
        page->body_len += buffer[HEADER + i];
    return storage_read(&file, at + page->header_len, page->body_len, page->body);
}

/* Streams that lie side by side all begin before any goes on. */
int64_t ogg_end_of_link(const storage *data, int64_t at, bool *is_whole) {
    enum { BEGINS = 2, ENDS = 4 };
    unsigned char header[HEADER + 255];
    bool has_gone_on = false;
    *is_whole = true;
    while (at + HEADER <= data->size && storage_read(data, at, HEADER, header) &&
           memcmp(header, "OggS", 4) == 0) {
        const int segments = header[SEGMENTS_AT];
        if (has_gone_on && (header[FLAGS_AT] & BEGINS))
            return at;
        has_gone_on = !(header[FLAGS_AT] & BEGINS);
        const bool has_lengths = storage_read(data, at + HEADER, segments, header + HEADER);
        at += HEADER + segments;
        for (int i = 0; has_lengths && i < segments; i++)
            at += header[HEADER + i];
        *is_whole = (header[FLAGS_AT] & ENDS) && at <= data->size;
    }
    return data->size;
}

bool ogg_fix_serial(output_file *out) {
    unsigned char buffer[LARGEST_PAGE];
    ogg_page page;
    uint32_t hash = 2166136261U; /* FNV-1a */
    for (int64_t at = 0; at < out->size; at += page.header_len + page.body_len) {
        TRY(read_page(out, at, buffer, &page));
        for (long i = 0; i < page.body_len; i++)
            hash = (hash ^ page.body[i]) * 16777619U;
    }
    const uint32_t serial = 1 + hash % INT32_MAX; /* some tools mistake 0 and -1 */
    for (int64_t at = 0; at < out->size; at += page.header_len + page.body_len) {
        TRY(read_page(out, at, buffer, &page));
        for (int i = 0; i < 4; i++)
            page.header[SERIAL_AT + i] = (unsigned char)(serial >> 8 * i);
        ogg_page_checksum_set(&page);
        TRY(write_fully(fileno(out->file), at, HEADER, page.header));
    }
    return true;
}
