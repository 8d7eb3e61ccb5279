/* libFuzzer's entry to the parsers that we wrote: .npy headers, text matrices, the settings in a
 * .npz, and the axes that follow from them. Whatever opens must also be readable. */
#include "arrays/open.h"
#include "spectrogram/spectrogram.h"

#include <sys/mman.h>
#include <unistd.h>

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size);

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size) {
    rephase_settings *given;
    char path[32];
    const int file = memfd_create("input", 0);
    if (file < 0 || !write_fully(file, 0, (int64_t)size, bytes))
        abort();
    snprintf(path, sizeof path, "/proc/self/fd/%d", file);
    if (rephase_settings_create(&given) != REPHASE_OK)
        abort();
    spectrogram s;
    if (spectrogram_open(path, given, NULL, size % 3 == 1, &s)) {
        free(spectrogram_read(&s, AS_REAL));
        free(spectrogram_read(&s, AS_PHASE));
    }
    spectrogram_free(&s);
    matrix t = {0};
    matrix_open(path, &t);
    free(t.values);
    rephase_settings_destroy(given);
    close(file);
    return 0;
}
