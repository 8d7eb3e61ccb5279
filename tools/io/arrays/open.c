#include "open.h"

#include "hdf5_file.h"
#include "matlab.h"
#include "npy.h"
#include "npz.h"
#include "pixels.h"
#include "safetensors.h"
#include "text.h"
#include "torch.h"

/* HDF5 may follow a block of its user's, of 512 bytes or a power of two above. */
enum { HEAD = 512, LONGEST_USER_BLOCK = 1 << 16 };

static bool starts_with(const unsigned char *head, const char *magic) {
    return memcmp(head, magic, strlen(magic)) == 0;
}

static bool zip_open_either(const char *path, storage *data, archive **opened) {
    zipped file;
    (void)path;
    if (zipped_open(data, &file))
        return (torch_find_pickle(&file) >= 0 ? torch_open : npz_open)(&file, opened);
    zipped_close(&file);
    return false;
}

static bool is_hdf5(const storage *data) {
    unsigned char magic[8];
    for (int64_t at = 0; at + 8 <= data->size && at <= LONGEST_USER_BLOCK; at = MAX(2 * at, HEAD))
        if (storage_read(data, at, sizeof magic, magic) && starts_with(magic, "\x89HDF\r\n\x1a\n"))
            return true;
    return false;
}

static bool is_pickle(const unsigned char *head) {
    return head[0] == 0x80 && head[1] >= 2 && head[1] <= 5;
}

/* NULL: it is no archive. */
static archive_opener *opener_for(const unsigned char *head, const storage *data) {
    if (starts_with(head, "PK\3\4") || starts_with(head, "PK\5\6"))
        return zip_open_either;
    if (starts_with(head + 8, "{\"") && !head[6] && !head[7])
        return safetensors_open;
    if (is_pickle(head) && memmem(head, 32, LEGACY_TORCH_MAGIC, strlen(LEGACY_TORCH_MAGIC)))
        return torch_open_legacy;
    if (starts_with(head, "MATLAB 5.0"))
        return matlab_open;
    return !starts_with(head, "\x93NUMPY") && is_hdf5(data) ? hdf5_open : NULL;
}

/* A key and a space, and then a binary matrix or the bracket that opens one in text. */
static bool is_kaldi(const unsigned char *head) {
    const char *rest = (const char *)head + strcspn((const char *)head, " \n");
    return *rest == ' ' && rest != (const char *)head &&
           (memcmp(rest + 1, "\0B", 2) == 0 ||
            starts_with((const unsigned char *)rest + strspn(rest, " "), "[\n"));
}

static bool parse_single(const unsigned char *head, array *a) {
    if (head[0] == 0x93)
        return npy_parse(a);
    if (starts_with(head, "\x89PNG"))
        return png_parse(a);
    if (starts_with(head, "\xff\xd8\xff"))
        return jpeg_parse(a);
    if (is_pickle(head))
        return FAIL("is a pickle: save the values with numpy.save or torch.save");
    if (is_kaldi(head))
        return FAIL("is a Kaldi archive: save each matrix as .npy, as in `for key, m in "
                    "kaldiio.load_ark(FILE): numpy.save(key, m)`, and give --preset kaldi");
    if (starts_with(head, "RIFF") || starts_with(head, "RF64") || starts_with(head, "fLaC") ||
        starts_with(head, "OggS") || starts_with(head, "FORM") || starts_with(head, "ID3"))
        return FAIL("is audio, not a spectrogram: make one with `rephase analyze`");
    return text_parse(a);
}

bool array_open(const char *path, const char *key, array *a, archive **from) {
    unsigned char head[HEAD + 4] = {0};
    *a = (array){0};
    TRY(storage_open(path, &a->data));
    if (a->data.size == 0)
        return FAIL("is empty");
    TRY(storage_read(&a->data, 0, MIN(a->data.size, HEAD), head));
    archive_opener *open_archive = opener_for(head, &a->data);
    if (!open_archive)
        return parse_single(head, a);
    archive *own = NULL;
    const bool read = open_archive(path, &a->data, &own) && archive_read_main(own, key, a);
    if (from)
        *from = own;
    else
        archive_close(own);
    return read;
}

bool matrix_open(const char *path, matrix *t) {
    array a;
    const bool read = array_open(path, NULL, &a, NULL) && matrix_from(&a, t);
    array_free(&a);
    return read || FAIL_IN(path);
}
