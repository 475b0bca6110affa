// A direct Dirichlet solve by cuFFT, which has no sine transform: each axis in turn is extended to
// an odd sequence, transformed, and transposed so that the next axis comes last.
#include "case.h"

#include <cuda_runtime.h>
#include <cufft.h>

#include <cmath>
#include <vector>

namespace {

constexpr int tile = 32, block_threads = 256;

void check(cudaError_t status) {
  require(status == cudaSuccess, cudaGetErrorString(status));
}

// A block for each line.
__global__ void extend_oddly(double *extended, const double *lines, int m) {
  const double *line = lines + size_t{blockIdx.x} * m;
  double *out = extended + size_t{blockIdx.x} * 2 * (m + 1);
  for (int i = threadIdx.x; i <= m; i += block_threads) {
    out[i] = i > 0 ? line[i - 1] : 0;
    out[m + 1 + i] = i > 0 ? -line[m - i] : 0;
  }
}

__global__ void transpose_sines(double *out, const cufftDoubleComplex *spectra, int m, int lines) {
  __shared__ double turned[tile][tile + 1];
  const int first_line = blockIdx.x * tile, first_mode = blockIdx.y * tile, i = threadIdx.x;
  for (int j = threadIdx.y; j < tile; j += blockDim.y)
    if (first_line + j < lines && first_mode + i < m)
      turned[j][i] = -spectra[static_cast<size_t>(first_line + j) * (m + 2) + first_mode + i + 1].y;
  __syncthreads();
  for (int j = threadIdx.y; j < tile; j += blockDim.y)
    if (first_line + i < lines && first_mode + j < m)
      out[static_cast<size_t>(first_mode + j) * lines + first_line + i] = turned[i][j];
}

__global__ void divide_by_eigenvalues(double *modes, const double *eigenvalues, int m, int dim,
                                      double scale) {
  const double across = eigenvalues[blockIdx.x % m] + (dim == 3 ? eigenvalues[blockIdx.x / m] : 0);
  for (int i = threadIdx.x; i < m; i += block_threads)
    modes[size_t{blockIdx.x} * m + i] /= scale * (across + eigenvalues[i]);
}

template <typename T> T *on_device(size_t count) {
  T *memory = nullptr;
  check(cudaMalloc(&memory, count * sizeof(T)));
  return memory;
}

// Between the case's array and the packed unknowns on the device.
void copy_unknowns(const bench_case &c, double *host, double *device, cudaMemcpyKind kind) {
  const size_t m = c.unknowns, n = c.n;
  const cudaPitchedPtr grid =
      make_cudaPitchedPtr(host + 1 + n + (c.dim == 3 ? n * n : 0), n * sizeof(double), n, n);
  const cudaPitchedPtr packed = make_cudaPitchedPtr(device, m * sizeof(double), m, m);
  cudaMemcpy3DParms copy = {};
  copy.srcPtr = kind == cudaMemcpyHostToDevice ? grid : packed;
  copy.dstPtr = kind == cudaMemcpyHostToDevice ? packed : grid;
  copy.extent = make_cudaExtent(m * sizeof(double), m, c.dim == 3 ? m : 1);
  copy.kind = kind;
  check(cudaMemcpy3D(&copy));
  check(cudaDeviceSynchronize());
}

} // namespace

int main(int argc, char **argv) {
  const bench_case c = read_case(argc, argv, 0);
  require(c.kind == MG_GPU_DIRICHLET && !c.k[0],
          "only Dirichlet problems with constant k are set up for cuFFT");
  const int m = static_cast<int>(c.unknowns), lines = c.dim == 3 ? m * m : m;
  double *values = on_device<double>(size_t{1} * lines * m),
         *extended = on_device<double>(size_t{2} * lines * (m + 1));
  auto *spectra = on_device<cufftDoubleComplex>(size_t{1} * lines * (m + 2));
  double *eigenvalues = on_device<double>(m);
  std::vector<double> host_eigenvalues;
  for (int i = 0; i < m; i++)
    host_eigenvalues.push_back(eigenvalue(&c, i));
  check(
      cudaMemcpy(eigenvalues, host_eigenvalues.data(), m * sizeof(double), cudaMemcpyHostToDevice));
  cufftHandle plan;
  int length = 2 * (m + 1);
  require(cufftPlanMany(&plan, 1, &length, nullptr, 1, 0, nullptr, 1, 0, CUFFT_D2Z, lines) ==
              CUFFT_SUCCESS,
          "cuFFT could not plan");

  timing best = {0, INFINITY, INFINITY, 0, 0, 0};
  for (int repeat = 0; repeat < c.repeats; repeat++) {
    const double start = now();
    copy_unknowns(c, c.f, values, cudaMemcpyHostToDevice);
    const double uploaded = now();
    for (int pass = 0; pass < 2 * c.dim; pass++) {
      if (pass == c.dim)
        divide_by_eigenvalues<<<lines, block_threads>>>(values, eigenvalues, m, c.dim,
                                                        std::pow(length, c.dim));
      extend_oddly<<<lines, block_threads>>>(extended, values, m);
      require(cufftExecD2Z(plan, extended, spectra) == CUFFT_SUCCESS, "cuFFT failed");
      transpose_sines<<<dim3((lines + tile - 1) / tile, (m + tile - 1) / tile), dim3(tile, 8)>>>(
          values, spectra, m, lines);
    }
    check(cudaGetLastError());
    check(cudaDeviceSynchronize());
    best.resident_s = std::fmin(best.resident_s, now() - uploaded);
    copy_unknowns(c, c.u, values, cudaMemcpyDeviceToHost);
    best.solve_s = std::fmin(best.solve_s, now() - start);
  }
  report(&c, best, "cuFFT");
  return 0;
}
