/* What each kernel reads, writes and costs. The profile, the ranks, the CPU's wavefronts and
 * --verify all ask here. */
#ifndef MG_HOST_BACKEND_TRAITS_H
#define MG_HOST_BACKEND_TRAITS_H

#include "kernels/task.h"

/* How far beyond a rank's own box a kernel's results are right. */
typedef enum {
  MG_AS_ITS_INPUTS, /* a map at single points: as far as all that it reads */
  MG_IN_OWN_BOX,
  MG_BY_OWN_RULE /* which ranks/tasks.c must have */
} mg_validity;

/* Vectors are given by the offsets of their pointers in a task, and 0 is none. */
typedef struct {
  const char *name;
  double traffic; /* the values that it reads and writes at a point, but for the operator's */
  bool reads_stencil;
  mg_validity validity;
  size_t writes[2];
  size_t reads[2];   /* at the point itself; listed only for MG_AS_ITS_INPUTS */
  size_t reads_near; /* at the point's neighbours too */
  bool counts_items; /* its lattice numbers runs or nodes, and not points of a grid */
  bool is_optional;  /* only some back ends have it */
} mg_traits;

mg_traits mg_traits_of(mg_index kernel);

const void *mg_vector_at(const mg_task *task, size_t offset);

/* The memory traffic of a task that touches each of its arrays once. */
double mg_task_bytes(const mg_model *model, const mg_task *task);

#endif
