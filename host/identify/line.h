/* The least-squares line through some points, which several of identify's statistics are. */
#ifndef RP_LINE_H
#define RP_LINE_H

#include <math.h>

/* Sums over the points so far. Start with it zeroed. */
typedef struct rp_line {
    double count, x, y, xx, xy, yy;
} rp_line;

static inline void rp_add_point(rp_line *line, double x, double y) {
    line->count++;
    line->x += x;
    line->y += y;
    line->xx += x * x;
    line->xy += x * y;
    line->yy += y * y;
}

/* The variance of y; 0 without points. */
static inline double rp_variance(rp_line line) {
    return line.count ? fmax(line.yy / line.count - pow(line.y / line.count, 2), 0) : 0;
}

/* 0 if x does not vary. */
static inline double rp_slope(rp_line line) {
    const double run = line.count * line.xx - line.x * line.x;
    return run > 0 ? (line.count * line.xy - line.x * line.y) / run : 0;
}

/* From -1 to 1; 0 if x or y does not vary. */
static inline double rp_correlation(rp_line line) {
    const double x_spread = line.count * line.xx - line.x * line.x;
    const double y_spread = line.count * line.yy - line.y * line.y;
    return x_spread > 0 && y_spread > 0 ? rp_slope(line) * sqrt(x_spread / y_spread) : 0;
}

#endif
