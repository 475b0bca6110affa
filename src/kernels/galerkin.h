/* Set-up of stored levels: operator-dependent interpolation (Dendy's black-box multigrid, in a
 * form for any dimension) and the coarse operator P'AP. */
#ifndef MG_KERNELS_GALERKIN_H
#define MG_KERNELS_GALERKIN_H

#include "kernels/transfer.h"

/* A diagonal below this share of its magnitude is rounding noise: the point is a floating
 * region's constant, which the smoother and the LU must leave alone. */
#define MG_NOISE_SHARE 4e-15

/* Couplings below this share of the diagonal say nothing about how to interpolate. */
#define MG_NEGLIGIBLE_COUPLING 1e-10

/* Nor does a collapsed row whose couplings outweigh its centre by this factor. */
#define MG_MOST_COUPLING_PER_CENTRE 8

/* A point's row summed over the axes along which it is not between coarse points. */
typedef struct {
  mg_matrix_row row; /* directions projected; entries merged into the centre are 0 */
  real centre;
  real coupled; /* the size of what is left beside the centre */
} mg_collapsed_row;

MG_INLINE void mg_collapse(const mg_operator *op, mg_point p, int between, mg_collapsed_row *out) {
  mg_matrix_row *row = &out->row;
  mg_matrix_row_at(op, p, row);
  out->centre = row->entry[0];
  out->coupled = 0;
  for (int e = 1; e < row->count; e++) {
    const int direction = mg_project(row->direction[e], between);
    mg_point q = p;
    /* A coupling that lands on a point without an equation would be lost, and constants with it. */
    const bool merges = direction == MG_CENTRE ||
                        (direction != row->direction[e] &&
                         mg_move_towards(&op->grid, direction, &q) && mg_diagonal(op, q) == 0);
    if (merges) {
      out->centre += row->entry[e];
      row->entry[e] = 0;
    }
    out->coupled += fabs(row->entry[e]);
    row->direction[e] = direction;
  }
}

/* Whether a step from a fine point takes it nearer to one of its coarse points. */
MG_INLINE bool mg_leads_nearer(int direction, int from_parent) {
  bool nearer = direction != MG_CENTRE;
  for (int axis = 0; axis < MG_AXES; axis++)
    nearer = nearer && mg_component(direction, axis) * mg_component(from_parent, axis) <= 0;
  return nearer;
}

/* The weight of coarse point i at the fine point in direction `from_parent` from it, by solving
 * the fine point's collapsed equation. Neighbours nearer the coarse point have theirs already. */
MG_INLINE real mg_solved_weight(const mg_operator *op, const mg_collapsed_row *collapsed,
                                int from_parent, mg_index i) {
  real sum = 0;
  for (int e = 1; e < collapsed->row.count; e++) {
    const int direction = collapsed->row.direction[e];
    if (!mg_leads_nearer(direction, from_parent))
      continue;
    const int via = from_parent + direction - MG_CENTRE;
    sum -= collapsed->row.entry[e] * (via == MG_CENTRE ? 1 : op->stencil.interpolation[via][i]);
  }
  return sum / collapsed->centre;
}

/* Writes the weights of a fine point that lies between coarse points. The weights start as
 * zeros. */
MG_INLINE void mg_interpolation_point(const mg_operator *op, mg_point p) {
  const mg_family family = mg_family_of(op, p);
  const real diagonal = mg_diagonal(op, p);
  if (diagonal == 0)
    return;
  mg_collapsed_row collapsed;
  mg_collapse(op, p, family.between, &collapsed);
  /* A pore cut off from its coarse points along these axes still follows them evenly: with no
   * weights it would pin every smooth error to zero. */
  const bool cut_off = collapsed.coupled <= MG_NEGLIGIBLE_COUPLING * diagonal ||
                       MG_MOST_COUPLING_PER_CENTRE * collapsed.centre < collapsed.coupled;
  real row_sum = collapsed.centre;
  for (int e = 1; e < collapsed.row.count; e++)
    row_sum += collapsed.row.entry[e];
  const real even_weight = (row_sum > 0 ? 1 - row_sum / diagonal : 1) / family.count;
  for (int k = 0; k < family.count; k++)
    op->stencil.interpolation[family.direction[k]][family.parent[k]] =
        cut_off ? even_weight
                : mg_solved_weight(op, &collapsed, family.direction[k], family.parent[k]);
}

/* A times one column of P reaches two fine points from the coarse one along each axis. */
enum { MG_PATCH_SIDE = 5, MG_PATCH_CENTRE = 62, MG_PATCH_POINTS = 125 };

MG_INLINE int mg_patch_step(int x, int y, int z) {
  return x + MG_PATCH_SIDE * (y + MG_PATCH_SIDE * z);
}

MG_INLINE int mg_patch_offset(int direction) {
  return mg_patch_step(mg_component(direction, MG_X), mg_component(direction, MG_Y),
                       mg_component(direction, MG_Z));
}

MG_INLINE real mg_column_weight(const mg_operator *op, int direction, mg_index coarse) {
  const real *weight = op->stencil.interpolation[direction];
  return direction == MG_CENTRE ? 1 : weight ? weight[coarse] : 0;
}

/* patch = A P e for the coarse point's unit vector e. Returns the point's magnitude. */
MG_INLINE real mg_apply_to_column(const mg_operator *op, const real *fine_magnitude,
                                  mg_point coarse, real *patch) {
  const mg_point centre = mg_fine_point(op, coarse);
  const mg_index i = mg_offset(&op[1].grid, coarse);
  real magnitude = 0;
  for (int direction = 0; direction < MG_DIRECTIONS; direction++) {
    const real weight = mg_column_weight(op, direction, i);
    mg_point p = centre;
    if (weight == 0 || !mg_move_towards(&op->grid, direction, &p) || mg_diagonal(op, p) == 0)
      continue;
    magnitude += fabs(weight) * fine_magnitude[mg_offset(&op->grid, p)];
    mg_matrix_row row;
    mg_matrix_row_at(op, p, &row);
    real *around = patch + MG_PATCH_CENTRE + mg_patch_offset(direction);
    for (int e = 0; e < row.count; e++)
      around[mg_patch_offset(row.direction[e])] += weight * row.entry[e];
  }
  return magnitude;
}

/* Where a patch meets the column of P that belongs to the coarse neighbour in a direction. */
typedef struct {
  mg_index neighbour;           /* its array index */
  int centre;                   /* its place in the patch */
  int lo[MG_AXES], hi[MG_AXES]; /* from there */
} mg_overlap;

/* False if there is no such neighbour. */
MG_INLINE bool mg_find_overlap(const mg_operator *op, mg_point coarse, int direction,
                               mg_overlap *overlap) {
  mg_point other = coarse;
  if (!mg_move_towards(&op[1].grid, direction, &other))
    return false;
  int distance[MG_AXES];
  for (int axis = 0; axis < MG_AXES; axis++) {
    const int side = mg_component(direction, axis), reach = op->halved[axis];
    const mg_index next = mg_fine_coordinate(op, axis, coarse.at[axis]) + side;
    const bool skips = side != 0 && mg_is_between(op, axis, mg_wrap(&op->grid, axis, next));
    distance[axis] = skips ? 2 * side : side;
    overlap->lo[axis] = distance[axis] == -2 ? 0 : -reach;
    overlap->hi[axis] = distance[axis] == 2 ? 0 : reach;
  }
  overlap->neighbour = mg_offset(&op[1].grid, other);
  overlap->centre = MG_PATCH_CENTRE + mg_patch_step(distance[MG_X], distance[MG_Y], distance[MG_Z]);
  return true;
}

MG_INLINE real mg_patch_times_column(const mg_operator *op, const real *patch, mg_point coarse,
                                     int direction) {
  mg_overlap overlap;
  if (!mg_find_overlap(op, coarse, direction, &overlap))
    return 0;
  real sum = 0;
  for (int z = overlap.lo[MG_Z]; z <= overlap.hi[MG_Z]; z++)
    for (int y = overlap.lo[MG_Y]; y <= overlap.hi[MG_Y]; y++)
      for (int x = overlap.lo[MG_X]; x <= overlap.hi[MG_X]; x++)
        sum += patch[overlap.centre + mg_patch_step(x, y, z)] *
               mg_column_weight(op, mg_direction(x, y, z), overlap.neighbour);
  return sum;
}

/* One entry of P'AP. Along a periodic axis of one point, both neighbours are the point itself. */
MG_INLINE real mg_coarse_entry(const mg_operator *op, const real *patch, mg_point coarse,
                               int direction) {
  int fold[MG_AXES];
  for (int axis = 0; axis < MG_AXES; axis++)
    fold[axis] = op[1].grid.periodic[axis] && op[1].grid.n[axis] == 1;
  real sum = 0;
  for (int z = -fold[MG_Z]; z <= fold[MG_Z]; z++)
    for (int y = -fold[MG_Y]; y <= fold[MG_Y]; y++)
      for (int x = -fold[MG_X]; x <= fold[MG_X]; x++)
        sum +=
            mg_patch_times_column(op, patch, coarse, direction + mg_direction(x, y, z) - MG_CENTRE);
  return sum;
}

MG_INLINE void mg_galerkin_point(const mg_operator *op, const mg_galerkin_args *args, mg_point p) {
  real patch[MG_PATCH_POINTS] = {0};
  const real magnitude = mg_apply_to_column(op, args->fine_magnitude, p, patch);
  const mg_stencil *coarse = &op[1].stencil;
  const mg_index i = mg_offset(&op[1].grid, p);
  const real diagonal = mg_coarse_entry(op, patch, p, MG_CENTRE);
  const bool alive = diagonal > MG_NOISE_SHARE * magnitude;
  args->coarse_magnitude[i] = alive ? magnitude : 0;
  coarse->diagonal[i] = alive ? diagonal : 0;
  for (int s = 0; s < coarse->count; s++)
    coarse->coupling[s][i] = alive ? -mg_coarse_entry(op, patch, p, coarse->direction[s]) : 0;
}

#endif
