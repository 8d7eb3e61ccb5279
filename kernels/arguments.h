/* The structs that kernels take by value. Both the host (host/opencl/) and the kernels compile this
 * file, so that they agree on them. It may use only `int` and `float`, which have 32 bits in both.
 * A flag is an int too. */
#ifndef RP_KERNEL_ARGUMENTS_H
#define RP_KERNEL_ARGUMENTS_H

/* The length of an array of `count` elements within one of a row's structs. It is never 0, which C
 * forbids, and it keeps the next array on a cache line. */
#define RP_CL_ROOM(count) (((count) / 16 + 1) * 16)

/* The rows of a launch: `count` of them from the slot `first`, in a ring of `capacity` slots. */
typedef struct rp_cl_range {
    int capacity, first, count;
} rp_cl_range;

/* How the caller's values are encoded: see rp_codec and rephase_encoding. */
typedef struct rp_cl_encoding {
    float bottom, top; /* the encoding's `range` */
    float slope, log2_per_unit, ref_db, power, mel_power;
    int plain, is_log1p;
} rp_cl_encoding;

/* rp_pghi_gains. */
typedef struct rp_cl_pghi {
    float time, frequency, time_limit, frequency_limit;
    int rotation; /* from bin to bin, due to the window's center; in 2^-32 turns */
} rp_cl_pghi;

/* The fields of an rp_step that a sweep needs. */
typedef struct rp_cl_sweep {
    int plane;
    float threshold, relaxation;
} rp_cl_sweep;

/* Which frames one launch of a multicolor sweep takes: see sweep_in_place in sweep.cl. */
typedef struct rp_cl_runs {
    int sets; /* in each work-group's run */
    int lowest_rank, highest_rank;
} rp_cl_runs;

/* The fields of an rp_step that an analysis needs, with those of its `fit` and its `trust`. */
typedef struct rp_cl_analysis {
    int operation, plane;
    int source, previous;
    float gain, momentum, self, beta;
    float pull, overshoot, nudge;
    float least_trust, linear_trust, cubic_trust;
    int holds_noise, keep, remembers;
} rp_cl_analysis;

/* One iteration of RP_SOLVE_ENDS. */
typedef struct rp_cl_end_iteration {
    int plane;
    int number; /* from 0; or -1 for the launch that prepares them */
    int is_last;
    float gain, beta;
} rp_cl_end_iteration;

/* The fields of an rp_fill, and the plane to fill. */
typedef struct rp_cl_fill {
    int plane;
    int first, end;
    int bands[4];
    float silent;
} rp_cl_fill;

/* The fields of an rp_step that join a member of a group with its downmix. */
typedef struct rp_cl_link {
    int plane, downmix_plane;
    int reach, clears;
    float threshold;
    float members; /* how many the group has */
} rp_cl_link;

#endif
