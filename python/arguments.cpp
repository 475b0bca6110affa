#include "arguments.h"

#include <algorithm>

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
      problem.label_k ? static_cast<int64_t>(nb::len(arrays.pick(given["label_k"]))) : 0;
  problem.surface = arrays.data(given["surface"], grid, problem.surface_layout);
  problem.conductors = arrays.data<uint8_t>(given["conductors"], grid, problem.conductors_layout);
  problem.conductor_names = arrays.texts(given["conductor_names"]);
  problem.conductor_count = static_cast<int64_t>(nb::len(nb::object(given["conductor_names"])));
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

Solve::Solve(const nb::dict &given, const Extent &own, Arrays &arrays) {
  const Sizes &grid = own.points;
  Sizes with_margins = grid;
  if (given.contains("margins")) {
    read(given["margins"], margins);
    for (int axis = 0; axis < own.dim; axis++)
      read(given["n_with_margins"][axis], with_margins[axis]);
  }
  MG_GPU_INIT(input, &input);
  input.f =
      arrays.field(given["f"], margins == MG_GPU_PRIVATE_MARGINS_OF_U_AND_F ? with_margins : grid,
                   input.f_layout);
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
  u = arrays.data(given["u"], with_margins, input.u_layout);
  for (const nb::handle state : nb::object(given["conductors"])) {
    const auto value = nb::cast<double>(arrays.pick(state[0]));
    conductors.push_back(nb::cast<bool>(state[1]) ? mg_gpu_conductor{0, value, 1}
                                                  : mg_gpu_conductor{value, 0, 0});
  }
  input.conductors = conductors.data();
}

nb::dict describe(const mg_gpu_result &result, const std::vector<mg_gpu_conductor> &conductors) {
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
  nb::list states;
  for (const mg_gpu_conductor &state : conductors)
    states.append(nb::make_tuple(state.potential, state.charge));
  out["conductors"] = states;
  return out;
}

namespace {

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

} // namespace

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
