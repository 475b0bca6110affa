/* The methods, each a table of operations on one solve's state. */
#ifndef MG_HOST_METHOD_METHOD_H
#define MG_HOST_METHOD_METHOD_H

#include "host/hierarchy/steps.h"
#include "host/method/decision.h"

typedef struct mg_iteration mg_iteration;

typedef struct mg_method {
  /* Begins with an iterate of zero, which is best left in `solution`. */
  void (*bind)(mg_iteration *it, real *solution);
  /* The vectors whose u is the iterate, but for a correction that is still in float. */
  mg_level_vectors *(*iterate)(mg_iteration *it);
  /* Writes the iterate with that correction to `out`, or with NULL into its own place. May be NULL.
   */
  void (*add_correction)(mg_iteration *it, real *out);
  /* These two end by queueing the norm of the residual. */
  void (*form_residual)(mg_iteration *it, bool steps_follow);
  void (*step)(mg_iteration *it);
  /* Folds the latest residual in another way. NULL if that is always the iterate's own. */
  void (*measure_again)(mg_iteration *it, mg_fold fold);
  /* Adds what a step has shown besides to its reading. May be NULL. */
  void (*observe)(mg_iteration *it, mg_reading *reading);
  /* Makes the reading's error reliable, with no more work than it takes to show whether it is below
   * `goal` times the largest u. */
  void (*check_error)(mg_iteration *it, real goal, mg_reading *reading);
  /* x'r, where these rises are all that drives x. Forms r again, without the rounding in b. May be
   * NULL. */
  real (*work_of_residual)(mg_iteration *it, const double *rise);
  const struct mg_method *in_double; /* what takes over from float, if another method does */
} mg_method;

extern const mg_method mg_cycles, mg_refinement, mg_plain_cg, mg_flexible_cg;

enum { MG_REMEMBERED_STEPS = 64 };

struct mg_iteration {
  const mg_method *method;
  const mg_hierarchy *hierarchy;
  const mg_workspace *workspace;
  mg_queue *queue;
  mg_rhs b;
  const double *rise; /* over each period, if b leaves it out */
  bool has_boundary_data;
  bool regions_move; /* some floating region has a source or a guess, and so may get a mean */
  int64_t steps_taken, steps_since_renewal;
  bool is_provisional; /* the latest residual comes from a recurrence, or from a correction in float
                        */
  real renewed, size_of_b; /* the norms of the latest true residual that was asked for, and of b */
  real factor;             /* by which the latest step has cut the residual */
  real wanted_factor;      /* by which the next must, to reach the target */
  real float_scale;        /* takes the residual into float's range; 0 in double */
  mg_steps wide, single;   /* in double and in float; with CG, those of the preconditioner */
  struct {
    bool has_residual; /* in float, for the next cycle */
    bool has_cycled;
    real largest, latest; /* sizes of the cycles' corrections since the renewal */
  } refinement;
  struct {
    mg_level_vectors x;
    real scale;            /* of both factors of each product, to keep it in range */
    bool has_direction;    /* of the flexible form, for the next one to be conjugate to */
    real latest_z;         /* its largest size, or 0 after a fresh start */
    real least_eigenvalue; /* of M A: z understates the error by up to this factor */
    int remembered;
    real alpha[MG_REMEMBERED_STEPS], rho[MG_REMEMBERED_STEPS];
  } cg;
};

/* NULL while it is zero and unwritten. */
static inline real *mg_current_u(mg_iteration *it) {
  const mg_level_vectors *vectors = it->method->iterate(it);
  return vectors->u_is_zero ? NULL : vectors->u;
}

/* r'z of CG's latest step. */
static inline mg_slot mg_rho_slot(const mg_iteration *it) {
  return it->steps_since_renewal % 2 ? MG_SLOT_RHO_EVEN : MG_SLOT_RHO_ODD;
}

#endif
