// What only the emulator can see of the CUDA back end: failures, leaks, launches and traffic.
#include "device/launchers.h"
#include "support/backends.h"
#include "support/random_problem.h"

#include <emulator.h>

#include <future>

namespace {

using emulator::counted;
using testing::HasSubstr;

class CudaBackend : public testing::Test {
protected:
  void SetUp() override { emulator::reset(); }
  void TearDown() override {
    EXPECT_EQ(emulator::live_objects(), 0);
    emulator::reset();
  }
  const mg_gpu_options cuda = options_for(MG_GPU_BACKEND_CUDA);
};

TEST_F(CudaBackend, AFailureOfAnyCallIsReportedAndFreesEverything) {
  Problem constant = with_random_source(Problem({70, 66})),
          varying = with_random_source(Problem({20, 12}));
  varying.set_k(random_values(varying.points(), 1, 1, 2));
  varying.exact = varying.f;
  for (Problem p : {constant, varying}) {
    p.stopping.iterations = 1;
    emulator::reset();
    solve(p, cuda);
    const int64_t calls = counted.calls;
    ASSERT_GT(calls, 40);
    for (int64_t failing = 0; failing < calls; failing++) {
      emulator::reset();
      emulator::config.failing_call = failing;
      EXPECT_THROW(solve(p, cuda), Refusal) << failing;
      ASSERT_EQ(emulator::live_objects(), 0) << failing;
    }
  }
}

TEST_F(CudaBackend, WithoutAUsableGpuAutoSolvesOnTheCpuAndSaysWhy) {
  const Problem p({800, 700});
  const auto note = [&] {
    const Solver solver(p, options_for(MG_GPU_BACKEND_AUTO));
    EXPECT_EQ(solver.info().backend, MG_GPU_BACKEND_CPU);
    return std::string(solver.info().note);
  };
  EXPECT_EQ(Solver(p, options_for(MG_GPU_BACKEND_AUTO)).info().backend, MG_GPU_BACKEND_CUDA);
  emulator::config.device_bytes = 7 << 20;
  EXPECT_THAT(refusal_of(Problem({400, 400}), cuda, MG_GPU_ERROR_MEMORY),
              HasSubstr("not enough GPU memory"));
  emulator::config.device_bytes = 1 << 20;
  EXPECT_THAT(note(), HasSubstr("memory"));
  emulator::config.devices = 0;
  EXPECT_THAT(note(), HasSubstr("no CUDA-capable device"));
  EXPECT_THAT(refusal_of(p, cuda, MG_GPU_ERROR_NO_DEVICE), HasSubstr("no GPU is usable"));
}

TEST_F(CudaBackend, EveryOrderOfBlocksAndThreadsGivesTheSameBytes) {
  Problem varying = with_random_source(Problem({35, 33}, MG_GPU_NODE, MG_GPU_PERIODIC));
  varying.set_k(random_values(varying.points(), 1, 1, 9));
  for (Problem p : {with_random_source(Problem({260, 40})),
                    with_random_source(Problem({24, 22, 20})), varying}) {
    p.stopping.iterations = 2;
    const Values expected = solve(p, options_for(MG_GPU_BACKEND_REFERENCE)).u;
    for (const auto schedule :
         {emulator::order::forward, emulator::order::backward, emulator::order::shuffled}) {
      emulator::config.schedule = schedule;
      EXPECT_TRUE(same_bytes(solve(p, cuda).u, expected));
    }
  }
}

TEST_F(CudaBackend, ACycleIsOneGraphOneWaitAndAFewBytesOnTheBus) {
  Problem constant = with_random_source(Problem({129, 129})), varying = constant;
  varying.set_k(random_values(varying.points(), 1, 1, 2));
  for (Problem p : {constant, varying}) {
    // In float, a cycle now and then also renews the residual.
    mg_gpu_options chosen = cuda;
    chosen.precision = p.k[0].empty() ? MG_GPU_PRECISION_DOUBLE : MG_GPU_PRECISION_MIXED;
    const Solver solver(p, chosen);
    const auto counts_of = [&](int64_t iterations) {
      p.stopping.iterations = iterations;
      counted = {};
      solver.solve(p);
      return counted;
    };
    counts_of(4);
    // Two cycles apart, since passes alternate between two arrays.
    const emulator::counts two = counts_of(2), four = counts_of(4);
    EXPECT_EQ(four.graphs_built + four.allocations, 0);
    EXPECT_EQ(four.graph_launches - two.graph_launches, 2);
    EXPECT_EQ(four.synchronisations - two.synchronisations, 2);
    EXPECT_EQ(four.host_nodes - two.host_nodes, 2);
    // The coarsest grid there and back, and the norms.
    EXPECT_LT(four.bytes_to_host + four.bytes_to_device - two.bytes_to_host - two.bytes_to_device,
              2 * (4096 + 128));
    // One fused pass, two on each of the two levels below, and the two kernels of cuBLAS.
    if (p.k[0].empty()) {
      EXPECT_EQ(four.launches - two.launches, 2 * 7);
    }
  }
}

TEST_F(CudaBackend, FusedPassesUseTheirSectorsAndHaveNoBankConflicts) {
  for (Problem p :
       {with_random_source(Problem({513, 65})), with_random_source(Problem({65, 33, 17}))}) {
    p.length = {static_cast<double>(p.n[0] - 1), static_cast<double>(p.n[1] - 1),
                static_cast<double>(p.n[2] - 1)};
    p.stopping.iterations = 2;
    emulator::config.count_traffic = true;
    counted = {};
    solve(p, cuda);
    int passes = 0;
    for (const emulator::launch_counts &kernel : counted.kernels)
      if (kernel.shared_bytes > 4096 && kernel.bytes_read > 100000) {
        passes++;
        // A sector holds eight floats, so rows this short lose a sixth at their ends.
        EXPECT_GT(static_cast<double>(kernel.bytes_read),
                  0.84 * static_cast<double>(kernel.sector_bytes_read));
        EXPECT_LT(100 * kernel.shared_conflicts, kernel.shared_requests)
            << kernel.threads << " threads, " << kernel.shared_bytes << " bytes";
      }
    EXPECT_GE(passes, 2);
  }
}

TEST_F(CudaBackend, EveryDeviceTakesThe3DPasses) {
  Problem p = with_random_source(Problem({24, 22, 20}));
  p.stopping.iterations = 1;
  mg_gpu_options second = cuda;
  second.device = 1;
  EXPECT_TRUE(same_bytes(solve(p, cuda).u, solve(p, second).u));
}

TEST_F(CudaBackend, PascalGivesTheSameBytesInItsSmallerSharedMemory) {
  emulator::config.gpu = emulator::p100;
  for (Problem p :
       {with_random_source(Problem({260, 40})), with_random_source(Problem({24, 22, 20}))}) {
    p.stopping.iterations = 1;
    EXPECT_TRUE(same_bytes(solve(p, cuda).u, solve(p, options_for(MG_GPU_BACKEND_CPU)).u));
  }
}

TEST_F(CudaBackend, APassFillsTheGpuOnceWithTheBlocksThatFitOnIt) {
  mg_operator levels[2] = {};
  levels[0].grid = {{20, 16, 12000}, {1, 20, 320}, 0, 3, {}};
  mg_task task = {};
  task.pass.half_sweeps = 4;
  task.fold.kind = MG_FOLD_SQUARES;
  for (const auto &[gpu, blocks] :
       {std::pair{emulator::a100, 3 * 108}, {emulator::rtx_4090, 2 * 128}}) {
    emulator::config.gpu = gpu;
    cudaDeviceProp device;
    mg_pass_capacity capacity;
    ASSERT_EQ(cudaGetDeviceProperties(&device, 0), cudaSuccess);
    ASSERT_EQ(mg_prepare_passes(&device, &capacity), cudaSuccess);
    EXPECT_THAT(mg_separable_pass()->blocks(&capacity, levels, &task),
                testing::AllOf(testing::Le(blocks), testing::Ge(blocks - 8)));
  }
}

TEST_F(CudaBackend, WorkOnTheSecondGpuLeavesTheFirstAlone) {
  mg_gpu_options second = cuda;
  second.device = 1;
  for (const int taken : {-1, 0}) {
    emulator::config.taken_device = taken;
    mg_gpu_array *array = nullptr;
    {
      const Problem p = with_random_source(Problem({20, 20}));
      const Solver solver(p, second);
      EXPECT_EQ(solver.solve(p).status, MG_GPU_CONVERGED);
      ASSERT_EQ(mg_gpu_array_create(solver.handle, &array, nullptr), MG_GPU_OK);
    }
    mg_gpu_array_destroy(array);
    EXPECT_TRUE(emulator::has_context(1));
    EXPECT_FALSE(emulator::has_context(0));
  }
  emulator::config.taken_device = -1;
  EXPECT_EQ(Solver(Problem({9}), cuda).info().device, 0);
}

TEST_F(CudaBackend, ACaptureThatAnotherThreadBreaksCostsNothing) {
  const Problem p = with_random_source(Problem({70, 66}));
  const Values expected = solve(p, options_for(MG_GPU_BACKEND_CPU)).u;
  const Solver solver(p, cuda);
  emulator::config.during_capture = [&] {
    std::async(std::launch::async, [&] { const Solver destroyed_at_once(p, cuda); }).get();
  };
  EXPECT_TRUE(same_bytes(solver.solve(p).u, expected));
  EXPECT_EQ(counted.graph_launches, 0);
  emulator::config.during_capture = nullptr;
  EXPECT_TRUE(same_bytes(solver.solve(p).u, expected));
  EXPECT_GT(counted.graph_launches, 0);
}

TEST_F(CudaBackend, TwoThreadsEachRunTheirOwnSolvers) {
  const auto work = [&](int64_t n) {
    const Problem p = with_random_source(Problem({n, 20}));
    const Values expected = solve(p, options_for(MG_GPU_BACKEND_CPU)).u;
    for (int round = 0; round < 10; round++)
      EXPECT_TRUE(same_bytes(solve(p, cuda).u, expected));
  };
  auto other = std::async(std::launch::async, work, 33);
  work(21);
  other.get();
}

TEST_F(CudaBackend, LargeHostArraysCrossTheBusPageLocked) {
  // Over two staging buffers long, and not a multiple of one.
  Problem p({1100, 1001});
  p.guess = random_values(p.points(), 1);
  p.stopping.iterations = 0;
  mg_gpu_options relax = options_for(MG_GPU_BACKEND_CUDA, MG_GPU_METHOD_RELAX);
  const Values u = solve(p, relax).u;
  relax.backend = MG_GPU_BACKEND_CPU;
  EXPECT_TRUE(same_bytes(u, solve(p, relax).u));
  EXPECT_GT(counted.bytes_to_device, 8 * 1100 * 1001);
  EXPECT_LT(counted.pageable_bytes, 5500);
}

TEST_F(CudaBackend, PinnedArraysServeAsHostArraysAndOutliveTheirSolver) {
  const Problem p = with_random_source(Problem({40, 30}));
  mg_gpu_array *f = nullptr, *u = nullptr;
  {
    const Solver solver(p, cuda);
    ASSERT_EQ(mg_gpu_array_create_pinned(solver.handle, &f, nullptr), MG_GPU_OK);
    ASSERT_EQ(mg_gpu_array_create_pinned(solver.handle, &u, nullptr), MG_GPU_OK);
    solver.solve(p);
    mg_gpu_input input = p.input();
    std::copy(p.f.begin(), p.f.end(), mg_gpu_array_values(f));
    input.f.values = mg_gpu_array_values(f);
    mg_gpu_result result;
    MG_GPU_INIT(result, &result);
    counted = {};
    ASSERT_EQ(mg_gpu_solve(solver.handle, &input, mg_gpu_array_values(u), &result, nullptr),
              MG_GPU_OK);
    EXPECT_EQ(counted.pageable_bytes, 0);
  }
  EXPECT_TRUE(same_bytes({mg_gpu_array_values(u), mg_gpu_array_values(u) + p.points()},
                         solve(p, options_for(MG_GPU_BACKEND_CPU)).u));
  mg_gpu_array_destroy(f);
  mg_gpu_array_destroy(u);
}

TEST_F(CudaBackend, ASmallGridStaysOnTheCpuUntilItMeetsDeviceArrays) {
  Problem p({40, 30});
  p.f = {1};
  p.set_k(random_values(p.points(), 1, 1, 2));
  const Values expected = solve(p, options_for(MG_GPU_BACKEND_CPU)).u;
  const Solver solver(p, options_for(MG_GPU_BACKEND_AUTO));
  p.set_k({});
  const mg_gpu_info before = solver.info();
  EXPECT_EQ(before.backend, MG_GPU_BACKEND_CPU);
  EXPECT_THAT(before.note, HasSubstr("too small to repay"));
  EXPECT_EQ(counted.calls, 0);

  double *u = nullptr;
  ASSERT_EQ(cudaMalloc(reinterpret_cast<void **>(&u), p.points() * sizeof *u), cudaSuccess);
  mg_gpu_input input = p.input();
  input.memory = MG_GPU_DEVICE;
  mg_gpu_result result;
  MG_GPU_INIT(result, &result);
  ASSERT_EQ(mg_gpu_solve(solver.handle, &input, u, &result, nullptr), MG_GPU_OK);
  Values found(p.points());
  cudaMemcpyAsync(found.data(), u, p.points() * sizeof *u, cudaMemcpyDefault, nullptr);
  cudaFree(u);
  EXPECT_TRUE(same_bytes(found, expected));
  EXPECT_EQ(solver.info().backend, MG_GPU_BACKEND_CUDA);
  EXPECT_THAT(before.device_name, HasSubstr("Emulated GPU"));
}

TEST_F(CudaBackend, SetUpLeavesCoefficientsOnTheDevice) {
  Problem p({200, 150});
  p.set_k(random_values(p.points(), 1, 1, 2));
  double *k = nullptr;
  ASSERT_EQ(cudaMalloc(reinterpret_cast<void **>(&k), p.points() * sizeof *k), cudaSuccess);
  cudaMemcpyAsync(k, p.k[0].data(), p.points() * sizeof *k, cudaMemcpyDefault, nullptr);
  mg_gpu_problem problem = p.definition();
  problem.k[0].values = problem.k[1].values = k;
  problem.memory = MG_GPU_DEVICE;
  mg_gpu_solver *solver = nullptr;
  EXPECT_EQ(mg_gpu_create(&problem, nullptr, &solver, nullptr), MG_GPU_OK);
  EXPECT_LT(counted.bytes_to_host, p.points() * sizeof *k / 6);
  mg_gpu_destroy(solver);
  cudaFree(k);
}

TEST_F(CudaBackend, AnIterationOnAggregatesIsOneGraphAndOneWait) {
  Problem p({96, 96}, MG_GPU_CELL);
  p.drive_along(0);
  p.set_k(two_phases(p.points(), 0.6, 0, 1));
  const Solver solver(p, cuda);
  std::vector<emulator::counts> after;
  mg_gpu_input input = p.input();
  input.callback_context = &after;
  input.callback = [](const mg_gpu_progress *progress, void *context) {
    static_cast<std::vector<emulator::counts> *>(context)->push_back(counted);
    return static_cast<int>(progress->iteration == 10);
  };
  Values u(p.points());
  mg_gpu_result result;
  MG_GPU_INIT(result, &result);
  ASSERT_EQ(mg_gpu_solve(solver.handle, &input, u.data(), &result, nullptr), MG_GPU_OK);
  const emulator::counts &from = after.at(3), &to = after.at(6);
  EXPECT_EQ(to.graph_launches - from.graph_launches, 3);
  EXPECT_EQ(to.synchronisations - from.synchronisations, 3 + 1) << "one renews the residual";
  EXPECT_EQ(to.host_nodes + to.graphs_built - from.graphs_built, 0);
  EXPECT_LE(to.launches - from.launches, 3 * 20);
}

TEST_F(CudaBackend, AggregationLeavesCoefficientsOnTheDevice) {
  Problem p({48, 48, 48}, MG_GPU_CELL);
  p.drive_along(0);
  p.set_spacing(1, [](double s) { return s + s * s / 9; });
  p.set_k(porous_sample(48, 0.6, 1));
  p.face_k[2] = random_values(p.face_count(2), 1, 1, 2);
  p.stopping.iterations = 1;
  std::vector<void *> arrays;
  const auto upload = [&](const Values &values) {
    cudaMalloc(&arrays.emplace_back(), values.size() * sizeof(double));
    cudaMemcpyAsync(arrays.back(), values.data(), values.size() * sizeof(double),
                    cudaMemcpyHostToDevice, nullptr);
    return static_cast<double *>(arrays.back());
  };
  mg_gpu_problem problem = p.definition();
  problem.memory = MG_GPU_DEVICE;
  problem.k[0].values = problem.k[1].values = upload(p.k[0]);
  problem.face_k[2] = upload(p.face_k[2]);
  const Solver solver(Problem({48, 48, 48}, MG_GPU_CELL), cuda);
  const int64_t before = counted.bytes_to_host;
  ASSERT_EQ(mg_gpu_update(solver.handle, &problem, nullptr), MG_GPU_OK);
  EXPECT_LT(counted.bytes_to_host - before, 10 * p.points()) << "the coefficients have 16 bytes";
  EXPECT_TRUE(same_bytes(solver.solve(p).u, solve(p, options_for(MG_GPU_BACKEND_CPU)).u));
  for (void *array : arrays)
    cudaFree(array);
}

TEST_F(CudaBackend, AnIntegratedGpuMayTakeWhatCachedFilesHold) {
  emulator::config.is_integrated = true;
  EXPECT_GT(Solver(Problem({1025, 1025}), cuda).info().bytes, size_t{16} << 20);
  EXPECT_THAT(refusal_of(Problem({1000000, 1000000}), cuda, MG_GPU_ERROR_MEMORY),
              HasSubstr("not enough GPU memory"));
}

} // namespace
