/* libFuzzer's entry to the parsers that we wrote: .npy and .safetensors headers, pickles, text
 * matrices, stored settings, EXIF data, pictures' colours, and the axes that follow from them.
 * Whatever opens must also be readable. */
#include "io/arrays/exif.h"
#include "io/arrays/open.h"
#include "io/spectrogram/spectrogram.h"

#include <sys/mman.h>
#include <unistd.h>

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size);

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size) {
    static const char *const of_others[] = {"\x89HDF", "MATLAB"}; /* their libraries parse them */
    for (int i = 0; i < COUNT(of_others); i++)
        if (memmem(bytes, size, of_others[i], strlen(of_others[i])))
            return -1;
    free(riffusion_options(bytes, size));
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
    char *text = format_text("%.*s", (int)MIN(size, 400), size ? (const char *)bytes : "");
    set_options(text, &given);
    free(text);
    matrix t = {0};
    matrix_open(path, &t);
    free(t.values);
    rephase_settings_destroy(given);
    close(file);
    return 0;
}
