/* Turns a picture's colours back into the levels that one of matplotlib's colour maps drew, for
 * picture.c. The maps are in color_maps.def. */
#ifndef IO_COLOR_MAP_H
#define IO_COLOR_MAP_H

#include "io/base/common.h"

enum { MAP_COLORS = 256 };

typedef struct color_map {
    const char *name;            /* matplotlib's; a constant */
    float colors[3][MAP_COLORS]; /* each level's luma, and its two weighted chromas */
} color_map;

/* Finds the map that RGB colours [count][3] lie nearest to. If they lie near none, it returns false
 * and sets no error. */
bool find_color_map(const unsigned char *colors, int count, color_map *best);

/* The level, from 0 to MAP_COLORS - 1, whose colour is nearest to an RGB colour. */
int level_of_color(const color_map *map, const unsigned char color[3]);

#endif
