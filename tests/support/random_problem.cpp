#include "support/random_problem.h"

#include <algorithm>
#include <cmath>
#include <random>

namespace {

class Dice {
public:
  explicit Dice(unsigned seed) : random(seed) {}
  int below(int count) { return static_cast<int>(random() % static_cast<unsigned>(count)); }
  bool one_in(int count) { return below(count) == 0; }
  double between(double least, double most) {
    return least + (most - least) * below(1 << 20) * 0x1p-20;
  }

  // Absent, constant or varying.
  Values field(size_t count) {
    const int form = below(3);
    return random_values(form == 2 ? count : static_cast<size_t>(form),
                         static_cast<unsigned>(random()), -1, 1);
  }

  Values coefficient(size_t count, double share_of_zeros) {
    Values values(count);
    for (double &value : values)
      value = between(0, 1) < share_of_zeros ? 0 : std::pow(10, between(-1.5, 1.5));
    return values;
  }

  // Two phases or a spread of decades, at random or in blocks, layers or small islands.
  Values wild_coefficient(const Problem &p, double decades) {
    const int form = below(5), block = 1 << below(4), axis = below(p.dim);
    const bool has_two_phases = form == 4 || one_in(2);
    const double share = form == 4 ? 0.03 : between(0.1, 0.9), sign = one_in(2) ? 1 : -1;
    const Values noise = random_values(p.points(), static_cast<unsigned>(random()));
    Values values(p.points());
    for (size_t i = 0; i < values.size(); i++) {
      const auto [x, y, z] = p.place(i);
      const int64_t source = form == 0   ? static_cast<int64_t>(i)
                             : form == 1 ? p.place(i)[axis] / block
                                         : x / block + p.n[0] * (y / block + p.n[1] * (z / block));
      const double level = noise[static_cast<size_t>(source)];
      values[i] = std::pow(10, sign * decades * (has_two_phases ? level < share : level));
    }
    return values;
  }

private:
  std::mt19937 random;
};

} // namespace

Problem random_problem(unsigned seed, int most_points) {
  Dice dice(seed);
  const int dim = 1 + dice.below(3), side = static_cast<int>(std::pow(most_points, 1.0 / dim));
  Problem p(std::vector<int64_t>(static_cast<size_t>(dim)),
            dice.one_in(2) ? MG_GPU_NODE : MG_GPU_CELL);
  const bool is_sealed = dice.one_in(3);
  for (int axis = 0; axis < dim; axis++) {
    for (int face = 2 * axis; face < 2 * axis + 2; face++) {
      p.kind[face] = is_sealed ? MG_GPU_NEUMANN : static_cast<mg_gpu_face_kind>(dice.below(3));
      p.robin_a[face] = dice.one_in(4) ? 0 : dice.between(0.1, 20);
    }
    if (dice.one_in(3))
      p.set_axis(axis, MG_GPU_PERIODIC);
    const bool needs_two = p.centering == MG_GPU_NODE && p.kind[2 * axis] != MG_GPU_PERIODIC;
    p.n[axis] =
        1 + needs_two + (dice.one_in(6) ? dice.below(3) : side / 3 + dice.below(side - side / 3));
    p.length[axis] = dice.one_in(2) ? static_cast<double>(p.n[axis]) / side : dice.between(0.3, 3);
  }
  const size_t count = p.points();
  const bool is_constant = dice.one_in(3), per_axis = dice.one_in(3);
  const double insulators = is_constant || dice.one_in(2) ? 0 : dice.between(0.05, 0.6);
  for (int axis = 0; axis < dim; axis++)
    p.k[axis] = axis > 0 && !per_axis
                    ? p.k[0]
                    : dice.coefficient(is_constant || dice.one_in(5) ? 1 : count, insulators);
  if (dice.one_in(3))
    p.shift = is_constant ? dice.coefficient(1, 0) : dice.coefficient(count, 0.9);
  if (!is_constant && dice.one_in(3)) {
    for (size_t i = 0; i < count; i++)
      p.fixed.push_back(dice.one_in(12));
    p.fixed_value = dice.field(count);
  }
  for (int face = 0; face < 2 * dim; face++)
    p.g[face] = dice.field(count / static_cast<size_t>(p.n[face / 2]));
  p.f = random_values(count, seed, -1, 2);
  p.guess = dice.one_in(3) ? dice.field(count) : Values();
  return p;
}

Problem wild_problem(unsigned seed, int most_points) {
  Problem p = random_problem(seed, most_points);
  Dice dice(~seed);
  const double decades = dice.one_in(6) ? 0 : dice.between(0, 14);
  const bool per_axis = dice.one_in(5), keeps_insulators = dice.one_in(2);
  for (int axis = 0; axis < p.dim && decades > 0; axis++) {
    Values k = dice.wild_coefficient(p, decades);
    for (size_t i = 0; keeps_insulators && i < p.k[axis].size(); i++)
      k[i] = p.k[axis][i] == 0 ? 0 : k[i];
    p.k[axis] = axis > 0 && !per_axis ? p.k[0] : k;
  }
  for (int face = 0; face < 2 * p.dim; face++) {
    const double a = std::pow(10, dice.between(-14, 14));
    p.robin_a[face] *= a;
    for (double &g : p.g[face])
      g *= p.kind[face] == MG_GPU_ROBIN && a > 1 ? a : 1;
  }
  const double shift = std::pow(10, dice.between(-14, 14));
  for (double &c : p.shift)
    c *= shift;
  if (dice.one_in(3))
    p.f = {};
  return p;
}

Problem with_random_geometry(Problem p, unsigned seed) {
  Dice dice(seed * 7919 + 1);
  const bool can_curve = p.dim < 3 && p.kind[0] != MG_GPU_PERIODIC;
  p.coordinates = static_cast<mg_gpu_coordinates>(
      can_curve ? dice.below(p.dim == 2 && p.kind[2] == MG_GPU_PERIODIC ? 2 : 3) : 0);
  for (int axis = 0; axis < p.dim; axis++) {
    p.origin[axis] = dice.one_in(2) ? 0 : dice.between(0.05, 1);
    if (axis == 1 && p.coordinates == MG_GPU_SPHERICAL)
      p.length[1] = (M_PI - p.origin[1]) * (dice.one_in(2) ? 1 : 0.5);
    const double growth = dice.between(-4, 4), jitter = dice.one_in(2) ? 0 : 0.8;
    if (dice.one_in(2))
      p.set_spacing(axis, [&](double s) {
        s += s > 0 && s < 1 ? jitter * dice.between(-0.5, 0.5) * p.h(axis) / p.length[axis] : 0;
        return p.origin[axis] + p.length[axis] * std::expm1(growth * s) / std::expm1(growth);
      });
    if (dice.one_in(3))
      p.face_k[axis] = dice.coefficient(p.face_count(axis), dice.one_in(2) ? 0 : 0.2);
    if (p.kind[2 * axis] == MG_GPU_PERIODIC && dice.one_in(2))
      p.gradient[axis] = dice.between(-2, 2);
    for (int face = 2 * axis; face < 2 * axis + 2; face++)
      if (p.kind[face] == MG_GPU_ROBIN && dice.one_in(2))
        p.robin_values[face] = dice.coefficient(p.points() / static_cast<size_t>(p.n[axis]), 0.3);
  }
  if (dice.one_in(3)) {
    p.surface = random_values(p.points(), seed + 1, -0.1, 1);
    p.fixed_value = dice.field(p.points());
  }
  return p;
}

Values two_phases(size_t count, double share, double contrast, unsigned seed) {
  Values k = random_values(count, seed);
  for (double &value : k)
    value = value < share ? 1 : contrast;
  return k;
}

Values maze(int64_t n, unsigned seed) {
  std::mt19937 random(seed);
  Values k(static_cast<size_t>(n * n));
  std::vector<int64_t> path = {n + 1};
  k[n] = k[n + 1] = k[n * n - n - 1] = 1;
  while (!path.empty()) {
    const int64_t at = path.back(), x = at % n, y = at / n;
    std::vector<int64_t> steps;
    for (const auto &[step, fits] :
         {std::pair<int64_t, bool>{1, x + 2 < n}, {-1, x > 2}, {n, y + 2 < n}, {-n, y > 2}})
      if (fits && k[at + 2 * step] == 0)
        steps.push_back(step);
    if (steps.empty()) {
      path.pop_back();
      continue;
    }
    const int64_t step = steps[random() % steps.size()];
    k[at + step] = k[at + 2 * step] = 1;
    path.push_back(at + 2 * step);
  }
  return k;
}

Values porous_sample(int64_t n, double porosity, unsigned seed) {
  Values noise = random_values(static_cast<size_t>(n * n * n), seed), smoothed = noise;
  for (int pass = 0; pass < 6; pass++) {
    const int64_t stride = pass % 3 == 0 ? 1 : pass % 3 == 1 ? n : n * n, count = n * n * n;
    for (int64_t i = 0; i < count; i++)
      smoothed[i] = noise[(i + count - stride) % count] + noise[i] + noise[(i + stride) % count];
    noise.swap(smoothed);
  }
  smoothed = noise;
  const auto level =
      smoothed.begin() + static_cast<int64_t>(porosity * static_cast<double>(noise.size()));
  std::nth_element(smoothed.begin(), level, smoothed.end());
  for (double &value : noise)
    value = value < *level;
  return noise;
}

Values slow_for_galerkin(const Problem &p) {
  const int64_t side = p.n[0] / 5 | 1, first = (p.n[0] - side) / 2;
  const Values corridors = maze(side, 1);
  Values k(p.points(), 1);
  for (int64_t i = 0; i < side * side; i++)
    k[(first + i / side) * p.n[0] + first + i % side] = corridors[i];
  return k;
}
