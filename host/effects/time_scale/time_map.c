#include "time_map.h"

rephase_status rp_time_map_create(int step, double span, double speed, rp_time_map *map) {
    *map = (rp_time_map){.step = step, .capacity = (int64_t)(span / step) + 4, .speed = speed};
    map->knots = rp_alloc(map->capacity, sizeof(double));
    return map->knots ? REPHASE_OK : RP_NO_MEMORY();
}

void rp_time_map_free(rp_time_map *map) {
    rp_free(map->knots);
}

void rp_time_map_reset(rp_time_map *map) {
    map->count = 0;
    map->input = map->output = 0;
}

void rp_time_map_set_speed(rp_time_map *map, int64_t input, double speed) {
    if (speed == map->speed)
        return;
    const double output = rp_output_at(map, (double)input);
    const int64_t count = (int64_t)ceil(output / map->step);
    for (int64_t i = RP_MAX(map->count, count - map->capacity); i < count; i++)
        map->knots[i % map->capacity] = rp_input_at(map, (double)(i * map->step));
    map->count = count;
    map->speed = speed;
    map->input = (double)input;
    map->output = output;
}

typedef struct knot {
    double input, output;
} knot;

/* The last change of speed follows the stored ones. */
static knot knot_at(const rp_time_map *map, int64_t index) {
    return index < map->count
               ? (knot){map->knots[index % map->capacity], (double)(index * map->step)}
               : (knot){map->input, map->output};
}

double rp_input_at(const rp_time_map *map, double output) {
    if (output >= map->output || !map->count)
        return map->input + (output - map->output) * map->speed;
    const int64_t index = RP_MAX((int64_t)(output / map->step), 0);
    const knot from = knot_at(map, index);
    const knot to = knot_at(map, index + 1);
    return from.input +
           (output - from.output) * ((to.input - from.input) / (to.output - from.output));
}

double rp_output_at(const rp_time_map *map, double input) {
    if (input >= map->input || !map->count)
        return map->output + (input - map->input) / map->speed;
    int64_t index = map->count - 1;
    while (index > RP_MAX(map->count - map->capacity, 0) && knot_at(map, index).input > input)
        index--;
    const knot from = knot_at(map, index);
    const knot to = knot_at(map, index + 1);
    return from.output +
           (input - from.input) * ((to.output - from.output) / (to.input - from.input));
}

double rp_speed_at(const rp_time_map *map, double output) {
    if (output - map->step >= map->output)
        return map->speed;
    return (rp_input_at(map, output) - rp_input_at(map, output - map->step)) / map->step;
}
