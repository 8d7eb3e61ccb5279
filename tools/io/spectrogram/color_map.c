#include "color_map.h"

/* JPEG keeps the luma well and blurs the chroma, so that counts less. */
#define CHROMA_WEIGHT 0.3F
#define FARTHEST 6.0

static const struct {
    const char *name, *digits;
} maps[] = {
#define COLOR_MAP(name, digits) {name, digits},
#include "color_maps.def"
};

static void to_luma_and_chroma(const unsigned char color[3], float out[3]) {
    out[0] = 0.299F * (float)color[0] + 0.587F * (float)color[1] + 0.114F * (float)color[2];
    out[1] = CHROMA_WEIGHT * 0.564F * ((float)color[2] - out[0]);
    out[2] = CHROMA_WEIGHT * 0.713F * ((float)color[0] - out[0]);
}

static color_map map_at(int index) {
    color_map map = {.name = maps[index].name};
    for (ptrdiff_t level = 0; level < MAP_COLORS; level++) {
        char digits[7] = {0};
        float parts[3];
        const long rgb = strtol(memcpy(digits, maps[index].digits + 6 * level, 6), NULL, 16);
        to_luma_and_chroma((unsigned char[]){rgb >> 16, rgb >> 8 & 255, rgb & 255}, parts);
        for (int i = 0; i < 3; i++)
            map.colors[i][level] = parts[i];
    }
    return map;
}

/* The squared distance in the high bits and the level in the low ones, so that one minimum finds
 * both. */
static int32_t nearest(const color_map *map, const unsigned char color[3]) {
    float parts[3];
    int32_t least = INT32_MAX;
    to_luma_and_chroma(color, parts);
    for (int level = 0; level < MAP_COLORS; level++) {
        float square = 0;
        for (int i = 0; i < 3; i++)
            square += (map->colors[i][level] - parts[i]) * (map->colors[i][level] - parts[i]);
        least = MIN(least, (int32_t)(64 * square) * MAP_COLORS + level);
    }
    return least;
}

int level_of_color(const color_map *map, const unsigned char color[3]) {
    return nearest(map, color) % MAP_COLORS;
}

bool find_color_map(const unsigned char *colors, int count, color_map *best) {
    double least = FARTHEST * count;
    best->name = NULL;
    for (int index = 0; index < COUNT(maps); index++) {
        const color_map map = map_at(index);
        double sum = 0;
        for (ptrdiff_t i = 0; i < count && sum < least; i++)
            sum += sqrt(nearest(&map, colors + 3 * i) / (64.0 * MAP_COLORS));
        if (sum < least)
            *best = map;
        least = fmin(least, sum);
    }
    return best->name != NULL;
}
