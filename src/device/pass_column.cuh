// One thread of the fused pass on a large separable level. A block marches along z over a tile and
// its halo. Each thread owns two columns, at an even x and the odd x after it. In each step a layer
// enters, and every stage (a half sweep, or the residual after the last) works on the layer one
// below the stage before it:
//
//     stage   layer   active   resting    this step's stack   the other stack
//       0     z         o         o           line 0
//       1     z - 1     *         .           line 1            line 0: its neighbours sideways
//       2     z - 2     *         .           line 2            line 1
//       3     z - 3     r         .                             line 2
//
// The colour changes with the stage and with the layer, so all of a step's work lies in one column,
// the active one, and the next step takes the other. What a stage gives goes to a line of shared
// memory, in two stacks that the steps use in turn, as in the CPU's ring. A step only reads the
// other stack, so one barrier is enough, and every place in it is a constant away from the thread's
// own. f waits in registers.
//
// Most steps of most threads are regular: they have no coefficients to look up. Nothing is cleared:
// what comes from beyond the halo spoils no more than the halo.
#pragma once

#include "device/column_facts.cuh"

namespace mg {
inline namespace MG_PRECISION {

constexpr int most_half_sweeps(int dim) {
  return dim == 2 ? 8 : 4;
}

// A 3D block is as large as its registers and 48 KiB of shared memory allow, and a pass that both
// prolongs and restricts needs more registers.
template <int dim, int half_sweeps, bool does_both> struct column_shape {
  static constexpr bool is_float = sizeof(real) == 4;
  static constexpr int pairs = dim == 2 ? 128 : is_float ? 32 : 16;
  static constexpr int rows = dim == 2 ? 1 : does_both ? 24 : is_float ? 28 : 30;
  static constexpr int threads = pairs * rows;
  static constexpr int least_blocks = dim == 3 ? 1 : is_float ? 5 : half_sweeps > 6 ? 3 : 4;
};

// Without half sweeps u must be zero.
template <int dim, int half_sweeps, bool may_prolong, bool may_use_residual> class pass_column {
public:
  using shape = column_shape<dim, half_sweeps, may_prolong && may_use_residual>;

private:
  static constexpr int line = shape::threads, next_row = shape::pairs,
                       padding = dim == 3 ? next_row : 1;
  static constexpr int stack = half_sweeps > 0 ? (half_sweeps + may_use_residual) * line + padding
                                               : 0;
  static constexpr int window = half_sweeps + 1 + may_use_residual; // the stages that need f

  // The next layer is on its way while this one is worked on. A 3D block in float has no registers
  // for that, but twice the threads to hide the wait.
  static constexpr bool looks_ahead = dim == 2 || sizeof(real) == 8;

public:
  static constexpr size_t shared_bytes =
      (2 * (padding + stack) + 2 * may_use_residual * line) * sizeof(real);

  __device__ explicit pass_column(const pass_parameters &parameters)
      : pass_column(parameters, find_place(parameters)) {}

  __device__ void march() {
    // Restriction takes in the layer beyond the tile.
    const int stop = (restricts() ? (layers & ~1) + 1 : layers) + half_sweeps + has_residual();
    z = p.grid.wrap(MG_Z, first_z - p.halo);
    if (prolongs())
      take_coarse_layer<false>(fetch_coarse(p.coarse.before(MG_Z, z >> 1)));
    if (looks_ahead)
      next = fetch<0>(z);
#pragma unroll 1
    for (height = -p.halo; height < stop; height += 2) {
      facts.forget_derived_values(p.zero);
      const bool is_regular =
          facts.is_regular() && z >= p.first_regular_step && z < p.end_regular_step;
      is_regular ? step<0, true>() : step<0, false>();
      __syncthreads();
      is_regular ? step<1, true>() : step<1, false>();
      __syncthreads();
      z = p.grid.after(MG_Z, z + 1);
    }
    if (restricts())
      write_coarse<false>();
    if (has_residual() && p.partials) {
      __syncthreads();
      const double total = fold_block(MG_FOLD_SQUARES, squares, thread(), shape::threads);
      if (thread() == 0)
        p.partials[blockIdx.x] = scales_each_square ? total : total * p.norm_scale * p.norm_scale;
    }
  }

private:
  // The square of a float cannot leave the range of a double.
  static constexpr bool scales_each_square = sizeof(real) == 8;
  static_assert(window * class_bits < 32);

  struct place {
    int x, y; // of the even point, wrapped
    bool is_inner;
  };

  struct coarse_values {
    real at[2][2];
  };

  struct incoming {
    real u[2], f[2]; // by turn
    coarse_values coarse;
  };

  // Of the layer that leaves: u in both columns, and the active one's residual there and below.
  struct outgoing {
    real active, resting, upper, lower;
  };

  __device__ static int thread() {
    return static_cast<int>(threadIdx.x);
  }

  __device__ static place find_place(const pass_parameters &p) {
    const int block = static_cast<int>(blockIdx.x), column = 2 * (thread() % shape::pairs) - p.halo,
              row = dim == 3 ? thread() / shape::pairs - p.halo : 0;
    const int x = block % p.tiles[MG_X] * p.own[MG_X] + column,
              y = dim == 3 ? block / p.tiles[MG_X] % p.tiles[MG_Y] * p.own[MG_Y] + row : 0;
    return {p.grid.wrap(MG_X, x), dim == 3 ? p.grid.wrap(MG_Y, y) : 0,
            column >= 0 && column < p.own[MG_X] && x < p.grid.n[MG_X] && row >= 0 &&
                row < p.own[MG_Y] && y < p.grid.n[MG_Y]};
  }

  __device__ pass_column(const pass_parameters &parameters, place at)
      : p(parameters), facts(p, dim, at.x, at.y, at.is_inner) {
    first_z = static_cast<int>(blockIdx.x) / (p.tiles[MG_X] * p.tiles[MG_Y]) * p.own[MG_Z];
    layers = first_z + p.own[MG_Z] < p.grid.n[MG_Z] ? p.own[MG_Z] : p.grid.n[MG_Z] - first_z;
    for (int turn = 0; turn < 2; turn++)
      in_layer[turn] =
          p.grid.nearest(MG_X, at.x + facts.is_odd(turn)) + p.grid.nearest(MG_Y, at.y) * p.grid.row;
    in_coarse_layer = (at.x >> 1) + (at.y >> 1) * p.coarse.row;
  }

  __device__ bool prolongs() const {
    return may_prolong && p.args.correction;
  }
  __device__ bool restricts() const {
    return may_use_residual && p.args.coarse_f;
  }
  __device__ bool has_residual() const {
    return may_use_residual && (p.args.coarse_f || p.partials || mg_narrows(&p.args));
  }
  __device__ bool is_in_tile(int layer) const {
    return static_cast<unsigned>(layer) < static_cast<unsigned>(layers);
  }
  __device__ int z_class(int stage) const {
    return unpacked_class(layer_classes >> class_bits * stage);
  }

  struct weights {
    real from_lo, from_hi;
  };

  template <bool is_regular> __device__ weights weights_of(int axis, int which) const {
    return is_regular ? weights{MG_REGULAR_WEIGHT, MG_REGULAR_WEIGHT}
                      : weights{p.op.row[axis][which].from_lo, p.op.row[axis][which].from_hi};
  }

  template <int turn, bool is_regular> __device__ void step() {
    const incoming values = looks_ahead ? next : fetch<turn>(z + turn);
    if (looks_ahead)
      next = fetch<1 - turn>(turn ? p.grid.after(MG_Z, z + 1) : z + 1);
    if (turn == 0 && restricts())
      write_coarse<is_regular>();
    const outgoing done = run_stages<turn, is_regular>(enter<turn, is_regular>(values));
    leave<turn>(done);
    if (may_use_residual && mg_narrows(&p.args))
      narrow<turn>(done);
    if (has_residual())
      use_residuals<turn, is_regular>(done);
  }

  __device__ coarse_values fetch_coarse(int layer) const {
    const real *own = p.args.correction + p.coarse.offset(in_coarse_layer, layer);
    const int to_west = facts.parent_wraps(MG_X) ? p.coarse.n[MG_X] - 1 : -1,
              to_south = (facts.parent_wraps(MG_Y) ? p.coarse.n[MG_Y] - 1 : -1) * p.coarse.row;
    coarse_values values = {};
    for (int row = dim == 2; row < 2; row++)
      for (int side = 0; side < 2; side++)
        if (facts.has_parent(row, side) && p.coarse.has(MG_Z, layer))
          values.at[row][side] = own[(row ? 0 : to_south) + (side ? 0 : to_west)];
    return values;
  }

  // A point beyond the grid reads the nearest one inside, and `enter` drops that.
  template <int parity> __device__ incoming fetch(int layer) const {
    const mg_index offset = p.grid.offset(0, p.grid.nearest(MG_Z, layer));
    incoming values = {};
    for (int turn = 0; turn < 2; turn++) {
      values.f[turn] = (p.args.f.values + offset)[in_layer[turn]];
      if (half_sweeps > 0 && p.args.in)
        values.u[turn] = (p.args.in + offset)[in_layer[turn]];
    }
    if (parity == 0 && prolongs())
      values.coarse = fetch_coarse(layer >> 1);
    return values;
  }

  // As mg_separable_prolonged: along x, then y. `enter` does z.
  template <bool is_regular> __device__ void take_coarse_layer(const coarse_values &values) {
    const weights along_x = weights_of<is_regular>(MG_X, facts.x_class(0)),
                  along_y = weights_of<is_regular>(MG_Y, facts.y_class(0));
    real by_parity[2];
    for (int odd = 0; odd < 2; odd++) {
      real rows[2];
      for (int row = 0; row < 2; row++)
        rows[row] = odd ? values.at[row][1]
                        : along_x.from_lo * values.at[row][0] + along_x.from_hi * values.at[row][1];
      by_parity[odd] = dim == 3 && !facts.is_on_odd_row()
                           ? along_y.from_lo * rows[0] + along_y.from_hi * rows[1]
                           : rows[1];
    }
    for (int turn = 0; turn < 2; turn++)
      coarse_above[turn] = facts.is_odd(turn) ? by_parity[1] : by_parity[0];
  }

  // Returns the active column's u.
  template <int turn, bool is_regular> __device__ real enter(incoming values) {
    const bool layer_exists = p.grid.has(MG_Z, z + turn);
    layers_exist = layers_exist << 1 | layer_exists;
    layer_classes =
        is_regular ? 0 : layer_classes << class_bits | packed_class(p.class_of(MG_Z, z + turn));
    if (prolongs()) {
      const real coarse_below[2] = {coarse_above[0], coarse_above[1]};
      const weights along_z = weights_of<is_regular>(MG_Z, z_class(0));
      if (turn == 0)
        take_coarse_layer<is_regular>(values.coarse);
      for (int i = 0; i < 2; i++)
        values.u[i] += mg_without_negative_zero(turn ? coarse_above[i]
                                                     : along_z.from_lo * coarse_below[i] +
                                                           along_z.from_hi * coarse_above[i]);
    }
    for (int i = 0; i < 2; i++) {
#pragma unroll
      for (int stage = window - 1; stage > 0; stage--)
        f[i][stage] = f[i][stage - 1];
      f[i][0] = p.f_scale * values.f[i];
    }
    first_centre = entered_resting;
    entered_resting = values.u[1 - turn];
    return layer_exists && facts.exists(turn) ? values.u[turn] : 0;
  }

  // As mg_relaxed and mg_residual_of. Each stage's result is the next one's neighbour above, and
  // its neighbour below is the next one's centre.
  template <int turn, bool is_regular> __device__ outgoing run_stages(real above) const {
    const unsigned live = facts.exists(turn) ? layers_exist : 0;
    if constexpr (half_sweeps == 0)
      return {0, 0, live & 1 ? f[turn][0] : 0, live & 2 ? f[turn][1] : 0};
    const bool is_odd = facts.is_odd(turn);
    real *now = shared_reals() + padding + turn * stack + thread();
    const real *other = shared_reals() + padding + (1 - turn) * stack + thread(),
               *beside = other + (is_odd ? 1 : -1);
    real centre = first_centre;
    outgoing done = {};
#pragma unroll
    for (int stage = 1; stage < window; stage++) {
      const int at = (stage - 1) * line;
      const real below = now[at], resting = other[at], far = beside[at];
      now[at] = above;
      // A regular sum is the same in either order.
      const mg_neighbours around = {
          {is_regular || is_odd ? resting : far, dim == 3 ? other[at - next_row] : 0, below},
          {is_regular || is_odd ? far : resting, dim == 3 ? other[at + next_row] : 0, above}};
      const mg_classes c =
          is_regular ? mg_classes{MG_REGULAR, MG_REGULAR, MG_REGULAR}
                     : mg_classes{facts.x_class(is_odd), facts.y_class(0), z_class(stage)};
      const real balance = f[turn][stage] + (is_regular ? mg_regular_pull(p.op.weight, dim, around)
                                                        : mg_separable_pull(&p.op, dim, c, around));
      const real gain =
          is_regular ? p.regular_gain : p.omega * p.op.inverse_diagonal[c.z][c.y][c.x];
      const bool is_live = live & 1U << stage;
      above = stage > half_sweeps ? centre
              : is_live           ? mg_relaxed(centre, balance, p.keep, gain)
                                  : 0;
      const real residual =
          is_live ? mg_residual_of(above, balance, p.op.diagonal[c.z][c.y][c.x]) : 0;
      if (stage == half_sweeps)
        done = {above, resting, residual, 0};
      done.lower = residual;
      centre = below;
    }
    return done;
  }

  template <int turn> __device__ void leave(const outgoing &done) const {
    const int layer = height + turn - half_sweeps;
    if (half_sweeps == 0 || !p.args.out || !is_in_tile(layer))
      return;
    real *out = p.args.out + p.grid.offset(0, first_z + layer);
    for (int i = 0; i < 2; i++)
      if (facts.owns(i))
        out[in_layer[i]] = i == turn ? done.active : done.resting;
  }

  // The other column's residual in the lower layer is the step before's upper one.
  template <int turn> __device__ void narrow(const outgoing &done) {
    const int layer = height + turn - half_sweeps - 1;
    float *out = p.args.narrow + p.grid.offset(0, first_z + layer);
    for (int i = 0; i < 2; i++)
      if (is_in_tile(layer) && facts.owns(i))
        out[in_layer[i]] =
            static_cast<float>(p.args.narrow_factor * (i == turn ? done.lower : gathering[0]));
    gathering[0] = done.upper;
  }

  // This thread's even point among the residuals that have been restricted along z.
  __device__ static real *gathered() {
    return shared_reals() + padding + 2 * stack + thread();
  }

  // As mg_separable_restricted, along z. The two columns finish a coarse layer in their turns.
  template <int turn, bool is_regular> __device__ void use_residuals(const outgoing &done) {
    const int layer = height + turn - half_sweeps;
    if (p.partials && facts.owns(turn)) {
      const double scale = scales_each_square ? p.norm_scale : 1;
      const double upper = scale * (is_in_tile(layer) ? done.upper : 0),
                   lower = scale * (is_in_tile(layer - 1) ? done.lower : 0);
      squares += upper * upper + lower * lower;
    }
    if (!restricts())
      return;
    const weights along_z = weights_of<is_regular>(MG_Z, z_class(half_sweeps + turn));
    if (turn == 0) {
      gathered_first = gathering[0] + done.lower + along_z.from_lo * done.upper;
      gathering[0] = along_z.from_hi * done.upper;
    } else {
      gathered()[facts.is_odd(0) ? line : 0] = gathered_first;
      gathered()[facts.is_odd(0) ? 0 : line] = gathering[1] + along_z.from_lo * done.lower;
      gathering[1] = along_z.from_hi * done.lower + done.upper;
    }
  }

  // And along y, then x, of what the two steps before have gathered.
  template <bool is_regular> __device__ void write_coarse() const {
    const int layer = height - half_sweeps - 4;
    if (layer < 0 || !facts.owns(0) || !facts.owns(1) || (dim == 3 && !facts.is_on_odd_row()))
      return;
    real sums[3];
    for (int i = 0; i < 3; i++) {
      const real *middle = gathered() + (i == 1 ? line : i / 2);
      sums[i] = dim == 3
                    ? weights_of<is_regular>(MG_Y, facts.y_class(-1)).from_hi * middle[-next_row] +
                          middle[0] +
                          weights_of<is_regular>(MG_Y, facts.y_class(1)).from_lo * middle[next_row]
                    : middle[0];
    }
    const real sum = weights_of<is_regular>(MG_X, facts.x_class(0)).from_hi * sums[0] + sums[1] +
                     weights_of<is_regular>(MG_X, facts.x_class(2)).from_lo * sums[2];
    p.args.coarse_f[p.coarse.offset(in_coarse_layer, (first_z + layer) >> 1)] =
        p.restriction_scale * mg_without_negative_zero(sum);
  }

  const pass_parameters &p;
  column_facts facts;
  int in_layer[2], in_coarse_layer; // offsets, by turn
  int first_z, layers;              // of the tile
  int height = 0, z = 0;            // of the even layer that enters: above first_z, and wrapped
  unsigned layers_exist = 0, layer_classes = 0; // by stage
  incoming next = {};
  real f[2][window] = {};                     // by turn and stage
  real entered_resting = 0, first_centre = 0; // u as it came in, in this step and the one before
  real coarse_above[2] = {};                  // the latest coarse layer, interpolated along x and y
  real gathering[2] = {}, gathered_first = 0;
  double squares = 0;
};

} // namespace MG_PRECISION
} // namespace mg
