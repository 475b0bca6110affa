#include "mg_gpu.h"

#include <vector>

extern const bool cuda_is_emulated = MG_CUDA_IS_EMULATED;

std::vector<mg_gpu_backend> backends_under_test() {
  if (cuda_is_emulated)
    return {MG_GPU_BACKEND_REFERENCE, MG_GPU_BACKEND_CPU, MG_GPU_BACKEND_CUDA};
  return {MG_GPU_BACKEND_CUDA};
}
