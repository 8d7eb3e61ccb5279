/* Knots are only written when the speed changes, for the stretch of time that the change closes. At
 * a constant speed there are none. */
#include "time_map.h"

#include <assert.h>

enum { SPARE_KNOTS = 4 }; /* for rounding, and for the knots on both sides of the span */

rephase_status rp_time_map_create(int step, double span, double speed, rp_time_map *map) {
    const int64_t capacity = (int64_t)(span / step) + SPARE_KNOTS;
    *map = (rp_time_map){.step = step, .capacity = capacity, .speed = speed};
    map->inputs = rp_alloc(capacity, sizeof(double));
    return map->inputs ? REPHASE_OK : RP_NO_MEMORY();
}

void rp_time_map_free(rp_time_map *map) {
    rp_free(map->inputs);
}

void rp_time_map_reset(rp_time_map *map) {
    map->count = 0;
    map->change = (rp_knot){0};
}

void rp_time_map_set_speed(rp_time_map *map, int64_t input, double speed) {
    assert((double)input >= map->change.input);
    if (speed == map->speed)
        return;
    const double output = rp_output_at(map, (double)input);
    const int64_t count = (int64_t)ceil(output / map->step);
    for (int64_t i = RP_MAX(map->count, count - map->capacity); i < count; i++)
        map->inputs[i % map->capacity] = rp_input_at(map, (double)(i * map->step));
    map->count = count;
    map->change = (rp_knot){.input = (double)input, .output = output};
    map->speed = speed;
}

/* The last change of speed counts as the knot after the stored ones. */
static rp_knot knot_at(const rp_time_map *map, int64_t index) {
    assert(index >= 0 && index >= map->count - map->capacity);
    if (index >= map->count)
        return map->change;
    return (rp_knot){.input = map->inputs[index % map->capacity],
                     .output = (double)(index * map->step)};
}

double rp_input_at(const rp_time_map *map, double output) {
    if (output >= map->change.output || map->count == 0)
        return map->change.input + (output - map->change.output) * map->speed;
    const int64_t index = RP_MAX((int64_t)(output / map->step), 0);
    const rp_knot from = knot_at(map, index);
    const rp_knot to = knot_at(map, index + 1);
    return from.input +
           (output - from.output) * ((to.input - from.input) / (to.output - from.output));
}

double rp_output_at(const rp_time_map *map, double input) {
    if (input >= map->change.input || map->count == 0)
        return map->change.output + (input - map->change.input) / map->speed;
    const int64_t oldest = RP_MAX(map->count - map->capacity, 0);
    int64_t index = map->count - 1;
    while (index > oldest && knot_at(map, index).input > input)
        index--;
    const rp_knot from = knot_at(map, index);
    const rp_knot to = knot_at(map, index + 1);
    return from.output +
           (input - from.input) * ((to.output - from.output) / (to.input - from.input));
}

double rp_speed_at(const rp_time_map *map, double output) {
    if (output - map->step >= map->change.output)
        return map->speed;
    return (rp_input_at(map, output) - rp_input_at(map, output - map->step)) / map->step;
}
