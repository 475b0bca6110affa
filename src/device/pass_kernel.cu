// The fused pass: its kernels, and how a level is cut into their tiles.
#include "device/pass_column.cuh"

namespace {

using mg::pass_parameters;

// Two blocks of a 3D pass fit in a multiprocessor's shared memory only on data-centre GPUs.
constexpr int resident_blocks(int dim) {
#if defined(__CUDA_ARCH__) && __CUDA_ARCH__ != 800 && __CUDA_ARCH__ != 900
  return dim == 3 ? 1 : 4;
#else
  return dim == 3 ? 2 : 4;
#endif
}

template <int dim> constexpr int resident = resident_blocks(dim);

template <int dim, int half_sweeps, bool prolongs, bool has_residual>
__global__ void __launch_bounds__(mg::tile_shape<dim>::threads, resident<dim>)
    pass_kernel(const MG_GRID_CONSTANT pass_parameters parameters) {
  mg::pass_column<dim, half_sweeps, prolongs, has_residual>(parameters).march();
}

struct variant {
  void (*kernel)(pass_parameters);
  size_t shared_bytes;
};

template <int dim, int half_sweeps, bool prolongs, bool has_residual> variant make_variant() {
  return {pass_kernel<dim, half_sweeps, prolongs, has_residual>,
          mg::pass_column<dim, half_sweeps, prolongs, has_residual>::shared_bytes};
}

template <int dim, int half_sweeps = 0>
variant find_variant(mg_index wanted, bool prolongs, bool has_residual) {
  if constexpr (half_sweeps < mg::tile_shape<dim>::most_half_sweeps)
    if (wanted > half_sweeps)
      return find_variant<dim, half_sweeps + 2>(wanted, prolongs, has_residual);
  // The two halves of a 3D cycle get kernels without the other's steps, as registers are scarce.
  if constexpr (dim == 3 && half_sweeps == mg::tile_shape<dim>::most_half_sweeps)
    if (!prolongs || !has_residual)
      return has_residual ? make_variant<dim, half_sweeps, false, true>()
                          : make_variant<dim, half_sweeps, true, false>();
  return make_variant<dim, half_sweeps, true, true>();
}

variant find_variant(int dim, mg_index half_sweeps, bool prolongs, bool has_residual) {
  return dim == 3 ? find_variant<3>(half_sweeps, prolongs, has_residual)
                  : find_variant<2>(half_sweeps, prolongs, has_residual);
}

// Tiles are as tall as they can be while still filling the GPU once, since each pays for a halo,
// and never lower than their two halos together.
template <int dim> void cut_into_tiles(pass_parameters &p, int multiprocessors) {
  const mg_index least_layers = mg_max(8, 2 * p.halo);
  using shape = mg::tile_shape<dim>;
  const mg_index *n = p.op.grid.n;
  const int lateral_halo = (p.halo + 1) / 2 * 2;
  p.own[MG_X] = 2 * (shape::pairs - lateral_halo);
  p.own[MG_Y] = dim == 3 ? shape::rows - 2 * lateral_halo : 1;
  const mg_index columns = mg_ceil_div(n[MG_X], p.own[MG_X]) * mg_ceil_div(n[MG_Y], p.own[MG_Y]);
  const mg_index cuts = mg_max(1, mg_index{multiprocessors} * resident<dim> / columns);
  p.own[MG_Z] = static_cast<int>(mg_max(least_layers, (mg_ceil_div(n[MG_Z], cuts) + 1) / 2 * 2));
  for (int axis = 0; axis < MG_AXES; axis++)
    p.tiles[axis] = static_cast<int>(mg_ceil_div(n[axis], p.own[axis]));
}

pass_parameters parameters_of(const mg_operator *op, const mg_task *task, real *partials,
                              int multiprocessors) {
  const mg_pass_args &args = task->pass;
  pass_parameters p = {};
  p.op = *op;
  p.coarse = args.correction || args.coarse_f ? op[1].grid : op->grid;
  p.args = args;
  p.partials = task->fold.kind == MG_FOLD_NONE ? nullptr : partials;
  p.norm_scale = task->fold.scale;
  p.keep = 1 - args.omega;
  p.regular_gain = args.omega * op->separable.inverse_diagonal[MG_REGULAR][MG_REGULAR][MG_REGULAR];
  p.halo = static_cast<int>(mg_pass_halo(task));
  if (op->grid.dim == 3)
    cut_into_tiles<3>(p, multiprocessors);
  else
    cut_into_tiles<2>(p, multiprocessors);
  return p;
}

mg_index blocks_of(const pass_parameters &p) {
  return mg_index{p.tiles[MG_X]} * p.tiles[MG_Y] * p.tiles[MG_Z];
}

} // namespace

int mg_pass_depth(int dim) {
  return dim == 3 ? mg::tile_shape<3>::most_half_sweeps : mg::tile_shape<2>::most_half_sweeps;
}

cudaError_t mg_prepare_passes() {
  for (int half_sweeps = 0; half_sweeps <= mg_pass_depth(3); half_sweeps += 2)
    for (int steps = 0; steps < 4; steps++) {
      const variant chosen = find_variant(3, half_sweeps, steps & 1, steps & 2);
      const cudaError_t status =
          cudaFuncSetAttribute(chosen.kernel, cudaFuncAttributeMaxDynamicSharedMemorySize,
                               static_cast<int>(chosen.shared_bytes));
      if (status != cudaSuccess)
        return status;
    }
  return cudaSuccess;
}

mg_index mg_pass_blocks(const mg_operator *op, const mg_task *task, int multiprocessors) {
  return blocks_of(parameters_of(op, task, nullptr, multiprocessors));
}

cudaError_t mg_launch_pass(const mg_operator *op, const mg_task *task, real *partials,
                           int multiprocessors, cudaStream_t stream) {
  const pass_parameters p = parameters_of(op, task, partials, multiprocessors);
  const variant chosen = find_variant(op->grid.dim, p.args.half_sweeps, p.args.correction,
                                      p.args.coarse_f || p.partials);
  const unsigned threads =
      op->grid.dim == 3 ? mg::tile_shape<3>::threads : mg::tile_shape<2>::threads;
  return mg::launch(chosen.kernel, dim3(static_cast<unsigned>(blocks_of(p))), dim3(threads),
                    chosen.shared_bytes, stream, p);
}
