// mg_gpu._core.measure and fetch, which serve mg_gpu.jax and mg_gpu.torch.
#include "arguments.h"

nb::dict measure(const nb::dict &given_problem, int axis) {
  Arrays arrays;
  const mg_gpu_problem problem = read_problem(given_problem, arrays);
  mg_gpu_private_axis sizes;
  std::vector<double> tables;
  call_library([&](mg_gpu_error *error) {
    if (mg_gpu_private_measure(&problem, axis, &sizes, nullptr, error))
      return error->code;
    tables.resize(MG_GPU_PRIVATE_TABLES * (sizes.n + 1));
    return mg_gpu_private_measure(&problem, axis, &sizes, tables.data(), error);
  });
  nb::dict out;
  out["n"] = sizes.n;
  out["margin"] = nb::make_tuple(sizes.margin[0], sizes.margin[1]);
  out["kind"] = nb::make_tuple(static_cast<int>(sizes.kind[0]), static_cast<int>(sizes.kind[1]));
  out["h"] = sizes.h;
  out["measure"] = sizes.measure;
  out["tables"] = nb::bytes(tables.data(), tables.size() * sizeof(double));
  return out;
}

// The array is packed.
nb::bytes fetch(nb::handle array, nb::handle stream) {
  const auto from = nb::cast<nb::ndarray<nb::ro>>(array, false);
  std::vector<char> to(from.nbytes());
  void *on = nullptr;
  read(stream, on);
  call_library([&](mg_gpu_error *error) {
    return mg_gpu_private_fetch(from.device_id(), on, to.data(), from.data(), to.size(), error);
  });
  return nb::bytes(to.data(), to.size());
}
