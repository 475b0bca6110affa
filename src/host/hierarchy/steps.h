/* The steps that cycles are made of, and the vectors that they work on.
 *
 * A step is not queued at once: it waits for the next, since those on one level often fuse into one
 * pass. So every vector is reached through this interface, which first queues what is waiting. */
#ifndef MG_HOST_HIERARCHY_STEPS_H
#define MG_HOST_HIERARCHY_STEPS_H

#include "host/hierarchy/workspace.h"
#include "host/runtime/vectors.h"

typedef enum { MG_FORWARD, MG_BACKWARD } mg_sweep_order;

typedef struct {
  const mg_hierarchy *hierarchy;
  const mg_workspace *workspace;
  mg_queue *queue;
  mg_fusion_rules rules;
  double work_units;
  struct {
    int first_level; /* or 0 if there is none */
    real scale;
  } coarse_in_float;

  mg_level_vectors level[MG_MAX_LEVELS];
  int waiting_level;
  mg_pass waiting;
  bool has_residual;
  bool has_descended; /* level 1's f is the finest level's residual as it stands */
} mg_steps;

/* Begins with a u that is zero, and will be written to the given array or to a spare one. */
void mg_bind_steps(mg_steps *steps, const mg_hierarchy *hierarchy, const mg_workspace *workspace,
                   mg_queue *queue, mg_fold norm, real *u, mg_rhs f);

/* The same in either precision. */
void mg_bind_steps_to(mg_steps *steps, const mg_steps *like, mg_vector u, mg_vector f);

/* Binds steps in float, for a correction to the u of the double ones. Their finest vectors lie in
 * those steps' spare array. */
void mg_bind_single_steps(mg_steps *single, mg_steps *wide, real scale);

/* Steps in float take over a coarse level's equation, whose u is zero, and give back its solution.
 */
void mg_hand_to_float(mg_steps *single, mg_steps *wide, int level);
void mg_take_from_float(mg_steps *wide, mg_steps *single, int level);

/* The finest f of steps in float. */
float *mg_single_f(const mg_steps *wide);

/* One of the workspace's arrays, in the steps' precision. */
static inline mg_vector mg_vector_of(const mg_steps *steps, void *array) {
  return (mg_vector){array, steps->rules.single};
}

void mg_smooth(mg_steps *steps, int level, int sweeps, mg_sweep_order order);
void mg_form_residual(mg_steps *steps, int level);

/* The residual becomes the next level's f, and that level's u becomes 0. */
void mg_restrict(mg_steps *steps, int level, mg_restricting how);

/* Adds the next level's u. */
void mg_prolong(mg_steps *steps, int level);

void mg_solve_coarsest(mg_steps *steps);

/* Solves for the points next to the faces, after an interpolation that took their values for 0. */
void mg_relax_rim(mg_steps *steps, int level);

/* Folds the finest level's residual into MG_SLOT_NORM. */
void mg_measure(mg_steps *steps);

/* The same, after first making the opening steps of the next cycle: these sweeps, the residual and
 * its restriction. They all join the pass that is waiting. That cycle then finds them done, and
 * with a merged plan its sweeps too. */
void mg_measure_ahead(mg_steps *steps, int sweeps);

/* Keeps the finest level's residual in floats, times a factor. May overwrite the norm. */
void mg_narrow_residual(mg_steps *steps, float *narrow, real factor);

/* The residual and its restriction alone, in the same way. */
void mg_descend(mg_steps *steps);

/* A level's u, with no values while it is zero and unwritten. */
mg_vector mg_u_or_null(mg_steps *steps, int level);

/* A level's u, with its zeros written if need be. */
mg_vector mg_u(mg_steps *steps, int level);

/* Where to write a new u. */
mg_vector mg_new_u(mg_steps *steps, int level);

void mg_clear_u(mg_steps *steps, int level);

/* The next level's u as the latest cycle left it, even if it now counts as zero. */
mg_vector mg_last_correction(mg_steps *steps);

/* An array of the finest level that holds nothing between steps. */
void *mg_spare(mg_steps *steps);

#endif
