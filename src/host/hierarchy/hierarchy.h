/* The levels of a problem and the plan for them. Nothing here changes during a solve. */
#ifndef MG_HOST_HIERARCHY_HIERARCHY_H
#define MG_HOST_HIERARCHY_HIERARCHY_H

#include "host/base/coarse_lu.h"
#include "host/hierarchy/colouring.h"
#include "host/problem/system.h"
#include "host/runtime/fusion.h"
#include "host/runtime/pool.h"
#include "host/runtime/queue.h"

/* The options, with every choice made. */
typedef struct {
  mg_gpu_method method;
  mg_gpu_cycle cycle;
  mg_gpu_smoother smoother;
  int pre, post;
  real omega;
  mg_gpu_coarse_operator coarse_operator;
  bool injection, fas;
  bool mixed;             /* cycles work in float */
  bool starts_in_double;  /* but for the first, which finds the smooth bulk of u */
  int first_float_level;  /* of that first cycle, or 0 if there is none */
  bool stops_on_error;    /* as well as on the residual */
  bool may_change_levels; /* to aggregation if they are slow, or to double if it stalls in float */
  bool solves_on_device;  /* the coarsest level */
  /* The finest level's pre-smoothing joins the previous cycle's post-smoothing, and the stopping
   * test uses the residual that is restricted anyway: one pass over that level per cycle. */
  bool merged;
  uint64_t revisited; /* the levels that a V-cycle or a K-cycle visits twice, one bit each */
} mg_plan;

static inline bool mg_uses_cg(const mg_plan *plan) {
  return plan->method == MG_GPU_METHOD_PCG || plan->method == MG_GPU_METHOD_CG;
}

static inline bool mg_uses_levels(const mg_plan *plan) {
  return plan->method != MG_GPU_METHOD_CG && plan->method != MG_GPU_METHOD_RELAX;
}

typedef struct mg_hierarchy mg_hierarchy;
typedef struct mg_workspace mg_workspace;

/* One pass over a level, with the level's vectors followed by the next one's. */
typedef struct {
  mg_queue *queue;
  const mg_hierarchy *hierarchy;
  const mg_fusion_rules *rules;
  int level;
  mg_level_vectors *vectors;
} mg_level_in_use;

static inline mg_task *mg_push_part(mg_level_in_use at, mg_kernel kernel, mg_lattice points) {
  mg_task *task = mg_push(at.queue, kernel, at.level, points);
  task->single = at.vectors->single;
  return task;
}

/* What a draft is laid out with. */
typedef struct {
  mg_hierarchy *draft;
  const mg_gpu_options *options;
  mg_queue *queue;
  mg_scratch *scratch;
  mg_pool *kept, *passing; /* for as long as the hierarchy, and for this set-up */
  mg_gpu_error *error;
} mg_builder;

/* What a type of levels answers for. Their formulas are behind kernels/level.h or network.h. */
typedef struct {
  /* Describes every level but for its memory. Anything bulky goes in the scratch. */
  mg_gpu_code (*lay_out)(const mg_builder *builder);
  /* Its sizes follow from the coefficients, so it has built its arrays by then, in the pool and in
   * the plan's precision alone. It has found the floating regions too, and has nothing to carve. */
  bool builds_as_it_goes;
  /* Takes the memory of a level's operator. */
  void (*carve)(mg_carver *from, mg_hierarchy *hierarchy, int level);
  /* Fills that memory on every level, and factors the coarsest if the plan uses levels. */
  void (*build)(mg_queue *queue, const mg_hierarchy *hierarchy, const mg_hierarchy *draft,
                const mg_workspace *workspace);
  /* Queues a pass's prolongation, sweeps, residual and restriction. */
  void (*queue_pass)(mg_level_in_use level, mg_pass pass);
  /* A fused pass's own residual is as precise as any. */
  bool measures_in_passes;
  /* The relative error in u that rounding in the levels may leave, unseen by any residual. */
  real (*least_error)(const mg_survey *survey);
  bool (*is_safe_in_float)(const mg_system *system);
  /* Coarse levels are solved by steps of CG, so a cycle is not linear and needs flexible CG. */
  bool takes_krylov_steps;
  /* A cycle may overlook an island of high k. */
  bool may_hide_islands;
} mg_level_type;

struct mg_hierarchy {
  mg_system system;
  mg_plan plan;
  const mg_level_type *type;
  int levels;
  mg_colouring colouring[MG_MAX_LEVELS]; /* of networks */
  mg_links coarsest;                     /* network, during the set-up */
  mg_model single_model;                 /* with a mixed plan: the operators again, in float */
  mg_lu *lu;
  mg_factors device_factors;
};

static inline const mg_operator *mg_operator_of(const mg_hierarchy *hierarchy, int level) {
  return &hierarchy->system.model.level[level];
}

/* The length of a level's arrays. The finest level's hold the Dirichlet nodes too. */
static inline mg_index mg_level_points(const mg_hierarchy *hierarchy, int level) {
  return level == 0 ? mg_domain_points(&hierarchy->system.model.domain)
                    : mg_grid_points(&mg_operator_of(hierarchy, level)->grid);
}

/* Of the coarse grid that a level's transfers see. */
static inline mg_index mg_coarse_points(const mg_hierarchy *hierarchy, int level) {
  const mg_partition *partition = &hierarchy->system.partition;
  const mg_spread view = {MG_IN_VIEWS, level, MG_AT_POINTS, 0};
  const mg_grid grid = mg_has_view(partition, level) ? mg_local_grid(partition, view)
                                                     : mg_operator_of(hierarchy, level + 1)->grid;
  return mg_grid_points(&grid);
}

#endif
