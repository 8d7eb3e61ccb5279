/* A plan as the pipeline sees it: a list of backend steps, each with its lag. plan.c chooses the
 * steps, and this module works out the lags.
 *
 * The pipeline (schedule/pipeline.h) runs all of a pass's steps at once, on different rows. When
 * the newest row is N, a step has done the rows before N - lag. So each step trails the one before
 * it, and the row where one has stopped is N - lag for both the thread that has just left it and
 * the thread that enters it next:
 *
 *     rows ->   ... step i has done ...|<- lag(i) - lag(i-1) ->|... step i - 1 does next ...
 *                                      E                       B
 *
 * One thread may be running step i on rows that end at E while another runs step i - 1 on rows that
 * begin at B. A step's own rows are those that it is run on. To do them it also uses rows up to a
 * `radius` away, whose number depends on the operation. rp_steps_append keeps two rules:
 *
 *     1. B - E >= how far step i looks ahead. All that it reads has been finished by step i - 1,
 * and is no longer written by it.
 *     2. B - E >= the radius of step i - 1. Step i changes nothing that step i - 1 has yet to use.
 *
 * Lags only grow, so the same holds for any two steps of a pass. Both steps may read a row between
 * E and B, but neither writes a value there that the other uses. That is why no row needs a lock,
 * and why the result is that of running each step over all rows before the next.
 *
 * Some steps write outside their own rows. That is safe for these reasons:
 * - A step that synthesises overlap-adds into the signal's next overlap - 1 rows, and an earlier
 *   step may still read that signal behind its own rows, for mirrored padding. The radius of a
 *   transform is the sum of both distances, so the two do not meet.
 * - RP_SOLVE_ENDS rewrites rows behind its own. Those are within its radius, so by rule 2 the next
 *   step has not reached them. */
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

/* Closes the current pass. Its `first`, `count` and `lag` are set here, and the rest is `result`.
 */
void rp_steps_end_pass(rp_step_writer *writer, rp_pass result);

/* Asserts the rules above on a finished plan. With NDEBUG it does nothing. */
void rp_steps_assert_safe(const rp_plan *plan, const rp_model *model);

#endif
