/* The kernels that scan, convert and move whole arrays, as C sees them. */
#ifndef MG_DEVICE_ARRAY_LAUNCHERS_H
#define MG_DEVICE_ARRAY_LAUNCHERS_H

#include "kernels/layout.h"
#include "kernels/scan.h"

#include <cuda_runtime_api.h>

#ifdef __cplusplus
extern "C" {
#endif

/* `bands` is in device memory, and there must be at least one. */
cudaError_t mg_launch_scan(const mg_scan *scan, mg_summary *bands, cudaStream_t stream);

cudaError_t mg_launch_conversion(const mg_conversion *conversion, cudaStream_t stream);

/* Of at least one float or double. */
cudaError_t mg_launch_block_copies(const mg_block_copies *copies, cudaStream_t stream);

#ifdef __cplusplus
}
#endif

#endif
