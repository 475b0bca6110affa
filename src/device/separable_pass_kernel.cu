// The fused pass of separable levels: its kernels, and how a level is cut into their tiles.
#include "device/pass_column.cuh"
#include "device/separable_cell.cuh"

#include <climits>

namespace {

using mg::cell_tile;
using mg::most_half_sweeps;
using mg::pass_column;
using mg::pass_parameters;

// Up to this many unknowns for each multiprocessor, a 2D level does not march.
constexpr mg_index most_cell_points = 4096;

template <int dim, int half_sweeps, bool prolongs, bool has_residual,
          typename column = pass_column<dim, half_sweeps, prolongs, has_residual>>
__global__ void __launch_bounds__(column::shape::threads, column::shape::least_blocks)
    pass_kernel(const MG_GRID_CONSTANT pass_parameters parameters) {
  column(parameters).march();
}

__global__ void __launch_bounds__(cell_tile::threads, 1)
    cell_kernel(const MG_GRID_CONSTANT pass_parameters parameters) {
  if (mg::separable_cell<true>::suits(parameters))
    mg::separable_cell<true>(parameters).run();
  else
    mg::separable_cell<false>(parameters).run();
}

struct variant {
  void (*kernel)(pass_parameters);
  size_t shared_bytes;
  dim3 threads;
  int index;       // in mg_pass_capacity
  int pairs, rows; // of a march
};

template <int dim, int half_sweeps, bool prolongs, bool has_residual> variant make_variant() {
  constexpr int index = 2 * (3 * (half_sweeps / 2) + 2 * prolongs + has_residual - 1) + dim - 2;
  using column = pass_column<dim, half_sweeps, prolongs, has_residual>;
  constexpr size_t lines = column::shared_bytes, fold = column::shape::threads * sizeof(double);
  static_assert(index >= 0 && index < MG_PASS_VARIANTS && lines <= 48 << 10);
  return {pass_kernel<dim, half_sweeps, prolongs, has_residual>,
          lines > fold ? lines : fold,
          dim3(column::shape::threads),
          index,
          column::shape::pairs,
          column::shape::rows};
}

template <int dim, int half_sweeps = 2>
variant find_variant(mg_index wanted, bool prolongs, bool has_residual) {
  if (wanted == 0)
    return make_variant<dim, 0, false, true>();
  if constexpr (half_sweeps < most_half_sweeps(dim))
    if (wanted > half_sweeps)
      return find_variant<dim, half_sweeps + 2>(wanted, prolongs, has_residual);
  // The two halves of the usual cycle get kernels without the other's steps.
  if constexpr (half_sweeps == 4)
    if (!prolongs || !has_residual)
      return has_residual ? make_variant<dim, half_sweeps, false, true>()
                          : make_variant<dim, half_sweeps, true, false>();
  return make_variant<dim, half_sweeps, true, true>();
}

variant find_variant(int dim, mg_index half_sweeps, bool prolongs, bool has_residual) {
  return dim == 3 ? find_variant<3>(half_sweeps, prolongs, has_residual)
                  : find_variant<2>(half_sweeps, prolongs, has_residual);
}

// Tiles are as tall as they can be while still filling the GPU once, since each pays for a halo.
// They get lower than their halo only to give every multiprocessor one.
void cut_into_columns(pass_parameters &p, const variant &pass, const mg_pass_capacity *capacity) {
  const mg_index multiprocessors = capacity->multiprocessors,
                 resident_blocks = capacity->resident_blocks[pass.index];
  const int *n = p.grid.n;
  p.own[MG_X] = 2 * (pass.pairs - p.halo);
  p.own[MG_Y] = pass.rows > 1 ? pass.rows - 2 * p.halo : 1;
  const mg_index columns = mg_ceil_div(n[MG_X], p.own[MG_X]) * mg_ceil_div(n[MG_Y], p.own[MG_Y]);
  const auto layers_for = [&](mg_index blocks) {
    return (mg_ceil_div(n[MG_Z], mg_max(1, blocks / columns)) + 1) / 2 * 2;
  };
  p.own[MG_Z] = static_cast<int>(mg_max(layers_for(multiprocessors * resident_blocks),
                                        mg_min(p.halo, layers_for(multiprocessors))));
}

pass_parameters parameters_of(const mg_operator *op, const mg_task *task, double *partials) {
  const mg_pass_args &args = task->pass;
  pass_parameters p = {};
  p.grid = mg::small_grid::from(op->grid);
  p.coarse = mg::small_grid::from(args.correction || args.coarse_f ? op[1].grid : op->grid);
  p.op = op->separable;
  for (int axis = 0; axis < MG_AXES; axis++) {
    p.regular_first[axis] = static_cast<int>(op->separable.regular_first[axis]);
    p.regular_end[axis] = static_cast<int>(op->separable.regular_end[axis]);
  }
  const bool is_periodic = op->grid.periodic[MG_Z], starts_regular = p.regular_first[MG_Z] == 0,
             ends_regular = p.regular_end[MG_Z] == p.grid.n[MG_Z];
  p.first_regular_step = starts_regular && (ends_regular || !is_periodic)
                             ? INT_MIN
                             : p.regular_first[MG_Z] + static_cast<int>(args.half_sweeps) + 1;
  p.end_regular_step = ends_regular ? INT_MAX : p.regular_end[MG_Z] - 1;
  p.args = args;
  p.partials = task->fold.kind == MG_FOLD_NONE ? nullptr : partials;
  p.norm_scale = task->fold.scale;
  p.first_colour = mg_first_colour(&op->grid, &args);
  p.omega = static_cast<real>(args.omega);
  p.f_scale = static_cast<real>(args.f.scale);
  p.restriction_scale = static_cast<real>(op->restriction_scale);
  p.keep = 1 - p.omega;
  p.regular_gain = p.omega * op->separable.inverse_diagonal[MG_REGULAR][MG_REGULAR][MG_REGULAR];
  p.halo = static_cast<int>((mg_pass_halo(task) + 1) / 2 * 2);
  return p;
}

struct planned_pass {
  variant pass;
  pass_parameters parameters;
  mg_index blocks;
};

planned_pass plan(const mg_pass_capacity *capacity, const mg_operator *op, const mg_task *given,
                  double *partials) {
  const bool marches = op->grid.dim == 3 || capacity->as_if_large ||
                       mg_grid_points(&op->grid) > most_cell_points * capacity->multiprocessors;
  const mg_task task = marches ? mg_with_a_sweep(given) : *given;
  planned_pass planned = {
      {cell_kernel, cell_tile::shared_bytes, dim3(cell_tile::columns, cell_tile::rows), 0, 0, 0},
      parameters_of(op, &task, partials),
      1};
  pass_parameters &p = planned.parameters;
  if (marches) {
    planned.pass = find_variant(op->grid.dim, task.pass.half_sweeps, task.pass.correction,
                                mg_pass_has_residual(&task));
    cut_into_columns(p, planned.pass, capacity);
  } else {
    p.own[MG_X] = cell_tile::own_width(p.halo);
    p.own[MG_Y] = 1;
    p.own[MG_Z] = cell_tile::own_height(p.halo);
  }
  for (int axis = 0; axis < MG_AXES; axis++)
    planned.blocks *= p.tiles[axis] = static_cast<int>(mg_ceil_div(p.grid.n[axis], p.own[axis]));
  return planned;
}

int pass_depth(const mg_operator *op) {
  return most_half_sweeps(op->grid.dim);
}

mg_index pass_blocks(const mg_pass_capacity *capacity, const mg_operator *op, const mg_task *task) {
  return plan(capacity, op, task, nullptr).blocks;
}

cudaError_t launch_pass(const mg_pass_capacity *capacity, const mg_operator *op,
                        const mg_task *task, double *partials, cudaStream_t stream) {
  const planned_pass planned = plan(capacity, op, task, partials);
  return mg::launch(planned.pass.kernel, dim3(static_cast<unsigned>(planned.blocks)),
                    planned.pass.threads, planned.pass.shared_bytes, stream, planned.parameters);
}

} // namespace

cudaError_t MG_FOR_PRECISION(mg_prepare_passes)(const cudaDeviceProp *device,
                                                mg_pass_capacity *capacity) {
  *capacity = {device->multiProcessorCount, false, {}};
  cudaError_t status = cudaSuccess;
  for (int dim = 2; dim <= 3; dim++)
    for (int half_sweeps = 0; half_sweeps <= most_half_sweeps(dim); half_sweeps += 2)
      for (int steps = 0; steps < 4 && status == cudaSuccess; steps++) {
        const variant pass = find_variant(dim, half_sweeps, steps & 1, steps & 2);
        if (int *resident_blocks = &capacity->resident_blocks[pass.index]; *resident_blocks == 0)
          status = cudaOccupancyMaxActiveBlocksPerMultiprocessor(
              resident_blocks, mg::address_of(pass.kernel), static_cast<int>(pass.threads.x),
              pass.shared_bytes);
      }
  return status;
}

const mg_pass_launcher *MG_FOR_PRECISION(mg_separable_pass)() {
  static const mg_pass_launcher launcher = {pass_depth, pass_blocks, launch_pass};
  return &launcher;
}
