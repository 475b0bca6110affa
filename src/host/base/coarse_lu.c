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
  lu->factors.matrix = memory;
  lu->work = memory + n * n;
  lu->staging = lu->work + 3 * n;
  lu->factors.offset = (mg_index *)(lu->staging + staged);
  lu->factors.first = lu->factors.offset + n;
  lu->factors.end = lu->factors.first + n;
  return MG_GPU_OK;
}

void mg_lu_release(mg_lu *lu) {
  free(lu->factors.matrix);
  *lu = (mg_lu){0};
}

static mg_index rank_of(const mg_grid *grid, mg_point p) {
  return p.at[MG_X] + grid->n[MG_X] * (p.at[MG_Y] + grid->n[MG_Y] * p.at[MG_Z]);
}

static void assemble(mg_lu *lu, const mg_operator *op) {
  const mg_grid *grid = &op->grid;
  const mg_index n = lu->factors.n, nx = grid->n[MG_X], ny = grid->n[MG_Y];
  lu->span = 0;
  memset(lu->factors.matrix, 0, (size_t)(n * n) * sizeof(real));
  for (mg_index i = 0; i < n; i++) {
    const mg_point p = mg_point_at(i % nx, i / nx % ny, i / nx / ny);
    mg_matrix_row row;
    mg_matrix_row_at(op, p, &row);
    for (int e = 0; e < row.count; e++) {
      mg_point q = p;
      mg_move_towards(grid, row.direction[e], &q);
      lu->factors.matrix[i * n + rank_of(grid, q)] += row.entry[e];
    }
    lu->factors.offset[i] = mg_offset(grid, p);
    lu->span = lu->factors.offset[i] + 1;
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
  const mg_index n = lu->factors.n;
  real *a = lu->factors.matrix;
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
  const mg_index offset = lu->factors.offset[k];
  lu->factors.offset[k] = lu->factors.offset[best];
  lu->factors.offset[best] = offset;
}

static void eliminate(mg_lu *lu, mg_index k, real *noise) {
  const mg_index n = lu->factors.n;
  real *pivot_row = lu->factors.matrix + k * n;
  const real inverse = pivot_row[k] > noise[k] ? 1 / pivot_row[k] : 0;
  pivot_row[k] = inverse;
  mg_index end = n;
  while (end > k + 1 && pivot_row[end - 1] == 0)
    end--;
  for (mg_index i = k + 1; i < n; i++) {
    real *row = lu->factors.matrix + i * n;
    if (row[k] == 0)
      continue;
    const real multiplier = row[k] *= inverse;
    noise[i] += fabs(multiplier) * noise[k];
    for (mg_index j = k + 1; j < end; j++)
      row[j] -= multiplier * pivot_row[j];
  }
}

static void arrange_by_columns(const mg_factors *factors) {
  const mg_index n = factors->n;
  for (mg_index k = 0; k < n; k++) {
    real *row = factors->matrix + k * n;
    for (mg_index j = k + 1; j < n; j++)
      swap_reals(&row[j], &factors->matrix[j * n + k]);
    factors->first[k] = 0;
    while (factors->first[k] < k && row[factors->first[k]] == 0)
      factors->first[k]++;
    factors->end[k] = n;
    while (factors->end[k] > k + 1 && row[factors->end[k] - 1] == 0)
      factors->end[k]--;
  }
}

void mg_lu_factor(mg_lu *lu, const mg_operator *op, const real *magnitude) {
  const mg_index n = lu->factors.n = mg_grid_points(&op->grid);
  lu->factors.is_inverted = false;
  assemble(lu, op);
  real *original = lu->work + n, *noise = lu->work + 2 * n;
  for (mg_index i = 0; i < n; i++) {
    original[i] = lu->factors.matrix[i * n + i];
    noise[i] = MG_NOISE_SHARE * (magnitude ? magnitude[lu->factors.offset[i]] : original[i]);
  }
  for (mg_index k = 0; k < n; k++) {
    if (original[k] > 0)
      choose_pivot(lu, k, original, noise);
    eliminate(lu, k, noise);
  }
  arrange_by_columns(&lu->factors);
}

/* From the multipliers below the diagonal to the inverse of L, on both sides of it. */
static void invert_multipliers(mg_lu *lu) {
  const mg_index n = lu->factors.n;
  real *a = lu->factors.matrix;
  for (mg_index i = 0; i < n; i++) {
    real *row = a + i * n;
    for (mg_index k = 1; k < i; k++)
      for (mg_index j = 0; row[k] != 0 && j < k; j++)
        row[j] += row[k] * a[k * n + j];
    for (mg_index j = 0; j < i; j++)
      a[j * n + i] = row[j];
  }
}

void mg_lu_factor_network(mg_lu *lu, mg_index n, const uint32_t *first, const uint32_t *neighbour,
                          const double *weight) {
  real *a = lu->factors.matrix, *anchor = lu->work;
  lu->span = lu->factors.n = n;
  lu->factors.is_inverted = true;
  memset(a, 0, (size_t)(n * n) * sizeof(real));
  for (mg_index i = 0; i < n; i++)
    for (uint32_t link = first[i]; link < first[i + 1]; link++)
      a[i * n + neighbour[link]] += neighbour[link] > i ? weight[link] : 0;
  for (mg_index k = 0; k < n; k++) {
    real *pivot_row = a + k * n, pivot = anchor[k];
    for (mg_index j = k + 1; j < n; j++)
      pivot += pivot_row[j];
    pivot_row[k] = mg_inverse_or_zero(pivot);
    for (mg_index i = k + 1; i < n; i++) {
      const real multiplier = a[i * n + k] = pivot_row[i] * pivot_row[k];
      anchor[i] += multiplier * anchor[k];
      for (mg_index j = i + 1; multiplier != 0 && j < n; j++)
        a[i * n + j] += multiplier * pivot_row[j];
    }
  }
  invert_multipliers(lu);
}

static void subtract_multiple(real *restrict x, const real *column, real factor, mg_index first,
                              mg_index end) {
  for (mg_index j = first; j < end; j++)
    x[j] -= column[j] * factor;
}

static void multiply_twice(mg_lu *lu, const void *f, void *u, bool single) {
  const mg_index n = lu->factors.n;
  const real *a = lu->factors.matrix;
  real *given = lu->work, *x = given + n;
  for (mg_index i = 0; i < n; i++)
    x[i] = given[i] = mg_load_as(single, f, i);
  for (mg_index k = 0; k < n; k++)
    subtract_multiple(x, a + k * n, -given[k], k + 1, n);
  for (mg_index i = 0; i < n; i++)
    given[i] = x[i] *= a[i * n + i];
  for (mg_index k = 0; k < n; k++)
    subtract_multiple(x, a + k * n, -given[k], 0, k);
  for (mg_index i = 0; i < n; i++)
    mg_store_as(single, u, i, x[i]);
}

/* By columns, which a GPU's threads can share with the same bytes. */
void mg_lu_solve(mg_lu *lu, const void *f, void *u, bool single) {
  const mg_factors factors = lu->factors;
  if (factors.is_inverted) {
    multiply_twice(lu, f, u, single);
    return;
  }
  const mg_index n = factors.n;
  real *x = lu->work;
  for (mg_index i = 0; i < n; i++)
    x[i] = mg_load_as(single, f, factors.offset[i]);
  for (mg_index k = 0; k < n; k++)
    subtract_multiple(x, factors.matrix + k * n, x[k], k + 1, factors.end[k]);
  for (mg_index k = n - 1; k >= 0; k--) {
    const real value = x[k] * factors.matrix[k * n + k];
    mg_store_as(single, u, factors.offset[k], value);
    subtract_multiple(x, factors.matrix + k * n, value, factors.first[k], k);
  }
}
