/* Compares the file's first bytes, its head, with each container's signature. Text has none, so it
 * is what remains. A file that is not read is refused with its kind, if foreign.h knows that. */
#include "open.h"

#include "foreign.h"
#include "hdf5_file.h"
#include "matlab.h"
#include "npy.h"
#include "npz.h"
#include "objects.h"
#include "pixels.h"
#include "safetensors.h"
#include "text.h"
#include "torch.h"

/* The head is followed by zeros, and filled up with them for a short file. So it can be read as a
 * string, and is_kaldi may look a few bytes past a match. */
enum { HEAD_BYTES = 512, HEAD_PADDING = 4 };

#define ZIP_MAGIC "PK\3\4"       /* the header of the first member */
#define EMPTY_ZIP_MAGIC "PK\5\6" /* the record that ends every zip file */
#define HDF5_MAGIC "\x89HDF\r\n\x1a\n"
#define MATLAB_MAGIC "MATLAB 5.0" /* versions 6 and 7 say so too; 7.3 is HDF5 */
#define PNG_MAGIC "\x89PNG"
#define JPEG_MAGIC "\xff\xd8\xff"

static bool starts_with(const void *bytes, const char *magic) {
    return memcmp(bytes, magic, strlen(magic)) == 0;
}

/* HDF5's signature is at offset 0, or after a "user block" of 512, 1024, 2048, ... bytes. */
static bool is_hdf5(const storage *data) {
    enum { SHORTEST_USER_BLOCK = 512, LONGEST_USER_BLOCK = 1 << 16 };
    char magic[sizeof HDF5_MAGIC - 1];
    for (int64_t at = 0; at + (int64_t)sizeof magic <= data->size && at <= LONGEST_USER_BLOCK;
         at = MAX(2 * at, SHORTEST_USER_BLOCK))
        if (storage_read(data, at, sizeof magic, magic) && starts_with(magic, HDF5_MAGIC))
            return true;
    return false;
}

/* A pickle of protocol 2 to 5 opens with the opcode PROTO and that number. */
static bool is_pickle(const unsigned char *head) {
    enum { PROTO = 0x80 };
    return head[0] == PROTO && head[1] >= 2 && head[1] <= 5;
}

/* The magic number follows PROTO, and from protocol 4 on a FRAME, so its offset varies. */
static bool is_legacy_torch(const unsigned char *head) {
    enum { SEARCHED_BYTES = 32 };
    return is_pickle(head) &&
           memmem(head, SEARCHED_BYTES, LEGACY_TORCH_MAGIC, strlen(LEGACY_TORCH_MAGIC));
}

static const char *skip_json_space(const char *text) {
    return text + strspn(text, " \t\r\n");
}

/* The format has no signature. It opens with a little-endian length of 8 bytes, whose top two are
 * zero in any real file, and then a JSON object: a brace, and a key or the closing brace. White
 * space may come before either, even up to the head's end. */
static bool is_safetensors(const unsigned char *head) {
    enum { LENGTH_BYTES = 8 };
    const char *end = (const char *)head + HEAD_BYTES;
    if (head[LENGTH_BYTES - 2] != 0 || head[LENGTH_BYTES - 1] != 0)
        return false;
    const char *brace = skip_json_space((const char *)head + LENGTH_BYTES);
    if (*brace != '{')
        return brace == end;
    const char *key = skip_json_space(brace + 1);
    return *key == '"' || *key == '}' || key == end;
}

/* A Kaldi archive opens with a key and a space. Then comes "\0B" for a binary matrix, or the
 * bracket that opens one in text. */
static bool is_kaldi(const unsigned char *head) {
    const size_t key_length = strcspn((const char *)head, " \n");
    const char *rest = (const char *)head + key_length;
    if (key_length == 0 || *rest != ' ')
        return false;
    return memcmp(rest + 1, "\0B", 2) == 0 || starts_with(rest + strspn(rest, " "), "[\n");
}

/* The archive_opener of zip files, which are PyTorch's if they hold its pickle, else NumPy's. */
static bool open_zip(const char *path, storage *data, archive **opened) {
    zipped file;
    (void)path;
    if (!zipped_open(data, &file)) {
        zipped_close(&file);
        return false;
    }
    if (torch_find_pickle(&file) >= 0)
        return torch_open(&file, opened);
    return npz_open(&file, opened);
}

/* The opener for a container of several arrays, or NULL if the file is none. */
static archive_opener *opener_for(const unsigned char *head, const storage *data) {
    if (starts_with(head, ZIP_MAGIC) || starts_with(head, EMPTY_ZIP_MAGIC))
        return open_zip;
    if (is_safetensors(head))
        return safetensors_open;
    if (is_legacy_torch(head))
        return torch_open_legacy;
    if (starts_with(head, MATLAB_MAGIC))
        return matlab_open;
    if (!starts_with(head, NPY_MAGIC) && is_hdf5(data))
        return hdf5_open;
    return NULL;
}

/* For a file with none of our signatures. A matrix's title can look like another kind's signature,
 * so text is tried first. Only a zero byte in the head rules it out, which saves reading a large
 * binary file whole. */
static bool parse_text_or_refuse(const unsigned char *head, array *a) {
    const foreign_kind kind = foreign_kind_of(&a->data);
    if (!kind.name)
        return text_parse(a);
    const bool may_be_text = !memchr(head, 0, MIN(a->data.size, HEAD_BYTES));
    return (may_be_text && text_parse(a)) || refuse_foreign(kind);
}

/* Fills in `a` from the bytes in a->data, for a file that holds one array. */
static bool parse_single(const char *path, const unsigned char *head, array *a) {
    /* The first byte is enough: npy_parse checks the others, and says if they are wrong. */
    if (head[0] == (unsigned char)NPY_MAGIC[0])
        return npy_parse(a) || (a->kind == NPY_OBJECTS && refuse_objects(path, a));
    if (starts_with(head, PNG_MAGIC))
        return png_parse(a);
    if (starts_with(head, JPEG_MAGIC))
        return jpeg_parse(a);
    if (is_kaldi(head))
        return FAIL("is a Kaldi archive: save each matrix as .npy, as in `for key, m in "
                    "kaldiio.load_ark(FILE): numpy.save(key, m)`, and give --preset kaldi");
    return parse_text_or_refuse(head, a);
}

bool array_open(const char *path, const char *key, array *a, archive **from) {
    unsigned char head[HEAD_BYTES + HEAD_PADDING] = {0};
    *a = (array){0};
    TRY(storage_open(path, &a->data));
    if (a->data.size == 0)
        return FAIL("is empty");
    TRY(storage_read(&a->data, 0, MIN(a->data.size, HEAD_BYTES), head));
    archive_opener *open_archive = opener_for(head, &a->data);
    if (!open_archive)
        return parse_single(path, head, a);

    /* The opener takes the file's bytes out of `a`, which then gets those of one member. */
    archive *opened = NULL;
    const bool read = open_archive(path, &a->data, &opened) && archive_read_main(opened, key, a);
    if (from)
        *from = opened;
    else
        archive_close(opened);
    return read;
}

bool matrix_open(const char *path, matrix *m) {
    array a;
    const bool read = array_open(path, NULL, &a, NULL) && matrix_from(&a, m);
    array_free(&a);
    return read || FAIL_IN(path);
}
