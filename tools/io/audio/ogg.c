/* An Ogg file is a run of pages (RFC 3533, section 6). A page is a fixed header that starts with
 * "OggS", a table with one byte for the length of each segment, and the body: those segments. No
 * audio is decoded here, and libogg only computes the checksums. */
#include "ogg.h"

#include <ogg/ogg.h>

/* Offsets in the fixed header, and its length. */
enum { FLAGS_AT = 5, SERIAL_AT = 14, SEGMENT_COUNT_AT = 26, HEADER_BYTES = 27 };

/* The flags of a stream's first and last page. */
enum { BEGINS_STREAM = 2, ENDS_STREAM = 4 };

enum {
    SERIAL_BYTES = 4, /* little-endian */
    MOST_SEGMENTS = 255,
    LONGEST_SEGMENT = 255,
    LARGEST_PAGE = HEADER_BYTES + MOST_SEGMENTS + MOST_SEGMENTS * LONGEST_SEGMENT
};

/* The constants of the 32-bit FNV-1a hash. */
#define FNV_OFFSET_BASIS 2166136261U
#define FNV_PRIME 16777619U

static long body_length(const unsigned char *table, int segments) {
    long length = 0;
    for (int i = 0; i < segments; i++)
        length += table[i];
    return length;
}

/* Reads the page at offset `at` into `buffer`, and points `page` at its parts there. */
static bool read_page(const output_file *out, int64_t at, unsigned char buffer[LARGEST_PAGE],
                      ogg_page *page) {
    const storage file = {.file = out->file, .size = out->size};
    TRY(storage_read(&file, at, HEADER_BYTES, buffer));
    const int segments = buffer[SEGMENT_COUNT_AT];
    unsigned char *table = buffer + HEADER_BYTES;
    TRY(storage_read(&file, at + HEADER_BYTES, segments, table));
    *page = (ogg_page){.header = buffer,
                       .header_len = HEADER_BYTES + segments,
                       .body = table + segments,
                       .body_len = body_length(table, segments)};
    return storage_read(&file, at + page->header_len, page->body_len, page->body);
}

/* A link may hold several streams side by side, but then all their first pages come before any
 * other. So a first page that follows an ordinary one starts the next link. */
int64_t ogg_end_of_link(const storage *data, int64_t at, bool *is_whole) {
    unsigned char header[HEADER_BYTES];
    unsigned char table[MOST_SEGMENTS];
    bool past_first_pages = false;
    *is_whole = true;
    while (at + HEADER_BYTES <= data->size && storage_read(data, at, HEADER_BYTES, header) &&
           memcmp(header, "OggS", 4) == 0) {
        const bool is_first_page = header[FLAGS_AT] & BEGINS_STREAM;
        if (is_first_page && past_first_pages)
            return at;
        past_first_pages = !is_first_page;
        const int segments = header[SEGMENT_COUNT_AT];
        const bool has_table = storage_read(data, at + HEADER_BYTES, segments, table);
        at += HEADER_BYTES + segments;
        if (has_table)
            at += body_length(table, segments);
        *is_whole = (header[FLAGS_AT] & ENDS_STREAM) && at <= data->size;
    }
    return data->size;
}

bool ogg_fix_serial(output_file *out) {
    unsigned char buffer[LARGEST_PAGE];
    ogg_page page;
    uint32_t hash = FNV_OFFSET_BASIS;
    for (int64_t at = 0; at < out->size; at += page.header_len + page.body_len) {
        TRY(read_page(out, at, buffer, &page));
        for (long i = 0; i < page.body_len; i++)
            hash = (hash ^ page.body[i]) * FNV_PRIME;
    }
    const uint32_t serial = 1 + hash % INT32_MAX; /* positive, since some tools mistake 0 and -1 */
    for (int64_t at = 0; at < out->size; at += page.header_len + page.body_len) {
        TRY(read_page(out, at, buffer, &page));
        for (int i = 0; i < SERIAL_BYTES; i++)
            page.header[SERIAL_AT + i] = (unsigned char)(serial >> 8 * i);
        ogg_page_checksum_set(&page);
        TRY(write_fully(fileno(out->file), at, HEADER_BYTES, page.header));
    }
    return true;
}
