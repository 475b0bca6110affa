#include "host/base/coarse_lu.h"

#include "host/base/error.h"
#include "kernels/galerkin.h"

#include <stdlib.h>
#include <string.h>

/* A pivot is passed over only once it has decayed this far below the best, which keeps the band. */
static const real pivot_threshold = 0.01;

mg_gpu_code mg_lu_reserve(mg_lu *lu, mg_index unknowns, mg_gpu_error *error) {
  if (unknowns <= lu->capacity)
    return MG_GPU_OK;
  const size_t n = (size_t)unknowns;
  const size_t staged = (MG_CENTRE + 2) * (9 * (n + 2));
  const size_t bytes = (n * n + 3 * n + staged) * sizeof(real) + 3 * n * sizeof(mg_index);
  real *memory = malloc(bytes);
  if (!memory)
    return mg_fail_memory(error, "host", (double)bytes, (double)mg_gpu_host_memory_available());
  mg_lu_release(lu);
  lu->bytes = bytes;
  lu->capacity = unknowns;
  lu->matrix = memory;
  lu->work = memory + n * n;
  lu->staging = lu->work + 3 * n;
  lu->offset = (mg_index *)(lu->staging + staged);
  lu->first = lu->offset + n;
  lu->end = lu->first + n;
  return MG_GPU_OK;
}

void mg_lu_release(mg_lu *lu) {
  free(lu->matrix);
  *lu = (mg_lu){0};
}

static mg_index rank_of(const mg_grid *grid, mg_point p) {
  return p.at[MG_X] + grid->n[MG_X] * (p.at[MG_Y] + grid->n[MG_Y] * p.at[MG_Z]);
}

static void assemble(mg_lu *lu, const mg_operator *op) {
  const mg_grid *grid = &op->grid;
  const mg_index n = lu->n, nx = grid->n[MG_X], ny = grid->n[MG_Y];
  lu->span = 0;
  memset(lu->matrix, 0, (size_t)(n * n) * sizeof(real));
  for (mg_index i = 0; i < n; i++) {
    const mg_point p = mg_point_at(i % nx, i / nx % ny, i / nx / ny);
    mg_matrix_row row;
    mg_matrix_row_at(op, p, &row);
    for (int e = 0; e < row.count; e++) {
      mg_point q = p;
      mg_move_towards(grid, row.direction[e], &q);
      lu->matrix[i * n + rank_of(grid, q)] += row.entry[e];
    }
    lu->offset[i] = mg_offset(grid, p);
    lu->span = lu->offset[i] + 1;
  }
}

static void swap_reals(real *a, real *b) {
  const real kept = *a;
  *a = *b;
  *b = kept;
}

/* The matrix is symmetric and semidefinite, so pivoting along the diagonal is stable, and leaves
 * the null pivots for last. */
static void choose_pivot(mg_lu *lu, mg_index k, real *original, real *noise) {
  const mg_index n = lu->n;
  real *a = lu->matrix;
  if (a[k * n + k] >= pivot_threshold * original[k])
    return;
  mg_index best = k;
  real best_share = a[k * n + k] / original[k] / pivot_threshold;
  for (mg_index i = k + 1; i < n; i++)
    if (original[i] > 0 && a[i * n + i] > best_share * original[i]) {
      best = i;
      best_share = a[i * n + i] / original[i];
    }
  for (mg_index j = 0; j < n; j++)
    swap_reals(&a[k * n + j], &a[best * n + j]);
  for (mg_index i = 0; i < n; i++)
    swap_reals(&a[i * n + k], &a[i * n + best]);
  swap_reals(&original[k], &original[best]);
  swap_reals(&noise[k], &noise[best]);
  const mg_index offset = lu->offset[k];
  lu->offset[k] = lu->offset[best];
  lu->offset[best] = offset;
}

static void eliminate(mg_lu *lu, mg_index k, real *noise) {
  const mg_index n = lu->n;
  real *pivot_row = lu->matrix + k * n;
  const real inverse = pivot_row[k] > noise[k] ? 1 / pivot_row[k] : 0;
  pivot_row[k] = inverse;
  mg_index end = n;
  while (end > k + 1 && pivot_row[end - 1] == 0)
    end--;
  for (mg_index i = k + 1; i < n; i++) {
    real *row = lu->matrix + i * n;
    if (row[k] == 0)
      continue;
    const real multiplier = row[k] *= inverse;
    noise[i] += fabs(multiplier) * noise[k];
    for (mg_index j = k + 1; j < end; j++)
      row[j] -= multiplier * pivot_row[j];
  }
}

void mg_lu_factor(mg_lu *lu, const mg_operator *op, const real *magnitude) {
  const mg_index n = lu->n = mg_grid_points(&op->grid);
  assemble(lu, op);
  real *original = lu->work + n, *noise = lu->work + 2 * n;
  for (mg_index i = 0; i < n; i++) {
    original[i] = lu->matrix[i * n + i];
    noise[i] = MG_NOISE_SHARE * (magnitude ? magnitude[lu->offset[i]] : original[i]);
  }
  for (mg_index k = 0; k < n; k++) {
    if (original[k] > 0)
      choose_pivot(lu, k, original, noise);
    eliminate(lu, k, noise);
  }
  for (mg_index i = 0; i < n; i++) {
    lu->first[i] = 0;
    while (lu->first[i] < i && lu->matrix[i * n + lu->first[i]] == 0)
      lu->first[i]++;
    lu->end[i] = n;
    while (lu->end[i] > i + 1 && lu->matrix[i * n + lu->end[i] - 1] == 0)
      lu->end[i]--;
  }
}

/* Four running sums hide the latency of an addition. */
static real dot(const real *a, const real *b, mg_index first, mg_index end) {
  real sum[4] = {0};
  mg_index j = first;
  for (; j + 4 <= end; j += 4)
    for (int lane = 0; lane < 4; lane++)
      sum[lane] += a[j + lane] * b[j + lane];
  for (; j < end; j++)
    sum[0] += a[j] * b[j];
  return (sum[0] + sum[1]) + (sum[2] + sum[3]);
}

void mg_lu_solve(mg_lu *lu, const real *f, real *u) {
  const mg_index n = lu->n;
  real *x = lu->work;
  for (mg_index i = 0; i < n; i++)
    x[i] = f[lu->offset[i]] - dot(lu->matrix + i * n, x, lu->first[i], i);
  for (mg_index i = n - 1; i >= 0; i--) {
    const real *row = lu->matrix + i * n;
    u[lu->offset[i]] = x[i] = (x[i] - dot(row, x, i + 1, lu->end[i])) * row[i];
  }
}
