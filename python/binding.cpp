// mg_gpu._core: the C API, as thinly as possible. The package converts and names the arguments.
#include "mg_gpu.h"

#include <nanobind/nanobind.h>
#include <nanobind/ndarray.h>

#include <memory>
#include <vector>

namespace nb = nanobind;

namespace {

void check(mg_gpu_code code, const mg_gpu_error &error) {
  if (code == MG_GPU_OK)
    return;
  PyErr_SetString(code == MG_GPU_ERROR_INPUT    ? PyExc_ValueError
                  : code == MG_GPU_ERROR_MEMORY ? PyExc_MemoryError
                                                : PyExc_RuntimeError,
                  error.message);
  throw nb::python_error();
}

// Runs a call of the library without the GIL.
template <typename Call> void call_library(Call call) {
  mg_gpu_error error;
  mg_gpu_code code = MG_GPU_OK;
  {
    const nb::gil_scoped_release unlocked;
    code = call(&error);
  }
  check(code, error);
}

template <typename T> void read(nb::handle value, T &out) {
  if constexpr (std::is_enum_v<T>)
    out = static_cast<T>(nb::cast<int>(value));
  else
    out = nb::cast<T>(value);
}

void read(nb::handle value, void *&stream) {
  stream = PyLong_AsVoidPtr(value.ptr());
}

// Keeps a call's arrays alive while the library reads them.
class Arrays {
public:
  const void *data(nb::handle value, size_t item_bytes, size_t count) {
    const auto &array = held.emplace_back(nb::cast<nb::ndarray<nb::ro>>(value, false));
    bool is_packed = array.itemsize() == item_bytes && array.size() == count &&
                     (item_bytes == 1 || array.dtype() == nb::dtype<double>());
    for (int64_t axis = static_cast<int64_t>(array.ndim()) - 1, stride = 1; axis >= 0;
         stride *= static_cast<int64_t>(array.shape(axis--)))
      is_packed &= array.shape(axis) == 1 || array.stride(axis) == stride;
    if (!is_packed)
      throw nb::type_error(
          "a device array must be float64 and C-contiguous; with JAX, enable jax_enable_x64");
    return array.data();
  }

  mg_gpu_field field(nb::handle value, size_t count) {
    if (nb::isinstance<nb::float_>(value))
      return {nullptr, nb::cast<double>(value)};
    return {static_cast<const double *>(data(value, sizeof(double), count)), 0};
  }

private:
  std::vector<nb::ndarray<nb::ro>> held;
};

size_t points_of(const mg_gpu_problem &problem) {
  size_t points = 1;
  for (int axis = 0; axis < problem.dim; axis++)
    points *= static_cast<size_t>(problem.n[axis]);
  return points;
}

mg_gpu_problem read_problem(const nb::dict &given, Arrays &arrays) {
  mg_gpu_problem problem;
  MG_GPU_INIT(problem, &problem);
  problem.dim = static_cast<int>(nb::len(nb::object(given["n"])));
  for (int axis = 0; axis < problem.dim && axis < 3; axis++) {
    read(given["n"][axis], problem.n[axis]);
    read(given["length"][axis], problem.length[axis]);
  }
  for (int face = 0; face < 2 * problem.dim && face < 6; face++) {
    read(given["face_kind"][face], problem.face_kind[face]);
    read(given["robin_a"][face], problem.robin_a[face]);
  }
  // A DLPack capsule can be read only once, and axes may share one.
  for (int axis = 0; axis < problem.dim && axis < 3; axis++) {
    int same = 0;
    while (!nb::object(given["k"][same]).is(given["k"][axis]))
      same++;
    problem.k[axis] =
        same < axis ? problem.k[same] : arrays.field(given["k"][axis], points_of(problem));
  }
  problem.shift = arrays.field(given["shift"], points_of(problem));
  if (!given["fixed"].is_none())
    problem.fixed =
        static_cast<const uint8_t *>(arrays.data(given["fixed"], 1, points_of(problem)));
  read(given["centering"], problem.centering);
  read(given["memory"], problem.memory);
  read(given["stream"], problem.stream);
  return problem;
}

mg_gpu_options read_options(const nb::dict &given) {
  mg_gpu_options options;
  MG_GPU_INIT(options, &options);
  const auto take = [&](const char *name, auto &member) {
    if (given.contains(name))
      read(given[name], member);
  };
  take("backend", options.backend);
  take("device", options.device);
  take("threads", options.threads);
  take("method", options.method);
  take("cycle", options.cycle);
  take("pre", options.pre);
  take("post", options.post);
  take("smoother", options.smoother);
  take("omega", options.omega);
  take("restriction", options.restriction);
  take("coarse_operator", options.coarse_operator);
  take("coarse_solve", options.coarse_solve);
  take("precision", options.precision);
  take("scheme", options.scheme);
  take("levels", options.levels);
  take("coarsest", options.coarsest);
  take("reserve", options.reserve);
  return options;
}

// Takes the GIL for a moment after each iteration: for Ctrl-C, and for the caller's callback.
struct Monitor {
  static int on_progress(const mg_gpu_progress *progress, void *context) {
    auto &self = *static_cast<Monitor *>(context);
    const nb::gil_scoped_acquire locked;
    try {
      if (PyErr_CheckSignals() != 0)
        throw nb::python_error();
      return nb::cast<bool>(self.callback(progress->iteration, progress->residual,
                                          progress->error_max, progress->error_l2));
    } catch (...) {
      self.raised = std::current_exception();
      return 1;
    }
  }

  nb::callable callback;
  std::exception_ptr raised;
};

nb::dict describe(const mg_gpu_result &result) {
  nb::dict out;
  nb::list flux;
  for (const double value : result.flux)
    flux.append(value + 0);
  out["status"] = mg_gpu_status_name(result.status);
  out["iterations"] = result.iterations;
  out["residual"] = result.residual;
  out["flux"] = flux;
  out["fixed_inflow"] = result.fixed_inflow;
  out["fixed_outflow"] = result.fixed_outflow;
  out["error_max"] = result.error_max;
  out["error_l2"] = result.error_l2;
  out["work_units"] = result.work_units;
  out["solve_s"] = result.solve_s;
  out["error_estimate"] = result.error_estimate;
  out["flux_imbalance"] = result.flux_imbalance;
  out["message"] = static_cast<const char *>(result.message);
  out["warning"] = static_cast<const char *>(result.warning);
  return out;
}

class Solver {
public:
  Solver(const nb::dict &given, const nb::dict &given_options) {
    Arrays arrays;
    const mg_gpu_problem problem = read_problem(given, arrays);
    const mg_gpu_options options = read_options(given_options);
    mg_gpu_solver *made = nullptr;
    call_library(
        [&](mg_gpu_error *error) { return mg_gpu_create(&problem, &options, &made, error); });
    solver.reset(made);
    for (int axis = problem.dim - 1; axis >= 0; axis--)
      shape.push_back(static_cast<size_t>(problem.n[axis]));
    points = points_of(problem);
  }

  void update(const nb::dict &given) {
    Arrays arrays;
    const mg_gpu_problem problem = read_problem(given, arrays);
    call_library([&](mg_gpu_error *error) { return mg_gpu_update(solver.get(), &problem, error); });
  }

  nb::dict solve(const nb::dict &given, nb::handle u, nb::callable callback) {
    Arrays arrays;
    Monitor monitor = {std::move(callback), nullptr};
    mg_gpu_input input = read_input(given, arrays);
    input.callback = Monitor::on_progress;
    input.callback_context = &monitor;
    double *values = writable(u, arrays);
    mg_gpu_result result;
    MG_GPU_INIT(result, &result);
    call_library([&](mg_gpu_error *error) {
      return mg_gpu_solve(solver.get(), &input, values, &result, error);
    });
    if (monitor.raised)
      std::rethrow_exception(monitor.raised);
    return describe(result);
  }

  void precondition(nb::handle r, nb::handle z) {
    Arrays arrays;
    const double *source = arrays.field(r, points).values;
    double *values = writable(z, arrays);
    call_library([&](mg_gpu_error *error) {
      return mg_gpu_precondition(solver.get(), source, values, MG_GPU_HOST, nullptr, error);
    });
  }

  nb::dict info() const {
    const mg_gpu_info chosen = get_info();
    nb::dict out;
    out["backend"] = mg_gpu_backend_name(chosen.backend);
    out["device"] = chosen.device_name;
    out["note"] = chosen.note;
    out["method"] = mg_gpu_method_name(chosen.method);
    out["coarse_operator"] = mg_gpu_coarse_operator_name(chosen.coarse_operator);
    out["precision"] = chosen.precision == MG_GPU_PRECISION_MIXED ? "mixed" : "double";
    out["levels"] = chosen.levels;
    out["unknowns"] = chosen.unknowns;
    out["floating_regions"] = chosen.floating_regions;
    out["bytes"] = chosen.bytes;
    out["setup_s"] = chosen.setup_s;
    out["scratch_bytes"] = chosen.scratch_bytes;
    return out;
  }

  void use_device() {
    call_library([&](mg_gpu_error *error) { return mg_gpu_use_device(solver.get(), error); });
  }

  nb::ndarray<nb::array_api, double> new_device_array() const {
    const auto [values, owner] = new_array(mg_gpu_array_create);
    return {values,
            shape.size(),
            shape.data(),
            owner,
            nullptr,
            nb::dtype<double>(),
            nb::device::cuda::value,
            get_info().device};
  }

  nb::ndarray<nb::numpy, double> new_pinned_array() const {
    const auto [values, owner] = new_array(mg_gpu_array_create_pinned);
    return {values, shape.size(), shape.data(), owner};
  }

private:
  std::pair<double *, nb::capsule> new_array(decltype(mg_gpu_array_create) create) const {
    mg_gpu_array *array = nullptr;
    call_library([&](mg_gpu_error *error) { return create(solver.get(), &array, error); });
    return {mg_gpu_array_values(array), nb::capsule(array, [](void *held) noexcept {
              mg_gpu_array_destroy(static_cast<mg_gpu_array *>(held));
            })};
  }

  mg_gpu_info get_info() const {
    mg_gpu_info chosen;
    MG_GPU_INIT(info, &chosen);
    mg_gpu_get_info(solver.get(), &chosen);
    return chosen;
  }

  // The package has checked that the array may be written.
  double *writable(nb::handle array, Arrays &arrays) const {
    return const_cast<double *>(arrays.field(array, points).values);
  }

  mg_gpu_input read_input(const nb::dict &given, Arrays &arrays) const {
    mg_gpu_input input;
    MG_GPU_INIT(input, &input);
    input.f = arrays.field(given["f"], points);
    input.guess = arrays.field(given["guess"], points);
    input.fixed_value = arrays.field(given["fixed_value"], points);
    input.exact = given["exact"].is_none() ? nullptr : arrays.field(given["exact"], points).values;
    for (size_t face = 0; face < 2 * shape.size(); face++)
      input.face_value[face] =
          arrays.field(given["face_value"][face], points / shape[shape.size() - 1 - face / 2]);
    read(given["memory"], input.memory);
    read(given["stream"], input.stream);
    read(given["norm"], input.norm);
    read(given["tol"], input.tol);
    read(given["tol_reference"], input.tol_reference);
    read(given["atol"], input.atol);
    read(given["max_iter"], input.max_iterations);
    read(given["iterations"], input.iterations);
    return input;
  }

  std::unique_ptr<mg_gpu_solver, void (*)(mg_gpu_solver *)> solver{nullptr, mg_gpu_destroy};
  std::vector<size_t> shape;
  size_t points = 0;
};

} // namespace

NB_MODULE(_core, module) { // NOLINT(performance-unnecessary-value-param): nanobind's signature
  module.attr("version") = mg_gpu_version();
  nb::class_<Solver>(module, "Solver")
      .def(nb::init<const nb::dict &, const nb::dict &>())
      .def("update", &Solver::update)
      .def("solve", &Solver::solve)
      .def("precondition", &Solver::precondition)
      .def("info", &Solver::info)
      .def("use_device", &Solver::use_device)
      .def("new_pinned_array", &Solver::new_pinned_array)
      .def("new_device_array", &Solver::new_device_array);
}
