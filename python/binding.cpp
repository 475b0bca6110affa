// mg_gpu._core: the C API, as thinly as possible. The package converts and names the arguments.
#include "arguments.h"

#include <nanobind/stl/array.h>
#include <nanobind/stl/vector.h>

#include <algorithm>
#include <memory>

namespace {

struct Monitor : Callback {
  static int on_progress(const mg_gpu_progress *p, void *context) {
    return static_cast<Monitor *>(context)->call(p->iteration, p->residual, p->error_max,
                                                 p->error_l2);
  }
};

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

  nb::dict solve(const nb::dict &given, nb::callable callback) {
    Arrays arrays;
    Monitor monitor = {{std::move(callback), nullptr}};
    Solve one(given, own, arrays);
    one.input.callback = Monitor::on_progress;
    one.input.callback_context = &monitor;
    mg_gpu_result result;
    MG_GPU_INIT(result, &result);
    call_library([&](mg_gpu_error *error) {
      return mg_gpu_private_solve(solver.get(), &one.input, one.margins, one.u, &result, error);
    });
    monitor.raise_again();
    return describe(result, one.conductors);
  }

  nb::dict capacitance(double tol, int64_t max_iterations, nb::handle maxwell, nb::handle mutual,
                       nb::callable callback) {
    Arrays arrays;
    Monitor monitor = {{std::move(callback), nullptr}};
    mg_gpu_input input;
    mg_gpu_result result;
    MG_GPU_INIT(input, &input);
    MG_GPU_INIT(result, &result);
    input.tol = tol;
    input.max_iterations = max_iterations;
    input.callback = Monitor::on_progress;
    input.callback_context = &monitor;
    auto *first = const_cast<double *>(arrays.packed(maxwell)),
         *second = const_cast<double *>(arrays.packed(mutual));
    call_library([&](mg_gpu_error *error) {
      return mg_gpu_capacitance(solver.get(), &input, first, second, &result, error);
    });
    monitor.raise_again();
    return describe(result, {});
  }

  // mg_gpu_precondition or mg_gpu_apply.
  template <auto map> void apply(nb::handle in, nb::handle out) {
    Arrays arrays;
    const double *source = arrays.packed(in);
    auto *values = const_cast<double *>(arrays.packed(out));
    call_library([&](mg_gpu_error *error) {
      return map(solver.get(), source, values, MG_GPU_HOST, nullptr, error);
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

  std::unique_ptr<mg_gpu_solver, void (*)(mg_gpu_solver *)> solver{nullptr, mg_gpu_destroy};
  Extent own;
};

} // namespace

NB_MODULE(_core, module) { // NOLINT(performance-unnecessary-value-param): nanobind's signature
  module.attr("version") = mg_gpu_version();
  module.def("propose_box", propose_box);
  module.def("effective", effective, nb::arg(), nb::arg(), nb::arg(), nb::arg().none(), nb::arg());
  module.def("solve_many", solve_many);
  module.def("measure", measure);
  module.def("fetch", fetch);
  nb::class_<Solver>(module, "Solver")
      .def(nb::init<const nb::dict &, const nb::dict &, nb::handle>(), nb::arg(), nb::arg(),
           nb::arg().none())
      .def("update", &Solver::update)
      .def("solve", &Solver::solve)
      .def("capacitance", &Solver::capacitance)
      .def("precondition", &Solver::apply<mg_gpu_precondition>)
      .def("apply", &Solver::apply<mg_gpu_apply>)
      .def("info", &Solver::info)
      .def("gpu_refusal", &Solver::gpu_refusal)
      .def("use_device", &Solver::use_device)
      .def("new_pinned_array", &Solver::new_pinned_array)
      .def("new_device_array", &Solver::new_device_array);
}
