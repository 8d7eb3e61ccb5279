/* Turns a picture's colours back into the levels that a colour map drew, for
 * picture_levels.c. The maps are in color_maps.def. */
#ifndef IO_COLOR_MAP_H
#define IO_COLOR_MAP_H

#include "io/base/common.h"

enum { MAP_COLORS = 256, REMEMBERED_COLORS = 1 << 16 };

/* What a map makes of one colour. */
typedef struct mapped_color {
    unsigned char level; /* whose colour is nearest to it */
    bool is_near;        /* that is near enough to have been drawn in this map */
} mapped_color;

typedef struct color_map {
    const char *name;            /* a constant */
    float colors[3][MAP_COLORS]; /* each level's luma, and its two weighted chromas */
    double mark_distance;        /* from which a colour is not near */
    /* The colours that were looked up last, by their hash. A key is 1 + 0xRRGGBB, or 0. */
    uint32_t keys[REMEMBERED_COLORS];
    mapped_color found[REMEMBERED_COLORS];
} color_map;

/* Fills a zeroed `map` with the one that RGB colours [count][3] lie nearest to. If they lie near
 * none, it returns false and sets no error. */
bool find_color_map(const unsigned char *colors, int count, color_map *map);

mapped_color look_up_color(color_map *map, const unsigned char color[3]);

#endif
