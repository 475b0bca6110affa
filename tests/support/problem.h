// A problem that owns its arrays, and a solver that cleans up after itself.
#pragma once

#include "mg_gpu.h"

#include <array>
#include <functional>
#include <stdexcept>
#include <string>
#include <vector>

using Values = std::vector<double>;
using Function = std::function<double(double x, double y, double z)>;

// Empty stands for the default, and one value for a constant.
struct Problem {
  explicit Problem(std::vector<int64_t> sizes, mg_gpu_centering where = MG_GPU_NODE,
                   mg_gpu_face_kind all = MG_GPU_DIRICHLET);

  size_t points() const { return static_cast<size_t>(n[0] * n[1] * n[2]); }
  double h(int axis) const;
  int64_t intervals(int axis) const;
  double mark(int axis, int64_t i) const; // a node or a cell's edge
  double coordinate(int axis, int64_t i) const;
  std::array<int64_t, 3> faces_across(int axis) const;
  size_t face_count(int axis) const;
  std::array<int64_t, 3> place(size_t index) const;
  Values sample(const Function &function) const;
  Values sample_face(int face, const Function &function) const;
  void set_k(const Values &values) { k = {values, values, values}; }
  void set_axis(int axis, mg_gpu_face_kind both) { kind[2 * axis] = kind[2 * axis + 1] = both; }

  // From a function of s, which runs evenly from 0 to 1.
  void set_spacing(int axis, const std::function<double(double)> &position);

  // Dirichlet 1 and 0 on an axis's faces, with the others sealed and no source.
  void drive_along(int axis);

  mg_gpu_problem definition() const;
  mg_gpu_input input() const;

  int dim;
  std::array<int64_t, 3> n = {1, 1, 1};
  std::array<double, 3> length = {1, 1, 1};
  mg_gpu_centering centering;
  std::array<mg_gpu_face_kind, 6> kind;
  std::array<double, 6> robin_a = {};
  std::array<Values, 3> k;
  Values shift, f, fixed_value, guess, exact;
  std::array<Values, 6> g;
  std::vector<uint8_t> fixed, labels, conductors;
  std::vector<mg_gpu_conductor> conductor_states;
  Values label_k;
  mg_gpu_input stopping;

  std::array<double, 3> origin = {}, gradient = {};
  mg_gpu_coordinates coordinates = MG_GPU_CARTESIAN;
  std::array<Values, 3> grid, face_k;
  std::array<Values, 6> robin_values;
  Values surface;
  bool wants_face_flux = false;
};

struct Refusal : std::runtime_error {
  explicit Refusal(const mg_gpu_error &error)
      : std::runtime_error(error.message), code(error.code) {}
  mg_gpu_code code;
};

struct Solution : mg_gpu_result {
  Values u;
  std::array<Values, 3> face_flux;
  std::vector<mg_gpu_progress> history;
  std::vector<mg_gpu_conductor> conductors;
};

class Solver {
public:
  Solver(const Problem &problem, const mg_gpu_options &options);
  Solver(const Solver &) = delete;
  Solver &operator=(const Solver &) = delete;
  ~Solver() { mg_gpu_destroy(handle); }

  void update(const Problem &problem) const;
  Solution solve(const Problem &problem) const;
  mg_gpu_info info() const;

  mg_gpu_solver *handle = nullptr;
};

mg_gpu_options options_for(mg_gpu_backend backend, mg_gpu_method method = MG_GPU_METHOD_AUTO);
Solution solve(const Problem &problem, const mg_gpu_options &options);

// By mg_gpu_solve_many. With `shares_problem` the first one's coefficients serve all.
std::vector<Solution> solve_many(const std::vector<Problem> &problems, bool shares_problem,
                                 const mg_gpu_options &options);

// The message of the error that a solve must raise.
std::string refusal_of(const Problem &problem, const mg_gpu_options &options,
                       mg_gpu_code expected = MG_GPU_ERROR_INPUT);

Values random_values(size_t count, unsigned seed, double least = 0, double most = 1);
Problem with_random_source(Problem problem);

// u = the product of sin(pi x), with its source.
Problem sine_problem(std::vector<int64_t> sizes);

double largest(const Values &values);
double largest_difference(const Values &a, const Values &b);
bool same_bytes(const Values &a, const Values &b);
