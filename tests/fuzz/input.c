/* libFuzzer's entry to the parsers that we wrote: .npy headers, text matrices, the settings in a
 * .npz, and the axes that follow from them. Whatever opens must also be readable. */
#include "spectrogram.h"

#include <sys/mman.h>
#include <unistd.h>

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size);

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size) {
    static settings flags;
    char path[32];
    const int file = memfd_create("input", 0);
    if (file < 0 || !write_fully(file, 0, (int64_t)size, bytes))
        abort();
    snprintf(path, sizeof path, "/proc/self/fd/%d", file);
    flags.of[OPT_BATCH].count = size % 3 == 1;
    spectrogram s;
    if (spectrogram_open(path, &flags, &s)) {
        free(spectrogram_read(&s, AS_REAL));
        free(spectrogram_read(&s, AS_PHASE));
    }
    spectrogram_free(&s);
    table t = {0};
    table_open(path, &t);
    free(t.values);
    close(file);
    return 0;
}
