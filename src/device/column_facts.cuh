// What a thread of a marching pass knows of its two columns, in one register. A column is known by
// its turn: the parity of the steps in which it is active.
#pragma once

#include "device/pass_parameters.cuh"

namespace mg {
inline namespace MG_PRECISION {

// Classes are kept so that a regular one is 0.
constexpr int class_bits = 2;
static_assert(MG_CLASSES <= 1 << class_bits);

__device__ inline unsigned packed_class(int which) {
  return static_cast<unsigned>(which ^ MG_REGULAR);
}
__device__ inline int unpacked_class(unsigned bits) {
  return static_cast<int>(bits & ((1U << class_bits) - 1)) ^ MG_REGULAR;
}

class column_facts {
public:
  // x is that of the even column, and both are wrapped. An inner thread lies outside the halo.
  __device__ column_facts(const pass_parameters &p, int dim, int x, int y, bool is_inner) {
    const bool starts_odd = (p.first_colour + y - 1) & 1;
    bits = flag(starts_odd, starts_odd_at) | flag(y & 1, odd_row_at) |
           flag(x == 0 && p.coarse.period[MG_X], wraps_at) |
           flag(y >> 1 == 0 && p.coarse.period[MG_Y], wraps_at + 1);
    for (int turn = 0; turn < 2; turn++) {
      const bool is_there = p.grid.has(MG_X, x + (starts_odd ^ turn)) && p.grid.has(MG_Y, y);
      bits |= flag(is_there, exists_at + turn) | flag(is_there && is_inner, owns_at + turn);
    }
    for (int row = 0; row < 2; row++)
      for (int side = 0; side < 2; side++)
        bits |= flag(p.coarse.has(MG_X, side ? x >> 1 : p.coarse.before(MG_X, x >> 1)) &&
                         p.coarse.has(MG_Y, row ? y >> 1 : p.coarse.before(MG_Y, y >> 1)) &&
                         (row || y % 2 == 0),
                     parents_at + 2 * row + side);
    const int xs[] = {x, x + 1, p.grid.after(MG_X, x + 1)},
              ys[] = {p.grid.before(MG_Y, y), y, p.grid.after(MG_Y, y)};
    for (int i = 0; i < 3; i++) {
      bits |= packed_class(p.class_of(MG_X, xs[i])) << (x_classes_at + class_bits * i);
      if (dim == 3)
        bits |= packed_class(p.class_of(MG_Y, ys[i])) << (y_classes_at + class_bits * i);
    }
  }

  __device__ bool exists(int turn) const { return has(exists_at + turn); }
  __device__ bool owns(int turn) const { return has(owns_at + turn); }
  __device__ bool is_odd(int turn) const { return has(starts_odd_at) != (turn != 0); }
  __device__ bool is_on_odd_row() const { return has(odd_row_at); }

  // Of the coarse points, number 1 along each axis is the thread's own, and number 0 the one
  // before.
  __device__ bool has_parent(int row, int side) const { return has(parents_at + 2 * row + side); }
  __device__ bool parent_wraps(int axis) const { return has(wraps_at + axis); }

  // From the even column, and from the thread's row.
  __device__ int x_class(int dx) const {
    return unpacked_class(bits >> (x_classes_at + class_bits * dx));
  }
  __device__ int y_class(int dy) const {
    return unpacked_class(bits >> (y_classes_at + class_bits * (dy + 1)));
  }
  __device__ bool is_regular() const { return bits >> x_classes_at == 0; }

  // Keeps the compiler from holding, through the whole march, all that follows from these. It is
  // cheap to derive again, and registers are what limits the blocks.
  __device__ void forget_derived_values(int zero) { bits ^= zero; }

private:
  enum {
    exists_at = 0,
    owns_at = exists_at + 2,
    parents_at = owns_at + 2,
    wraps_at = parents_at + 4,
    starts_odd_at = wraps_at + 2,
    odd_row_at,
    x_classes_at,
    y_classes_at = x_classes_at + 3 * class_bits
  };
  static_assert(y_classes_at + 3 * class_bits <= 32);

  __device__ static unsigned flag(bool value, int at) { return static_cast<unsigned>(value) << at; }
  __device__ bool has(int at) const { return bits & 1U << at; }

  unsigned bits;
};

} // namespace MG_PRECISION
} // namespace mg
