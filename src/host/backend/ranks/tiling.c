/* From each rank's box to the grid of ranks, and the other way. */
#include "host/backend/ranks/state.h"
#include "host/base/error.h"

#include <stdlib.h>

static int compare_cuts(const void *a, const void *b) {
  return (*(const mg_index *)a > *(const mg_index *)b) -
         (*(const mg_index *)a < *(const mg_index *)b);
}

/* `boxes` has each rank's first points and then its ends. */
static void list_cuts(mg_tiling *tiling, const double *boxes, int ranks, int axis, mg_index n) {
  mg_index *cuts = tiling->cuts[axis];
  for (int rank = 0; rank < ranks; rank++)
    cuts[rank] = (mg_index)boxes[MG_FACES * rank + axis];
  qsort(cuts, (size_t)ranks, sizeof *cuts, compare_cuts);
  int count = 1;
  for (int i = 1; i < ranks; i++)
    if (cuts[i] != cuts[count - 1])
      cuts[count++] = cuts[i];
  tiling->count[axis] = count;
  cuts[count] = n;
}

static mg_gpu_code place_ranks(mg_ranks *ranks, const double *boxes, int dim, mg_gpu_error *error) {
  mg_tiling *tiling = &ranks->tiling;
  const int count = ranks->link.count;
  const double places = (double)tiling->count[MG_X] * tiling->count[MG_Y] * tiling->count[MG_Z];
  for (int i = 0; i < count; i++)
    tiling->rank_at[i] = MG_OUTSIDE;
  for (int rank = 0; rank < count; rank++) {
    int64_t index = 0;
    for (int axis = MG_Z; axis >= MG_X; axis--) {
      const mg_index *cuts = tiling->cuts[axis], first = (mg_index)boxes[MG_FACES * rank + axis],
                     end = (mg_index)boxes[MG_FACES * rank + MG_AXES + axis];
      const mg_index *cut =
          bsearch(&first, cuts, (size_t)tiling->count[axis], sizeof first, compare_cuts);
      if (cuts[0] != 0 || !cut || cut[1] != end)
        return mg_fail(error, MG_GPU_ERROR_INPUT,
                       "the boxes do not tile the grid as a tensor product: along %c, rank %d has "
                       "points %lld to %lld, and the next cut is at %lld, the first at %lld",
                       "xyz"[dim == 2 && axis == MG_Z ? 1 : axis], rank, (long long)first,
                       (long long)end - 1, cut ? (long long)cut[1] : 0, (long long)cuts[0]);
      index = index * tiling->count[axis] + (cut - cuts);
      tiling->place[axis] = rank == ranks->link.rank ? (int)(cut - cuts) : tiling->place[axis];
    }
    if (places != count || tiling->rank_at[index] != MG_OUTSIDE)
      return mg_fail(error, MG_GPU_ERROR_INPUT,
                     "the boxes do not tile the grid: their cuts make %.0f boxes for %d ranks, and "
                     "each must go to one rank",
                     places, count);
    tiling->rank_at[index] = rank;
  }
  return MG_GPU_OK;
}

/* The boxes on a face take its margin. */
static void add_margins(mg_tiling *tiling, const mg_index margin[MG_FACES]) {
  for (int axis = 0; axis < MG_AXES; axis++)
    for (int i = 1; i <= tiling->count[axis]; i++)
      tiling->cuts[axis][i] +=
          margin[2 * axis] + (i == tiling->count[axis] ? margin[2 * axis + 1] : 0);
}

mg_gpu_code mg_find_tiling(mg_ranks *ranks, const mg_gpu_box *box, const mg_gpu_problem *problem,
                           const mg_index margin[MG_FACES], mg_gpu_error *error) {
  mg_tiling *tiling = &ranks->tiling;
  const size_t count = (size_t)ranks->link.count;
  double *boxes = calloc(MG_FACES * count, sizeof *boxes);
  tiling->cuts[MG_X] = malloc(MG_AXES * (count + 1) * sizeof(mg_index));
  tiling->rank_at = malloc(count * sizeof(int));
  const bool has_room = boxes && tiling->cuts[MG_X] && tiling->rank_at;
  if (!has_room)
    mg_fail_memory(error, "host", 256 * (double)count, 0);
  if (!mg_agree(&ranks->base, error) && has_room) {
    mg_index n[MG_AXES];
    double *own = boxes + MG_FACES * ranks->link.rank;
    for (int axis = 0; axis < MG_AXES; axis++) {
      const int outer = problem->dim == 2 && axis == MG_Z ? 1 : axis;
      const bool exists = mg_has_axis(problem->dim, axis);
      n[axis] = exists ? problem->n[outer] : 1;
      own[axis] = exists ? (double)box->first[outer] : 0;
      own[MG_AXES + axis] = own[axis] + (exists ? (double)box->n[outer] : 1);
    }
    mg_combine_now(ranks, MG_SUM, boxes, MG_FACES * (mg_index)count);
    for (int axis = 0; axis < MG_AXES && !ranks->fault.code; axis++) {
      tiling->cuts[axis] = tiling->cuts[MG_X] + (size_t)axis * (count + 1);
      list_cuts(tiling, boxes, (int)count, axis, n[axis]);
    }
    if (!ranks->fault.code && !place_ranks(ranks, boxes, problem->dim, error))
      add_margins(tiling, margin);
  }
  free(boxes);
  return mg_agree(&ranks->base, error);
}

/* The area of the cuts, or infinity if the counts will not do. Rows along x are best left whole. */
static double cost_of(const mg_gpu_problem *problem, const int wanted[3], const int along[3]) {
  double cost = 0;
  for (int axis = 0; axis < MG_AXES; axis++) {
    const double n = axis < problem->dim ? (double)problem->n[axis] : 1;
    if (along[axis] > n || (wanted[axis] != 0 && wanted[axis] != along[axis]))
      return INFINITY;
    cost += (along[axis] - 1) / n * (1.2 - 0.1 * axis);
  }
  return cost;
}

mg_gpu_code mg_gpu_propose_box(const mg_gpu_problem *problem, int rank, int rank_count,
                               int ranks_along[3], mg_gpu_box *box, mg_gpu_error *error) {
  mg_gpu_error fallback;
  error = mg_begin_call(error, &fallback);
  if (!problem || !ranks_along || !box || rank < 0 || rank >= rank_count)
    return mg_fail(error, MG_GPU_ERROR_INPUT, "an argument is NULL, or the rank is out of range");
  int best[3] = {0};
  double least = INFINITY;
  for (int x = 1; x <= rank_count; x++)
    for (int y = 1; rank_count % x == 0 && y <= rank_count / x; y++) {
      const int along[3] = {x, y, rank_count / x / y};
      if (x * y * along[2] != rank_count || !(cost_of(problem, ranks_along, along) < least))
        continue;
      least = cost_of(problem, ranks_along, along);
      for (int axis = 0; axis < MG_AXES; axis++)
        best[axis] = along[axis];
    }
  if (best[0] == 0)
    return mg_fail(error, MG_GPU_ERROR_INPUT,
                   "the grid cannot be cut for %d ranks as %d x %d x %d, where 0 is any count: the "
                   "counts must multiply to that, and each rank needs a point on each axis",
                   rank_count, ranks_along[0], ranks_along[1], ranks_along[2]);
  for (int axis = 0; axis < MG_AXES; rank /= best[axis++]) {
    const int64_t n = axis < problem->dim ? problem->n[axis] : 1, place = rank % best[axis],
                  each = n / best[axis], rest = n % best[axis];
    ranks_along[axis] = best[axis];
    box->first[axis] = each * place + rest * place / best[axis];
    box->n[axis] = each * (place + 1) + rest * (place + 1) / best[axis] - box->first[axis];
  }
  return MG_GPU_OK;
}
