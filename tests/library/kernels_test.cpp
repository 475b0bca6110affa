// Every kernel against its reference twin, on random data at sizes that hit the tiles' edges.
#include "host/diagnostics/verify.h"
#include "support/backends.h"

#include <cstdlib>

namespace {

constexpr mg_gpu_face_kind D = MG_GPU_DIRICHLET, N = MG_GPU_NEUMANN, R = MG_GPU_ROBIN,
                           P = MG_GPU_PERIODIC;

void expect_same_bytes(const std::vector<mg_verify_case> &grids, const mg_gpu_options &options) {
  for (const mg_verify_case &grid : grids) {
    SCOPED_TRACE(testing::Message() << grid.n[0] << " x " << grid.n[1] << " x " << grid.n[2]);
    const auto report = [](const char *check, int cases, int mismatches, void *run) {
      EXPECT_EQ(mismatches, 0) << check;
      *static_cast<int *>(run) += cases;
    };
    int checks_run = 0;
    mg_gpu_error error = {};
    ASSERT_EQ(mg_verify_grids(&grid, 1, &options, report, &checks_run, &error), MG_GPU_OK)
        << error.message;
    EXPECT_GE(checks_run, grid.aggregated ? 2 : grid.varying ? 24 : 22);
  }
}

// A GPU tile owns 236 to 256 points of a 2D row, and 20 x 16 to 32 x 28 of a 3D layer.
const std::vector<mg_verify_case> planes = {
    {2, {237, 21}, MG_GPU_NODE, {D, D}, false, 1, 0},
    {2, {236, 18}, MG_GPU_CELL, {N, D}, false, 1, 0},
    {2, {245, 19}, MG_GPU_CELL, {R, N}, false, 1, 0},
    {2, {250, 24}, MG_GPU_NODE, {P, P}, false, 1, 0},
    {2, {6, 700}, MG_GPU_NODE, {P, R}, false, 1, 0},
    {2, {67, 69}, MG_GPU_NODE, {P, P}, false, 1, 0},
    {2, {1100, 9}, MG_GPU_CELL, {D, P}, false, 1, 0},
    {2, {90, 60}, MG_GPU_NODE, {N, N}, false, 0.2, 0},
};
const std::vector<mg_verify_case> volumes = {
    {3, {23, 19, 15}, MG_GPU_NODE, {D, D, D}, false, 1, 0},
    {3, {20, 16, 14}, MG_GPU_CELL, {P, P, P}, false, 1, 0},
    {3, {25, 21, 9}, MG_GPU_CELL, {N, R, D}, false, 1, 0},
    {3, {41, 34, 4}, MG_GPU_NODE, {R, P, N}, false, 4, 0},
};
const std::vector<mg_verify_case> stored = {
    {1, {2500}, MG_GPU_NODE, {P}, true, 1, 0},
    {2, {133, 128}, MG_GPU_CELL, {D, P}, true, 1, 0},
    {2, {89, 101}, MG_GPU_NODE, {N, R}, true, 0.2, 0},
    {3, {45, 6, 5}, MG_GPU_NODE, {P, D, P}, true, 1, 0},
    {3, {38, 7, 8}, MG_GPU_CELL, {N, P, N}, true, 4, 0},
    {2, {43, 33}, MG_GPU_NODE, {P, P}, true, 5, 0},
    {3, {13, 12, 11}, MG_GPU_NODE, {N, P, P}, true, 1, 0},
    {3, {9, 18, 10}, MG_GPU_CELL, {D, R, N}, true, 0.2, 0},
};

const std::vector<mg_verify_case> aggregated = {
    {1, {9001}, MG_GPU_NODE, {P}, true, 1, MG_IN_DOUBLE},
    {2, {201, 151}, MG_GPU_CELL, {N, N}, true, 1, MG_IN_FLOAT},
    {2, {90, 61}, MG_GPU_NODE, {R, P}, false, 7, MG_IN_FLOAT},
    {3, {50, 47, 44}, MG_GPU_CELL, {N, D, P}, MG_SHIFTED, 0.1, MG_IN_FLOAT},
    {2, {131, 140}, MG_GPU_CELL, {P, R}, MG_SHIFTED, 1, MG_IN_DOUBLE},
    {2, {37, 30}, MG_GPU_NODE, {R, D}, MG_GENERAL, 1, MG_IN_FLOAT},
    {3, {22, 17, 15}, MG_GPU_NODE, {D, P, R}, true, 0.2, MG_IN_FLOAT},
    {3, {9, 7, 5}, MG_GPU_CELL, {P, P, P}, MG_LABELLED, 1, MG_IN_FLOAT},
    {3, {20, 9, 8}, MG_GPU_CELL, {R, P, N}, MG_GENERAL, 1, MG_IN_DOUBLE},
    {3, {40, 30, 27}, MG_GPU_CELL, {D, N, R}, MG_LABELLED, 1, MG_IN_FLOAT},
};

class Kernels : public OnBackend {};

std::vector<mg_gpu_backend> all_but_the_reference() {
  std::vector<mg_gpu_backend> backends = backends_under_test();
  backends.erase(std::remove(backends.begin(), backends.end(), MG_GPU_BACKEND_REFERENCE),
                 backends.end());
  return backends;
}

INSTANTIATE_TEST_SUITE_P(, Kernels, testing::ValuesIn(all_but_the_reference()), backend_label);

TEST_P(Kernels, MatchTheReferenceIn2D) {
  expect_same_bytes(planes, options());
}
TEST_P(Kernels, MatchTheReferenceIn3D) {
  expect_same_bytes(volumes, options());
}
TEST_P(Kernels, MatchTheReferenceWithStoredStencils) {
  expect_same_bytes(stored, options());
}

TEST_P(Kernels, MatchTheReferenceWithAggregation) {
  expect_same_bytes(aggregated, options());
}

// Large enough for several CPU tiles along each axis, and for wavefronts in several bands.
const std::vector<mg_verify_case> large = {
    {2, {4400, 36}, MG_GPU_CELL, {P, N}, false, 1, 0},
    {2, {2203, 71}, MG_GPU_NODE, {D, R}, false, 1, 0},
    {2, {4300, 9}, MG_GPU_NODE, {N, D}, true, 1, 0},
    {3, {330, 71, 6}, MG_GPU_NODE, {D, N, P}, false, 1, 0},
    {3, {258, 44, 5}, MG_GPU_CELL, {P, P, D}, false, 1, 0},
    {3, {18, 20, 70}, MG_GPU_CELL, {P, P, R}, false, 1, 0},
    {2, {150, 260}, MG_GPU_NODE, {D, P}, true, 1, 0},
    {3, {12, 14, 80}, MG_GPU_CELL, {N, D, N}, true, 1, 0},
    {2, {330, 310}, MG_GPU_NODE, {N, P}, true, 30, MG_IN_FLOAT},
    {3, {50, 47, 44}, MG_GPU_CELL, {N, P, D}, MG_LABELLED, 30, MG_IN_FLOAT},
    {2, {2101, 75}, MG_GPU_CELL, {P, P}, MG_LABELLED, 1, MG_IN_FLOAT},
    {3, {1030, 30, 6}, MG_GPU_NODE, {D, P, N}, MG_SHIFTED, 0.3, MG_IN_FLOAT},
    {3, {14, 12, 150}, MG_GPU_CELL, {N, P, P}, true, 3, MG_IN_DOUBLE},
};

TEST(CpuKernels, MatchTheReferenceOnThreeThreads) {
  mg_gpu_options options = options_for(MG_GPU_BACKEND_CPU);
  options.threads = 3;
  expect_same_bytes(large, options);
}

bool has_avx2() {
#ifdef __x86_64__
  return __builtin_cpu_supports("avx2");
#else
  return false;
#endif
}

TEST(CpuKernels, MatchTheReferenceWithEachInstructionSet) {
  for (const std::string cap : {"baseline", "avx2"}) {
    SCOPED_TRACE(cap);
    setenv("MG_GPU_SIMD", cap.c_str(), 1);
    for (const auto *grids : {&planes, &volumes, &stored, &aggregated})
      expect_same_bytes(*grids, options_for(MG_GPU_BACKEND_CPU));
    const Solver solver(Problem({9}), options_for(MG_GPU_BACKEND_CPU));
    EXPECT_THAT(solver.info().device_name, testing::EndsWith(has_avx2() ? cap : "baseline"));
    unsetenv("MG_GPU_SIMD");
  }
}

} // namespace
