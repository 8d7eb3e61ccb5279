/* Turns a picture's colours into levels, and tells in which direction those run, for picture.c.
 *
 * The levels are float32 (channels, rows, the picture's width), with its bottom line first. Each
 * function that makes them replaces `out`, which the caller frees whether or not it succeeds. */
#ifndef IO_PICTURE_LEVELS_H
#define IO_PICTURE_LEVELS_H

#include "color_map.h"
#include "image.h"
#include "io/arrays/array.h"

typedef enum coloring { GREY, RIFFUSION_STEREO, COLOR_MAPPED } coloring;

/* Judges by pixels from all over the picture. */
coloring find_coloring(const image *p);

/* A grey picture, in which `channels` lie one above the other. Its levels go up to top_of. */
bool read_grey(const image *p, int64_t channels, array *out);

/* One or two channels, from the colour planes in which Riffusion draws them. */
bool read_riffusion(const image *p, array *out);

/* Finds the picture's colour map, or fails, and gives each pixel its level in that.
 *
 * For a plot, pass its figure's `background`, and otherwise NULL. In a plot, a colour that is far
 * from the map is silence if it is the background. Else it is taken for a grid or a mark, and gets
 * the level of its neighbours. */
bool read_color_mapped(const image *p, const unsigned char *background, color_map *map, array *out);

/* The share of the pixels that have about that colour. */
double share_of_color(const image *p, const unsigned char color[3]);

/* What tells in which direction a picture's levels and rows run. Levels are 0 to 1 here. */
typedef struct brightness {
    double mean;
    double rise; /* the mean of the upper half, less that of the lower */
    /* Of the second differences along frequency, from -1 to 1: negative where the dark spots are
     * sharper than the bright ones. */
    double skew;
} brightness;

/* Of the first channel, whose levels go up to `top`. */
brightness measure_brightness(const array *levels, float top);

/* Whether dark stands for loud. With `is_unlikely` it takes stronger signs. */
bool is_reversed(brightness b, bool is_unlikely);

/* For a picture that is not reversed. */
bool seems_upside_down(brightness b);

#endif
