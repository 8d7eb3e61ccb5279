/* A plan as the pipeline sees it: a list of backend steps, each with its lag. plan.c chooses the
 * steps, and this module works out the lags.
 *
 * A pipeline runs all of a pass's steps at once, on different rows (schedule/pass.h). A chunk that
 * brings the rows up to N takes each step as far as row N - lag. So while one thread runs step i on
 * rows that end at E, another may run step i - 1 for the next chunk, on rows that begin at B:
 *
 *     rows ->   ... step i, chunk n ...|<- lag(i) - lag(i-1) ->|... step i - 1, chunk n + 1 ...
 *                                      E                       B
 *
 * A step's own rows are those that it is run on. To do them it also uses rows up to a `radius`
 * away, which depends on the operation. rp_steps_append keeps two rules:
 * 1. B - E >= how far step i looks ahead. So all that it reads has been finished by step i - 1.
 * 2. B - E >= the radius of step i - 1. So step i changes nothing that step i - 1 has yet to use.
 *
 * Lags only grow, so the same holds for any two steps of a pass. Both steps may read a row between
 * E and B, but neither writes a value there that the other uses. That is why no row needs a lock,
 * and why the result is that of running each step over all rows before the next.
 *
 * The two rules suffice for steps that write only their own rows. There are three exceptions:
 * - A step that synthesises also overlap-adds into its signal's next overlap - 1 rows, while an
 *   earlier step may still read that signal behind its own rows, for mirrored padding. The radius
 *   of a transform is the sum of both distances, so the two do not meet.
 * - RP_SOLVE_ENDS rewrites planes up to its radius behind its own rows. By rule 2 those are not the
 *   next step's own rows, but one that read planes ahead could reach them. So the next step must be
 *   RP_SYNTHESIZE, which reads only its own rows' planes.
 * - RP_ADOPT reads RP_COMPARE's sums `reach` rows away, beyond its radius of 0. No other step
 *   writes those, so it only has to trail RP_COMPARE by that much. */
#ifndef RP_STEPS_H
#define RP_STEPS_H

#include "backend.h"

/* Steps that move along the rows together. */
typedef struct rp_pass {
    int first, count;  /* of the plan's steps */
    int64_t lag;       /* of the readout: at least that of the last step */
    int iteration;     /* how many are done after this pass */
    bool measures;     /* it ends in RP_MEASURE */
    bool ends_cycle;   /* it measures the end of the tuned iterations, or of a cycle after them */
    int signal, plane; /* where its result is; the signal may be RP_NONE */
} rp_pass;

/* One pass does everything, unless the solver monitors: then iterating and measuring passes
 * alternate over an item that is held whole. */
typedef struct rp_plan {
    rp_step *steps; /* [step_count] */
    int64_t *lags;  /* [step_count]: rows by which each trails the newest row of its pass */
    rp_pass *passes;
    int step_count, pass_count;
    int iterations;
    /* Items and chunks start on multiples of this many rows. It is even, since a device transforms
     * rows in pairs, and a multiple of reach + 1, the frames that a multicolor sweep orders. */
    int unit;
    /* At least this many silent rows lie between items, a multiple of `unit`. It is the radius of a
     * transform or more, so that no item's samples or bins reach the next. */
    int gap;
} rp_plan;

/* Appends steps and passes to a plan. While the plan has no arrays, it only counts them. */
typedef struct rp_step_writer {
    rp_plan *plan;
    const rp_model *model;
    rp_pass pass;              /* the one that is being written; its `lag` is its last step's */
    int radius_before;         /* of the step that was appended last */
    int64_t least_readout_lag; /* of that pass, for the ring to keep rows that RP_ADOPT reads */
} rp_step_writer;

/* Sets the plan's `unit` and `gap`, and starts it again from no steps. */
rp_step_writer rp_steps_begin(const rp_model *model, rp_plan *plan);

/* Appends a step to the current pass, with the least lag that is safe. */
void rp_steps_append(rp_step_writer *writer, const rp_step *step);

/* Closes the current pass. Its `first`, `count` and `lag` are set here, and the rest is
 * `result`. */
void rp_steps_end_pass(rp_step_writer *writer, rp_pass result);

/* Asserts the rules above on a finished plan. With NDEBUG it does nothing. */
void rp_steps_assert_safe(const rp_plan *plan, const rp_model *model);

#endif
