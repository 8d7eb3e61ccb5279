/* Turns a picture's colours back into the levels that a colour map drew. */
#ifndef IO_COLOR_MAP_H
#define IO_COLOR_MAP_H

#include "io/base/common.h"

enum { MAP_COLORS = 256 };

typedef struct color_map {
    const char *name;
    float colors[3][MAP_COLORS]; /* as in to_luma_and_chroma */
} color_map;

/* The map that colours [count][3] lie nearest to; false if they lie near none. */
bool find_color_map(const unsigned char *colors, int count, color_map *map);

int level_of_color(const color_map *map, const unsigned char color[3]);

#endif
