// mg_gpu._core: the C API, as thinly as possible. The package converts and names the arguments.
#include "mg_gpu_ranks.h"

#include <nanobind/nanobind.h>
#include <nanobind/ndarray.h>
#include <nanobind/stl/array.h>
#include <nanobind/stl/vector.h>

#include <algorithm>
#include <array>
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

// The sizes of an array along the grid's x, y and z; `lacking` along an axis that it lacks.
using Sizes = std::array<int64_t, 3>;
constexpr int64_t lacking = -1;

// Of a rank's arrays, or of a single process's.
struct Extent {
  explicit Extent(const nb::dict &given) {
    for (size_t axis = 0; axis < nb::len(nb::object(given["own_n"])) && axis < 3; axis++) {
      read(given["own_first"][axis], box.first[dim]);
      read(given["own_n"][axis], box.n[dim]);
      read(given["own_faces"][axis], faces[axis]);
      points[axis] = box.n[dim++];
    }
  }

  int dim = 0;
  mg_gpu_box box = {};
  Sizes points = {lacking, lacking, lacking}, faces = {};
};

Sizes with_size(Sizes sizes, int axis, int64_t size) {
  sizes.at(axis) = size;
  return sizes;
}

// CuPy 13.6 to 14.1 divide a stride in bytes by the element's size as unsigned numbers, so that -1
// becomes 2^61 - 1. Multiplying in the same way restores it, and leaves a right one as it is.
int64_t stride_of(const nb::ndarray<nb::ro> &array, size_t axis) {
  const auto bytes = static_cast<uint64_t>(array.stride(axis)) * array.itemsize();
  return static_cast<int64_t>(bytes) / static_cast<int64_t>(array.itemsize());
}

// Keeps a call's arrays alive while the library reads them.
class Arrays {
public:
  // NULL for None. The package has checked that an output may be written.
  template <typename T = double>
  T *data(nb::handle value, const Sizes &sizes, mg_gpu_layout &layout) {
    if (value.is_none())
      return nullptr;
    const nb::ndarray<nb::ro> array = take(value);
    const bool is_single = array.dtype() == nb::dtype<float>();
    if (sizeof(T) == 1 ? array.itemsize() != 1 : !is_single && array.dtype() != nb::dtype<double>())
      throw nb::type_error("a device array must be float32 or float64");
    layout = {is_single ? MG_GPU_FLOAT32 : MG_GPU_FLOAT64, {}};
    size_t own_axis = array.ndim();
    bool fits = true, moves = array.size() <= 1;
    for (size_t axis = 0; axis < 3 && fits; axis++)
      if (sizes[axis] != lacking) {
        fits = own_axis > 0 && static_cast<int64_t>(array.shape(--own_axis)) == sizes[axis];
        layout.stride[axis] = fits && sizes[axis] > 1 ? stride_of(array, own_axis) : 0;
        moves |= layout.stride[axis] != 0;
      }
    if (!fits || own_axis > 0)
      throw nb::value_error("an array's memory does not have the shape that it states");
    if (!moves)
      throw nb::type_error("an array repeats one value in memory; pass the number instead");
    static T nothing; // an empty array may have no address
    return array.size() > 0 ? static_cast<T *>(const_cast<void *>(array.data())) : &nothing;
  }

  mg_gpu_field field(nb::handle value, const Sizes &sizes, mg_gpu_layout &layout) {
    if (nb::isinstance<nb::float_>(value))
      return {nullptr, nb::cast<double>(value)};
    return {data(value, sizes, layout), 0};
  }

  const double *packed(nb::handle value) {
    return value.is_none() ? nullptr : static_cast<const double *>(take(value).data());
  }

private:
  // A DLPack capsule can be read only once, and axes may share one.
  nb::ndarray<nb::ro> take(nb::handle value) {
    for (const auto &[source, array] : held)
      if (source.is(value))
        return array;
    return held.emplace_back(nb::borrow(value), nb::cast<nb::ndarray<nb::ro>>(value, false)).second;
  }

  std::vector<std::pair<nb::object, nb::ndarray<nb::ro>>> held;
};

mg_gpu_problem read_problem(const nb::dict &given, Arrays &arrays) {
  mg_gpu_problem problem;
  MG_GPU_INIT(problem, &problem);
  problem.dim = std::min(3, static_cast<int>(nb::len(nb::object(given["n"]))));
  read(given["centering"], problem.centering);
  read(given["coordinates"], problem.coordinates);
  read(given["memory"], problem.memory);
  read(given["stream"], problem.stream);
  for (int axis = 0; axis < problem.dim; axis++) {
    read(given["n"][axis], problem.n[axis]);
    read(given["origin"][axis], problem.origin[axis]);
    read(given["length"][axis], problem.length[axis]);
    problem.grid[axis] = arrays.packed(given["grid"][axis]);
  }
  const Extent own(given);
  const Sizes &grid = own.points;
  for (int face = 0; face < 2 * problem.dim; face++) {
    read(given["face_kind"][face], problem.face_kind[face]);
    const mg_gpu_field a = arrays.field(given["robin_a"][face], with_size(grid, face / 2, lacking),
                                        problem.robin_layout[face]);
    problem.robin_a[face] = a.constant;
    problem.robin_values[face] = a.values;
  }
  for (int axis = 0; axis < problem.dim; axis++) {
    problem.k[axis] = arrays.field(given["k"][axis], grid, problem.k_layout[axis]);
    problem.face_k[axis] = arrays.data(
        given["face_k"][axis], with_size(grid, axis, own.faces[axis]), problem.face_k_layout[axis]);
  }
  problem.shift = arrays.field(given["shift"], grid, problem.shift_layout);
  problem.fixed = arrays.data<uint8_t>(given["fixed"], grid, problem.fixed_layout);
  problem.labels = arrays.data<uint8_t>(given["labels"], grid, problem.labels_layout);
  problem.label_k = arrays.packed(given["label_k"]);
  problem.label_count =
      problem.label_k ? static_cast<int64_t>(nb::len(nb::object(given["label_k"]))) : 0;
  problem.surface = arrays.data(given["surface"], grid, problem.surface_layout);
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
  out["warning_kinds"] = result.warning_kinds;
  out["error_estimate"] = result.error_estimate;
  out["flux_imbalance"] = result.flux_imbalance;
  out["message"] = static_cast<const char *>(result.message);
  out["warning"] = static_cast<const char *>(result.warning);
  return out;
}

// Calls the package's link to the other ranks. Returns whether that raised.
template <typename Call> int call_link(void *link, Call call) {
  const nb::gil_scoped_acquire locked;
  try {
    call(nb::handle(static_cast<PyObject *>(link)));
    return 0;
  } catch (nb::python_error &raised) {
    raised.discard_as_unraisable("mg_gpu's link to the other ranks");
    return 1;
  }
}

nb::object view_of(void *data, size_t bytes) {
  return nb::steal(PyMemoryView_FromMemory(static_cast<char *>(data),
                                           static_cast<Py_ssize_t>(bytes), PyBUF_WRITE));
}

mg_gpu_ranks ranks_over(nb::handle link) {
  mg_gpu_ranks ranks = {};
  ranks.size = sizeof ranks;
  read(link.attr("rank"), ranks.rank);
  read(link.attr("count"), ranks.count);
  read(link.attr("rank_on_node"), ranks.rank_on_node);
  read(link.attr("count_on_node"), ranks.count_on_node);
  ranks.context = link.inc_ref().ptr();
  ranks.start = [](void *context, int channel, const mg_gpu_message *messages, int count) {
    return call_link(context, [&](nb::handle self) {
      nb::list all;
      for (const mg_gpu_message *m = messages; m < messages + count; m++)
        all.append(nb::make_tuple(m->peer, m->is_outgoing != 0, view_of(m->data, m->bytes)));
      self.attr("start")(channel, all);
    });
  };
  ranks.finish = [](void *context, int channel) {
    return call_link(context, [&](nb::handle self) { self.attr("finish")(channel); });
  };
  ranks.combine = [](void *context, double *values, int64_t count, int takes_largest) {
    return call_link(context, [&](nb::handle self) {
      self.attr("combine")(view_of(values, static_cast<size_t>(count) * sizeof(double)),
                           takes_largest != 0);
    });
  };
  ranks.release = [](void *context) {
    call_link(context, [](nb::handle self) { self.dec_ref(); });
  };
  return ranks;
}

// The first points and the sizes, in the order x, y, z.
std::array<Sizes, 2> propose_box(const std::vector<int64_t> &n, int rank, int count,
                                 std::array<int, 3> along) {
  mg_gpu_problem problem;
  MG_GPU_INIT(problem, &problem);
  problem.dim = std::min(3, static_cast<int>(n.size()));
  std::copy_n(n.begin(), problem.dim, problem.n);
  mg_gpu_box box;
  call_library([&](mg_gpu_error *error) {
    return mg_gpu_propose_box(&problem, rank, count, along.data(), &box, error);
  });
  return {Sizes{box.first[0], box.first[1], box.first[2]}, Sizes{box.n[0], box.n[1], box.n[2]}};
}

class Solver {
public:
  Solver(const nb::dict &given, const nb::dict &given_options, nb::handle link) : own(given) {
    Arrays arrays;
    const mg_gpu_problem problem = read_problem(given, arrays);
    const mg_gpu_options options = read_options(given_options);
    mg_gpu_solver *made = nullptr;
    const mg_gpu_ranks ranks = link.is_none() ? mg_gpu_ranks{} : ranks_over(link);
    call_library([&](mg_gpu_error *error) {
      return ranks.count > 0
                 ? mg_gpu_create_shared(&ranks, &own.box, &problem, &options, &made, error)
                 : mg_gpu_create(&problem, &options, &made, error);
    });
    solver.reset(made);
  }

  void update(const nb::dict &given) {
    Arrays arrays;
    const mg_gpu_problem problem = read_problem(given, arrays);
    call_library([&](mg_gpu_error *error) { return mg_gpu_update(solver.get(), &problem, error); });
    own = Extent(given);
  }

  nb::dict solve(const nb::dict &given, nb::handle u, nb::callable callback) {
    Arrays arrays;
    Monitor monitor = {std::move(callback), nullptr};
    mg_gpu_input input = read_input(given, arrays);
    input.callback = Monitor::on_progress;
    input.callback_context = &monitor;
    double *values = arrays.data(u, own.points, input.u_layout);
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
    const double *source = arrays.packed(r);
    auto *values = const_cast<double *>(arrays.packed(z));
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

  int gpu_refusal() const { return get_info().gpu_refusal; }

  void use_device() {
    call_library([&](mg_gpu_error *error) { return mg_gpu_use_device(solver.get(), error); });
  }

  nb::ndarray<nb::array_api> new_device_array(const std::vector<size_t> &shape,
                                              bool is_single) const {
    size_t bytes = is_single ? sizeof(float) : sizeof(double);
    for (const size_t side : shape)
      bytes *= side;
    mg_gpu_array *array = nullptr;
    call_library([&](mg_gpu_error *error) {
      return mg_gpu_array_create_sized(solver.get(), bytes, &array, error);
    });
    return {mg_gpu_array_values(array),
            shape.size(),
            shape.data(),
            owner_of(array),
            nullptr,
            is_single ? nb::dtype<float>() : nb::dtype<double>(),
            nb::device::cuda::value,
            get_info().device};
  }

  nb::ndarray<nb::numpy, double> new_pinned_array() const {
    const std::vector<size_t> shape(std::make_reverse_iterator(own.box.n + own.dim),
                                    std::rend(own.box.n));
    mg_gpu_array *array = nullptr;
    call_library([&](mg_gpu_error *error) {
      return mg_gpu_array_create_pinned(solver.get(), &array, error);
    });
    return {mg_gpu_array_values(array), shape.size(), shape.data(), owner_of(array)};
  }

private:
  static nb::capsule owner_of(mg_gpu_array *array) {
    return {array,
            [](void *held) noexcept { mg_gpu_array_destroy(static_cast<mg_gpu_array *>(held)); }};
  }

  mg_gpu_info get_info() const {
    mg_gpu_info chosen;
    MG_GPU_INIT(info, &chosen);
    mg_gpu_get_info(solver.get(), &chosen);
    return chosen;
  }

  mg_gpu_input read_input(const nb::dict &given, Arrays &arrays) const {
    const Sizes &grid = own.points;
    mg_gpu_input input;
    MG_GPU_INIT(input, &input);
    input.f = arrays.field(given["f"], grid, input.f_layout);
    input.guess = arrays.field(given["guess"], grid, input.guess_layout);
    input.fixed_value = arrays.field(given["fixed_value"], grid, input.fixed_value_layout);
    input.exact = arrays.data(given["exact"], grid, input.exact_layout);
    for (int face = 0; face < 2 * own.dim; face++)
      input.face_value[face] =
          arrays.field(given["face_value"][face], with_size(grid, face / 2, lacking),
                       input.face_value_layout[face]);
    for (int axis = 0; axis < own.dim; axis++) {
      read(given["gradient"][axis], input.gradient[axis]);
      input.face_flux[axis] =
          arrays.data(given["face_flux"][axis], with_size(grid, axis, own.faces[axis]),
                      input.face_flux_layout[axis]);
    }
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
  Extent own;
};

} // namespace

NB_MODULE(_core, module) { // NOLINT(performance-unnecessary-value-param): nanobind's signature
  module.attr("version") = mg_gpu_version();
  module.def("propose_box", propose_box);
  nb::class_<Solver>(module, "Solver")
      .def(nb::init<const nb::dict &, const nb::dict &, nb::handle>(), nb::arg(), nb::arg(),
           nb::arg().none())
      .def("update", &Solver::update)
      .def("solve", &Solver::solve)
      .def("precondition", &Solver::precondition)
      .def("info", &Solver::info)
      .def("gpu_refusal", &Solver::gpu_refusal)
      .def("use_device", &Solver::use_device)
      .def("new_pinned_array", &Solver::new_pinned_array)
      .def("new_device_array", &Solver::new_device_array);
}
