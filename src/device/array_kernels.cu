// Scans, converts and moves whole arrays on the device. A scan has a warp for each band.
#include "device/array_launchers.h"
#include "device/launch.cuh"

namespace {

constexpr unsigned block_warps = 4;

__device__ real from_lane_above(real value, int distance) {
  return __shfl_down_sync(0xffffffffU, value, distance);
}

// Without a least count of blocks, ptxas spills registers to fit more of them.
__global__ void __launch_bounds__(block_warps *mg::warp_size, 1)
    scan_kernel(const MG_GRID_CONSTANT mg_scan scan, mg_summary *bands) {
  const mg_index band = mg_index{blockIdx.x} * block_warps + threadIdx.y;
  if (band >= mg_scan_bands(&scan))
    return;
  mg_summary lane = mg_empty_summary();
  for (mg_index s = mg_band_start(&scan, band), end = mg_band_start(&scan, band + 1); s < end;
       s++) {
    const mg_segment segment = mg_lattice_segment(&scan.points, s);
    for (mg_index i = threadIdx.x; i < segment.count; i += MG_SEGMENT_LANES)
      lane = mg_join_summaries(
          lane, mg_summary_of(mg_scanned_value(&scan, mg_segment_point(&segment, i))));
  }
  for (int half = mg::warp_size / 2; half > 0; half /= 2)
    lane = mg_join_summaries(
        lane, {from_lane_above(lane.least, half), from_lane_above(lane.least_positive, half),
               from_lane_above(lane.most, half), from_lane_above(lane.sum, half),
               from_lane_above(lane.positives, half)});
  if (threadIdx.x == 0)
    bands[band] = lane;
}

constexpr int conversion_threads = 256;

__global__ void __launch_bounds__(conversion_threads)
    conversion_kernel(const MG_GRID_CONSTANT mg_conversion conversion) {
  const mg_index i = mg_index{blockIdx.x} * conversion_threads + threadIdx.x,
                 side = mg_packed_side(&conversion, 0), row = i / side;
  if (i < mg_conversion_size(&conversion))
    mg_convert_value(
        &conversion, i,
        mg_element_along(&conversion, 0, i - row * side, mg_callers_row(&conversion, row)));
}

template <typename Element>
__global__ void __launch_bounds__(conversion_threads)
    block_copy_kernel(const MG_GRID_CONSTANT mg_block_copies copies) {
  const mg_block_copy &copy = copies.of[blockIdx.y];
  const mg_index i = mg_index{blockIdx.x} * conversion_threads + threadIdx.x,
                 row = i / copy.n[MG_X], x = i - row * copy.n[MG_X];
  if (row < copy.n[MG_Y] * copy.n[MG_Z])
    static_cast<Element *>(copy.to)[mg_block_row(&copy, copy.to_stride, row) + x] =
        static_cast<const Element *>(
            copy.from)[copy.picks ? mg_index{copy.picks[x]}
                                  : mg_block_row(&copy, copy.from_stride, row) + x];
}

} // namespace

cudaError_t mg_launch_block_copies(const mg_block_copies *copies, cudaStream_t stream) {
  mg_index most = 0;
  for (int i = 0; i < copies->count; i++) {
    const mg_index *n = copies->of[i].n;
    most = mg_max(most, n[MG_X] * n[MG_Y] * n[MG_Z]);
  }
  const dim3 blocks(static_cast<unsigned>(mg_ceil_div(most, conversion_threads)),
                    static_cast<unsigned>(copies->count));
  return mg::launch(copies->of[0].size == sizeof(float) ? block_copy_kernel<float>
                                                        : block_copy_kernel<double>,
                    blocks, dim3(conversion_threads), 0, stream, *copies);
}

cudaError_t mg_launch_conversion(const mg_conversion *conversion, cudaStream_t stream) {
  const auto blocks =
      static_cast<unsigned>(mg_ceil_div(mg_conversion_size(conversion), conversion_threads));
  return mg::launch(conversion_kernel, dim3(blocks), dim3(conversion_threads), 0, stream,
                    *conversion);
}

cudaError_t mg_launch_scan(const mg_scan *scan, mg_summary *bands, cudaStream_t stream) {
  const auto blocks = static_cast<unsigned>(mg_ceil_div(mg_scan_bands(scan), block_warps));
  return mg::launch(scan_kernel, dim3(blocks), dim3(mg::warp_size, block_warps), 0, stream, *scan,
                    bands);
}
