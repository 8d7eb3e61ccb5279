/* "Ink" is any pixel that differs from the background. Strips of background run between a plot, its
 * labels and its colour bar, so the search cuts the figure along those, by turns across and down,
 * and keeps the largest piece each time. That leaves the plot with its ticks. It trims those off,
 * and then the lines of the axes. */
#include "plot_area.h"

/* The most by which two colours differ that count as one, of 255. */
enum {
    LOOSE = 32, /* allows for JPEG, and for smoothed edges */
    STRICT = 2  /* tells a black background from the darkest colour of a map */
};

enum {
    MOST_CUTS = 4,         /* in each direction; a figure's layout is never nested deeper */
    THICKEST_ONE_IN = 100, /* an axis' line is at most this part of the plot, and a pixel more */
    SMALLEST_ONE_IN = 25   /* and the plot at least this part of the figure's area */
};

/* In a margin or an axis, this share of a line's pixels is of one colour. */
#define UNIFORM 0.85
/* A line with this share of ink is no longer among the ticks and labels. */
#define PAST_TICKS 0.6
/* A rectangle's edges have this share of ink. */
#define FULL 0.9
/* A piece that is this large beside the largest may be a plot too. */
#define RIVAL_SHARE 0.6

typedef enum side { TOP, BOTTOM, LEFT, RIGHT, SIDES } side;

/* The line of `area` that lies `depth` pixels in from one side. */
static box line_of(box area, side from, int64_t depth) {
    switch (from) {
    case TOP:
        return (box){area.top + depth, area.top + depth + 1, area.left, area.right};
    case BOTTOM:
        return (box){area.bottom - depth - 1, area.bottom - depth, area.left, area.right};
    case LEFT:
        return (box){area.top, area.bottom, area.left + depth, area.left + depth + 1};
    default:
        return (box){area.top, area.bottom, area.right - depth - 1, area.right - depth};
    }
}

static int64_t pixels_in(box area) {
    return (area.bottom - area.top) * (area.right - area.left);
}

/* The share of an area's pixels that are within `tolerance` of a colour. */
static double share_like(const image *p, box area, const unsigned char color[3], int tolerance) {
    int64_t count = 0;
    for (int64_t y = area.top; y < area.bottom; y++)
        for (int64_t x = area.left; x < area.right; x++) {
            unsigned char own[3];
            shown_color_at(p, y, x, own);
            count += color_difference(own, color) <= tolerance;
        }
    return (double)count / (double)pixels_in(area);
}

/* The luma of ITU-R BT.601, which JPEG keeps well where it blurs the colour. */
static int luma_of(const unsigned char color[3]) {
    return (299 * color[RED] + 587 * color[GREEN] + 114 * color[BLUE]) / 1000;
}

/* Whether a line is of one brightness, which is not the background's. */
static bool is_drawn_line(const image *p, box line, const unsigned char background[3]) {
    int64_t counts[WHITE + 1] = {0};
    for (int64_t y = line.top; y < line.bottom; y++)
        for (int64_t x = line.left; x < line.right; x++) {
            unsigned char color[3];
            shown_color_at(p, y, x, color);
            counts[luma_of(color)]++;
        }
    int usual = 0;
    for (int luma = 0; luma <= WHITE; luma++)
        if (counts[luma] > counts[usual])
            usual = luma;
    int64_t near = 0;
    for (int luma = MAX(usual - LOOSE / 2, 0); luma <= MIN(usual + LOOSE / 2, WHITE); luma++)
        near += counts[luma];
    return (double)near > UNIFORM * (double)pixels_in(line) &&
           abs(usual - luma_of(background)) > LOOSE;
}

/* The search at one tolerance. */
typedef struct search {
    const image *p;
    unsigned char *ink;       /* [height][width], 1 or 0 */
    int32_t *lines, *columns; /* [height] and [width]: the ink in each, within `piece` */
    box piece;
    bool has_rivals;
} search;

static void mark_ink(search *s, const unsigned char background[3], int tolerance) {
    const image p = *s->p; /* a copy, which the compiler need not read again for each pixel */
    for (int64_t y = 0; y < p.height; y++)
        for (int64_t x = 0; x < p.width; x++) {
            unsigned char color[3];
            shown_color_at(&p, y, x, color);
            s->ink[y * p.width + x] = color_difference(color, background) > tolerance;
        }
}

static void count_ink(search *s) {
    const box piece = s->piece;
    int32_t *restrict columns = s->columns;
    memset(columns + piece.left, 0, (piece.right - piece.left) * sizeof *columns);
    for (int64_t y = piece.top; y < piece.bottom; y++) {
        const unsigned char *restrict ink = s->ink + y * s->p->width;
        int32_t sum = 0;
        for (int64_t x = piece.left; x < piece.right; x++) {
            sum += ink[x];
            columns[x] += ink[x];
        }
        s->lines[y] = sum;
    }
}

/* Narrows the range from `*first` to `*end` to its largest run of `counts` without a zero. A run's
 * size is its ink times its length: a colour bar can have more ink than a dark plot, and a
 * waveform's axes can be as long. Returns whether another run is nearly as large. */
static bool keep_largest_run(const int32_t *counts, int64_t *first, int64_t *end) {
    const int64_t from = *first;
    const int64_t to = *end;
    double largest = 0;
    double second = 0;
    *end = *first;
    for (int64_t start = from, stop = from; start < to; start = ++stop) {
        double ink = 0;
        for (; stop < to && counts[stop]; stop++)
            ink += counts[stop];
        const double size = ink * (double)(stop - start);
        second = fmax(second, fmin(size, largest));
        if (size > largest) {
            largest = size;
            *first = start;
            *end = stop;
        }
    }
    return second > RIVAL_SHARE * largest;
}

/* Narrows such a range from both ends, past the counts below `least`. */
static void trim(const int32_t *counts, double least, int64_t *first, int64_t *end) {
    while (*first < *end && counts[*first] < least)
        ++*first;
    while (*first < *end && counts[*end - 1] < least)
        --*end;
}

/* Leaves the largest piece without its ticks in s->piece, and says whether it is a rectangle. */
static bool find_rectangle(search *s) {
    box *piece = &s->piece;
    *piece = (box){.bottom = s->p->height, .right = s->p->width};
    s->has_rivals = false;
    count_ink(s);
    for (int cut = 0; cut < MOST_CUTS; cut++) {
        const int64_t before = pixels_in(*piece);
        s->has_rivals |= keep_largest_run(s->lines, &piece->top, &piece->bottom);
        count_ink(s);
        s->has_rivals |= keep_largest_run(s->columns, &piece->left, &piece->right);
        count_ink(s);
        if (pixels_in(*piece) == before)
            break;
    }
    const box with_ticks = *piece;
    trim(s->lines, PAST_TICKS * (double)(with_ticks.right - with_ticks.left), &piece->top,
         &piece->bottom);
    trim(s->columns, PAST_TICKS * (double)(with_ticks.bottom - with_ticks.top), &piece->left,
         &piece->right);
    const int64_t height = piece->bottom - piece->top;
    const int64_t width = piece->right - piece->left;
    if (MIN(height, width) < FEWEST_PIXELS ||
        height * width < s->p->height * s->p->width / SMALLEST_ONE_IN)
        return false;
    count_ink(s);
    return MIN(s->lines[piece->top], s->lines[piece->bottom - 1]) >= FULL * (double)width &&
           MIN(s->columns[piece->left], s->columns[piece->right - 1]) >= FULL * (double)height;
}

/* Sets the area from a rectangle, less any lines of axes. A plot has those to its left and below,
 * and often all around. Constant values beside a line look like more of it, so the thinnest side
 * tells their width. */
static void take_off_axes(const image *p, box rectangle, plot_area *area) {
    const int64_t shorter = MIN(rectangle.bottom - rectangle.top, rectangle.right - rectangle.left);
    const int thickest = (int)(shorter / THICKEST_ONE_IN) + 1;
    int widths[SIDES] = {0};
    int thinnest = thickest + 1;
    for (side from = TOP; from < SIDES; from++) {
        while (widths[from] <= thickest &&
               is_drawn_line(p, line_of(rectangle, from, widths[from]), area->background))
            widths[from]++;
        if (widths[from])
            thinnest = MIN(thinnest, widths[from]);
    }
    const bool has_axes = widths[LEFT] && widths[BOTTOM] && thinnest <= thickest;
    const int line = has_axes ? thinnest : 0;
    area->kind = has_axes ? AREA_FRAMED : AREA_FILLED;
    area->line_width = line;
    area->inside = (box){.top = rectangle.top + (widths[TOP] ? line : 0),
                         .bottom = rectangle.bottom - line,
                         .left = rectangle.left + line,
                         .right = rectangle.right - (widths[RIGHT] ? line : 0)};
}

static bool is_margin(const image *p, side from, const unsigned char background[3]) {
    const box whole = {.bottom = p->height, .right = p->width};
    return share_like(p, line_of(whole, from, 0), background, LOOSE / 2) > UNIFORM;
}

/* A figure has margins at least where its labels go, to the left and below. One that was cropped
 * may have only that above. This sets the background from the left one. */
static bool has_margins(const image *p, plot_area *area) {
    if (MIN(p->height, p->width) < FEWEST_PIXELS)
        return false;
    shown_color_at(p, p->height / 4, 0, area->background);
    area->is_light = luma_of(area->background) > WHITE - LOOSE;
    area->has_bottom_margin = is_margin(p, BOTTOM, area->background);
    return is_margin(p, LEFT, area->background) &&
           (area->has_bottom_margin || is_margin(p, TOP, area->background));
}

/* With `may_hide_values`, a background that is not light gets a second, strict search, unless axes
 * show that no dark values were cut off with it. */
static bool search_within_margins(const image *p, bool may_hide_values, plot_area *area) {
    *area = (plot_area){.kind = AREA_NO_MARGINS};
    if (!has_margins(p, area))
        return true;
    area->kind = AREA_NOT_FOUND;
    search s = {.p = p,
                .ink = allocate(p->height, p->width),
                .lines = allocate(p->height, sizeof *s.lines),
                .columns = allocate(p->width, sizeof *s.columns)};
    const bool has_room = s.ink && s.lines && s.columns;
    const int tolerances[] = {LOOSE, STRICT};
    for (int i = 0; has_room && i < COUNT(tolerances); i++) {
        mark_ink(&s, area->background, tolerances[i]);
        if (find_rectangle(&s)) {
            take_off_axes(p, s.piece, area);
            area->has_rivals = s.has_rivals;
        }
        if (area->kind == AREA_FRAMED || area->is_light || !may_hide_values)
            break;
    }
    free(s.ink);
    free(s.lines);
    free(s.columns);
    return has_room;
}

bool find_plot_area(const image *p, plot_area *area) {
    TRY(search_within_margins(p, true, area));
    if (area->kind != AREA_FILLED)
        return true;
    /* What was found may be a whole figure, with a border around it as in a screenshot. */
    const box figure = area->inside;
    const image within = cropped(*p, figure);
    plot_area inner;
    TRY(search_within_margins(&within, false, &inner));
    if (inner.kind == AREA_FRAMED || (inner.kind == AREA_FILLED && inner.is_light)) {
        *area = inner;
        area->inside = (box){.top = figure.top + inner.inside.top,
                             .bottom = figure.top + inner.inside.bottom,
                             .left = figure.left + inner.inside.left,
                             .right = figure.left + inner.inside.right};
    }
    return true;
}
