/* The page is printed into memory and then written at once. Its charts are inline SVG. */
#include "report.h"

#include "clip/score.h"
#include "io/base/output.h"
#include "media.h"

enum {
    EXCERPT_SECONDS = 15, /* of sound in a picture or a player, at most */
    MOST_NAMES = 8        /* of inputs in the heading */
};

/* A chart's size, and the edges of the plot within it, in SVG units from the top left. */
enum { WIDTH = 560, HEIGHT = 340, LEFT = 52, RIGHT = 535, TOP = 12, BOTTOM = 295 };

static const char style[] =
    "body{font:15px/1.45 system-ui,sans-serif;color:#1c1c1c;max-width:1180px;margin:2em auto;"
    "padding:0 1em}h2{margin-top:1.6em}.scroll{overflow-x:auto}table{border-collapse:collapse}"
    "td,th{padding:.3em .7em;text-align:right;border-bottom:1px solid #ddd;"
    "font-variant-numeric:tabular-nums}td{white-space:nowrap}"
    "td:nth-child(-n+3),th:nth-child(-n+3){text-align:left}.note{color:#555}"
    ".verdict{padding:.6em 1em;background:#f2f4f7;border-left:4px solid #456}"
    ".grid{display:grid;grid-template-columns:repeat(auto-fit,minmax(min(420px,100%),1fr));"
    "gap:1.2em}"
    "figure{margin:0}figure img{width:100%;height:200px;display:block}figure audio{width:100%}"
    "svg text{font-size:13px;fill:#444}p,figcaption{overflow-wrap:anywhere}";

/* Prints any text, such as a file's name, so that HTML shows it as it is. */
static void print_text(FILE *page, const char *text) {
    char *valid = valid_utf8(text);
    for (const char *c = valid; *c; c++)
        if (strchr("<>&\"'", *c))
            fprintf(page, "&#%d;", *c);
        else
            fputc(*c, page);
    free(valid);
}

/* Prints the SVG attributes of a trial's line. Each method has a color. The CPU's line is thin and
 * solid. A device's is thick and dashed, with longer dashes for a higher index. */
static void print_stroke(FILE *page, const outcome_table *table, int row) {
    static const char *const colors[] = {"#0072b2", "#d55e00", "#009e73", "#cc79a7",
                                         "#e69f00", "#56b4e9", "#000000", "#7f7f7f"};
    const trial *t = &table->trials[row];
    const bool device = trial_on_device(t);
    const int dash = 3 + 5 * MAX(t->options.device, 0);
    const int gap = device ? 5 : 0;
    fprintf(page, " fill=\"none\" stroke=\"%s\" stroke-width=\"%s\" stroke-dasharray=\"%d %d\"",
            colors[t->number % COUNT(colors)], device ? "3.5" : "1.6", dash, gap);
}

/* Each row starts with a piece of its trial's line, so the table is also the charts' legend. */
static void print_cells(FILE *page, const outcome_table *table, cell_source *cell) {
    fputs("<div class=\"scroll\"><table>\n", page);
    for (int row = HEADER_ROW; row < table->count; row++) {
        if (!cell(table, row, 0))
            continue;
        if (row == HEADER_ROW) {
            fputs("<tr><th>", page);
        } else {
            fputs("<tr><td><svg width=\"30\" height=\"8\"><path d=\"M0 4H30\"", page);
            print_stroke(page, table, row);
            fputs("/></svg>", page);
        }
        for (int column = 0; cell(table, row, column); column++) {
            fputs(row == HEADER_ROW ? "<th>" : "<td>", page);
            print_text(page, cell(table, row, column));
        }
        fputc('\n', page);
    }
    fputs("</table></div>\n", page);
}

static void print_tables(FILE *page, const outcome_table *table) {
    print_cells(page, table, table_cell);
    fprintf(
        page,
        "<p class=\"note\">C is inconsistency and SC spectral convergence, as "
        "means over the items; lower is better. A device agrees with the CPU if one step from "
        "the same random phase differs by at most %g dB, and the final SC by at most %g dB.</p>\n",
        STEP_LIMIT_DB, END_LIMIT_DB);
    if (!profile_cell(table, HEADER_ROW, 0))
        return;
    fputs("<h2>Where the time goes</h2>\n<p class=\"note\">" PROFILE_CAPTION "</p>\n", page);
    print_cells(page, table, profile_cell);
}

/* The range of values that a chart shows in one direction, with a grid line at each step. */
typedef struct axis {
    double low, high, step;
} axis;

enum { MOST_GRID_STEPS = 6 }; /* between the lowest value and the highest */

#define SHORTEST_MS 1e-3    /* drawn in place of a time of 0, which has no logarithm */
#define GRID_TOLERANCE 1e-9 /* so that a rounding error does not drop the last grid line */

static void include_value(axis *a, double value) {
    a->low = fmin(a->low, value);
    a->high = fmax(a->high, value);
}

/* Chooses a step of 2, 5 or 10 times a power of ten, but at least `least_step`, and widens the
 * range to multiples of it. */
static void fit_to_grid(axis *a, double least_step) {
    const double rough = fmax(a->high - a->low, 1) / MOST_GRID_STEPS;
    const double decade = pow(10, floor(log10(rough)));
    int multiple = 2;
    if (rough > 5 * decade)
        multiple = 10;
    else if (rough > 2 * decade)
        multiple = 5;
    a->step = fmax(decade * multiple, least_step);
    a->low = floor(a->low / a->step) * a->step;
    a->high = fmax(ceil(a->high / a->step) * a->step, a->low + a->step);
}

/* The coordinate of a value on an axis that is drawn from `from` to `to`. */
static double place(axis a, double value, double from, double to) {
    return from + (to - from) * (value - a.low) / (a.high - a.low);
}

/* A point's value on the horizontal axis: its iteration, or log10 of its milliseconds. */
static double abscissa(const point *p, bool by_time) {
    return by_time ? log10(fmax(1e3 * p->seconds, SHORTEST_MS)) : p->iteration;
}

/* Prints the grid lines with their values, and the names of the axes. */
static void print_grid(FILE *page, axis x, axis y, bool by_time) {
    for (int i = 0; x.low + i * x.step <= x.high + GRID_TOLERANCE; i++) {
        const double value = x.low + i * x.step;
        const double at = place(x, value, LEFT, RIGHT);
        fprintf(page,
                "<path d=\"M%.1f %dV%d\" stroke=\"#e2e2e2\"/>"
                "<text x=\"%.1f\" y=\"%d\" text-anchor=\"middle\">%g</text>",
                at, TOP, BOTTOM, at, BOTTOM + 18, by_time ? pow(10, value) : value);
    }
    for (int i = 0; y.low + i * y.step <= y.high + GRID_TOLERANCE; i++) {
        const double at = place(y, y.low + i * y.step, BOTTOM, TOP);
        fprintf(page,
                "<path d=\"M%d %.1fH%d\" stroke=\"#e2e2e2\"/>"
                "<text x=\"%d\" y=\"%.1f\" text-anchor=\"end\">%g</text>",
                LEFT, at, RIGHT, LEFT - 6, at + 4, y.low + i * y.step);
    }
    fprintf(page,
            "<text x=\"%d\" y=\"%d\" text-anchor=\"middle\">%s</text><text text-anchor=\"middle\" "
            "transform=\"translate(13 %d) rotate(-90)\">spectral convergence (dB)</text>\n",
            (LEFT + RIGHT) / 2, HEIGHT - 6, by_time ? "time (ms)" : "iterations",
            (TOP + BOTTOM) / 2);
}

/* Draws each trial's spectral convergence over its iterations, or over time. */
static void print_chart(FILE *page, const outcome_table *table, bool by_time) {
    axis x = {.low = INFINITY, .high = -INFINITY};
    axis y = x;
    for (const trial *t = table->trials; t < table->trials + table->count; t++)
        for (const point *p = t->curve; !t->error && p < t->curve + t->points; p++) {
            include_value(&x, abscissa(p, by_time));
            include_value(&y, p->db);
        }
    if (x.low > x.high || y.low > y.high) /* no trial has a point */
        return;
    fit_to_grid(&x, 1); /* whole iterations, or whole decades of time */
    fit_to_grid(&y, 0);
    fprintf(page, "<svg viewBox=\"0 0 %d %d\" role=\"img\" aria-label=\"convergence\">", WIDTH,
            HEIGHT);
    print_grid(page, x, y, by_time);
    for (int row = 0; row < table->count; row++) {
        const trial *t = &table->trials[row];
        fputs("<polyline points=\"", page);
        for (const point *p = t->curve; !t->error && p < t->curve + t->points; p++)
            fprintf(page, "%.1f,%.1f ", place(x, abscissa(p, by_time), LEFT, RIGHT),
                    place(y, p->db, BOTTOM, TOP));
        fputc('"', page);
        print_stroke(page, table, row);
        fprintf(page, "><title>%s</title></polyline>\n", trial_method(t));
    }
    fputs("</svg>\n", page);
}

/* Prints the picture and the player of a trial's `audio`, or for NULL those of the clip itself, and
 * closes the <figure>. An input that is a spectrogram has no player. If `*peak` is 0, it is set to
 * this picture's highest value, so that the later pictures have the same scale. */
static bool print_excerpt(FILE *page, const clip *c, const float *audio, float *peak) {
    const rephase_settings *convention = clip_convention(c);
    const int rate = convention->encoding->sample_rate;
    const int rows = plain_rows(convention);
    const int64_t length = MIN(convention->length, (int64_t)EXCERPT_SECONDS * rate);
    int64_t frames = c->file.frames;
    if (length < convention->length)
        frames = MAX(rephase_transform_frames(c->transform, length), 1);
    float *magnitudes = audio ? analyze_magnitudes(c->transform, convention, audio, length, frames)
                              : decode_magnitudes(c->transform, convention, c->values, frames);
    TRY(magnitudes);
    if (*peak == 0)
        for (int64_t i = 0; i < frames * rows; i++)
            *peak = fmaxf(*peak, magnitudes[i]);
    const bool drawn = print_picture(page, magnitudes, frames, rows, *peak);
    free(magnitudes);
    const float *samples = audio ? audio : c->audio.samples;
    if (samples)
        print_player(page, samples, length, rate);
    fputs("</figure>\n", page);
    return drawn;
}

static bool print_excerpts(FILE *page, const outcome_table *table) {
    const clip *c = table->workload->clips;
    float peak = 0;
    fprintf(
        page,
        "<h2>Sound</h2>\n<p class=\"note\">The first item, up to %d s. Time runs right and "
        "frequency up, over %d dB.</p>\n<div class=\"grid\"><figure><figcaption>input</figcaption>",
        EXCERPT_SECONDS, PICTURE_RANGE_DB);
    TRY(print_excerpt(page, c, NULL, &peak));
    for (int row = 0; row < table->count; row++) {
        if (table->trials[row].error)
            continue;
        fprintf(page, "<figure><figcaption>%s, ", table_cell(table, row, 0));
        fprintf(page, "%s</figcaption>", trial_method(&table->trials[row]));
        TRY(print_excerpt(page, c, table->trials[row].audio, &peak));
    }
    fputs("</div>\n", page);
    return true;
}

/* Starts the page with the inputs, the settings and the verdicts. */
static void print_heading(FILE *page, const arguments *args, const outcome_table *table) {
    const rephase_geometry *g = clip_convention(table->workload->clips)->geometry;
    rephase_isa isa = int_or(args, "isa", REPHASE_ISA_AUTO);
    if (isa == REPHASE_ISA_AUTO)
        isa = rephase_cpu_isa();
    fprintf(page,
            "<!doctype html>\n<html lang=\"en\"><meta charset=\"utf-8\"><meta name=\"viewport\" "
            "content=\"width=device-width\"><title>rephase compare</title><style>%s</style>\n"
            "<h1>rephase compare</h1>\n<p>",
            style);
    for (int i = 0; i < MIN(args->input_count, MOST_NAMES); i++) {
        print_text(page, args->inputs[i]);
        fputs(i + 1 < args->input_count ? ", " : "", page);
    }
    fprintf(page,
            "%s<br>%d item(s), %.1f s; FFT %d, window %d, hop %d; CPU: %s, %d threads; rephase "
            "%s</p>\n",
            args->input_count > MOST_NAMES ? "..." : "", table->workload->items,
            table->workload->duration, g->n_fft, g->win_length, g->hop, choice_name("isa", isa),
            table->trials->options.threads, rephase_version());
    for (int row = 0; row < table->count; row++)
        if (table_verdict(table, row)) {
            fputs("<p class=\"verdict\">", page);
            print_text(page, table_verdict(table, row));
            fputs("</p>\n", page);
        }
}

bool write_report(const char *path, const arguments *args, const outcome_table *table) {
    char *text = NULL;
    size_t size = 0;
    FILE *page = need(open_memstream(&text, &size));
    print_heading(page, args, table);
    print_tables(page, table);
    fputs("<h2>Convergence</h2>\n<div class=\"grid\">", page);
    print_chart(page, table, false);
    print_chart(page, table, true);
    fputs("</div>\n", page);
    bool written = print_excerpts(page, table);
    fputs("</html>\n", page);
    if (fclose(page) != 0)
        written = FAIL("out of memory");
    written = written && write_file(path, text, (int64_t)size);
    free(text);
    return written;
}
