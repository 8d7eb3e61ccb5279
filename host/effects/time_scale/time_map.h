/* Which time in the input belongs to which in the output, while the speed may change. All of the
 * scaler's paths (scaler.h) share one map.
 *
 * Times are in samples, with a fraction, and a speed is input samples for each output sample. From
 * the last change of speed on, the map is a straight line. Before it, the map is interpolated
 * between knots that lie a fixed step apart in the output, so its memory does not depend on how
 * often the speed changes. */
#ifndef RP_TIME_MAP_H
#define RP_TIME_MAP_H

#include "base/base.h"

/* A point of the map. */
typedef struct rp_knot {
    double input, output;
} rp_knot;

typedef struct rp_time_map {
    int step;       /* knot i lies at the output time i * step */
    double *inputs; /* [capacity], a ring: the input times of the latest knots */
    int64_t capacity;
    int64_t count;  /* all knots so far, which are those before `change` */
    rp_knot change; /* where the speed last changed */
    double speed;   /* from there on */
} rp_time_map;

/* The map remembers `span` samples of output before the last change of speed, and must not be asked
 * about older ones. Call rp_time_map_free whether or not this succeeds. */
rephase_status rp_time_map_create(int step, double span, double speed, rp_time_map *map);
void rp_time_map_free(rp_time_map *map);

/* Starts again at time 0, with the speed that was set last. */
void rp_time_map_reset(rp_time_map *map);

/* Sets the speed from the time `input` on, which must not lie before the last change. */
void rp_time_map_set_speed(rp_time_map *map, int64_t input, double speed);

/* The map and its inverse. Both extend to negative times. */
double rp_input_at(const rp_time_map *map, double output);
double rp_output_at(const rp_time_map *map, double input);

/* The mean speed over the `step` samples of output before that time. */
double rp_speed_at(const rp_time_map *map, double output);

#endif
