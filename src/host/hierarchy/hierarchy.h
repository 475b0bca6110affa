/* The levels of a problem and the plan for them. Nothing here changes during a solve. */
#ifndef MG_HOST_HIERARCHY_HIERARCHY_H
#define MG_HOST_HIERARCHY_HIERARCHY_H

#include "host/base/coarse_lu.h"
#include "host/problem/system.h"
#include "host/runtime/memory.h"
#include "host/runtime/queue.h"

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

static inline bool mg_uses_cg(const mg_plan *plan) {
  return plan->method == MG_GPU_METHOD_PCG || plan->method == MG_GPU_METHOD_CG;
}

static inline bool mg_uses_levels(const mg_plan *plan) {
  return plan->method != MG_GPU_METHOD_CG && plan->method != MG_GPU_METHOD_RELAX;
}

/* The finest level has no u and f of its own: a method binds it to its vectors. */
typedef struct {
  real *u, *f, *spare;
  real *fas_start; /* minus the injected solution */
} mg_level_arrays;

enum { MG_CG_VECTORS = 3 };

typedef struct mg_hierarchy mg_hierarchy;

/* What a kind of level answers for in a set-up. Its formulas are behind kernels/level.h. */
typedef struct {
  /* Describe the finest level, and the level after op once its grid is known. */
  void (*describe_finest)(mg_model *model);
  void (*describe_next)(mg_operator *op);
  /* The most unknowns that the solver leaves to the LU by its own choice. */
  mg_index (*coarsest_unknowns)(const mg_grid *finest);
  /* Takes the memory of a level's operator, with `points` in each array. */
  void (*carve)(mg_carver *from, mg_operator *op, mg_index points, bool has_coarser);
  /* Fills that memory on every level, and factors the coarsest if the plan uses levels. */
  void (*build)(mg_queue *queue, const mg_hierarchy *hierarchy);
  /* A fused pass's own residual is as precise as any. */
  bool measures_in_passes;
} mg_level_type;

extern const mg_level_type mg_separable_levels, mg_stencil_levels;

struct mg_hierarchy {
  mg_system system;
  mg_plan plan;
  const mg_level_type *type;
  int levels;
  mg_level_arrays arrays[MG_MAX_LEVELS];
  real *cg_vectors[MG_CG_VECTORS];
  mg_lu *lu;
};

static inline const mg_operator *mg_operator_of(const mg_hierarchy *hierarchy, int level) {
  return &hierarchy->system.model.level[level];
}

/* The length of a level's arrays. The finest level's hold the Dirichlet nodes too. */
static inline mg_index mg_level_points(const mg_hierarchy *hierarchy, int level) {
  return level == 0 ? mg_domain_points(&hierarchy->system.model.domain)
                    : mg_grid_points(&mg_operator_of(hierarchy, level)->grid);
}

#endif
