// Kernels with the faults that the emulator must catch, and one without.
#pragma once

#include <cuda_runtime.h>

__global__ void fill(double *out, double value);
__global__ void copy_shifted(double *out, const double *in, int shift);
__global__ void load_pair(double *out, const double *in);
__global__ void reverse_through_shared(double *values, bool with_barrier);
__global__ void read_shared(double *out, int stride);
__global__ void barrier_for_some();
__global__ void shuffle_down(double *values, int lanes);
__global__ void last_writer_wins(double *out);
