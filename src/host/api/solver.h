/* The solver's state, shared by the set-up and the methods. */
#ifndef MG_HOST_SOLVER_H
#define MG_HOST_SOLVER_H

#include "host/base/coarse_lu.h"
#include "host/runtime/queue.h"

/* What the coefficients and faces turn out to be. */
typedef struct {
  bool constant;          /* k > 0 and c are constants, and no point is fixed */
  bool has_insulators;    /* k = 0 somewhere */
  bool box_floats;        /* the whole box is one floating region */
  mg_index fixed_points;  /* among the grid's unknowns */
  mg_index lone_points;   /* floating regions of one point */
  mg_index regions, runs; /* the other floating regions, unless the box floats */
  real strength[MG_AXES]; /* the mean coupling along each axis */
} mg_survey;

/* The options, with every choice made. */
typedef struct {
  mg_gpu_method method;
  mg_gpu_cycle cycle;
  mg_gpu_smoother smoother;
  int pre, post;
  real omega;
  bool galerkin, injection, fas;
  /* The finest level's pre-smoothing joins the previous cycle's post-smoothing, and the stopping
   * test uses the residual that is restricted anyway: one pass over that level per cycle. */
  bool merged;
  uint64_t revisited; /* the levels that even a V-cycle visits twice, one bit each */
} mg_plan;

typedef struct {
  mg_survey survey;
  mg_plan plan;
  int levels;
  mg_model model;
} mg_setup;

typedef struct {
  real *u, *f, *spare;
  real *fas_start; /* minus the injected solution */
} mg_level_arrays;

/* All in the back end's memory. On the host, the caller's u is the solution array. */
typedef struct {
  real *solution, *b;
  real *direction;                          /* CG's */
  real *face_value[MG_FACES], *fixed_value; /* copies for a GPU */
  mg_level_arrays level[MG_MAX_LEVELS];
} mg_arrays;

/* A level during a solve. Passes write out of place, so u and spare trade places. */
typedef struct {
  real *u, *spare;
  mg_rhs f;
  bool u_is_zero; /* and not written yet */
} mg_level;

/* Host memory for finding floating regions. */
typedef struct {
  void *memory;
  mg_run *runs, *sorted_runs;
  mg_index *parent, *first_run;
  real *volume;
} mg_region_scratch;

struct mg_gpu_solver {
  mg_gpu_options options;
  mg_gpu_problem problem; /* its pointers are stale */
  bool may_move_to_gpu;   /* it is on the CPU only because its grid is small */
  char device_name[sizeof((mg_backend *)0)->name];
  mg_backend *backend;
  mg_setup setup;
  mg_setup draft; /* of an update, until it is known to fit */
  void *arena;
  size_t arena_bytes;
  mg_arrays arrays;
  real *exact; /* a GPU's copy, allocated on first use */
  mg_lu lu;
  mg_region_scratch region_scratch;
  real *host_scratch; /* host copies of coefficients that came in device memory */
  size_t host_scratch_bytes;
  double setup_s;
  char note[MG_GPU_MESSAGE_SIZE];

  mg_level level[MG_MAX_LEVELS];
  real *x; /* CG's iterate; its cycles work on level 0's u and f */
  bool x_is_zero;
  mg_rhs b;
  bool has_boundary_data;
  mg_fold norm;
  real dot_scale;
  double work_units;

  mg_queue queue;
};

static inline const mg_operator *mg_operator_of(const mg_gpu_solver *solver, int level) {
  return &solver->setup.model.level[level];
}

static inline mg_index mg_domain_points(const mg_domain *domain) {
  return domain->n[MG_X] * domain->n[MG_Y] * domain->n[MG_Z];
}

static inline mg_index mg_face_points(const mg_domain *domain, int face) {
  return mg_domain_points(domain) / domain->n[face / 2];
}

static inline size_t mg_array_bytes(const mg_gpu_solver *solver) {
  return (size_t)mg_domain_points(&solver->setup.model.domain) * sizeof(real);
}

static inline mg_index mg_unknown_count(const mg_setup *setup) {
  return mg_grid_points(&setup->model.level[0].grid) - setup->survey.fixed_points;
}

static inline bool mg_uses_cg(const mg_plan *plan) {
  return plan->method == MG_GPU_METHOD_PCG || plan->method == MG_GPU_METHOD_CG;
}

static inline bool mg_uses_levels(const mg_plan *plan) {
  return plan->method != MG_GPU_METHOD_CG && plan->method != MG_GPU_METHOD_RELAX;
}

/* The kernels' axis and face for the caller's. */
static inline int mg_inner_axis(int dim, int axis) {
  return dim == 2 && axis == 1 ? MG_Z : axis;
}
static inline int mg_inner_face(int dim, int face) {
  return 2 * mg_inner_axis(dim, face / 2) + face % 2;
}

/* Moves a solver that may go to the GPU there, if the caller's arrays are on it. */
mg_gpu_code mg_move_for(mg_gpu_solver *solver, mg_gpu_memory memory, mg_gpu_error *error);

/* Around the work of every API call. Leaving waits for it and reports the back end's failure. */
void mg_enter(mg_gpu_solver *solver);
mg_gpu_code mg_leave(mg_gpu_solver *solver, mg_gpu_error *error);

#endif
