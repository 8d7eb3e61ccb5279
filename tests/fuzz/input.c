/* libFuzzer's entry to the parsers that we wrote: .npy and .safetensors headers, pickles, text
 * matrices, stored settings, EXIF data, pictures' colours, and the axes that follow from them.
 * Whatever opens is also read. A refusal is fine: the faults are what the sanitizers report.
 * `tools/check fuzz` runs it, from the inputs that seeds.py writes. */
#include "io/arrays/exif.h"
#include "io/arrays/open.h"
#include "io/spectrogram/spectrogram.h"

#include <sys/mman.h>
#include <unistd.h>

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size);

/* HDF5 and MATLAB files are parsed by other people's libraries. */
static bool is_for_others(const uint8_t *bytes, size_t size) {
    static const char *const signatures[] = {"\x89HDF", "MATLAB"};
    for (int i = 0; i < COUNT(signatures); i++)
        if (memmem(bytes, size, signatures[i], strlen(signatures[i])))
            return true;
    return false;
}

static void try_as_spectrogram(const char *path, bool batch) {
    rephase_settings *given;
    if (rephase_settings_create(&given) != REPHASE_OK)
        abort();
    spectrogram s;
    if (spectrogram_open(path, given, NULL, batch, &s)) {
        free(spectrogram_read(&s, AS_REAL));
        free(spectrogram_read(&s, AS_PHASE));
    }
    spectrogram_free(&s);
    rephase_settings_destroy(given);
}

/* As the file that --window or --filterbank names. */
static void try_as_matrix(const char *path) {
    matrix m = {0};
    matrix_open(path, &m);
    free(m.values);
}

/* As what a picture carries. Inside a PNG file, checksums would keep most mutations from there. */
static void try_as_note(const uint8_t *bytes, size_t size) {
    enum { LONGEST_NOTE = 400 };
    free(riffusion_options(bytes, size));
    char *text = format_text("%.*s", (int)MIN(size, LONGEST_NOTE), size ? (const char *)bytes : "");
    rephase_settings *settings = NULL;
    integer_in_text(text, "channels");
    set_options(text, &settings);
    rephase_settings_destroy(settings);
    free(text);
}

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size) {
    if (is_for_others(bytes, size))
        return -1;                             /* keeps it out of the corpus */
    const int file = memfd_create("input", 0); /* the readers take a path */
    if (file < 0 || !write_fully(file, 0, (int64_t)size, bytes))
        abort();
    char path[32];
    snprintf(path, sizeof path, "/proc/self/fd/%d", file);
    const bool batch = size % 3 == 1; /* a third of the inputs, and the same in every run */
    try_as_spectrogram(path, batch);
    try_as_matrix(path);
    try_as_note(bytes, size);
    close(file);
    return 0;
}
