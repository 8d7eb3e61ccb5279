/* Which place in the input stands for which in the output, as the speed changes. */
#ifndef RP_TIME_MAP_H
#define RP_TIME_MAP_H

#include "base/base.h"

typedef struct rp_time_map {
    int step;      /* samples of output between knots */
    double *knots; /* a ring of the recent ones' places in the input */
    int64_t capacity, count;
    double speed, input, output; /* the speed holds from these places on */
} rp_time_map;

/* It remembers the last `span` samples of output. Free it whether or not this succeeds. */
rephase_status rp_time_map_create(int step, double span, double speed, rp_time_map *map);
void rp_time_map_free(rp_time_map *map);
void rp_time_map_reset(rp_time_map *map);

/* From that place in the input on. */
void rp_time_map_set_speed(rp_time_map *map, int64_t input, double speed);

double rp_input_at(const rp_time_map *map, double output);
double rp_output_at(const rp_time_map *map, double input);

/* The mean over the step before that place. */
double rp_speed_at(const rp_time_map *map, double output);

#endif
