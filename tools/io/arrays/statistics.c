/* The file is first opened like any other matrix. Only an archive with no single main array is then
 * searched for the members that statistics.h lists. */
#include "statistics.h"

#include "open.h"

/* How an archive states the bands' spread. */
typedef enum spread_form { SUM_OF_SQUARES, VARIANCE, DEVIATION } spread_form;

typedef struct spread_member {
    const char *name;
    spread_form form;
} spread_member;

/* The first of the known members that the archive has. With none it returns the last of them,
 * which then fails to be read. */
static spread_member find_spread(const archive *file) {
    static const spread_member known[] = {
        {.name = "sum_square", .form = SUM_OF_SQUARES}, {.name = "var", .form = VARIANCE},
        {.name = "variance", .form = VARIANCE},         {.name = "std", .form = DEVIATION},
        {.name = "scale", .form = DEVIATION},
    };
    int i = 0;
    while (i + 1 < COUNT(known) && !archive_has(file, known[i].name))
        i++;
    return known[i];
}

/* Rounding may leave a constant band's variance slightly below 0, which counts as 0. One that is
 * clearly negative gives NaN. */
static double deviation_from(double variance, double mean) {
    const double tolerance = 1e-4 * (1 + mean * mean);
    return variance < 0 && variance > -tolerance ? 0 : sqrt(variance);
}

/* Makes the matrix [2][bands]. For SUM_OF_SQUARES, `centers` and `spreads` are sums over `count`
 * frames. Otherwise `centers` are the means, and `count` is not used. */
static matrix means_and_deviations(int bands, const double *centers, const double *spreads,
                                   spread_form form, double count) {
    const matrix m = {
        .rows = 2, .columns = bands, .values = need(calloc(bands, 2 * sizeof(double)))};
    for (int band = 0; band < bands; band++) {
        double mean = centers[band];
        double spread = spreads[band];
        if (form == SUM_OF_SQUARES) {
            mean /= count;
            spread = spread / count - mean * mean;
        }
        m.values[band] = mean;
        m.values[bands + band] = form == DEVIATION ? spread : deviation_from(spread, mean);
    }
    return m;
}

static bool read_from_members(archive *file, matrix *m) {
    const spread_member spread = find_spread(file);
    const bool has_sums = spread.form == SUM_OF_SQUARES;
    matrix centers = {0};
    matrix spreads = {0};
    matrix count = {0};
    const bool found = archive_matrix(file, has_sums ? "sum" : "mean", &centers) &&
                       archive_matrix(file, spread.name, &spreads) &&
                       (!has_sums || archive_matrix(file, "count", &count));
    const int bands = centers.rows * centers.columns;
    const bool fits = found && bands == spreads.rows * spreads.columns;
    if (fits)
        *m = means_and_deviations(bands, centers.values, spreads.values, spread.form,
                                  has_sums ? count.values[0] : 1);
    free(centers.values);
    free(spreads.values);
    free(count.values);
    return fits || FAIL("needs mean with std, scale or var; or count, sum and sum_square");
}

bool statistics_open(const char *path, matrix *m) {
    array a;
    archive *file = NULL;
    bool read = array_open(path, NULL, &a, &file) && matrix_from(&a, m);
    /* archive_read_main asks for --key when it finds no single main array. */
    if (!read && file && !m->values && strstr(error_text(), "--key"))
        read = read_from_members(file, m);
    array_free(&a);
    archive_close(file);
    return read || FAIL_IN(path);
}
