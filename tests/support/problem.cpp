#include "support/problem.h"

#include <algorithm>
#include <cmath>
#include <cstring>
#include <random>

namespace {

mg_gpu_field field_of(const Values &values, double otherwise = 0) {
  if (values.size() > 1)
    return {values.data(), 0};
  return {nullptr, values.empty() ? otherwise : values[0]};
}

const double *data_of(const Values &values) {
  return values.empty() ? nullptr : values.data();
}

} // namespace

Problem::Problem(std::vector<int64_t> sizes, mg_gpu_centering where, mg_gpu_face_kind all)
    : dim(static_cast<int>(sizes.size())), centering(where), kind{all, all, all, all, all, all},
      stopping() {
  std::copy(sizes.begin(), sizes.end(), n.begin());
  MG_GPU_INIT(input, &stopping);
}

double Problem::h(int axis) const {
  return length[axis] / static_cast<double>(intervals(axis));
}

int64_t Problem::intervals(int axis) const {
  return n[axis] - (centering == MG_GPU_NODE && kind[2 * axis] != MG_GPU_PERIODIC);
}

double Problem::mark(int axis, int64_t i) const {
  return grid[axis].empty() ? origin[axis] + static_cast<double>(i) * h(axis)
                            : grid[axis].at(static_cast<size_t>(i));
}

double Problem::coordinate(int axis, int64_t i) const {
  if (axis >= dim)
    return 0;
  return centering == MG_GPU_CELL ? (mark(axis, i) + mark(axis, i + 1)) / 2 : mark(axis, i);
}

std::array<int64_t, 3> Problem::faces_across(int axis) const {
  auto sizes = n;
  sizes[axis] = intervals(axis) + (centering == MG_GPU_CELL);
  return sizes;
}

size_t Problem::face_count(int axis) const {
  return points() / static_cast<size_t>(n[axis]) * static_cast<size_t>(faces_across(axis)[axis]);
}

void Problem::set_spacing(int axis, const std::function<double(double)> &position) {
  grid[axis].clear();
  for (int64_t i = 0; i <= intervals(axis); i++)
    grid[axis].push_back(position(static_cast<double>(i) / static_cast<double>(intervals(axis))));
}

std::array<int64_t, 3> Problem::place(size_t index) const {
  const auto i = static_cast<int64_t>(index);
  return {i % n[0], i / n[0] % n[1], i / n[0] / n[1]};
}

Values Problem::sample(const Function &function) const {
  Values values(points());
  for (size_t i = 0; i < points(); i++) {
    const auto at = place(i);
    values[i] = function(coordinate(0, at[0]), coordinate(1, at[1]), coordinate(2, at[2]));
  }
  return values;
}

Values Problem::sample_face(int face, const Function &function) const {
  Values values;
  for (size_t i = 0; i < points(); i++) {
    const auto at = place(i);
    if (at[face / 2] != 0)
      continue;
    std::array<double, 3> x = {coordinate(0, at[0]), coordinate(1, at[1]), coordinate(2, at[2])};
    x[face / 2] = mark(face / 2, face % 2 ? intervals(face / 2) : 0);
    values.push_back(function(x[0], x[1], x[2]));
  }
  return values;
}

void Problem::drive_along(int axis) {
  kind.fill(MG_GPU_NEUMANN);
  set_axis(axis, MG_GPU_DIRICHLET);
  g[2 * axis] = {1};
}

mg_gpu_problem Problem::definition() const {
  mg_gpu_problem problem;
  MG_GPU_INIT(problem, &problem);
  problem.dim = dim;
  problem.centering = centering;
  std::copy(n.begin(), n.end(), problem.n);
  std::copy(length.begin(), length.end(), problem.length);
  std::copy(kind.begin(), kind.end(), problem.face_kind);
  std::copy(robin_a.begin(), robin_a.end(), problem.robin_a);
  for (int axis = 0; axis < 3; axis++)
    problem.k[axis] = field_of(same_bytes(k[axis], k[0]) ? k[0] : k[axis], 1);
  problem.coordinates = coordinates;
  for (int face = 0; face < 6; face++) {
    problem.origin[face / 2] = origin[face / 2];
    problem.grid[face / 2] = data_of(grid[face / 2]);
    problem.face_k[face / 2] = data_of(face_k[face / 2]);
    problem.robin_values[face] = data_of(robin_values[face]);
  }
  problem.surface = data_of(surface);
  problem.shift = field_of(shift);
  problem.fixed = fixed.empty() ? nullptr : fixed.data();
  problem.labels = labels.empty() ? nullptr : labels.data();
  problem.label_k = data_of(label_k);
  problem.label_count = static_cast<int64_t>(label_k.size());
  problem.conductors = conductors.empty() ? nullptr : conductors.data();
  problem.conductor_count = static_cast<int64_t>(conductor_states.size());
  return problem;
}

mg_gpu_input Problem::input() const {
  mg_gpu_input made = stopping;
  made.f = field_of(f);
  made.fixed_value = field_of(fixed_value);
  made.guess = field_of(guess);
  made.exact = data_of(exact);
  std::copy(gradient.begin(), gradient.end(), made.gradient);
  for (int face = 0; face < 6; face++)
    made.face_value[face] = field_of(g[face]);
  return made;
}

Solver::Solver(const Problem &problem, const mg_gpu_options &options) {
  const mg_gpu_problem definition = problem.definition();
  mg_gpu_error error;
  if (mg_gpu_create(&definition, &options, &handle, &error))
    throw Refusal(error);
}

void Solver::update(const Problem &problem) const {
  const mg_gpu_problem definition = problem.definition();
  mg_gpu_error error;
  if (mg_gpu_update(handle, &definition, &error))
    throw Refusal(error);
}

Solution Solver::solve(const Problem &problem) const {
  Solution solution;
  MG_GPU_INIT(result, &solution);
  solution.u.assign(problem.points(), NAN);
  mg_gpu_input input = problem.input();
  for (int axis = 0; axis < problem.dim && problem.wants_face_flux; axis++) {
    solution.face_flux[axis].assign(problem.face_count(axis), NAN);
    input.face_flux[axis] = solution.face_flux[axis].data();
  }
  solution.conductors = problem.conductor_states;
  input.conductors = solution.conductors.data();
  input.callback_context = &solution;
  input.callback = [](const mg_gpu_progress *progress, void *context) {
    static_cast<Solution *>(context)->history.push_back(*progress);
    return 0;
  };
  mg_gpu_error error;
  if (mg_gpu_solve(handle, &input, solution.u.data(), &solution, &error))
    throw Refusal(error);
  return solution;
}

mg_gpu_info Solver::info() const {
  mg_gpu_info made;
  MG_GPU_INIT(info, &made);
  mg_gpu_get_info(handle, &made);
  return made;
}

mg_gpu_options options_for(mg_gpu_backend backend, mg_gpu_method method) {
  mg_gpu_options options;
  MG_GPU_INIT(options, &options);
  options.backend = backend;
  options.method = method;
  return options;
}

Solution solve(const Problem &problem, const mg_gpu_options &options) {
  return Solver(problem, options).solve(problem);
}

std::vector<Solution> solve_many(const std::vector<Problem> &problems, bool shares_problem,
                                 const mg_gpu_options &options) {
  const auto count = static_cast<int64_t>(problems.size());
  std::vector<Solution> solutions(count);
  std::vector<mg_gpu_problem> definitions(count);
  std::vector<mg_gpu_input> inputs(count);
  std::vector<mg_gpu_result> results(count);
  std::vector<void *> u(count);
  for (int64_t i = 0; i < count; i++) {
    definitions[i] = problems[i].definition();
    inputs[i] = problems[i].input();
    MG_GPU_INIT(result, &results[i]);
    solutions[i].u.assign(problems[i].points(), NAN);
    u[i] = solutions[i].u.data();
  }
  mg_gpu_error error;
  if (mg_gpu_solve_many(definitions.data(), shares_problem ? 1 : count, &options, inputs.data(),
                        u.data(), results.data(), count, nullptr, &error))
    throw Refusal(error);
  for (int64_t i = 0; i < count; i++)
    static_cast<mg_gpu_result &>(solutions[i]) = results[i];
  return solutions;
}

std::string refusal_of(const Problem &problem, const mg_gpu_options &options,
                       mg_gpu_code expected) {
  try {
    solve(problem, options);
  } catch (const Refusal &refusal) {
    if (refusal.code == expected)
      return refusal.what();
    throw;
  }
  throw std::logic_error("the problem was not refused");
}

Values random_values(size_t count, unsigned seed, double least, double most) {
  std::mt19937_64 random(seed);
  Values values(count);
  for (double &value : values)
    value = least + (most - least) * static_cast<double>(random() >> 11) * 0x1p-53;
  return values;
}

Problem with_random_source(Problem problem) {
  problem.f = random_values(problem.points(), 1);
  return problem;
}

Problem sine_problem(std::vector<int64_t> sizes) {
  Problem p(std::move(sizes));
  p.f = p.exact = p.sample([dim = p.dim](double x, double y, double z) {
    return std::sin(M_PI * x) * (dim > 1 ? std::sin(M_PI * y) : 1) *
           (dim > 2 ? std::sin(M_PI * z) : 1);
  });
  for (double &value : p.f)
    value *= p.dim * M_PI * M_PI;
  return p;
}

double largest(const Values &values) {
  return largest_difference(values, Values(values.size()));
}

double largest_difference(const Values &a, const Values &b) {
  double most = 0;
  for (size_t i = 0; i < a.size(); i++)
    most = std::isnan(a[i] - b.at(i)) ? INFINITY : std::max(most, std::fabs(a[i] - b[i]));
  return most;
}

bool same_bytes(const Values &a, const Values &b) {
  return a.size() == b.size() &&
         (a.empty() || std::memcmp(a.data(), b.data(), a.size() * sizeof(double)) == 0);
}
