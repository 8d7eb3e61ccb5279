/* A table of signatures, of which the first that matches counts. */
#include "foreign.h"

enum { SEARCHED_BYTES = 512, ANYWHERE = -1, ANY_BYTE = '?' };

typedef struct signature {
    const char *bytes; /* may hold zeros, and ANY_BYTE */
    int length;
    int at; /* their offset in the file, or ANYWHERE in its first SEARCHED_BYTES */
    foreign_kind kind;
} signature;

#define TO_PNG "save it as PNG, or its values as .npy"
#define RENDER "render it as PNG, or save the values that it shows as .npy"
#define UNPACK "unpack it first"
#define TO_NPY "load it, and save the matrix as .npy"
#define UNPICKLE "save the values with numpy.save or torch.save"
#define ANALYZE "make one with `rephase analyze`"
#define DECODE "convert its sound to WAV, and make a spectrogram with `rephase analyze`"

#define AT(offset, magic, ...)                                                                     \
    { .bytes = (magic), .length = sizeof(magic) - 1, .at = (offset), .kind = {__VA_ARGS__}, }
#define KIND_AT(offset, magic, what, how) AT(offset, magic, .name = (what), .advice = (how))
#define KIND(magic, what, how) KIND_AT(0, magic, what, how)
#define SOUND(magic, format)                                                                       \
    AT(0, magic, .name = "audio (" format "), not a spectrogram", .advice = ANALYZE,               \
       .is_sound = true)

static const signature signatures[] = {
    KIND("II*\0", "a TIFF picture", TO_PNG),
    KIND("MM\0*", "a TIFF picture", TO_PNG),
    KIND("II+\0", "a BigTIFF picture", TO_PNG),
    KIND("MM\0+", "a BigTIFF picture", TO_PNG),
    KIND("GIF8?a", "a GIF picture", TO_PNG),
    KIND("BM????\0\0\0\0", "a BMP picture", TO_PNG),
    KIND("RIFF????WEBP", "a WebP picture", TO_PNG),
    KIND("????ftypavif", "an AVIF picture", TO_PNG),
    KIND("????ftypheic", "a HEIC picture", TO_PNG),
    KIND("????ftypmif1", "a HEIF picture", TO_PNG),
    KIND("\0\0\0\x0cjP  ", "a JPEG 2000 picture", TO_PNG),
    KIND("v/1\x01", "an OpenEXR picture", TO_PNG),
    KIND("P5\n", "a PGM picture", TO_PNG),
    KIND("P6\n", "a PPM picture", TO_PNG),
    KIND("%PDF-", "a PDF document", RENDER),
    KIND("%!PS", "a PostScript document", RENDER),

    KIND("\x1f\x8b", "compressed with gzip", UNPACK),
    KIND("BZh?1AY&SY", "compressed with bzip2", UNPACK),
    KIND("\xfd\x37zXZ\0", "compressed with xz", UNPACK),
    KIND("\x28\xb5\x2f\xfd", "compressed with Zstandard", UNPACK),
    KIND("7z\xbc\xaf", "a 7-Zip archive", UNPACK),
    KIND("Rar!\x1a", "a RAR archive", UNPACK),
    KIND_AT(257, "ustar", "a tar archive", UNPACK),

    KIND("PAR1", "a Parquet table", TO_NPY),
    KIND("ARROW1", "an Arrow or Feather table", TO_NPY),
    KIND("SQLite format 3", "an SQLite database", TO_NPY),
    KIND("CDF\x01", "a classic NetCDF file", TO_NPY),
    KIND("CDF\x02", "a classic NetCDF file", TO_NPY),
    KIND("SIMPLE  =", "a FITS file", TO_NPY),
    KIND("Octave-1-", "in Octave's binary format", "save it with `save -v7`"),
    KIND("ooBinaryFile", "a Praat object", "save its matrix as a headerless spreadsheet file"),
    KIND("\xd0\xcf\x11\xe0", "an Office document, such as .xls", "save the sheet as CSV"),

    /* A pickle opens with its protocol's number, or in protocol 0 with what it holds. */
    KIND("\x80\x02", "a pickle", UNPICKLE),
    KIND("\x80\x03", "a pickle", UNPICKLE),
    KIND("\x80\x04", "a pickle", UNPICKLE),
    KIND("\x80\x05", "a pickle", UNPICKLE),
    KIND("cnumpy", "a pickle", UNPICKLE),
    KIND("(dp?\n", "a pickle", UNPICKLE),
    KIND("(lp?\n", "a pickle", UNPICKLE),

    KIND("RIFF????AVI ", "an AVI video", DECODE),
    KIND("????ftyp", "an MP4 or M4A file", DECODE),
    KIND("\x1a\x45\xdf\xa3", "a WebM or Matroska file", DECODE),
    KIND("\xff\xf1", "AAC audio", DECODE),
    KIND("\xff\xf9", "AAC audio", DECODE),
    SOUND("RIFF", "WAV"),
    SOUND("RIFX", "WAV"),
    SOUND("RF64", "RF64"),
    SOUND("riff.\x91", "Wave64"),
    SOUND("fLaC", "FLAC"),
    SOUND("OggS", "Ogg"),
    SOUND("FORM????AIF", "AIFF"),
    SOUND("caff\0", "CAF"),
    SOUND(".snd", "AU"),
    SOUND("NIST_1A", "NIST SPHERE"),
    /* An MP3 file opens with a tag, or with the header of a frame of MPEG 1, 2 or 2.5. */
    SOUND("ID3", "MP3"),
    SOUND("\xff\xfb", "MP3"),
    SOUND("\xff\xf3", "MP3"),
    SOUND("\xff\xe3", "MP3"),

    KIND("version https://git-lfs", "a Git LFS pointer", "fetch the file with `git lfs pull`"),
    KIND_AT(ANYWHERE, "<html", "a web page", "download the raw file, not the page that shows it"),
    KIND_AT(ANYWHERE, "<svg", "an SVG drawing", RENDER),
    KIND("<?xml ", "an XML document", TO_NPY),
    KIND("{\"", "JSON", TO_NPY),
    KIND("{\n", "JSON", TO_NPY),
    KIND("[[", "JSON, or a printed array", TO_NPY),
    KIND("[\n", "JSON, or a printed array", TO_NPY),
};

static bool matches_at(const signature *s, const char *head, int size, int at) {
    if (at + s->length > size)
        return false;
    for (int i = 0; i < s->length; i++)
        if (s->bytes[i] != ANY_BYTE && s->bytes[i] != head[at + i])
            return false;
    return true;
}

/* `head` holds the file's first `size` bytes. */
static bool matches(const signature *s, const char *head, int size) {
    if (s->at == ANYWHERE)
        return memmem(head, size, s->bytes, s->length) != NULL;
    return matches_at(s, head, size, s->at);
}

foreign_kind foreign_kind_of(const storage *data) {
    char head[SEARCHED_BYTES];
    const int size = (int)MIN(data->size, SEARCHED_BYTES);
    if (size > 0 && storage_read(data, 0, size, head))
        for (int i = 0; i < COUNT(signatures); i++)
            if (matches(&signatures[i], head, size))
                return signatures[i].kind;
    return (foreign_kind){0};
}

bool refuse_foreign(foreign_kind kind) {
    return FAIL("is %s: %s; " WHAT_IS_READ, kind.name, kind.advice);
}
