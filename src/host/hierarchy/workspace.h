/* All that a solve writes: its vectors and its slots. The hierarchy is only read. */
#ifndef MG_HOST_HIERARCHY_WORKSPACE_H
#define MG_HOST_HIERARCHY_WORKSPACE_H

#include "host/hierarchy/hierarchy.h"
#include "host/problem/data.h"

/* On grids there is room for doubles, which cycles in float use too. The finest level has no u and
 * f of its own: a method binds it to its vectors. */
typedef struct {
  void *u, *f, *spare;
  void *kept;  /* across a cycle: FAS's start, negated, or the first step of a K-cycle */
  void *image; /* of that step */
} mg_level_arrays;

struct mg_workspace {
  double *scalars, *partials; /* which the back end's model points to */
  mg_data_room data;
  mg_level_arrays level[MG_MAX_LEVELS];
  struct {
    real *r, *p, *z;
  } cg;
  struct {
    void *r, *p, *z, *q; /* in the plan's precision. On the host z and q take turns in one array */
  } flexible;
  float *single_f; /* without CG */
};

/* Points the hierarchy's model at what its kernels need of it. */
void mg_carve_workspace(mg_carver *from, mg_hierarchy *hierarchy, bool on_host,
                        mg_workspace *workspace);

#endif
