// The fused pass of separable levels: its kernels, and how a level is cut into their tiles.
#include "device/pass_column.cuh"

namespace {

using mg::pass_parameters;

// How many blocks the compiler must leave registers for. Two blocks of a 3D pass fit in a
// multiprocessor's shared memory only on data-centre GPUs. Host code asks the runtime instead.
#if defined(__CUDA_ARCH__) && __CUDA_ARCH__ != 800 && __CUDA_ARCH__ != 900
template <int dim> constexpr int least_blocks = dim == 3 ? 1 : 4;
#else
template <int dim> constexpr int least_blocks = dim == 3 ? 2 : 4;
#endif

template <int dim, int half_sweeps, bool prolongs, bool has_residual>
__global__ void __launch_bounds__(mg::tile_shape<dim>::threads, least_blocks<dim>)
    pass_kernel(const MG_GRID_CONSTANT pass_parameters parameters) {
  mg::pass_column<dim, half_sweeps, prolongs, has_residual>(parameters).march();
}

struct variant {
  void (*kernel)(pass_parameters);
  size_t shared_bytes;
  int threads;
  int index; // in mg_pass_capacity
};

template <int dim, int half_sweeps, bool prolongs, bool has_residual> variant make_variant() {
  constexpr int index = 2 * (3 * (half_sweeps / 2) + 2 * prolongs + has_residual - 1) + dim - 2;
  static_assert(index >= 0 && index < MG_PASS_VARIANTS);
  return {pass_kernel<dim, half_sweeps, prolongs, has_residual>,
          mg::pass_column<dim, half_sweeps, prolongs, has_residual>::shared_bytes,
          mg::tile_shape<dim>::threads, index};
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

variant find_variant(const mg_operator *op, const mg_task *task) {
  return find_variant(op->grid.dim, task->pass.half_sweeps, task->pass.correction,
                      mg_pass_has_residual(task));
}

int most_half_sweeps(int dim) {
  return dim == 3 ? mg::tile_shape<3>::most_half_sweeps : mg::tile_shape<2>::most_half_sweeps;
}

// Tiles are as tall as they can be while still filling the GPU once, since each pays for a halo,
// and never lower than their two halos together.
template <int dim> void cut_into_tiles(pass_parameters &p, mg_index blocks_at_once) {
  const mg_index least_layers = mg_max(8, 2 * p.halo);
  using shape = mg::tile_shape<dim>;
  const mg_index *n = p.op.grid.n;
  const int lateral_halo = (p.halo + 1) / 2 * 2;
  p.own[MG_X] = 2 * (shape::pairs - lateral_halo);
  p.own[MG_Y] = dim == 3 ? shape::rows - 2 * lateral_halo : 1;
  const mg_index columns = mg_ceil_div(n[MG_X], p.own[MG_X]) * mg_ceil_div(n[MG_Y], p.own[MG_Y]);
  const mg_index cuts = mg_max(1, blocks_at_once / columns);
  p.own[MG_Z] = static_cast<int>(mg_max(least_layers, (mg_ceil_div(n[MG_Z], cuts) + 1) / 2 * 2));
  for (int axis = 0; axis < MG_AXES; axis++)
    p.tiles[axis] = static_cast<int>(mg_ceil_div(n[axis], p.own[axis]));
}

pass_parameters parameters_of(const mg_pass_capacity *capacity, const mg_operator *op,
                              const mg_task *task, double *partials) {
  const mg_pass_args &args = task->pass;
  pass_parameters p = {};
  p.op = *op;
  p.coarse = args.correction || args.coarse_f ? op[1].grid : op->grid;
  p.args = args;
  p.partials = task->fold.kind == MG_FOLD_NONE ? nullptr : partials;
  p.norm_scale = task->fold.scale;
  p.first_colour = mg_first_colour(&op->grid, &args);
  p.omega = static_cast<real>(args.omega);
  p.f_scale = static_cast<real>(args.f.scale);
  p.restriction_scale = static_cast<real>(op->restriction_scale);
  p.keep = 1 - p.omega;
  p.regular_gain = p.omega * op->separable.inverse_diagonal[MG_REGULAR][MG_REGULAR][MG_REGULAR];
  p.halo = static_cast<int>(mg_pass_halo(task));
  const mg_index blocks_at_once =
      capacity->multiprocessors * capacity->resident_blocks[find_variant(op, task).index];
  if (op->grid.dim == 3)
    cut_into_tiles<3>(p, blocks_at_once);
  else
    cut_into_tiles<2>(p, blocks_at_once);
  return p;
}

mg_index blocks_of(const pass_parameters &p) {
  return mg_index{p.tiles[MG_X]} * p.tiles[MG_Y] * p.tiles[MG_Z];
}

cudaError_t prepare(const variant &pass, int *resident_blocks) {
  const void *kernel = mg::address_of(pass.kernel);
  const cudaError_t status = cudaFuncSetAttribute(
      kernel, cudaFuncAttributeMaxDynamicSharedMemorySize, static_cast<int>(pass.shared_bytes));
  return status != cudaSuccess ? status
                               : cudaOccupancyMaxActiveBlocksPerMultiprocessor(
                                     resident_blocks, kernel, pass.threads, pass.shared_bytes);
}

// Pascal's 48 KiB hold no 3D tile, so there the steps of a 3D pass run one by one.
int pass_depth(const mg_pass_capacity *capacity, const mg_operator *op) {
  const int dim = op->grid.dim;
  int depth = most_half_sweeps(dim);
  while (depth > 0 && capacity->resident_blocks[find_variant(dim, depth, true, true).index] == 0)
    depth -= 2;
  return depth;
}

mg_index pass_blocks(const mg_pass_capacity *capacity, const mg_operator *op, const mg_task *task) {
  return blocks_of(parameters_of(capacity, op, task, nullptr));
}

cudaError_t launch_pass(const mg_pass_capacity *capacity, const mg_operator *op,
                        const mg_task *task, double *partials, cudaStream_t stream) {
  const pass_parameters p = parameters_of(capacity, op, task, partials);
  const variant pass = find_variant(op, task);
  return mg::launch(pass.kernel, dim3(static_cast<unsigned>(blocks_of(p))),
                    dim3(static_cast<unsigned>(pass.threads)), pass.shared_bytes, stream, p);
}

} // namespace

cudaError_t MG_FOR_PRECISION(mg_prepare_passes)(const cudaDeviceProp *device,
                                                mg_pass_capacity *capacity) {
  *capacity = {device->multiProcessorCount, {}};
  const size_t shared_bytes =
      static_cast<size_t>(mg_max(static_cast<mg_index>(device->sharedMemPerBlock),
                                 static_cast<mg_index>(device->sharedMemPerBlockOptin)));
  cudaError_t status = cudaSuccess;
  for (int dim = 2; dim <= 3; dim++)
    for (int half_sweeps = 0; half_sweeps <= most_half_sweeps(dim); half_sweeps += 2)
      for (int steps = 0; steps < 4 && status == cudaSuccess; steps++) {
        const variant pass = find_variant(dim, half_sweeps, steps & 1, steps & 2);
        int *resident_blocks = &capacity->resident_blocks[pass.index];
        if (pass.shared_bytes <= shared_bytes && *resident_blocks == 0)
          status = prepare(pass, resident_blocks);
      }
  return status;
}

const mg_pass_launcher *MG_FOR_PRECISION(mg_separable_pass)() {
  static const mg_pass_launcher launcher = {pass_depth, pass_blocks, launch_pass};
  return &launcher;
}
