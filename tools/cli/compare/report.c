#include "report.h"

#include "clip/score.h"
#include "io/base/output.h"
#include "media.h"

enum { EXCERPT_SECONDS = 15, MOST_NAMES = 8 };

/* A chart's box, and the plot within it. */
enum { WIDTH = 560, HEIGHT = 340, LEFT = 52, RIGHT = 535, TOP = 12, BOTTOM = 295 };

static const char style[] =
    "body{font:15px/1.45 system-ui,sans-serif;color:#1c1c1c;max-width:1180px;margin:2em auto;"
    "padding:0 1em}h2{margin-top:1.6em}.scroll{overflow-x:auto}table{border-collapse:collapse}"
    "td,th{padding:.3em .7em;text-align:right;border-bottom:1px solid #ddd;"
    "font-variant-numeric:tabular-nums}td{white-space:nowrap}"
    "td:nth-child(-n+3),th:nth-child(-n+3){text-align:left}.note{color:#555}"
    ".verdict{padding:.6em 1em;background:#f2f4f7;border-left:4px solid #456}"
    ".grid{display:grid;grid-template-columns:repeat(auto-fit,minmax(min(420px,100%),1fr));gap:1."
    "2em}"
    "figure{margin:0}figure img{width:100%;height:200px;display:block}figure audio{width:100%}"
    "svg text{font-size:13px;fill:#444}p,figcaption{overflow-wrap:anywhere}";

static void print_text(FILE *page, const char *text) {
    char *valid = valid_utf8(text);
    for (const char *c = valid; *c; c++)
        if (strchr("<>&\"'", *c))
            fprintf(page, "&#%d;", *c);
        else
            fputc(*c, page);
    free(valid);
}

/* A method has one color, and a device's line is dashed. */
static void print_stroke(FILE *page, const outcome_table *t, int row) {
    static const char *const colors[] = {"#0072b2", "#d55e00", "#009e73", "#cc79a7",
                                         "#e69f00", "#56b4e9", "#000000", "#7f7f7f"};
    const trial *r = &t->trials[row];
    const bool device = r->options.backend == REPHASE_BACKEND_OPENCL;
    fprintf(page, " fill=\"none\" stroke=\"%s\" stroke-width=\"%s\" stroke-dasharray=\"%d %d\"",
            colors[r->number % COUNT(colors)], device ? "3.5" : "1.6",
            3 + 5 * MAX(r->options.device, 0), device ? 5 : 0);
}

static void print_cells(FILE *page, const outcome_table *t, cell_source *cell) {
    fputs("<div class=\"scroll\"><table>\n", page);
    for (int row = -1; row < t->count; row++) {
        if (!cell(t, row, 0))
            continue;
        fputs(row < 0 ? "<tr><th>" : "<tr><td><svg width=\"30\" height=\"8\"><path d=\"M0 4H30\"",
              page);
        if (row >= 0) {
            print_stroke(page, t, row);
            fputs("/></svg>", page);
        }
        for (int column = 0; cell(t, row, column); column++) {
            fputs(row < 0 ? "<th>" : "<td>", page);
            print_text(page, cell(t, row, column));
        }
        fputc('\n', page);
    }
    fputs("</table></div>\n", page);
}

static void print_tables(FILE *page, const outcome_table *t) {
    print_cells(page, t, table_cell);
    fprintf(
        page,
        "<p class=\"note\">C is inconsistency and SC spectral convergence, as "
        "means over the items; lower is better. A device agrees with the CPU if one step from "
        "the same random phase differs by at most %g dB, and the final SC by at most %g dB.</p>\n",
        STEP_LIMIT_DB, END_LIMIT_DB);
    if (!profile_cell(t, -1, 0))
        return;
    fputs("<h2>Where the time goes</h2>\n<p class=\"note\">" PROFILE_CAPTION "</p>\n", page);
    print_cells(page, t, profile_cell);
}

typedef struct axis {
    double low, high, step;
} axis;

static axis round_axis(double low, double high, bool whole_steps) {
    const double rough = fmax(high - low, 1) / 6;
    const double decade = pow(10, floor(log10(rough)));
    const double step = decade * (rough > 5 * decade ? 10 : rough > 2 * decade ? 5 : 2);
    const axis a = {.step = whole_steps ? fmax(step, 1) : step};
    const double first = floor(low / a.step) * a.step;
    return (axis){first, fmax(ceil(high / a.step) * a.step, first + a.step), a.step};
}

static double place(axis a, double value, double from, double to) {
    return from + (to - from) * (value - a.low) / (a.high - a.low);
}

/* Time is drawn as log10 of milliseconds. */
static double abscissa(const point *p, bool timed) {
    return timed ? log10(fmax(1e3 * p->seconds, 1e-3)) : p->iteration;
}

static void print_grid(FILE *page, axis x, axis y, bool timed) {
    for (int i = 0; x.low + i * x.step <= x.high + 1e-9; i++) {
        const double value = x.low + i * x.step;
        const double at = place(x, value, LEFT, RIGHT);
        fprintf(page,
                "<path d=\"M%.1f %dV%d\" stroke=\"#e2e2e2\"/>"
                "<text x=\"%.1f\" y=\"%d\" text-anchor=\"middle\">%g</text>",
                at, TOP, BOTTOM, at, BOTTOM + 18, timed ? pow(10, value) : value);
    }
    for (int i = 0; y.low + i * y.step <= y.high + 1e-9; i++) {
        const double at = place(y, y.low + i * y.step, BOTTOM, TOP);
        fprintf(page,
                "<path d=\"M%d %.1fH%d\" stroke=\"#e2e2e2\"/>"
                "<text x=\"%d\" y=\"%.1f\" text-anchor=\"end\">%g</text>",
                LEFT, at, RIGHT, LEFT - 6, at + 4, y.low + i * y.step);
    }
    fprintf(page,
            "<text x=\"%d\" y=\"%d\" text-anchor=\"middle\">%s</text><text text-anchor=\"middle\" "
            "transform=\"translate(13 %d) rotate(-90)\">spectral convergence (dB)</text>\n",
            (LEFT + RIGHT) / 2, HEIGHT - 6, timed ? "time (ms)" : "iterations", (TOP + BOTTOM) / 2);
}

static void print_chart(FILE *page, const outcome_table *t, bool timed) {
    axis x = {INFINITY, -INFINITY, 0};
    axis y = x;
    for (const trial *r = t->trials; r < t->trials + t->count; r++)
        for (const point *p = r->curve; !r->error && p < r->curve + r->points; p++) {
            x = (axis){fmin(x.low, abscissa(p, timed)), fmax(x.high, abscissa(p, timed)), 0};
            y = (axis){fmin(y.low, p->db), fmax(y.high, p->db), 0};
        }
    if (!(x.low <= x.high && y.low <= y.high))
        return;
    x = round_axis(x.low, x.high, true);
    y = round_axis(y.low, y.high, false);
    fprintf(page, "<svg viewBox=\"0 0 %d %d\" role=\"img\" aria-label=\"convergence\">", WIDTH,
            HEIGHT);
    print_grid(page, x, y, timed);
    for (int row = 0; row < t->count; row++) {
        const trial *r = &t->trials[row];
        fputs("<polyline points=\"", page);
        for (const point *p = r->curve; !r->error && p < r->curve + r->points; p++)
            fprintf(page, "%.1f,%.1f ", place(x, abscissa(p, timed), LEFT, RIGHT),
                    place(y, p->db, BOTTOM, TOP));
        fputc('"', page);
        print_stroke(page, t, row);
        fprintf(page, "><title>%s</title></polyline>\n", trial_method(r));
    }
    fputs("</svg>\n", page);
}

/* `peak` is set by the first picture, and holds for the others. */
static bool print_sample(FILE *page, const clip *c, const float *audio, float *peak) {
    const rephase_settings *v = clip_convention(c);
    const int rate = v->encoding->sample_rate;
    const int64_t length = MIN(v->length, (int64_t)EXCERPT_SECONDS * rate);
    const int64_t frames = length < v->length
                               ? MAX(rephase_transform_frames(c->transform, length), 1)
                               : c->file.frames;
    float *magnitudes = audio ? analyze_magnitudes(c->transform, v, audio, length, frames)
                              : decode_magnitudes(c->transform, v, c->values, frames);
    const bool first = *peak == 0;
    for (int64_t i = 0; magnitudes && first && i < frames * plain_rows(clip_convention(c)); i++)
        *peak = fmaxf(*peak, magnitudes[i]);
    const bool drawn = magnitudes && print_picture(page, magnitudes, frames,
                                                   plain_rows(clip_convention(c)), *peak);
    free(magnitudes);
    if (audio || c->audio.samples)
        print_player(page, audio ? audio : c->audio.samples, length, rate);
    fputs("</figure>\n", page);
    return drawn;
}

static bool print_samples(FILE *page, const outcome_table *t) {
    const clip *c = t->workload->clips;
    float peak = 0;
    fprintf(
        page,
        "<h2>Sound</h2>\n<p class=\"note\">The first item, up to %d s. Time runs right and "
        "frequency up, over 80 dB.</p>\n<div class=\"grid\"><figure><figcaption>input</figcaption>",
        EXCERPT_SECONDS);
    TRY(print_sample(page, c, NULL, &peak));
    for (int row = 0; row < t->count; row++) {
        if (t->trials[row].error)
            continue;
        fprintf(page, "<figure><figcaption>%s, ", table_cell(t, row, 0));
        fprintf(page, "%s</figcaption>", trial_method(&t->trials[row]));
        TRY(print_sample(page, c, t->trials[row].audio, &peak));
    }
    fputs("</div>\n", page);
    return true;
}

static void print_heading(FILE *page, const arguments *args, const outcome_table *t) {
    const rephase_geometry *g = clip_convention(t->workload->clips)->geometry;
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
            args->input_count > MOST_NAMES ? "..." : "", t->workload->items, t->workload->duration,
            g->n_fft, g->win_length, g->hop,
            choice_name("isa",
                        int_or(args, "isa", 0) ? int_or(args, "isa", 0) : (int)rephase_cpu_isa()),
            t->trials->options.threads, rephase_version());
    for (int row = 0; row < t->count; row++)
        if (table_verdict(t, row)) {
            fputs("<p class=\"verdict\">", page);
            print_text(page, table_verdict(t, row));
            fputs("</p>\n", page);
        }
}

bool write_report(const char *path, const arguments *args, const outcome_table *t) {
    char *text = NULL;
    size_t size = 0;
    FILE *page = need(open_memstream(&text, &size));
    print_heading(page, args, t);
    print_tables(page, t);
    fputs("<h2>Convergence</h2>\n<div class=\"grid\">", page);
    print_chart(page, t, false);
    print_chart(page, t, true);
    fputs("</div>\n", page);
    bool written = print_samples(page, t);
    fputs("</html>\n", page);
    written = (fclose(page) == 0 || FAIL("out of memory")) && written &&
              write_file(path, text, (int64_t)size);
    free(text);
    return written;
}
