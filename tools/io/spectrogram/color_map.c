/* Colours are compared as luma and chroma, which is how JPEG stores them, by a search of all the
 * map's levels. */
#include "color_map.h"

/* JPEG keeps the luma well and blurs the chroma, so that counts less. */
#define CHROMA_WEIGHT 0.3F

/* A map fits only if the colours are nearer than this to it on average, of 255. */
#define FARTHEST 6.0
/* A colour is a mark if its distance from the map is above MARK_RATIO times the mean distance, plus
 * MARK_MARGIN. In that mean, no distance counts as more than FARTHEST_MARK. */
#define MARK_RATIO 3.0
#define MARK_MARGIN 2.0
#define FARTHEST_MARK 24.0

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

static void load_map(int index, color_map *map) {
    map->name = maps[index].name;
    for (ptrdiff_t level = 0; level < MAP_COLORS; level++) {
        char digits[DIGITS + 1] = {0};
        memcpy(digits, maps[index].digits + DIGITS * level, DIGITS);
        const long rgb = strtol(digits, NULL, 16);
        const unsigned char color[3] = {rgb >> 16, rgb >> 8 & 255, rgb & 255};
        float parts[3];
        to_luma_and_chroma(color, parts);
        for (int i = 0; i < 3; i++)
            map->colors[i][level] = parts[i];
    }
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

/* Of such a packed result. Its level adds less than one step, which does not matter. */
static double distance_in(int32_t packed) {
    return sqrt(packed / ((double)SQUARE_STEPS * MAP_COLORS));
}

mapped_color look_up_color(color_map *map, const unsigned char color[3]) {
    const uint32_t scatter = 2654435761U; /* a large prime */
    const uint32_t key = 1 + ((uint32_t)color[0] << 16 | (uint32_t)color[1] << 8 | color[2]);
    const uint32_t slot = key * scatter / (UINT32_MAX / REMEMBERED_COLORS + 1);
    if (map->keys[slot] != key) {
        const int32_t packed = nearest(map, color);
        map->keys[slot] = key;
        map->found[slot] = (mapped_color){.level = (unsigned char)(packed % MAP_COLORS),
                                          .is_near = distance_in(packed) < map->mark_distance};
    }
    return map->found[slot];
}

bool find_color_map(const unsigned char *colors, int count, color_map *map) {
    double least = FARTHEST * count;
    int best = -1;
    for (int index = 0; index < COUNT(maps); index++) {
        load_map(index, map);
        double sum = 0;
        for (ptrdiff_t i = 0; i < count && sum < least; i++)
            sum += fmin(distance_in(nearest(map, colors + 3 * i)), FARTHEST_MARK);
        if (sum < least) {
            best = index;
            least = sum;
        }
    }
    if (best < 0)
        return false;
    load_map(best, map);
    map->mark_distance = MARK_RATIO * least / count + MARK_MARGIN;
    return true;
}
