// The emulator is worth only as much as it is strict, so each of its checks meets a wrong kernel.
#include "device/launch.cuh"
#include "wrong_kernels.h"

#include <emulator.h>
#include <gmock/gmock.h>

namespace {

using testing::HasSubstr;
constexpr unsigned count = 64;
constexpr size_t bytes = count * sizeof(double);

class Emulator : public testing::Test {
protected:
  void SetUp() override {
    emulator::reset();
    cudaStreamCreateWithFlags(&stream, cudaStreamNonBlocking);
    cudaMalloc(reinterpret_cast<void **>(&a), bytes);
    cudaMalloc(reinterpret_cast<void **>(&b), bytes);
    cudaMallocHost(reinterpret_cast<void **>(&pinned), bytes);
  }

  void TearDown() override {
    emulator::reset();
    cudaFree(a);
    cudaFree(b);
    cudaFreeHost(pinned);
    cudaStreamDestroy(stream);
  }

  template <typename Kernel, typename... Arguments>
  cudaError_t launch(Kernel kernel, Arguments... arguments) {
    return mg::launch(kernel, blocks, threads, shared_bytes, stream, arguments...);
  }

  // The fault that a kernel ends in, or nothing.
  template <typename Kernel, typename... Arguments>
  std::string fault_of(Kernel kernel, Arguments... arguments) {
    const bool failed = launch(kernel, arguments...) || cudaStreamSynchronize(stream);
    std::string fault = failed ? emulator::last_fault() : "";
    if (failed)
      emulator::reset();
    return fault;
  }

  double fetch(const double *value) const {
    double fetched = 0;
    EXPECT_EQ(cudaMemcpyAsync(&fetched, value, sizeof fetched, cudaMemcpyDeviceToHost, stream),
              cudaSuccess);
    return fetched;
  }

  cudaStream_t stream = nullptr;
  double *a = nullptr, *b = nullptr, *pinned = nullptr;
  dim3 blocks = 1, threads = count;
  size_t shared_bytes = bytes;
};

TEST_F(Emulator, RunsBarriersAndShuffles) {
  EXPECT_EQ(fault_of(fill, a, 100.0), "");
  EXPECT_EQ(fault_of(reverse_through_shared, a, true), "");
  EXPECT_EQ(fetch(a), 163);
  EXPECT_EQ(fault_of(shuffle_down, a, 64), "");
  EXPECT_EQ(fetch(a), 162);
  EXPECT_EQ(fetch(a + 31), 132);
}

TEST_F(Emulator, CatchesMissingAndDivergentBarriers) {
  EXPECT_THAT(fault_of(reverse_through_shared, a, false), HasSubstr("race in shared memory"));
  EXPECT_THAT(fault_of(barrier_for_some), HasSubstr("barrier that some threads never reach"));
  EXPECT_THAT(fault_of(shuffle_down, a, 40), HasSubstr("shuffle"));
}

TEST_F(Emulator, ShowsRacesInGlobalMemoryByChangingTheOrder) {
  blocks = 4;
  std::vector<double> winners;
  for (const auto schedule :
       {emulator::order::forward, emulator::order::backward, emulator::order::shuffled}) {
    emulator::config.schedule = schedule;
    launch(last_writer_wins, a);
    winners.push_back(fetch(a));
  }
  EXPECT_THAT(winners,
              testing::ElementsAre(255, 0, testing::AllOf(testing::Gt(0), testing::Lt(255))));
}

TEST_F(Emulator, FreshMemoryIsNaN) {
  EXPECT_TRUE(std::isnan(fetch(a)));
  launch(fill, a, 0.0);
  launch(read_shared, a, 1);
  EXPECT_TRUE(std::isnan(fetch(a)));
}

TEST_F(Emulator, CatchesStrayAccesses) {
  const std::vector<double> host(count);
  EXPECT_THAT(fault_of(copy_shifted, a, b, 1), HasSubstr("beyond an allocation"));
  EXPECT_THAT(fault_of(copy_shifted, a, b, -1), HasSubstr("beyond an allocation"));
  EXPECT_THAT(fault_of(fill, a + 1, 0.0), HasSubstr("beyond an allocation"));
  EXPECT_THAT(fault_of(read_shared, a, 2), HasSubstr("beyond the block's shared memory"));
  EXPECT_THAT(fault_of(copy_shifted, a, host.data(), 0), HasSubstr("host memory"));
  EXPECT_THAT(fault_of(copy_shifted, a, pinned, 0), HasSubstr("host memory"));
  EXPECT_EQ(fault_of(load_pair, a, b + 2), "");
  EXPECT_THAT(fault_of(load_pair, a, b + 1), HasSubstr("misaligned"));
  EXPECT_EQ(cudaMemcpyAsync(a, b + 1, bytes, cudaMemcpyDefault, stream), cudaErrorInvalidValue);
  EXPECT_EQ(cudaMemcpyAsync(a, b, bytes, cudaMemcpyDeviceToHost, stream), cudaErrorInvalidValue);
}

TEST_F(Emulator, TheHostCannotReadDeviceMemory) {
  GTEST_FLAG_SET(death_test_style, "threadsafe");
  EXPECT_DEATH(*pinned = *static_cast<volatile double *>(a), "");
}

TEST_F(Emulator, KeepsDevicesApart) {
  cudaSetDevice(1);
  EXPECT_THAT(fault_of(fill, a, 0.0), HasSubstr("stream of another device"));
  cudaSetDevice(1);
  double *far = nullptr;
  cudaMalloc(reinterpret_cast<void **>(&far), bytes);
  cudaSetDevice(0);
  EXPECT_THAT(fault_of(fill, far, 0.0), HasSubstr("another device's"));
  cudaFree(far);
}

TEST_F(Emulator, HoldsTheLaunchLimits) {
  threads = 1025;
  EXPECT_EQ(launch(last_writer_wins, a), cudaErrorInvalidConfiguration);
  threads = 1;
  for (const dim3 grid : {dim3(1, 65536), dim3(1, 1, 65536), dim3(0)}) {
    blocks = grid;
    EXPECT_EQ(launch(last_writer_wins, a), cudaErrorInvalidConfiguration);
  }
  blocks = 1;
  shared_bytes = (48 << 10) + 8;
  EXPECT_EQ(launch(last_writer_wins, a), cudaErrorInvalidValue);
  EXPECT_EQ(cudaFuncSetAttribute(mg::address_of(last_writer_wins),
                                 cudaFuncAttributeMaxDynamicSharedMemorySize, 65 << 10),
            cudaErrorInvalidValue);
  EXPECT_EQ(cudaFuncSetAttribute(mg::address_of(last_writer_wins),
                                 cudaFuncAttributeMaxDynamicSharedMemorySize, 64 << 10),
            cudaSuccess);
  EXPECT_EQ(launch(last_writer_wins, a), cudaSuccess);
  cudaSetDevice(1);
  EXPECT_EQ(mg::launch(last_writer_wins, blocks, threads, shared_bytes, nullptr, a),
            cudaErrorInvalidValue);
}

TEST_F(Emulator, PutsWorkOffUntilSomethingWaitsForIt) {
  launch(fill, a, 7.0);
  cudaMemcpyAsync(pinned, a, bytes, cudaMemcpyDeviceToHost, nullptr);
  cudaStreamSynchronize(nullptr);
  EXPECT_TRUE(std::isnan(pinned[0]));
  cudaEvent_t filled = nullptr;
  cudaEventCreateWithFlags(&filled, cudaEventDisableTiming);
  cudaEventRecord(filled, stream);
  cudaStreamWaitEvent(nullptr, filled, 0);
  cudaMemcpyAsync(pinned, a, bytes, cudaMemcpyDeviceToHost, nullptr);
  EXPECT_TRUE(std::isnan(pinned[0]));
  cudaStreamSynchronize(nullptr);
  EXPECT_EQ(pinned[0], 7);
  cudaEventDestroy(filled);
}

TEST_F(Emulator, CaptureForbidsWhatCudaForbids) {
  double pageable = 0;
  void *memory = nullptr;
  const std::function<cudaError_t()> forbidden[] = {
      [&] { return cudaStreamSynchronize(stream); }, [&] { return cudaMalloc(&memory, 8); },
      [&] {
        return cudaMemcpyAsync(a, &pageable, sizeof pageable, cudaMemcpyHostToDevice, stream);
      }};
  for (const auto &call : forbidden) {
    cudaGraph_t graph = nullptr;
    cudaStreamBeginCapture(stream, cudaStreamCaptureModeThreadLocal);
    EXPECT_EQ(call(), cudaErrorStreamCaptureUnsupported);
    EXPECT_EQ(cudaStreamEndCapture(stream, &graph), cudaErrorStreamCaptureInvalidated);
  }
  EXPECT_EQ(cudaStreamBeginCapture(nullptr, cudaStreamCaptureModeThreadLocal),
            cudaErrorStreamCaptureUnsupported);
}

TEST_F(Emulator, AHostFunctionMayMakeNoCudaCall) {
  cudaLaunchHostFunc(
      stream, [](void *) { cudaSetDevice(0); }, nullptr);
  EXPECT_EQ(cudaStreamSynchronize(stream), cudaErrorNotPermitted);
}

TEST_F(Emulator, FailsTheChosenCall) {
  emulator::config.failing_call = 1;
  EXPECT_EQ(launch(fill, a, 0.0), cudaSuccess);
  EXPECT_EQ(launch(fill, a, 0.0), cudaErrorUnknown);
  EXPECT_EQ(launch(fill, a, 0.0), cudaSuccess);
}

TEST_F(Emulator, CountsTrafficSectorsAndBankConflicts) {
  emulator::config.count_traffic = true;
  threads = 32;
  launch(copy_shifted, a, b, 1);
  launch(read_shared, a, 1);
  launch(read_shared, a, 2);
  fetch(a);
  const auto &kernels = emulator::counted.kernels;
  ASSERT_EQ(kernels.size(), 3U);
  EXPECT_EQ(kernels[0].bytes_read, 256);
  EXPECT_EQ(kernels[0].bytes_written, 256);
  EXPECT_EQ(kernels[0].sector_bytes_read, 288);
  EXPECT_EQ(kernels[1].shared_requests, 2);
  EXPECT_EQ(kernels[1].shared_conflicts, 0);
  EXPECT_EQ(kernels[2].shared_conflicts, 2);
  EXPECT_EQ(emulator::counted.bytes_to_host, 8);
  EXPECT_EQ(emulator::counted.synchronisations, 1);
}

} // namespace
