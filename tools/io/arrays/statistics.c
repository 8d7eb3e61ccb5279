#include "statistics.h"

#include "open.h"

/* An archive holds a mean with a spread, or ESPnet's count, sum and sum_square. */
static bool archived_statistics(archive *z, matrix *t) {
    const bool sums = archive_has(z, "sum_square");
    const char *spreads = "sum_square|var|variance|std|scale";
    int spread = 0;
    while (spread < 4 && !archive_has(z, nth_word(spreads, spread)))
        spread++;
    matrix parts[3] = {0};
    bool read = archive_matrix(z, sums ? "sum" : "mean", &parts[0]) &&
                archive_matrix(z, nth_word(spreads, spread), &parts[1]) &&
                (!sums || archive_matrix(z, "count", &parts[2]));
    const int rows = parts[0].rows * parts[0].columns;
    if (!read || rows != parts[1].rows * parts[1].columns)
        read = FAIL("needs mean with std, scale or var; or count, sum and sum_square");
    if (read)
        *t = (matrix){2, rows, need(calloc(rows, 2 * sizeof(double)))};
    for (int i = 0; t->values && i < rows; i++) {
        const double count = sums ? parts[2].values[0] : 1;
        const double mean = parts[0].values[i] / count;
        const double size = parts[1].values[i] / count - (sums ? mean * mean : 0);
        t->values[i] = mean;
        /* Rounding may leave a constant band's variance below 0. */
        t->values[rows + i] =
            spread < 3 ? sqrt(size < 0 && size > -1e-4 * (1 + mean * mean) ? 0 : size) : size;
    }
    for (int i = 0; i < COUNT(parts); i++)
        free(parts[i].values);
    return read;
}

bool statistics_open(const char *path, matrix *t) {
    array a;
    archive *z = NULL;
    bool read = array_open(path, NULL, &a, &z) && matrix_from(&a, t);
    if (!read && z && !t->values && strstr(error_text(), "--key"))
        read = archived_statistics(z, t);
    array_free(&a);
    archive_close(z);
    return read || FAIL_IN(path);
}
