#include "open.h"

#include "npy.h"
#include "text.h"

static bool starts_with(const unsigned char *head, const char *magic) {
    return memcmp(head, magic, strlen(magic)) == 0;
}

bool array_open(const char *path, const char *key, array *a, archive **from) {
    unsigned char head[16] = {0};
    *a = (array){0};
    TRY(storage_open(path, &a->data));
    if (a->data.size == 0)
        return FAIL("is empty");
    TRY(storage_read(&a->data, 0, MIN(a->data.size, (int64_t)sizeof head), head));
    if (starts_with(head, "PK\3\4") || starts_with(head, "PK\5\6")) {
        archive *own = NULL;
        const bool read = npz_open(&a->data, &own) && npz_read_main(own, key, a);
        if (from)
            *from = own;
        else
            npz_close(own);
        return read;
    }
    if (head[0] == 0x93)
        return npy_parse(a);
    if (head[0] == 0x80 && head[1] >= 2 && head[1] <= 5)
        return FAIL("is a pickle, such as a PyTorch .pt file: save the values with numpy.save");
    if (starts_with(head, "RIFF") || starts_with(head, "RF64") || starts_with(head, "fLaC") ||
        starts_with(head, "OggS") || starts_with(head, "FORM") || starts_with(head, "ID3"))
        return FAIL("is audio, not a spectrogram: make one with `rephase analyze`");
    if (starts_with(head, "MATLAB 5.0") || starts_with(head, "MATLAB 7.3") ||
        starts_with(head, "\x89HDF"))
        return FAIL("is a MATLAB or HDF5 file: save the matrix as .npy or as text");
    return text_parse(a);
}

bool matrix_open(const char *path, matrix *t) {
    array a;
    const bool read = array_open(path, NULL, &a, NULL) && matrix_from(&a, t);
    array_free(&a);
    return read || FAIL_IN(path);
}
