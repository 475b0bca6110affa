// Arrays that stay on the GPU. These run on the emulator and, where there is one, on a real GPU.
#include "support/backends.h"

extern "C" {
#include "host/api/solver.h"
#include "host/problem/scan.h"
#include "host/runtime/lattice.h"
}

#include <cuda_runtime_api.h>

#include <algorithm>

namespace {

void check(cudaError_t status) {
  if (status != cudaSuccess)
    throw std::runtime_error(cudaGetErrorString(status));
}

// Works on the last device, from a non-blocking stream, and leaves device 0 current.
class DeviceArrays : public OnBackend {
protected:
  void SetUp() override {
    OnBackend::SetUp();
    if (IsSkipped())
      return;
    check(cudaGetDeviceCount(&device));
    check(cudaSetDevice(--device));
    check(cudaStreamCreateWithFlags(&stream, cudaStreamNonBlocking));
    check(cudaSetDevice(0));
  }

  void TearDown() override {
    for (void *array : arrays)
      cudaFree(array);
    if (stream)
      cudaStreamDestroy(stream);
  }

  // Does not wait for the copy.
  template <typename T> T *upload(const std::vector<T> &values) {
    check(cudaSetDevice(device));
    check(cudaMalloc(&arrays.emplace_back(), values.size() * sizeof(T)));
    check(cudaMemcpyAsync(arrays.back(), values.data(), values.size() * sizeof(T),
                          cudaMemcpyHostToDevice, stream));
    check(cudaSetDevice(0));
    return static_cast<T *>(arrays.back());
  }

  Values download(const double *array, size_t count) const {
    Values values(count);
    check(cudaMemcpyAsync(values.data(), array, count * sizeof(double), cudaMemcpyDeviceToHost,
                          stream));
    check(cudaStreamSynchronize(stream));
    return values;
  }

  mg_gpu_options on_device() const {
    mg_gpu_options chosen = options();
    chosen.device = device;
    return chosen;
  }

  int device = 0;
  cudaStream_t stream = nullptr;
  std::vector<void *> arrays;
};

INSTANTIATE_TEST_SUITE_P(, DeviceArrays, testing::Values(MG_GPU_BACKEND_CUDA), backend_label);

TEST_P(DeviceArrays, FollowTheCallersStreamAndLeaveItsDeviceCurrent) {
  Problem p = with_random_source(Problem({80, 70}));
  p.set_k(random_values(p.points(), 2, 1, 3));
  p.g[MG_GPU_YLO] = random_values(80, 3);
  p.fixed.assign(p.points(), 0);
  p.fixed[1000] = 1;
  const Solver solver(Problem({80, 70}), on_device());
  mg_gpu_error error;

  mg_gpu_problem problem = p.definition();
  problem.k[0].values = problem.k[1].values = upload(p.k[0]);
  problem.fixed = upload(p.fixed);
  problem.memory = MG_GPU_DEVICE;
  problem.stream = stream;
  ASSERT_EQ(mg_gpu_update(solver.handle, &problem, &error), MG_GPU_OK) << error.message;

  mg_gpu_input input = p.input();
  double *u = upload(Values(p.points()));
  input.f.values = upload(p.f);
  input.face_value[MG_GPU_YLO].values = upload(p.g[MG_GPU_YLO]);
  input.memory = MG_GPU_DEVICE;
  input.stream = stream;
  mg_gpu_result result;
  MG_GPU_INIT(result, &result);
  ASSERT_EQ(mg_gpu_solve(solver.handle, &input, u, &result, &error), MG_GPU_OK) << error.message;
  int current = -1;
  check(cudaGetDevice(&current));
  EXPECT_EQ(current, 0);
  EXPECT_EQ(result.transfer_s, 0);
  EXPECT_TRUE(same_bytes(download(u, p.points()), solve(p, options_for(MG_GPU_BACKEND_CPU)).u));
}

TEST_P(DeviceArrays, MoveASmallProblemWithOpenFacesAndAConductorToTheGpu) {
  Problem p = with_random_source(Problem({12, 9}, MG_GPU_NODE, MG_GPU_OPEN));
  p.set_k(random_values(p.points(), 2, 1, 3));
  p.conductors.assign(p.points(), 0);
  p.conductors[40] = 1;
  p.conductor_states = {{2, 0, false}};
  mg_gpu_options chosen = on_device();
  chosen.backend = MG_GPU_BACKEND_AUTO;
  const Solver solver(p, chosen);
  const Solution on_cpu = solver.solve(p);
  mg_gpu_input input = p.input();
  double *u = upload(Values(p.points()));
  input.f.values = upload(p.f);
  input.conductors = p.conductor_states.data();
  input.memory = MG_GPU_DEVICE;
  input.stream = stream;
  mg_gpu_result result;
  MG_GPU_INIT(result, &result);
  ASSERT_EQ(mg_gpu_solve(solver.handle, &input, u, &result, nullptr), MG_GPU_OK) << result.message;
  EXPECT_TRUE(same_bytes(download(u, p.points()), on_cpu.u));
  EXPECT_EQ(p.conductor_states[0].charge, on_cpu.conductors[0].charge);
}

TEST_P(DeviceArrays, InTheWrongMemoryOrNotFiniteAreRefused) {
  Problem p = with_random_source(Problem({20, 20}));
  p.f[47] = INFINITY;
  double *u = upload(p.f);
  const double *f = upload(p.f);
  const auto reason = [&](const Solver &solver, const double *source, double *target,
                          mg_gpu_memory memory) {
    mg_gpu_input input = p.input();
    input.f.values = source;
    input.memory = memory;
    input.stream = stream;
    mg_gpu_result result;
    MG_GPU_INIT(result, &result);
    mg_gpu_error error;
    EXPECT_EQ(mg_gpu_solve(solver.handle, &input, target, &result, &error), MG_GPU_ERROR_INPUT);
    return std::string(error.message);
  };
  const Solver gpu(p, on_device()), cpu(p, options_for(MG_GPU_BACKEND_CPU));
  Values host_u(p.points());
  EXPECT_THAT(reason(gpu, p.f.data(), u, MG_GPU_DEVICE),
              testing::StartsWith("f is not in the memory of device"));
  EXPECT_THAT(reason(gpu, f, host_u.data(), MG_GPU_HOST),
              testing::StartsWith("f is in device memory"));
  EXPECT_THAT(reason(cpu, f, u, MG_GPU_DEVICE), testing::HasSubstr("cpu back end"));
  EXPECT_EQ(reason(gpu, f, u, MG_GPU_DEVICE), "f is inf at index [2, 7]; it must be finite");
}

TEST_P(DeviceArrays, AreScannedToTheHostsBytes) {
  const Values k = random_values(1100 * 600, 1, 0.01, 7);
  std::vector<uint8_t> marks(k.size());
  std::transform(k.begin(), k.end(), marks.begin(), [](double value) { return 7 * (value > 6); });
  const Solver solver(Problem({9}), on_device());
  const mg_grid grid = {{1097, 1, 599}, {1, 1100, 1100}, 1, 2, {}};
  for (const mg_scan_kind kind :
       {MG_SCAN_VALUES, MG_SCAN_MARKS, MG_SCAN_LINKS, MG_SCAN_JUMPS, MG_SCAN_TURNS}) {
    mg_scan scan = {kind, marks.data(), k.data(), grid, mg_unknowns(&grid), MG_X, {1, 0, 0.3}, {}};
    scan.points = kind == MG_SCAN_MARKS ? mg_flat(4999) : scan.points;
    scan.domain.k[MG_X].values = k.data();
    scan.domain.k[MG_Z].constant = scan.domain.link_scale[MG_X] = scan.domain.link_scale[MG_Z] = 2;
    const mg_summary expected = mg_summarise({&solver.handle->queue, MG_GPU_HOST}, &scan);
    scan.values = scan.domain.k[MG_X].values = upload(k);
    scan.marks = upload(marks);
    check(cudaStreamSynchronize(stream));
    mg_enter(solver.handle);
    const mg_summary found = mg_summarise({&solver.handle->queue, MG_GPU_DEVICE}, &scan);
    mg_gpu_error error = {};
    ASSERT_EQ(mg_leave(solver.handle, &error), MG_GPU_OK) << error.message;
    EXPECT_GT(expected.sum, 100);
    EXPECT_TRUE(
        same_bytes({found.least, found.most, found.sum, found.least_positive, found.positives},
                   {expected.least, expected.most, expected.sum, expected.least_positive,
                    expected.positives}));
  }
}

TEST_P(DeviceArrays, CoefficientsMayHaveInsulatorsAndAreRefusedWithTheirPlace) {
  Problem p = with_random_source(Problem({30, 20}));
  Values k = random_values(p.points(), 2, -1, 1);
  std::replace_if(
      k.begin(), k.end(), [](double value) { return value < 0; }, 0);
  p.set_k(k);
  const Solver solver(Problem({30, 20}), on_device());
  mg_gpu_problem problem = p.definition();
  problem.memory = MG_GPU_DEVICE;
  problem.stream = stream;
  mg_gpu_error error;
  problem.k[0].values = problem.k[1].values = upload(k);
  ASSERT_EQ(mg_gpu_update(solver.handle, &problem, &error), MG_GPU_OK) << error.message;
  k[64] = -2;
  problem.k[0].values = problem.k[1].values = upload(k);
  EXPECT_EQ(mg_gpu_update(solver.handle, &problem, &error), MG_GPU_ERROR_INPUT);
  EXPECT_STREQ(error.message, "k is -2 at index [2, 4]; it must be at least 0");
  EXPECT_TRUE(same_bytes(solver.solve(p).u, solve(p, options_for(MG_GPU_BACKEND_CPU)).u));
}

} // namespace
