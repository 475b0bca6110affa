/* The tuned numbers by which levels are chosen and solves end, each with its reason.
 * docs/stopping.md has the argument that they belong to. */
#ifndef MG_HOST_PROBLEM_THRESHOLDS_H
#define MG_HOST_PROBLEM_THRESHOLDS_H

#include <float.h>

/* ---- Choosing the levels ---- */

/* Matrix-free levels hold each anchor in a diagonal, and may lose this much of u to that. */
static const double mg_most_matrix_free_error = 1e-7;
/* Contrast times size up to which a Galerkin product keeps two digits of the weakest link. */
static const double mg_galerkin_condition = 2e13;
/* Small grids count as this size: their few links leave no statistical slack. */
static const double mg_least_condition_size = 1e5;
/* From these shares of points with a jump in k, or whose strong direction has turned, aggregation
 * was quicker than Galerkin levels. */
static const double mg_rough_share = 0.03, mg_turned_share = 0.05;
/* A lesser ratio of two phases does not repay the search for islands of the strong one. */
static const double mg_least_phase_ratio = 1e5;
/* Galerkin levels are given up at a factor that would take 20 steps to 1e-8, unless they are within
 * three digits of the end; CG needs a few steps to show its factor. */
static const double mg_slow_factor = 0.4, mg_nearly_there = 1e3;
enum { MG_SHORTEST_TRIAL = 6, MG_LONGEST_TRIAL = 40 };

/* In extents of the box. The error of an open face grows in proportion, and is 1e-3 or less here.
 */
static const double mg_longest_screening = 30;

/* ---- Aggregation ---- */

/* A box does not grow along an axis with less than this share of the strongest coupling. */
static const double mg_weak_axis = 0.1;
/* Boxes of four along a strong axis halve the first network, at half as many iterations again. On
 * smaller grids that does not pay. */
static const double mg_least_points_for_long_boxes = 1e5;

/* A boxed level is kept if it has more than halved the nodes, and is followed by another if it has
 * done this share of what full boxes would. Free pairing does better than that. */
static const double mg_least_boxed_shrinking = 2.2, mg_good_boxed_shrinking = 0.6;
/* A shift within this factor of its least value cannot decide which points belong together. */
static const double mg_even_shift_ratio = 32;
/* A K-cycle's steps are 1 to 4 times a cycle's correction, by the quality of the groups. */
static const double mg_longest_krylov_step = 8;

/* A level is visited twice if all its visits cost no more than this share of the finest's work, and
 * the links that the cache holds. */
static const double mg_level_work_share = 0.7, mg_cached_work = 1e6;

/* After so many visits a cycle, more on a small level gain no iteration, and cost a GPU its
 * launches. Networks of chains, with fewer links a node, do need them. */
enum { MG_USUAL_VISITS = 4, MG_LEAST_NODES_A_VISIT = 320, MG_MANY_LINKS = 6 };

/* ---- Float ---- */

/* Its noise on the strongest links must stay below a correction's energy on the weakest. */
static const double mg_float_contrast_of_networks = 1e9, mg_float_condition_of_networks = 1e15,
                    mg_float_condition_of_grids = 1e12, mg_float_noise_of_grids = 3e7;
/* Coefficients and first residuals within this factor of 1 leave products room in float. */
static const double mg_float_range = 1e12;
/* A residual below this is near float's subnormal numbers. */
static const double mg_least_float_residual = 1e-26;
/* What rounding a correction to float leaves in the residual, over the diagonal times its size. */
static const double mg_float_noise = 0x1p-24 / 5;
/* Condition numbers from which a first iteration in float would cost a smooth source another one.
 */
static const double mg_float_start_condition_2d = 1e3, mg_float_start_condition_3d = 2e4,
                    mg_float_start_side = 316;
/* Likewise for a coarse level of that first iteration: about 700² points. */
static const double mg_float_level_condition = 1e5;
/* What a recurrence in float drifts from the true residual, over the one that it began with. */
static const double mg_float_drift = 3e-6;
/* Iterations without progress after which double takes over. */
enum { MG_FLOAT_PATIENCE = 5 };

/* ---- The residual ---- */

enum { MG_MULTIGRID_LIMIT = 500, MG_ONE_GRID_LIMIT = 200000 }; /* the documented defaults */
/* What a tuned cycle leaves of the residual on constant coefficients. */
static const double mg_usual_factor = 0.009;
/* A cycle that ends with half of its sweeps leaves up to this many times the usual residual. */
static const double mg_short_cycle_factor = 8;
/* A provisional residual is replaced when noise would be this share of the next one. */
static const double mg_noisy_share = 0.3;
/* An iteration that leaves more than this share of the residual may have reached the floor. */
static const double mg_slowed_factor = 0.3;
/* The floor's formula is a bound for typical signs: a residual comes to rest within this factor of
 * it on either side. */
static const double mg_floor_spread = 4;
/* No convergent method was seen to rise this far above its start for three iterations running. */
static const double mg_divergent_growth = 1e4;
/* Iterations in which neither the residual nor the error halves, before less is asked of the error.
 * Twice as many end the solve. */
enum { MG_PATIENCE = 15 };

/* ---- The error ---- */

/* The promises: in tolerances, of which no more than the loosest counts; and whatever the
 * tolerance. */
static const double mg_error_per_tol = 20, mg_loosest_tol = 0.01, mg_right_enough = 1e-6;
/* Of the size of u, no estimate falls below the rounding of the cycle that makes it. */
static const double mg_least_error = 256 * DBL_EPSILON, mg_galerkin_rounding = 16 * DBL_EPSILON;
/* A K-cycle's correction is within this factor of the error, by the quality of its groups. */
static const double mg_krylov_slack = 3;
/* A sweep removes at least a quarter of the rough part of the error. */
static const double mg_sweep_slack = 4;
/* No iteration is trusted to leave less of the error than the first, or to leave more than the
 * second. */
static const double mg_least_factor = 0.1, mg_most_factor = 0.99;
/* Beyond this relative gap between r'p and r'z, CG's coefficients say nothing of the spectrum. */
static const double mg_lost_conjugacy = 0.01;
/* Below this contrast no part of the grid can hide from a Galerkin cycle. */
static const double mg_harmless_contrast = 30;

/* ---- Fluxes ---- */

/* They must balance to this many tolerances, but sums over a large face keep only nine digits. */
static const double mg_imbalance_per_tol = 1e3, mg_least_imbalance = 1e-9;
/* An uncertainty that shows in four printed digits gets a warning. */
static const double mg_warned_imbalance = 1e-4;
/* Fluxes this far below the strongest link times u may lie in the last digits of u. */
static const double mg_faint_flux = 1e3;
/* The relative error that rounding alone leaves in u, and how far a flow must stand above what an
 * error in u can cause to count as real. */
static const double mg_rounding_of_u = 8 * DBL_EPSILON, mg_significant_flow = 16;
/* CG needs a few steps between two reviews to move a flux. Galerkin levels get a third of the
 * reviews. */
enum { MG_STEPS_BETWEEN_REVIEWS = 4, MG_MOST_REVIEWS = 10 };
/* A net source below this share of b is not worth a warning, even if it is all of a pore's. */
static const double mg_negligible_source = 1e-12;
/* Ties within this factor of the strongest may give the datum. */
static const double mg_strong_tie = 16;

#endif
