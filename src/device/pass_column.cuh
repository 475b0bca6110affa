// One thread of the fused pass. A block marches along z over a tile and its halo. Each thread owns
// two columns, at an even x and the odd x after it. u lives in a ring of layers in shared memory,
// and f in registers. A layer's age is the number of steps since it entered. One step, with four
// half sweeps:
//
//     age   layer   what happens to it            even x  odd x
//      0    z       enters: u + correction, f       o       o
//      1    z - 1   half sweep 1                    *       .      * is relaxed
//      2    z - 2   half sweep 2                    *       .
//      3    z - 3   half sweep 3                    *       .
//      4    z - 4   half sweep 4, then leaves       *       .
//      5    z - 5   residual, restricted along z    r       r
//      6    z - 6   read by the residual above it
//
// The colour changes from one half sweep to the next and from one layer to the next, so all of a
// step's updates lie in the same column: the active one. The next step takes the other, resting
// one. Sideways an update reads only what earlier steps wrote, so one barrier a step is enough.
#pragma once

#include "device/launch.cuh"
#include "kernels/transfer.h"

namespace mg {
inline namespace MG_FOR_PRECISION(kernels) {

  template <int dim> struct tile_shape {
    static constexpr int pairs = dim == 3 ? 16 : 128;
    static constexpr int rows = dim == 3 ? 28 : 1; // two blocks then get 72 registers a thread
    static constexpr int threads = pairs * rows;
    static constexpr int layer = 2 * threads; // the even points, then the odd ones
    static constexpr int most_half_sweeps = dim == 3 ? 4 : 8;
  };

  struct pass_parameters {
    mg_operator op;
    mg_grid coarse;
    mg_pass_args args;
    double *partials; // NULL without a norm
    double norm_scale;
    real omega, f_scale, restriction_scale;
    real keep, regular_gain; // of mg_relaxed
    int first_colour;
    int zero; // which the compiler cannot know
    int halo;
    int own[MG_AXES]; // a tile's size without its halo
    int tiles[MG_AXES];
  };

  template <int dim, int half_sweeps, bool may_prolong, bool may_use_residual> class pass_column {
    using shape = tile_shape<dim>;
    static constexpr int ring_layers = half_sweeps + 3;               // the ages in the picture
    static constexpr int window = half_sweeps + 1 + may_use_residual; // those that need f
    static constexpr int parent_rows = dim == 3 ? 2 : 1;

  public:
    static constexpr size_t shared_bytes =
        (ring_layers + 2 * may_use_residual) * shape::layer * sizeof(real);

    __device__ explicit pass_column(const pass_parameters &parameters) : p(parameters) {
      const int lateral_halo = (p.halo + 1) / 2 * 2;
      const int pair = thread() % shape::pairs, row = thread() / shape::pairs;
      const int block = static_cast<int>(blockIdx.x), line = block / p.tiles[MG_X];
      const int unwrapped_x = block % p.tiles[MG_X] * p.own[MG_X] - lateral_halo + 2 * pair;
      const int unwrapped_y =
          dim == 3 ? line % p.tiles[MG_Y] * p.own[MG_Y] - lateral_halo + row : 0;
      x = wrap(p.op.grid, MG_X, unwrapped_x);
      y = wrap(p.op.grid, MG_Y, unwrapped_y);
      first_z = line / p.tiles[MG_Y] * p.own[MG_Z];
      end_z = smaller(first_z + p.own[MG_Z], count(MG_Z));
      const int y_margin = dim == 3 ? smaller(row, shape::rows - 1 - row) : 2 * shape::pairs;
      const int y_class = mg_axis_class(&p.op, MG_Y, y);
      for (int parity = 0; parity < 2; parity++) {
        const int column = 2 * pair + parity;
        const int margin = smaller(y_margin, smaller(column, 2 * shape::pairs - 1 - column));
        const bool exists = x != MG_OUTSIDE && y != MG_OUTSIDE && x + parity < count(MG_X);
        const bool owned = exists && margin >= lateral_halo && unwrapped_x < count(MG_X) &&
                           unwrapped_y < count(MG_Y);
        both_points |=
            point_info::pack(exists, owned, margin, mg_axis_class(&p.op, MG_X, x + parity), y_class)
                .bits
            << point_info::width * parity;
      }
    }

    __device__ void march() {
      // The residual trails by a step, takes in the layer beyond the tile, and is written a step
      // later.
      constexpr int residual_steps = 3;
      const int start = first_z - p.halo,
                stop = end_z + half_sweeps + (has_residual() ? residual_steps : 0);
      if (prolongs())
        take_coarse_layer(fetch_coarse((start - 1) >> 1));
      // In 2D the next layer is on its way while this one is worked on. In 3D there are no
      // registers for that, but four times the threads to hide the wait.
      incoming next = {};
      if (dim == 2)
        next = fetch(start);
#pragma unroll 1
      for (int z = start; z < stop; z++) {
        forget_derived_values();
        const int parity = (p.first_colour + y + z - 1) & 1;
        enter(dim == 2 ? next : fetch(z), z, parity);
        if (dim == 2)
          next = fetch(z + 1);
        sweep(z, parity);
        leave(z - half_sweeps);
        if (has_residual())
          use_residual(z - half_sweeps - 1, parity);
        head = head + 1 == ring_layers ? 0 : head + 1;
        __syncthreads();
      }
      if (has_residual() && p.partials) {
        const double total = fold_block(MG_FOLD_SQUARES, squares, thread(), shape::threads);
        if (thread() == 0)
          p.partials[blockIdx.x] = total;
      }
    }

  private:
    static constexpr int class_bits = 2;
    static constexpr unsigned class_mask = (1U << class_bits) - 1;
    static_assert(MG_CLASSES <= 1 << class_bits);

    // What a thread knows of one of its points. Classes are kept so that a regular one is 0, and
    // the margin is the distance from the tile's edge.
    struct point_info {
      static constexpr unsigned exists_bit = 1, owned_bit = 2;
      static constexpr int x_class_at = 2, y_class_at = x_class_at + class_bits,
                           margin_at = y_class_at + class_bits, width = 16;
      static_assert(shape::pairs < 1 << (width - margin_at));
      unsigned bits;

      __device__ static point_info pack(bool exists, bool owned, int margin, int x_class,
                                        int y_class) {
        return {exists
                    ? exists_bit | (owned ? owned_bit : 0) | (x_class ^ MG_REGULAR) << x_class_at |
                          (y_class ^ MG_REGULAR) << y_class_at | margin << margin_at
                    : 0};
      }
      __device__ bool exists() const { return bits & exists_bit; }
      __device__ bool owned() const { return bits & owned_bit; }
      __device__ bool regular() const {
        return (bits & (class_mask << x_class_at | class_mask << y_class_at)) == 0;
      }
      __device__ int x_class() const {
        return static_cast<int>(bits >> x_class_at & class_mask) ^ MG_REGULAR;
      }
      __device__ int y_class() const {
        return static_cast<int>(bits >> y_class_at & class_mask) ^ MG_REGULAR;
      }
      // Each half sweep spoils one more point from the tile's edge.
      __device__ bool survives(int steps) const {
        return static_cast<int>(bits >> margin_at) >= steps;
      }
    };

    // What it knows of each layer in the ring: its class, and whether it exists.
    static constexpr int layer_bits = class_bits + 1, layer_exists_bit = 1 << class_bits;
    static_assert(window * layer_bits <= 32);

    // In a layer of shared memory, from a thread's even point.
    static constexpr int odd_point = shape::threads, next_row = shape::pairs;

    struct coarse_values {
      real at[parent_rows][2];
    };

    struct incoming {
      real u[2], f[2];
      coarse_values coarse;
    };

    // Keeps the compiler from holding, through the whole march, every coefficient and address that
    // follows from these. They are cheap to derive again, and registers are what limits the blocks.
    __device__ void forget_derived_values() {
      both_points ^= p.zero;
      x ^= p.zero;
      y ^= p.zero;
    }

    __device__ bool prolongs() const {
      return may_prolong && p.args.correction;
    }
    __device__ bool has_residual() const {
      return may_use_residual && (p.args.coarse_f || p.partials);
    }

    __device__ point_info point(int parity) const {
      return {both_points >> point_info::width * parity & ((1U << point_info::width) - 1)};
    }
    __device__ static int smaller(int a, int b) {
      return a < b ? a : b;
    }
    __device__ static int thread() {
      return static_cast<int>(threadIdx.x);
    }
    __device__ int count(int axis) const {
      return static_cast<int>(p.op.grid.n[axis]);
    }

    __device__ static int wrap(const mg_grid &grid, int axis, int i) {
      const int n = static_cast<int>(grid.n[axis]);
      if (i >= 0 && i < n)
        return i;
      if (!grid.periodic[axis])
        return MG_OUTSIDE;
#pragma unroll 1
      while (i < 0 || i >= n)
        i += i < 0 ? n : -n;
      return i;
    }

    __device__ const mg_axis_row &axis_row(int axis, int i) const {
      return p.op.separable.row[axis][mg_axis_class(&p.op, axis, wrap(p.op.grid, axis, i))];
    }

    // This thread's even point in the layer that entered `age` steps ago.
    __device__ real *ring(int age) const {
      const int slot = head - age;
      return shared_reals() + (slot < 0 ? slot + ring_layers : slot) * shape::layer + thread();
    }

    __device__ coarse_values fetch_coarse(int layer) const {
      coarse_values values = {};
      const int z = wrap(p.coarse, MG_Z, layer);
      for (int row = 0; row < parent_rows; row++)
        for (int side = 0; side < 2; side++) {
          const int coarse_x = wrap(p.coarse, MG_X, x / 2 - 1 + side);
          const int coarse_y = dim == 3 ? wrap(p.coarse, MG_Y, y / 2 - (y % 2 ? 0 : 1 - row)) : 0;
          if (point(0).exists() && coarse_x != MG_OUTSIDE && coarse_y != MG_OUTSIDE &&
              z != MG_OUTSIDE)
            values.at[row][side] =
                p.args.correction[mg_offset(&p.coarse, mg_point_at(coarse_x, coarse_y, z))];
        }
      return values;
    }

    __device__ incoming fetch(int layer) const {
      incoming values = {};
      const int z = wrap(p.op.grid, MG_Z, layer);
      if (z == MG_OUTSIDE || layer >= end_z + p.halo)
        return values;
      const mg_index offset = mg_offset(&p.op.grid, mg_point_at(x, y, z));
      for (int parity = 0; parity < 2; parity++)
        if (point(parity).exists()) {
          values.f[parity] = p.args.f.values[offset + parity];
          if (p.args.in)
            values.u[parity] = p.args.in[offset + parity];
        }
      if (prolongs() && layer % 2 == 0)
        values.coarse = fetch_coarse(layer >> 1);
      return values;
    }

    // As mg_separable_prolonged: along x, then y. `enter` does z.
    __device__ void take_coarse_layer(const coarse_values &values) {
      const mg_axis_row &along_x = p.op.separable.row[MG_X][point(0).x_class()];
      const mg_axis_row &along_y = p.op.separable.row[MG_Y][point(0).y_class()];
      for (int parity = 0; parity < 2; parity++) {
        real rows[parent_rows];
        for (int row = 0; row < parent_rows; row++)
          rows[row] =
              parity ? values.at[row][1]
                     : along_x.from_lo * values.at[row][0] + along_x.from_hi * values.at[row][1];
        coarse_above[parity] = dim == 3 && y % 2 == 0 ? along_y.from_lo * rows[0] +
                                                            along_y.from_hi * rows[parent_rows - 1]
                                                      : rows[0];
      }
    }

    __device__ void enter(incoming values, int z, int parity) {
      const int wrapped = wrap(p.op.grid, MG_Z, z);
      layer_classes =
          layer_classes << layer_bits |
          (wrapped == MG_OUTSIDE ? 0 : layer_exists_bit | mg_axis_class(&p.op, MG_Z, wrapped));
      if (prolongs()) {
        const real coarse_below[2] = {coarse_above[0], coarse_above[1]};
        if (z % 2 == 0)
          take_coarse_layer(values.coarse);
        const mg_axis_row &along_z = p.op.separable.row[MG_Z][layer_class(0)];
        for (int i = 0; i < 2; i++)
          if (layer_exists(0) && point(i).exists())
            values.u[i] += mg_without_negative_zero(z % 2 ? coarse_above[i]
                                                          : along_z.from_lo * coarse_below[i] +
                                                                along_z.from_hi * coarse_above[i]);
      }
      ring(0)[0] = values.u[0];
      ring(0)[odd_point] = values.u[1];
#pragma unroll
      for (int age = window - 1; age > 0; age--) {
        f_active[age] = f_resting[age - 1];
        f_resting[age] = f_active[age - 1];
      }
      f_active[0] = p.f_scale * (parity ? values.f[1] : values.f[0]);
      f_resting[0] = p.f_scale * (parity ? values.f[0] : values.f[1]);
    }

    __device__ bool layer_exists(int age) const {
      return layer_classes >> layer_bits * age & layer_exists_bit;
    }
    __device__ int layer_class(int age) const {
      return static_cast<int>(layer_classes >> layer_bits * age & class_mask);
    }

    // The relaxed value or the residual at one point.
    template <bool relaxes>
    __device__ real apply(int age, int parity, real f, real below, real centre, real above) const {
      const point_info info = point(parity);
      const real *own = ring(age) + parity * odd_point;
      const real *west = parity ? ring(age) : ring(age) + odd_point - 1;
      const mg_neighbours around = {{west[0], dim == 3 ? own[-next_row] : 0, below},
                                    {west[1], dim == 3 ? own[next_row] : 0, above}};
      const mg_separable &s = p.op.separable;
      if (info.regular() && layer_class(age) == MG_REGULAR) {
        const real balance = f + mg_regular_pull(s.weight, dim, around);
        return relaxes ? mg_relaxed(centre, balance, p.keep, p.regular_gain)
                       : mg_residual_of(centre, balance,
                                        s.diagonal[MG_REGULAR][MG_REGULAR][MG_REGULAR]);
      }
      const mg_classes c = {info.x_class(), info.y_class(), layer_class(age)};
      const real balance = f + mg_separable_pull(&s, dim, c, around);
      return relaxes
                 ? mg_relaxed(centre, balance, p.keep, p.omega * s.inverse_diagonal[c.z][c.y][c.x])
                 : mg_residual_of(centre, balance, s.diagonal[c.z][c.y][c.x]);
    }

    __device__ void sweep(int z, int parity) {
      const point_info info = point(parity);
      const int column = parity * odd_point, steps = z - (first_z - p.halo);
      real above = ring(0)[column], centre = ring(1)[column];
#pragma unroll
      for (int age = 1; age <= half_sweeps; age++) {
        const real below = ring(age + 1)[column];
        if (info.survives(age) && layer_exists(age) && steps >= 2 * age)
          ring(age)[column] = centre =
              apply<true>(age, parity, f_active[age], below, centre, above);
        above = centre;
        centre = below;
      }
    }

    __device__ void leave(int z) const {
      if (!p.args.out || z < first_z || z >= end_z)
        return;
      real *out = p.args.out + mg_offset(&p.op.grid, mg_point_at(x, y, z));
      for (int parity = 0; parity < 2; parity++)
        if (point(parity).owned())
          out[parity] = ring(half_sweeps)[parity * odd_point];
    }

    // This thread's even point among the residuals that have been restricted along z, or are being.
    __device__ real *gathered() const {
      return shared_reals() + ring_layers * shape::layer + thread();
    }
    __device__ real *gathering() const {
      return gathered() + shape::layer;
    }

    // As mg_separable_restricted: along y, then x, of what the step before gathered along z.
    __device__ void write_coarse(int coarse_z) const {
      if (!point(1).owned() || (dim == 3 && y % 2 == 0))
        return;
      real line[3];
      for (int i = 0; i < 3; i++) {
        const real *middle = gathered() + (i == 1 ? odd_point : i / 2);
        line[i] = dim == 3 ? axis_row(MG_Y, y - 1).from_hi * middle[-next_row] + middle[0] +
                                 axis_row(MG_Y, y + 1).from_lo * middle[next_row]
                           : middle[0];
      }
      const real sum =
          axis_row(MG_X, x).from_hi * line[0] + line[1] + axis_row(MG_X, x + 2).from_lo * line[2];
      p.args.coarse_f[mg_offset(&p.coarse, mg_point_at(x / 2, y / 2, coarse_z))] =
          p.restriction_scale * mg_without_negative_zero(sum);
    }

    __device__ void use_residual_at(int z, int parity, real f) {
      constexpr int age = half_sweeps + 1;
      const mg_axis_row &along_z = p.op.separable.row[MG_Z][layer_class(age)];
      const int column = parity * odd_point;
      real r = 0;
      if (point(parity).survives(age) && layer_exists(age))
        r = apply<false>(age, parity, f, ring(age + 1)[column], ring(age)[column],
                         ring(age - 1)[column]);
      if (p.partials && point(parity).owned() && z < end_z)
        squares += (p.norm_scale * r) * (p.norm_scale * r);
      if (p.args.coarse_f && z % 2) {
        gathering()[column] += r;
      } else if (p.args.coarse_f) {
        gathered()[column] = gathering()[column] + along_z.from_lo * r;
        gathering()[column] = along_z.from_hi * r;
      }
    }

    __device__ void use_residual(int z, int active) {
      if (p.args.coarse_f && z % 2 && z >= first_z + 3 && z <= end_z + 1)
        write_coarse(z / 2 - 1);
      if (z < first_z || z > end_z)
        return;
      use_residual_at(z, 0, active ? f_resting[window - 1] : f_active[window - 1]);
      use_residual_at(z, 1, active ? f_active[window - 1] : f_resting[window - 1]);
    }

    const pass_parameters &p;
    int x, y; // of the even point, wrapped
    int first_z, end_z;
    unsigned both_points = 0;
    int head = 0;
    unsigned layer_classes = 0; // by age
    real f_active[window] = {},
         f_resting[window] = {}; // by age, for this step's column and the other
    real coarse_above[2] = {};   // the latest coarse layer, interpolated along x and y
    double squares = 0;
  };

} // namespace )
} // namespace mg
