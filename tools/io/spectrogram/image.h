/* A view of a picture's pixels in memory, for picture.c and plot_area.c. A part of a picture, or
 * one that is turned over, is just another view of the same bytes. */
#ifndef IO_IMAGE_H
#define IO_IMAGE_H

#include "io/arrays/array.h"

enum { RED, GREEN, BLUE, WHITE = 255 };

/* The pixels along either side, at least, of a plot, and of an array that counts as a picture. */
enum { FEWEST_PIXELS = 16 };

/* y counts from the top. */
typedef struct image {
    const unsigned char *bytes; /* the most significant byte of the first pixel's first part */
    int64_t height, width;
    int64_t strides[3]; /* in bytes: from line to line, pixel to pixel, and part to part */
    int parts;          /* of a pixel: grey or RGB, and in 2 and 4 the opacity */
    int low_byte;       /* with 16 bits, where that lies from the high one: 1 or -1; else 0 */
} image;

/* Whether the array came from a picture's file, or looks like pixels: (height, width, 3 or 4) of
 * bytes, or of floats from 0 to 1 as matplotlib gives them. If the caller `is_told` that it is a
 * picture, a grey (height, width) of either counts too. */
bool is_picture(const array *a, bool is_told);

/* Makes `p` a view of such an array, which this brings into memory and turns from floats into
 * bytes. The array must outlive `p`. */
bool load_image(array *a, image *p);

/* The lines from `top` and the columns from `left`, up to but without `bottom` and `right`. */
typedef struct box {
    int64_t top, bottom, left, right;
} box;

static inline const unsigned char *part_at(const image *p, int64_t y, int64_t x, int part) {
    return p->bytes + y * p->strides[0] + x * p->strides[1] + part * p->strides[2];
}

/* The largest value of a part: 255 or 65535. */
static inline float top_of(const image *p) {
    return p->low_byte ? UINT16_MAX : WHITE;
}

/* A pixel's RED, GREEN or BLUE, from 0 to top_of. In a grey file the three are one. */
static inline float plane_at(const image *p, int64_t y, int64_t x, int plane) {
    const unsigned char *high = part_at(p, y, x, p->parts >= 3 ? plane : 0);
    return (float)(p->low_byte ? *high << 8 | high[p->low_byte] : *high);
}

/* A pixel's colour in 8 bits, whatever its opacity. */
static inline void color_at(const image *p, int64_t y, int64_t x, unsigned char color[3]) {
    for (int plane = RED; plane <= BLUE; plane++)
        color[plane] = *part_at(p, y, x, p->parts >= 3 ? plane : 0);
}

/* The same as it shows on white. */
static inline void shown_color_at(const image *p, int64_t y, int64_t x, unsigned char color[3]) {
    color_at(p, y, x, color);
    const int opacity = p->parts % 2 == 0 ? *part_at(p, y, x, p->parts - 1) : WHITE;
    for (int plane = RED; opacity < WHITE && plane <= BLUE; plane++)
        color[plane] = (unsigned char)(WHITE - (WHITE - color[plane]) * opacity / WHITE);
}

/* The most by which two colours differ in any plane. */
static inline int color_difference(const unsigned char a[3], const unsigned char b[3]) {
    return MAX(MAX(abs(a[RED] - b[RED]), abs(a[GREEN] - b[GREEN])), abs(a[BLUE] - b[BLUE]));
}

static inline image cropped(image p, box area) {
    p.bytes = part_at(&p, area.top, area.left, 0);
    p.height = area.bottom - area.top;
    p.width = area.right - area.left;
    return p;
}

static inline image turned_over(image p) {
    p.bytes = part_at(&p, p.height - 1, 0, 0);
    p.strides[0] = -p.strides[0];
    return p;
}

#endif
