#include "support/direct.h"

#include <algorithm>
#include <cmath>
#include <map>
#include <optional>

namespace {

using precise = long double;

double at(const Values &values, size_t i, double otherwise = 0) {
  return values.empty() ? otherwise : values[values.size() > 1 ? i : 0];
}

// What flows in along it is weight (neighbour + jump - u).
struct Link {
  precise weight, jump;
};

// A control volume's balance: anchor u = source + what flows in.
struct Balance {
  std::optional<double> given;
  precise volume = 1, anchor = 0, source = 0;
  std::multimap<size_t, Link> links;
};

bool touches(const Problem &p, size_t i, int face) {
  return p.kind[face] != MG_GPU_PERIODIC &&
         p.place(i)[face / 2] == (face % 2 ? p.n[face / 2] - 1 : 0);
}

size_t index_on_face(const Problem &p, size_t i, int face) {
  int64_t index = 0;
  for (int axis = 2; axis >= 0; axis--)
    if (axis != face / 2)
      index = index * p.n[axis] + p.place(i)[axis];
  return static_cast<size_t>(index);
}

precise interval(const Problem &p, int axis, int64_t i) {
  const int64_t count = p.intervals(axis), wrapped = (i + count) % count;
  if (wrapped != i && p.kind[2 * axis] != MG_GPU_PERIODIC)
    return 0;
  return p.grid[axis].empty()
             ? p.h(axis)
             : static_cast<precise>(p.mark(axis, wrapped + 1)) - p.mark(axis, wrapped);
}

// From a point to one face of its control volume.
precise reach(const Problem &p, size_t i, int face) {
  const int64_t along = p.place(i)[face / 2];
  return interval(p, face / 2, p.centering == MG_GPU_CELL ? along : along - 1 + face % 2) / 2;
}

precise side(const Problem &p, size_t i, int face) {
  return p.coordinate(face / 2, p.place(i)[face / 2]) + (face % 2 ? 1 : -1) * reach(p, i, face);
}

// The integral of r to a power across a control volume.
precise radial(const Problem &p, size_t i, int power) {
  return (std::pow(side(p, i, 1), power + 1) - std::pow(side(p, i, 0), power + 1)) / (power + 1);
}

precise width(const Problem &p, size_t i, int axis) {
  return axis < p.dim ? reach(p, i, 2 * axis) + reach(p, i, 2 * axis + 1) : 1;
}

precise solid_angle(const Problem &p, size_t i) {
  return 2 * M_PIl * (p.dim == 1 ? 2 : std::cos(side(p, i, 2)) - std::cos(side(p, i, 3)));
}

precise volume(const Problem &p, size_t i) {
  if (p.coordinates == MG_GPU_SPHERICAL)
    return radial(p, i, 2) * solid_angle(p, i);
  return (p.coordinates == MG_GPU_CYLINDRICAL ? 2 * M_PIl * radial(p, i, 1) : width(p, i, 0)) *
         width(p, i, 1) * width(p, i, 2);
}

// A gradient along the polar angle has 1 / r in it, which a `power` of 0 takes in.
precise area(const Problem &p, size_t i, int face, int power = 1) {
  const precise at = side(p, i, face);
  if (p.coordinates == MG_GPU_SPHERICAL)
    return face < 2 ? at * at * solid_angle(p, i) : 2 * M_PIl * std::sin(at) * radial(p, i, power);
  if (p.coordinates == MG_GPU_CYLINDRICAL && face < 2)
    return 2 * M_PIl * at * width(p, i, 1);
  return volume(p, i) / width(p, i, face / 2);
}

bool is_on_axis(const Problem &p, size_t i, int face) {
  const precise at = side(p, i, face);
  return (face == 0 && p.coordinates != MG_GPU_CARTESIAN && std::fabs(at) < 1e-12) ||
         (face / 2 == 1 && p.coordinates == MG_GPU_SPHERICAL && std::fabs(std::sin(at)) < 1e-12);
}

precise in_series(precise a, precise a_length, precise b, precise b_length) {
  return a > 0 && b > 0 ? (a_length + b_length) / (a_length / a + b_length / b) : 0;
}

precise k_on_face(const Problem &p, size_t i, int face) {
  const int axis = face / 2;
  const auto sizes = p.faces_across(axis);
  const auto entry = [&](int64_t along) {
    auto at = p.place(i);
    at[axis] = along;
    return p.face_k[axis].at(static_cast<size_t>(at[0] + sizes[0] * (at[1] + sizes[1] * at[2])));
  };
  const int64_t along = p.place(i)[axis] + face % 2, last = sizes[axis] - 1;
  const bool wraps = p.kind[face] == MG_GPU_PERIODIC;
  if (p.centering == MG_GPU_NODE)
    return entry(wraps ? (along + last) % (last + 1) : std::clamp<int64_t>(along - 1, 0, last));
  return wraps && along % last == 0
             ? in_series(entry(0), interval(p, axis, 0), entry(last), interval(p, axis, last - 1))
             : entry(along);
}

size_t beyond(const Problem &p, size_t i, int face) {
  auto place = p.place(i);
  place[face / 2] = (place[face / 2] + (face % 2 ? 1 : p.n[face / 2] - 1)) % p.n[face / 2];
  return static_cast<size_t>(place[0] + p.n[0] * (place[1] + p.n[1] * place[2]));
}

precise jump_beyond(const Problem &p, size_t i, int face) {
  const int axis = face / 2;
  if (p.place(i)[axis] != (face % 2 ? p.n[axis] - 1 : 0))
    return 0;
  return (face % 2 ? 1 : -1) * p.gradient[axis] *
         (p.mark(axis, p.intervals(axis)) - p.mark(axis, 0));
}

bool is_fixed(const Problem &p, size_t i) {
  return (!p.fixed.empty() && p.fixed[i]) || at(p.surface, i, 1) <= 0;
}

// The fixed value's slopes along `count` links from point i, as far as they stay on one side of the
// wall.
std::vector<precise> slopes_from(const Problem &p, size_t i, int face, bool inside, size_t count) {
  std::vector<precise> slopes;
  while (slopes.size() < count && !touches(p, i, face) &&
         (p.surface[beyond(p, i, face)] <= 0) == inside) {
    const size_t j = beyond(p, i, face);
    slopes.push_back((static_cast<precise>(at(p.fixed_value, j)) - at(p.fixed_value, i) +
                      jump_beyond(p, i, face)) /
                     (reach(p, i, face) + reach(p, j, face ^ 1)));
    i = j;
  }
  return slopes;
}

precise slope_at_wall(const Problem &p, size_t i, int face) {
  const auto in = slopes_from(p, i, face, true, 3), out = slopes_from(p, i, face ^ 1, false, 2);
  const auto limit = [&](precise a, precise b) {
    return std::fabs(in[0] - a) <= 2 * std::fabs(a - b) ? in[0] : a;
  };
  if (p.fixed_value.size() < 2)
    return 0;
  if (in.size() == 3 && (out.size() < 2 || limit(in[1], in[2]) != in[0]))
    return limit(in[1], in[2]);
  return out.size() == 2 ? limit(-out[0], -out[1]) : out.empty() ? 0 : -out[0];
}

void add_link(const Problem &p, size_t i, int face, Balance &b) {
  const int axis = face / 2;
  const size_t j = beyond(p, i, face);
  const bool is_cut = at(p.surface, i, 1) > 0 && at(p.surface, j, 1) <= 0;
  const precise k = !p.face_k[axis].empty()
                        ? k_on_face(p, i, face)
                        : in_series(at(p.k[axis], i, 1), reach(p, i, face),
                                    at(p.k[axis], is_cut ? i : j, 1), reach(p, j, face ^ 1));
  precise link = k * area(p, i, face, 0) / (reach(p, i, face) + reach(p, j, face ^ 1));
  if (link == 0 || j == i)
    return;
  if (axis == 1 && p.coordinates == MG_GPU_SPHERICAL && p.coordinate(0, p.place(i)[0]) == 0)
    link *= static_cast<precise>(16 * p.n[0]); // the nodes at the centre are tied together
  const precise jump = jump_beyond(p, i, face);
  if (is_cut) {
    const precise share = p.surface[i] / (static_cast<precise>(p.surface[i]) - p.surface[j]);
    link /= share;
    b.anchor += link;
    const precise depth = (1 - share) * (reach(p, i, face) + reach(p, j, face ^ 1));
    b.source += link * (at(p.fixed_value, j) - depth * slope_at_wall(p, i, face) + jump);
  } else {
    b.links.emplace(j, Link{link, jump});
  }
}

void add_boundary(const Problem &p, size_t i, int face, Balance &b) {
  const size_t on_face = index_on_face(p, i, face);
  const precise k = p.face_k[face / 2].empty() ? at(p.k[face / 2], i, 1) : k_on_face(p, i, face);
  const bool dirichlet = p.kind[face] == MG_GPU_DIRICHLET;
  if (dirichlet && p.centering == MG_GPU_NODE) {
    b.given = at(p.g[face], on_face);
  } else if (k > 0) {
    const precise a =
        p.kind[face] == MG_GPU_ROBIN ? at(p.robin_values[face], on_face, p.robin_a[face]) : 0;
    const precise resistance = reach(p, i, face) / (k * area(p, i, face, 0)),
                  size = area(p, i, face);
    const precise gain = dirichlet ? 1 / resistance : size / (1 + a * size * resistance);
    b.source += gain * at(p.g[face], on_face);
    b.anchor += dirichlet ? gain : gain * a;
  }
}

std::vector<Balance> assemble(const Problem &p) {
  std::vector<Balance> balances(p.points());
  for (size_t i = 0; i < p.points(); i++) {
    Balance &b = balances[i];
    b.volume = volume(p, i);
    b.anchor = at(p.shift, i) * b.volume;
    b.source = at(p.f, i) * b.volume;
    for (int face = 0; face < 2 * p.dim; face++)
      if (!touches(p, i, face))
        add_link(p, i, face, b);
      else if (!is_on_axis(p, i, face))
        add_boundary(p, i, face, b);
    if (is_fixed(p, i))
      b.given = at(p.fixed_value, i);
  }
  return balances;
}

std::vector<std::vector<size_t>> floating_regions(const std::vector<Balance> &balances) {
  std::vector<std::vector<size_t>> regions;
  std::vector<bool> seen(balances.size());
  for (size_t start = 0; start < balances.size(); start++) {
    if (seen[start] || balances[start].given)
      continue;
    std::vector<size_t> region = {start};
    bool anchored = false;
    seen[start] = true;
    for (size_t next = 0; next < region.size(); next++) {
      anchored |= balances[region[next]].anchor > 0;
      for (const auto &[j, link] : balances[region[next]].links) {
        anchored |= balances[j].given.has_value();
        if (!seen[j] && !balances[j].given)
          region.push_back(j);
        seen[j] = true;
      }
    }
    if (!anchored)
      regions.push_back(region);
  }
  return regions;
}

// Removes one point after another from the network, whose links and anchor pass to its neighbours.
// Nothing is subtracted, and jumps stay on the links, so the result keeps its digits at any
// contrast.
std::vector<precise> eliminate(std::vector<Balance> balances) {
  const size_t n = balances.size();
  std::vector<std::vector<precise>> link(n, std::vector<precise>(n)), drive = link; // weight jump
  for (size_t i = 0; i < n; i++)
    for (const auto &[j, to] : balances[i].links)
      if (balances[j].given) {
        balances[i].anchor += to.weight;
        balances[i].source += to.weight * (*balances[j].given + to.jump);
      } else if (!balances[i].given) {
        link[i][j] += to.weight;
        drive[i][j] += to.weight * to.jump;
      }
  std::vector<precise> total(n), u(n);
  for (size_t k = 0; k < n; k++) {
    std::vector<size_t> later;
    total[k] = balances[k].anchor;
    for (size_t j = k + 1; j < n; j++)
      if (link[k][j] > 0) {
        total[k] += link[k][j];
        later.push_back(j);
      }
    for (const size_t i : later) {
      const precise share = link[k][i] / total[k], jump = -drive[k][i] / link[k][i];
      balances[i].anchor += share * balances[k].anchor;
      balances[i].source += share * (balances[k].source + balances[k].anchor * jump);
      for (const size_t j : later) {
        link[i][j] += share * link[k][j];
        drive[i][j] += share * (drive[k][j] + link[k][j] * jump);
      }
    }
  }
  for (size_t k = n; k-- > 0;) {
    precise pull = balances[k].source;
    for (size_t j = k + 1; j < n; j++)
      pull += link[k][j] * u[j] + drive[k][j];
    u[k] = balances[k].given ? *balances[k].given : pull / total[k];
  }
  return u;
}

} // namespace

Values solve_directly(const Problem &problem) {
  std::vector<Balance> balances = assemble(problem);
  const auto regions = floating_regions(balances);
  const auto mean_over = [&](const std::vector<size_t> &region, const auto &amount) {
    precise total = 0, volume = 0;
    for (const size_t i : region) {
      total += amount(i);
      volume += balances[i].volume;
    }
    return total / volume;
  };
  for (const auto &region : regions) {
    const precise net = mean_over(region, [&](size_t i) { return balances[i].source; });
    for (const size_t i : region)
      balances[i].source -= net * balances[i].volume;
    balances[region[0]].given = 0;
  }
  std::vector<precise> u = eliminate(balances);
  for (const auto &region : regions) {
    const precise mean = mean_over(region, [&](size_t i) { return u[i] * balances[i].volume; });
    for (const size_t i : region)
      u[i] -= mean;
  }
  return {u.begin(), u.end()};
}

double relative_residual(const Problem &problem, const Values &u) {
  const std::vector<Balance> balances = assemble(problem);
  precise r_squared = 0, b_squared = 0;
  for (size_t i = 0; i < u.size(); i++) {
    if (balances[i].given)
      continue;
    precise b = balances[i].source, r = b - balances[i].anchor * u[i];
    for (const auto &[j, link] : balances[i].links) {
      b += link.weight * (balances[j].given.value_or(0) + link.jump);
      r += link.weight * (static_cast<precise>(u[j]) - u[i] + link.jump);
    }
    r_squared += std::pow(r / balances[i].volume, 2);
    b_squared += std::pow(b / balances[i].volume, 2);
  }
  return static_cast<double>(std::sqrt(r_squared / b_squared));
}
