// A direct Dirichlet solve in the form of with_fftw.c. cuFFT has no sine transform, so each line is
// extended to an odd sequence. In 3D a layer is then transposed, so that its other axis comes last.
#include "elimination.h"

#include <cuda_runtime.h>
#include <cufft.h>

#include <cmath>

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

__global__ void take_sines(double *out, const cufftDoubleComplex *spectra, int m) {
  for (int i = threadIdx.x; i < m; i += block_threads)
    out[size_t{blockIdx.x} * m + i] = -spectra[size_t{blockIdx.x} * (m + 2) + i + 1].y;
}

__global__ void transpose_sines(double *out, const cufftDoubleComplex *spectra, int m) {
  __shared__ double turned[tile][tile + 1];
  const int first_line = blockIdx.x * tile, first_mode = blockIdx.y * tile, i = threadIdx.x;
  const size_t lines_before = size_t{blockIdx.z} * m;
  for (int j = threadIdx.y; j < tile; j += blockDim.y)
    if (first_line + j < m && first_mode + i < m)
      turned[j][i] = -spectra[(lines_before + first_line + j) * (m + 2) + first_mode + i + 1].y;
  __syncthreads();
  for (int j = threadIdx.y; j < tile; j += blockDim.y)
    if (first_line + i < m && first_mode + j < m)
      out[(lines_before + first_mode + j) * m + first_line + i] = turned[i][j];
}

// A thread for each mode. In 2D those are few, so each fetches several layers at once.
__global__ void eliminate_modes(double *modes, const double *inverse_pivots, int m, int width,
                                double scale) {
  constexpr int batch = 16;
  const int mode = blockIdx.x * blockDim.x + threadIdx.x;
  double carried = 0;
  for (int first = 0; first < 2 * m && mode < width;) {
    const bool goes_up = first < m;
    const int count = min(batch, (goes_up ? m : 2 * m) - first);
    const ptrdiff_t step = goes_up ? width : -width,
                    start = ptrdiff_t{goes_up ? first : 2 * m - 1 - first} * width + mode;
    double values[batch], inverses[batch];
#pragma unroll
    for (int i = 0; i < batch; i++) {
      values[i] = i < count ? modes[start + i * step] : 0;
      inverses[i] = i < count ? inverse_pivots[start + i * step] : 0;
    }
#pragma unroll
    for (int i = 0; i < batch; i++)
      if (i < count)
        modes[start + i * step] = carried = goes_up ? (scale * values[i] + carried) * inverses[i]
                                                    : values[i] + inverses[i] * carried;
    first += count;
    carried = first == m ? 0 : carried;
  }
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
  const elimination factors = factor_last_axis(&c);
  double *inverse_pivots = on_device<double>(size_t{1} * lines * m);
  check(cudaMemcpy2D(inverse_pivots, m * sizeof(double), factors.inverse_pivots,
                     factors.pitch * sizeof(double), m * sizeof(double), lines,
                     cudaMemcpyHostToDevice));
  cufftHandle plan;
  int length = 2 * (m + 1);
  require(cufftPlanMany(&plan, 1, &length, nullptr, 1, 0, nullptr, 1, 0, CUFFT_D2Z, lines) ==
              CUFFT_SUCCESS,
          "cuFFT could not plan");

  timing best = {0, INFINITY, INFINITY, 0, 0};
  for (int repeat = 0; repeat < c.repeats; repeat++) {
    const double start = now();
    copy_unknowns(c, c.f, values, cudaMemcpyHostToDevice);
    const double uploaded = now();
    for (int pass = 0; pass < 2 * (c.dim - 1); pass++) {
      if (pass == c.dim - 1)
        eliminate_modes<<<(lines + tile - 1) / tile, tile>>>(values, inverse_pivots, m, lines,
                                                             factors.scale);
      extend_oddly<<<lines, block_threads>>>(extended, values, m);
      require(cufftExecD2Z(plan, extended, spectra) == CUFFT_SUCCESS, "cuFFT failed");
      const int tiles = (m + tile - 1) / tile;
      if (c.dim == 2)
        take_sines<<<lines, block_threads>>>(values, spectra, m);
      else
        transpose_sines<<<dim3(tiles, tiles, m), dim3(tile, 8)>>>(values, spectra, m);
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
