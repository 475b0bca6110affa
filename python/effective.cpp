// mg_gpu._core.effective
#include "arguments.h"

namespace {

struct Monitor : Callback {
  static int on_progress(const mg_gpu_effective_progress *p, void *context) {
    return static_cast<Monitor *>(context)->call(p->axis, p->axes_done, p->axis_count,
                                                 p->is_finished != 0, p->iteration, p->residual,
                                                 p->seconds_left);
  }
};

template <typename T> nb::tuple triple(const T (&values)[3]) {
  return nb::make_tuple(values[0], values[1], values[2]);
}

nb::dict describe(const mg_gpu_effective_result &found) {
  nb::dict out;
  out["status"] = mg_gpu_status_name(found.status);
  out["backend"] = mg_gpu_backend_name(found.backend);
  out["k_eff"] = triple(found.k_eff);
  out["tortuosity"] = triple(found.tortuosity);
  out["connected_porosity"] = triple(found.connected_porosity);
  out["percolates"] = triple(found.percolates);
  out["iterations"] = triple(found.iterations);
  out["tensor"] =
      nb::make_tuple(triple(found.tensor[0]), triple(found.tensor[1]), triple(found.tensor[2]));
  out["mean_k"] = found.mean_k;
  out["porosity"] = found.porosity;
  out["setup_s"] = found.setup_s;
  out["solve_s"] = found.solve_s;
  out["message"] = static_cast<const char *>(found.message);
  out["warning"] = static_cast<const char *>(found.warning);
  out["warning_kinds"] = found.warning_kinds;
  return out;
}

} // namespace

nb::dict effective(const nb::dict &given_sample, const nb::dict &given_options,
                   const nb::dict &given, nb::handle link, nb::callable callback) {
  Arrays arrays;
  Monitor monitor = {{std::move(callback), nullptr}};
  const mg_gpu_problem sample = read_problem(given_sample, arrays);
  const mg_gpu_options options = read_options(given_options);
  const Extent own(given_sample);
  mg_gpu_effective_input input;
  mg_gpu_effective_result found;
  MG_GPU_INIT(effective_input, &input);
  MG_GPU_INIT(effective_result, &found);
  read(given["axes"], input.axes);
  read(given["periodic"], input.periodic);
  read(given["tol"], input.tol);
  read(given["max_iter"], input.max_iterations);
  input.u = const_cast<double *>(arrays.packed(given["u"]));
  for (int axis = 0; axis < own.dim; axis++)
    input.face_flux[axis] = const_cast<double *>(arrays.packed(given["face_flux"][axis]));
  input.callback = Monitor::on_progress;
  input.callback_context = &monitor;
  const mg_gpu_ranks ranks = link.is_none() ? mg_gpu_ranks{} : ranks_over(link);
  call_library([&](mg_gpu_error *error) {
    return ranks.count > 0
               ? mg_gpu_effective_shared(&ranks, &own.box, &sample, &options, &input, &found, error)
               : mg_gpu_effective(&sample, &options, &input, &found, error);
  });
  monitor.raise_again();
  return describe(found);
}
