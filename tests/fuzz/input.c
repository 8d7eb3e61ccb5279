/* libFuzzer's entry to the parsers that we wrote: .npy and .safetensors headers, pickles, text
 * matrices, stored settings, EXIF data, pictures' colours, the search for a plot's area, and the
 * axes that follow from them. Whatever opens is also read. A refusal is fine: the faults are what
 * the sanitizers report. `tools/check fuzz` runs it, from the inputs that seeds.py writes. */
#include "io/arrays/exif.h"
#include "io/arrays/open.h"
#include "io/spectrogram/plot_area.h"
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

/* Mutations of a PNG file seldom make a figure, so this draws one. The first bytes give its size
 * and its background, and each RECTANGLE bytes after them a rectangle with its colour and its
 * noise. */
enum { FIGURE_HEAD = 3, RECTANGLE = 6, MOST_RECTANGLES = 12, LARGEST_SIDE = 64 };

static array draw_figure(const uint8_t *bytes, size_t size) {
    const int height = bytes[0] % LARGEST_SIDE + 1;
    const int width = bytes[1] % LARGEST_SIDE + 1;
    array a = {
        .kind = 'u', .item_size = 1, .is_picture = true, .rank = 3, .shape = {height, width, 1}};
    if (!array_lay_out(&a, false, &a.data.size))
        abort();
    a.data.memory = need(malloc(a.data.size));
    memset(a.data.memory, bytes[2], a.data.size);
    for (size_t i = 0; i < MIN((size - FIGURE_HEAD) / RECTANGLE, MOST_RECTANGLES); i++) {
        const uint8_t *r = bytes + FIGURE_HEAD + i * RECTANGLE;
        for (int y = r[0] % height; y < height - r[1] % height; y++)
            for (int x = r[2] % width; x < width - r[3] % width; x++)
                a.data.memory[y * width + x] = (uint8_t)(r[4] + (x * x + y * y * x) % (r[5] + 1));
    }
    return a;
}

static void try_as_figure(const uint8_t *bytes, size_t size) {
    static const char *const axes[] = {"linear", "log", "mel"};
    if (size < FIGURE_HEAD)
        return;
    array a = draw_figure(bytes, size);
    image pixels;
    plot_area area;
    rephase_settings *given = NULL;
    if (!load_image(&a, &pixels) || !find_plot_area(&pixels, &area) ||
        !set_word(&given, "duration", "0.05") || !set_word(&given, "freq_axis", axes[size % 3]))
        abort();
    if (area.kind == AREA_FILLED || area.kind == AREA_FRAMED) {
        const box in = area.inside;
        if (in.top < 0 || in.top >= in.bottom || in.bottom > pixels.height || in.left < 0 ||
            in.left >= in.right || in.right > pixels.width)
            abort();
        picture_reading found = {0};
        picture_read(&a, given, &found);
    }
    rephase_settings_destroy(given);
    array_free(&a);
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
    try_as_figure(bytes, size);
    close(file);
    return 0;
}
