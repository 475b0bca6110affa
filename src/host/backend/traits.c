#include "host/backend/traits.h"

#include <stdlib.h>
#include <string.h>

#define AT(member) offsetof(mg_task, member)

/* A kernel that needs nothing of other ranks, and leaves no vector that they need. */
static mg_traits of_items(const char *name, double traffic) {
  return (mg_traits){name, traffic, false, .validity = MG_IN_OWN_BOX, .counts_items = true};
}

/* A switch with no default, so that the compiler reports a kernel that is missing. */
mg_traits mg_traits_of(mg_index kernel) {
  switch ((mg_kernel)kernel) {
  case MG_ASSIGN:
    return (mg_traits){"assign",
                       2,
                       false,
                       .validity = MG_AS_ITS_INPUTS,
                       .writes = {AT(assign.out)},
                       .reads = {AT(assign.from.values)}};
  case MG_AXPY:
    return (mg_traits){"axpy",
                       3,
                       false,
                       .validity = MG_AS_ITS_INPUTS,
                       .writes = {AT(axpy.out)},
                       .reads = {AT(axpy.x), AT(axpy.y)}};
  case MG_RELAX:
    return (mg_traits){"relax",
                       3,
                       true,
                       .validity = MG_BY_OWN_RULE,
                       .writes = {AT(relax.u)},
                       .reads_near = AT(relax.u)};
  case MG_JACOBI:
    return (mg_traits){"Jacobi update",
                       3,
                       false,
                       .validity = MG_AS_ITS_INPUTS,
                       .writes = {AT(relax.u)},
                       .reads = {AT(relax.u), AT(relax.f.values)}};
  case MG_RELAX_RIM:
    return (mg_traits){"relax rim",
                       3,
                       true,
                       .validity = MG_BY_OWN_RULE,
                       .writes = {AT(relax.u)},
                       .reads_near = AT(relax.u)};
  case MG_RESIDUAL:
    return (mg_traits){"residual",
                       3,
                       true,
                       .validity = MG_BY_OWN_RULE,
                       .writes = {AT(residual.r)},
                       .reads_near = AT(residual.u)};
  case MG_RESTRICT:
    return (mg_traits){"restrict", 1, false, .validity = MG_BY_OWN_RULE,
                       .reads_near = AT(restriction.fine)};
  case MG_INJECT:
    return (mg_traits){"inject", 2, false, .validity = MG_BY_OWN_RULE};
  case MG_PROLONG:
    return (mg_traits){"prolong", 2, false, .validity = MG_BY_OWN_RULE};
  case MG_GATHER:
    return of_items("gather", 2);
  case MG_SPREAD_TO_POINTS:
    return (mg_traits){"spread", 2.4, false, .validity = MG_IN_OWN_BOX,
                       .writes = {AT(prolong.fine)}};
  case MG_SPREAD:
    return (mg_traits){"spread", 3, false, .validity = MG_BY_OWN_RULE, .counts_items = true};
  case MG_LINK_BLOCKS:
    return of_items("link blocks", 20);
  case MG_GATHER_SHIFT:
    return of_items("gather the shift", 3);
  case MG_LINK_GROUPS:
    return of_items("link groups", 100);
  case MG_FINISH_NODES:
    return of_items("diagonals", 10);
  case MG_ASSEMBLE_BLOCKS:
    return of_items("assemble", 2);
  case MG_ASSEMBLE_SHIFT:
    return of_items("assemble the shift", 2);
  case MG_SUM_CHUNKS:
    return of_items("sum chunks", 32);
  case MG_ACCUMULATE_CHUNKS:
    return of_items("accumulate chunks", 64);
  case MG_MEASURE_SLICES:
    return of_items("measure slices", 10);
  case MG_LIST_BOXES:
    return of_items("list members", 12);
  case MG_TOTAL_BLOCKS:
    return of_items("sum blocks", 4);
  case MG_GATHER_TOTALS:
    return of_items("sum regions", 20);
  case MG_SPREAD_TOTALS:
    return of_items("region means", 3);
  case MG_SUBTRACT_FROM_BLOCKS:
    return (mg_traits){
        "subtract region means", 2, false, .validity = MG_IN_OWN_BOX, .writes = {AT(mean.values)},
        .counts_items = true};
  case MG_SPLIT_BLOCKS:
    return of_items("split blocks", 10);
  case MG_GROUP_BOXES:
    return of_items("group boxes", 100);
  case MG_MISMATCH:
    return of_items("compare", 2);
  case MG_BLOCK_ENERGY:
    return (mg_traits){"energy",
                       2,
                       true,
                       .validity = MG_IN_OWN_BOX,
                       .writes = {AT(energy.image)},
                       .reads_near = AT(energy.u)};
  case MG_EXACT_RESIDUAL:
    return (mg_traits){"residual from k",
                       3.5,
                       false,
                       .validity = MG_IN_OWN_BOX,
                       .writes = {AT(exact_residual.residual.r)},
                       .reads_near = AT(exact_residual.residual.u)};
  case MG_SWEEP_DOWN:
    return (mg_traits){"sweep down", 1.5, true, .validity = MG_BY_OWN_RULE};
  case MG_SWEEP_UP:
    return (mg_traits){"sweep up", 3.5, true, .validity = MG_BY_OWN_RULE};
  case MG_NETWORK_RELAX:
    return (mg_traits){"relax", 4, false, .validity = MG_BY_OWN_RULE, .counts_items = true};
  case MG_NETWORK_RESIDUAL:
    return (mg_traits){
        "residual",          2, false, .validity = MG_BY_OWN_RULE, .reads_near = AT(residual.u),
        .counts_items = true};
  case MG_NARROW:
    return (mg_traits){"to float",
                       1.5,
                       false,
                       .validity = MG_AS_ITS_INPUTS,
                       .writes = {AT(convert.narrow)},
                       .reads = {AT(convert.wide)}};
  case MG_WIDEN:
    return (mg_traits){"from float",
                       2,
                       false,
                       .validity = MG_AS_ITS_INPUTS,
                       .writes = {AT(convert.wide)},
                       .reads = {AT(convert.narrow), AT(convert.base)}};
  case MG_CHECK_FINITE:
    return (mg_traits){"check finite", 1, false, .validity = MG_BY_OWN_RULE};
  case MG_ASSEMBLE:
    return (mg_traits){"assemble", 1, true, .validity = MG_AS_ITS_INPUTS};
  case MG_INTERPOLATION:
    return (mg_traits){"interpolation weights", 1, true, .validity = MG_AS_ITS_INPUTS};
  case MG_GALERKIN:
    return (mg_traits){"Galerkin product", 1, true, .validity = MG_BY_OWN_RULE};
  case MG_SOURCE:
    return (mg_traits){"source", 2, false, .validity = MG_BY_OWN_RULE};
  case MG_ADD_RISE:
    return (mg_traits){
        "add rises",          2, false, .validity = MG_AS_ITS_INPUTS, .writes = {AT(data.u)},
        .reads = {AT(data.u)}};
  case MG_PRESCRIBE:
    return (mg_traits){
        "prescribe",          1, false, .validity = MG_AS_ITS_INPUTS, .writes = {AT(data.u)},
        .reads = {AT(data.u)}};
  case MG_FLUX_DENSITY:
    return (mg_traits){"flux on faces", 3, false, .validity = MG_IN_OWN_BOX,
                       .reads_near = AT(data.u)};
  case MG_SUBTRACT_MEAN:
    return (mg_traits){"subtract mean",
                       2,
                       false,
                       .validity = MG_AS_ITS_INPUTS,
                       .writes = {AT(mean.values)},
                       .reads = {AT(mean.values)}};
  case MG_RUN_SUM:
    return of_items("sum runs", 3);
  case MG_JOIN_RUNS:
    return of_items("join runs", 2);
  case MG_REGION_MEAN:
    return (mg_traits){"region means", 3, false, .validity = MG_BY_OWN_RULE, .counts_items = true};
  case MG_RUN_SUBTRACT:
    return (mg_traits){
        "subtract region means", 3, false, .validity = MG_IN_OWN_BOX, .writes = {AT(mean.values)},
        .counts_items = true};
  case MG_RESIDUAL_NORM:
    return (mg_traits){"residual norm",
                       2,
                       true,
                       .validity = MG_IN_OWN_BOX,
                       .writes = {AT(residual.r)},
                       .reads_near = AT(residual.u)};
  case MG_DOT:
    return (mg_traits){"dot", 2, false, .validity = MG_IN_OWN_BOX};
  case MG_DIFFERENCE:
    return (mg_traits){"difference", 2, false, .validity = MG_IN_OWN_BOX};
  case MG_NETWORK_ENERGY:
    return (mg_traits){"energy",
                       3.5,
                       false,
                       .validity = MG_BY_OWN_RULE,
                       .reads_near = AT(energy.u),
                       .counts_items = true};
  case MG_NARROW_RESIDUAL:
    return (mg_traits){"residual to float",
                       2.5,
                       true,
                       .validity = MG_IN_OWN_BOX,
                       .writes = {AT(narrow_residual.residual.r), AT(narrow_residual.narrow)},
                       .reads_near = AT(narrow_residual.residual.u)};
  case MG_MIXED_DOT:
    return (mg_traits){"dot with float", 1.5, false, .validity = MG_IN_OWN_BOX};
  case MG_ROUNDING_SCALE:
    return (mg_traits){"rounding scale", 2, true, .validity = MG_IN_OWN_BOX,
                       .reads_near = AT(residual.u)};
  case MG_ENERGY:
    return (mg_traits){"energy",
                       1,
                       true,
                       .validity = MG_IN_OWN_BOX,
                       .writes = {AT(energy.image)},
                       .reads_near = AT(energy.u)};
  case MG_TOTAL:
    return (mg_traits){"total", 1, false, .validity = MG_IN_OWN_BOX};
  case MG_NET_SOURCE:
    return of_items("net source", 4);
  case MG_LONE_SOURCE:
    return (mg_traits){"lone source", 2, false, .validity = MG_IN_OWN_BOX};
  case MG_TIE:
    return (mg_traits){"ties", 1, false, .validity = MG_IN_OWN_BOX};
  case MG_FACE_FLUX:
    return (mg_traits){"face flux", 2, false, .validity = MG_IN_OWN_BOX, .reads_near = AT(data.u)};
  case MG_FIXED_FLUX:
    return (mg_traits){"fixed flux", 1, false, .validity = MG_IN_OWN_BOX, .reads_near = AT(data.u)};
  case MG_SOURCE_FLUX:
    return (mg_traits){"total source", 1, false, .validity = MG_IN_OWN_BOX};
  case MG_SINK_FLUX:
    return (mg_traits){"total sink", 1, false, .validity = MG_IN_OWN_BOX};
  case MG_JACOBI_STEP:
    return (mg_traits){"Jacobi step", 2, true, .validity = MG_IN_OWN_BOX,
                       .reads_near = AT(residual.u)};
  case MG_RELAX_IN_ORDER:
    return (mg_traits){"relax in order", 3, true, .validity = MG_BY_OWN_RULE, .is_optional = true};
  case MG_PASS:
    return (mg_traits){"fused pass", 1, true, .validity = MG_BY_OWN_RULE, .is_optional = true};
  case MG_COARSE_SOLVE:
    return (mg_traits){"coarsest LU", 2, false, .validity = MG_BY_OWN_RULE};
  case MG_KERNELS:
    break;
  }
  abort();
}

const void *mg_vector_at(const mg_task *task, size_t offset) {
  const void *vector = NULL;
  if (offset > 0)
    memcpy(&vector, (const char *)task + offset, sizeof vector);
  return vector;
}

/* The coarse vector and the stored weights that a transfer moves. */
static double transfer_doubles(const mg_operator *op) {
  int arrays = 1;
  for (int direction = 0; direction < MG_DIRECTIONS; direction++)
    arrays += op->stencil.interpolation[direction] != NULL;
  return (double)(arrays * mg_grid_points(&op[1].grid));
}

static int operator_arrays(const mg_operator *op) {
  if (op->kind == MG_BLOCK_LEVEL)
    return (op->fine.resistance ? 1 : 1 + op->grid.dim) + (op->fine.shift.values != NULL);
  return (op->stencil.diagonal != NULL) + op->stencil.count;
}

double mg_task_bytes(const mg_model *model, const mg_task *task) {
  const mg_operator *op = &model->level[task->level];
  const double points = (double)mg_lattice_size(&task->points);
  double doubles = points * mg_traits_of(task->kernel).traffic;
  if (mg_traits_of(task->kernel).reads_stencil)
    doubles += points * operator_arrays(op);
  if (task->kernel == MG_RESIDUAL_NORM && task->residual.r)
    doubles += points;
  if (task->kernel == MG_RESTRICT)
    doubles = (double)mg_grid_points(&op->grid) + transfer_doubles(op);
  if (task->kernel == MG_GATHER)
    doubles += 1.5 * (double)mg_grid_points(&op->grid);
  /* A link is a weight and an index. The way down reads half of them, and its residual the rest.
   */
  const double links = (task->single ? 2 : 1.5) * (double)op->network.entries,
               share = points / (double)mg_max(1, op->grid.n[MG_X]);
  if (task->kernel == MG_NETWORK_RELAX)
    doubles += share * (task->node_relax.before ? links : links / 2);
  if (task->kernel == MG_NETWORK_RESIDUAL || task->kernel == MG_NETWORK_ENERGY)
    doubles += task->kernel == MG_NETWORK_ENERGY ? links : links / 2;
  if (task->kernel == MG_PROLONG)
    doubles += transfer_doubles(op);
  if (task->kernel == MG_PASS) {
    const mg_pass_args *pass = &task->pass;
    doubles += points * ((pass->in != NULL) + (pass->out != NULL) + (pass->narrow ? 0.5 : 0));
    if (pass->correction || pass->coarse_f)
      doubles += transfer_doubles(op) * ((pass->correction != NULL) + (pass->coarse_f != NULL));
  }
  return doubles * (double)(task->single ? sizeof(float) : sizeof(double));
}
