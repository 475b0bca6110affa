// No allocation after set-up. The linker sends the library's allocations through the counters here.
#include "support/backends.h"
#include "support/random_problem.h"

#include <cuda_runtime_api.h>
#include <emulator.h>

#include <atomic>
#include <fstream>
#include <sys/resource.h>
#include <unistd.h>

namespace {
std::atomic<int64_t> host_allocations = 0, host_bytes = 0;

void count(size_t bytes) {
  host_allocations++;
  host_bytes += static_cast<int64_t>(bytes);
}

} // namespace

// NOLINTBEGIN(bugprone-reserved-identifier): the linker's names
extern "C" {
void *__real_malloc(size_t bytes);
void *__real_calloc(size_t items, size_t bytes);
void *__real_aligned_alloc(size_t alignment, size_t bytes);

void *__wrap_malloc(size_t bytes) {
  return count(bytes), __real_malloc(bytes);
}
void *__wrap_calloc(size_t items, size_t bytes) {
  return count(items * bytes), __real_calloc(items, bytes);
}
void *__wrap_aligned_alloc(size_t alignment, size_t bytes) {
  return count(bytes), __real_aligned_alloc(alignment, bytes);
}
}
// NOLINTEND(bugprone-reserved-identifier)

namespace {

SUITE_ON_BACKENDS(Allocation);

int64_t allocations() {
  return host_allocations + emulator::counted.allocations;
}

TEST_P(Allocation, AThousandSolvesNeedNone) {
  Problem p = with_random_source(Problem({65, 65}));
  const int64_t before_set_up = allocations();
  const Solver solver(p, options());
  solver.solve(p);
  const int64_t after_first = allocations(), graphs = emulator::counted.graphs_built;
  ASSERT_GT(after_first, before_set_up);
  for (int i = 0; i < (is_fast() ? 1000 : 8); i++) {
    p.f[i] += 0.5;
    ASSERT_EQ(solver.solve(p).status, MG_GPU_CONVERGED);
  }
  EXPECT_EQ(allocations(), after_first);
  EXPECT_EQ(emulator::counted.graphs_built, graphs);
}

TEST_P(Allocation, NewCoefficientsOnGridLevelsNeedNone) {
  Problem p({90, 90}, MG_GPU_CELL);
  p.set_k(random_values(p.points(), 1, 1, 2));
  const Solver solver(p, options());
  const int64_t after_set_up = allocations();
  for (const Values &k : {random_values(p.points(), 2, 1, 9), Values{3}}) {
    p.set_k(k);
    solver.update(p);
  }
  EXPECT_EQ(allocations(), after_set_up);
}

TEST_P(Allocation, AggregationHoldsNoMoreAfterManyUpdatesThanAfterTwo) {
  Problem p({20, 20, 20}, MG_GPU_CELL);
  p.set_k(porous_sample(20, 0.6, 0));
  const Solver solver(p, options());
  std::vector<size_t> bytes;
  for (unsigned step = 1; step < 8; step++) {
    p.set_k(porous_sample(20, 0.6, step));
    solver.update(p);
    bytes.push_back(solver.info().bytes);
  }
  EXPECT_LE(bytes.back(), bytes[1]);
}

TEST(Memory, TheReportedBytesAreThoseTaken) {
  Problem p({64, 64, 64}, MG_GPU_CELL);
  mg_gpu_options galerkin = options_for(MG_GPU_BACKEND_CPU);
  galerkin.coarse_operator = MG_GPU_GALERKIN;
  for (const Values &k : {random_values(p.points(), 1, 1, 2), porous_sample(64, 0.45, 1)}) {
    p.set_k(k);
    const int64_t before = host_bytes;
    const Solver solver(p, galerkin);
    const mg_gpu_info info = solver.info();
    EXPECT_NEAR(static_cast<double>(info.bytes + info.scratch_bytes) /
                    static_cast<double>(host_bytes - before),
                1, 0.1);
    EXPECT_EQ(info.scratch_bytes > 0, info.floating_regions > 0);
  }
}

TEST(Memory, SoAreThoseOfAggregationOnAGpu) {
  Problem p({40, 40, 40}, MG_GPU_CELL);
  p.set_k(porous_sample(40, 0.45, 1));
  size_t before = 0, after = 0, total = 0;
  cudaMemGetInfo(&before, &total);
  const Solver solver(p, options_for(MG_GPU_BACKEND_CUDA));
  cudaMemGetInfo(&after, &total);
  EXPECT_NEAR(static_cast<double>(solver.info().bytes) / static_cast<double>(before - after), 1,
              0.01);
}

TEST_P(Allocation, WithAReserveNoUpdateNeedsAny) {
  mg_gpu_options chosen = options();
  chosen.reserve = 1;
  for (unsigned seed = 0; seed < (is_fast() ? 60U : 6U); seed++) {
    const Problem p = random_problem(seed, is_fast() ? 60000 : 3000);
    const Solver solver(Problem({p.n.begin(), p.n.begin() + p.dim}, MG_GPU_CELL), chosen);
    const int64_t after_set_up = allocations();
    solver.update(p);
    EXPECT_EQ(allocations(), after_set_up) << seed;
  }
}

#ifndef __SANITIZE_ADDRESS__ // which needs all the address space
TEST(Memory, ASwitchToAggregationThatCannotFitIsWarnedOf) {
  Problem p({525, 525}, MG_GPU_CELL);
  p.set_k(slow_for_galerkin(p));
  p.drive_along(0);
  p.stopping.max_iterations = 12;
  const Solver solver(p, options_for(MG_GPU_BACKEND_REFERENCE));
  rlimit before{};
  rlim_t pages = 0;
  getrlimit(RLIMIT_AS, &before);
  std::ifstream("/proc/self/statm") >> pages;
  const rlimit tight = {pages * getpagesize() + 6 * p.points() * sizeof(double), before.rlim_max};
  setrlimit(RLIMIT_AS, &tight);
  const Solution refused = solver.solve(p);
  setrlimit(RLIMIT_AS, &before);
  EXPECT_EQ(refused.warning_kinds, MG_GPU_WARNS_OF_SPEED);
  EXPECT_THAT(refused.warning, testing::HasSubstr("cannot replace them: not enough host memory"));
  EXPECT_EQ(solver.info().coarse_operator, MG_GPU_GALERKIN);
  solver.update(p);
  EXPECT_EQ(solver.solve(p).warning_kinds, 0);
  EXPECT_EQ(solver.info().coarse_operator, MG_GPU_AGGREGATION);
}
#endif

} // namespace
