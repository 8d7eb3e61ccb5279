/* Colours are compared as luma and chroma, which is how JPEG stores them, by a search of all the
 * map's levels. */
#include "color_map.h"

/* JPEG keeps the luma well and blurs the chroma, so that counts less. */
#define CHROMA_WEIGHT 0.3F

/* A map fits only if the colours are nearer than this to it on average, of 255. */
#define FARTHEST 6.0

enum {
    DIGITS = 6,       /* of a colour in color_maps.def: RRGGBB */
    SQUARE_STEPS = 64 /* a squared distance is rounded down to a multiple of one over this */
};

static const struct {
    const char *name, *digits;
} maps[] = {
#define COLOR_MAP(map_name, map_digits) {.name = (map_name), .digits = (map_digits)},
#include "color_maps.def"
};

/* Y, Cb and Cr of ITU-R BT.601, with the last two weighted. */
static void to_luma_and_chroma(const unsigned char color[3], float out[3]) {
    out[0] = 0.299F * (float)color[0] + 0.587F * (float)color[1] + 0.114F * (float)color[2];
    out[1] = CHROMA_WEIGHT * 0.564F * ((float)color[2] - out[0]);
    out[2] = CHROMA_WEIGHT * 0.713F * ((float)color[0] - out[0]);
}

static color_map map_at(int index) {
    color_map map = {.name = maps[index].name};
    for (ptrdiff_t level = 0; level < MAP_COLORS; level++) {
        char digits[DIGITS + 1] = {0};
        memcpy(digits, maps[index].digits + DIGITS * level, DIGITS);
        const long rgb = strtol(digits, NULL, 16);
        const unsigned char color[3] = {rgb >> 16, rgb >> 8 & 255, rgb & 255};
        float parts[3];
        to_luma_and_chroma(color, parts);
        for (int i = 0; i < 3; i++)
            map.colors[i][level] = parts[i];
    }
    return map;
}

/* The map's nearest level and its squared distance, packed as steps * MAP_COLORS + level. One
 * minimum of integers then finds both, which lets the loop be vectorised. */
static int32_t nearest(const color_map *map, const unsigned char color[3]) {
    float parts[3];
    int32_t least = INT32_MAX;
    to_luma_and_chroma(color, parts);
    for (int level = 0; level < MAP_COLORS; level++) {
        float square = 0;
        for (int i = 0; i < 3; i++)
            square += (map->colors[i][level] - parts[i]) * (map->colors[i][level] - parts[i]);
        least = MIN(least, (int32_t)(SQUARE_STEPS * square) * MAP_COLORS + level);
    }
    return least;
}

int level_of_color(const color_map *map, const unsigned char color[3]) {
    return nearest(map, color) % MAP_COLORS;
}

/* The level in the packed result adds less than one step, which does not matter. */
static double distance_to(const color_map *map, const unsigned char color[3]) {
    return sqrt(nearest(map, color) / ((double)SQUARE_STEPS * MAP_COLORS));
}

bool find_color_map(const unsigned char *colors, int count, color_map *best) {
    double least = FARTHEST * count;
    best->name = NULL;
    for (int index = 0; index < COUNT(maps); index++) {
        const color_map map = map_at(index);
        double sum = 0;
        for (ptrdiff_t i = 0; i < count && sum < least; i++)
            sum += distance_to(&map, colors + 3 * i);
        if (sum < least) {
            *best = map;
            least = sum;
        }
    }
    return best->name != NULL;
}
