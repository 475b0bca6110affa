// Suites that take the back end as a parameter. They are linked twice: with the emulator, for all
// three back ends, and with the real CUDA runtime, for the GPU alone.
#pragma once

#include "support/problem.h"

#include <gmock/gmock.h>
#include <gtest/gtest.h>

std::vector<mg_gpu_backend> backends_under_test();
extern const bool cuda_is_emulated;

class OnBackend : public testing::TestWithParam<mg_gpu_backend> {
protected:
  void SetUp() override {
    mg_gpu_error error;
    if (GetParam() == MG_GPU_BACKEND_CUDA && !cuda_is_emulated &&
        mg_gpu_probe_device(MG_GPU_DEFAULT, &error))
      GTEST_SKIP() << error.message;
  }

  static mg_gpu_options options(mg_gpu_method method = MG_GPU_METHOD_AUTO) {
    return options_for(GetParam(), method);
  }

  // The reference and the emulator are too slow for large grids.
  static bool is_fast() {
    return GetParam() == MG_GPU_BACKEND_CPU ||
           (GetParam() == MG_GPU_BACKEND_CUDA && !cuda_is_emulated);
  }
};

inline std::string backend_label(const testing::TestParamInfo<mg_gpu_backend> &test) {
  return std::string(mg_gpu_backend_name(test.param)) +
         (test.param == MG_GPU_BACKEND_CUDA && cuda_is_emulated ? "_emulated" : "");
}

#define SUITE_ON_BACKENDS(name)                                                                    \
  using name = OnBackend;                                                                          \
  INSTANTIATE_TEST_SUITE_P(, name, testing::ValuesIn(backends_under_test()), backend_label)
