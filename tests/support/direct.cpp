#include "support/direct.h"

#include <cmath>
#include <map>
#include <optional>

namespace {

using precise = long double;

double at(const Values &values, size_t i, double otherwise = 0) {
  return values.empty() ? otherwise : values[values.size() > 1 ? i : 0];
}

// A control volume's balance: anchor u + the sum of link (u - neighbour) = source.
struct Balance {
  std::optional<double> given;
  precise volume = 1, anchor = 0, source = 0;
  std::multimap<size_t, precise> links;
};

bool touches(const Problem &p, size_t i, int face) {
  return p.kind[face] != MG_GPU_PERIODIC &&
         p.place(i)[face / 2] == (face % 2 ? p.n[face / 2] - 1 : 0);
}

double face_value(const Problem &p, size_t i, int face) {
  int64_t index = 0;
  for (int axis = 2; axis >= 0; axis--)
    if (axis != face / 2)
      index = index * p.n[axis] + p.place(i)[axis];
  return at(p.g[face], static_cast<size_t>(index));
}

precise width(const Problem &p, size_t i, int axis) {
  return p.centering == MG_GPU_NODE && (touches(p, i, 2 * axis) || touches(p, i, 2 * axis + 1))
             ? p.h(axis) / 2
             : p.h(axis);
}

void add_face(const Problem &p, size_t i, int face, Balance &b) {
  const int axis = face / 2;
  const precise area = b.volume / width(p, i, axis), h = p.h(axis), k = at(p.k[axis], i, 1);
  if (!touches(p, i, face)) {
    auto place = p.place(i);
    place[axis] = (place[axis] + (face % 2 ? 1 : p.n[axis] - 1)) % p.n[axis];
    const auto j = static_cast<size_t>(place[0] + p.n[0] * (place[1] + p.n[1] * place[2]));
    const precise other = at(p.k[axis], j, 1);
    if (k > 0 && other > 0 && j != i)
      b.links.emplace(j, area / h * 2 * k * other / (k + other));
  } else if (p.kind[face] == MG_GPU_DIRICHLET && p.centering == MG_GPU_NODE) {
    b.given = face_value(p, i, face);
  } else if (k > 0) {
    const precise a = p.kind[face] == MG_GPU_ROBIN ? p.robin_a[face] : 0;
    const bool dirichlet = p.kind[face] == MG_GPU_DIRICHLET;
    const precise gain = area * (dirichlet                    ? 2 * k / h
                                 : p.centering == MG_GPU_CELL ? 1 / (1 + a * h / (2 * k))
                                                              : 1);
    b.source += gain * face_value(p, i, face);
    b.anchor += dirichlet ? gain : gain * a;
  }
}

std::vector<Balance> assemble(const Problem &p) {
  std::vector<Balance> balances(p.points());
  for (size_t i = 0; i < p.points(); i++) {
    Balance &b = balances[i];
    for (int axis = 0; axis < p.dim; axis++)
      b.volume *= width(p, i, axis);
    b.anchor = at(p.shift, i) * b.volume;
    b.source = at(p.f, i) * b.volume;
    for (int face = 0; face < 2 * p.dim; face++)
      add_face(p, i, face, b);
    if (!p.fixed.empty() && p.fixed[i])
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
// Nothing is subtracted, so the result keeps its digits at any contrast.
std::vector<precise> eliminate(std::vector<Balance> balances) {
  const size_t n = balances.size();
  std::vector<std::vector<precise>> link(n, std::vector<precise>(n));
  for (size_t i = 0; i < n; i++)
    for (const auto &[j, weight] : balances[i].links)
      if (balances[j].given) {
        balances[i].anchor += weight;
        balances[i].source += weight * *balances[j].given;
      } else if (!balances[i].given) {
        link[i][j] += weight;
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
      const precise share = link[k][i] / total[k];
      balances[i].anchor += share * balances[k].anchor;
      balances[i].source += share * balances[k].source;
      for (const size_t j : later)
        link[i][j] += share * link[k][j];
    }
  }
  for (size_t k = n; k-- > 0;) {
    precise pull = balances[k].source;
    for (size_t j = k + 1; j < n; j++)
      pull += link[k][j] * u[j];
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
      b += link * balances[j].given.value_or(0);
      r += link * (static_cast<precise>(u[j]) - u[i]);
    }
    r_squared += std::pow(r / balances[i].volume, 2);
    b_squared += std::pow(b / balances[i].volume, 2);
  }
  return static_cast<double>(std::sqrt(r_squared / b_squared));
}
