/* The scan of coefficients, as C sees it. */
#ifndef MG_DEVICE_SCAN_LAUNCHER_H
#define MG_DEVICE_SCAN_LAUNCHER_H

#include "kernels/scan.h"

#include <cuda_runtime_api.h>

/* `bands` is in device memory, and there must be at least one. */
#ifdef __cplusplus
extern "C"
#endif
    cudaError_t
    mg_launch_scan(const mg_scan *scan, mg_summary *bands, cudaStream_t stream);

#endif
