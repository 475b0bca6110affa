#include "host/runtime/cost.h"

typedef struct {
  const char *name;
  double vectors; /* read or written, per point of the task */
  bool reads_stencil;
} kernel_info;

static const kernel_info kernels[MG_KERNELS] = {
    [MG_ASSIGN] = {"assign", 2, false},
    [MG_AXPY] = {"axpy", 3, false},
    [MG_CHECK_FINITE] = {"check finite", 1, false},
    [MG_RELAX] = {"relax", 3, true},
    [MG_JACOBI] = {"Jacobi update", 3, false},
    [MG_RELAX_RIM] = {"relax rim", 3, true},
    [MG_RESIDUAL] = {"residual", 3, true},
    [MG_RESTRICT] = {"restrict", 1, false},
    [MG_INJECT] = {"inject", 2, false},
    [MG_PROLONG] = {"prolong", 2, false},
    [MG_ASSEMBLE] = {"assemble", 1, true},
    [MG_INTERPOLATION] = {"interpolation weights", 1, true},
    [MG_GALERKIN] = {"Galerkin product", 1, true},
    [MG_SOURCE] = {"source", 2, false},
    [MG_GRADIENT_RESIDUAL] = {"residual with rises", 3, true},
    [MG_PRESCRIBE] = {"prescribe", 1, false},
    [MG_FLUX_DENSITY] = {"flux on faces", 3, false},
    [MG_SUBTRACT_MEAN] = {"subtract mean", 2, false},
    [MG_RUN_SUM] = {"sum runs", 3, false},
    [MG_REGION_MEAN] = {"region means", 3, false},
    [MG_RUN_SUBTRACT] = {"subtract region means", 3, false},
    [MG_RESIDUAL_NORM] = {"residual norm", 2, true},
    [MG_ROUNDING_SCALE] = {"rounding scale", 2, true},
    [MG_DOT] = {"dot", 2, false},
    [MG_MIXED_DOT] = {"dot with float", 1.5, false},
    [MG_ENERGY] = {"energy", 1, true},
    [MG_TOTAL] = {"total", 1, false},
    [MG_DIFFERENCE] = {"difference", 2, false},
    [MG_NET_SOURCE] = {"net source", 4, false},
    [MG_LONE_SOURCE] = {"lone source", 2, false},
    [MG_FACE_FLUX] = {"face flux", 2, false},
    [MG_FIXED_FLUX] = {"fixed flux", 1, false},
    [MG_NARROW] = {"to float", 1.5, false},
    [MG_WIDEN] = {"from float", 2, false},
    [MG_NARROW_RESIDUAL] = {"residual to float", 2.5, true},
    [MG_GATHER] = {"gather", 2, false},
    [MG_SPREAD] = {"spread", 2.5, false},
    [MG_NETWORK_RELAX] = {"relax", 4, false},
    [MG_NETWORK_RESIDUAL] = {"residual", 2, false},
    [MG_NETWORK_ENERGY] = {"energy", 3.5, false},
    [MG_SOURCE_FLUX] = {"total source", 1, false},
    [MG_SINK_FLUX] = {"total sink", 1, false},
    [MG_JACOBI_STEP] = {"Jacobi step", 2, true},
    [MG_RELAX_IN_ORDER] = {"relax in order", 3, true},
    [MG_PASS] = {"fused pass", 1, true},
    [MG_COARSE_SOLVE] = {"coarsest LU", 2, false},
};

const char *mg_task_name(mg_kernel kernel) {
  return kernels[kernel].name;
}

/* The coarse vector and the stored weights that a transfer moves. */
static double transfer_doubles(const mg_operator *op) {
  int arrays = 1;
  for (int direction = 0; direction < MG_DIRECTIONS; direction++)
    arrays += op->stencil.interpolation[direction] != NULL;
  return (double)(arrays * mg_grid_points(&op[1].grid));
}

double mg_task_bytes(const mg_model *model, const mg_task *task) {
  const mg_operator *op = &model->level[task->level];
  const double points = (double)mg_lattice_size(&task->points);
  double doubles = points * kernels[task->kernel].vectors;
  if (kernels[task->kernel].reads_stencil)
    doubles += points * ((op->stencil.diagonal != NULL) + op->stencil.count);
  if (task->kernel == MG_RESIDUAL_NORM && task->residual.r)
    doubles += points;
  if (task->kernel == MG_RESTRICT)
    doubles = (double)mg_grid_points(&op->grid) + transfer_doubles(op);
  if (task->kernel == MG_GATHER)
    doubles += 1.5 * (double)mg_grid_points(&op->grid);
  /* A link is a weight and an index. The way down reads half of them, and its residual the rest.
   */
  const double links = 1.5 * (double)op->network.links,
               share = points / (double)mg_max(1, op->grid.n[MG_X]);
  if (task->kernel == MG_NETWORK_RELAX)
    doubles += share * (task->relax.backward ? links : links / 2);
  if (task->kernel == MG_NETWORK_RESIDUAL || task->kernel == MG_NETWORK_ENERGY)
    doubles += task->kernel == MG_NETWORK_ENERGY ? links : links / 2;
  if (task->kernel == MG_PROLONG)
    doubles += transfer_doubles(op);
  if (task->kernel == MG_PASS) {
    const mg_pass_args *pass = &task->pass;
    doubles += points * ((pass->in != NULL) + (pass->out != NULL));
    if (pass->correction || pass->coarse_f)
      doubles += transfer_doubles(op) * ((pass->correction != NULL) + (pass->coarse_f != NULL));
  }
  return doubles * (double)(task->single ? sizeof(float) : sizeof(double));
}
