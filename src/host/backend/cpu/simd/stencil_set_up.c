/* The set-up of stored levels. Where each term lies is worked out once for the whole row. */
#include "host/backend/cpu/simd/rows.h"
#include "kernels/galerkin.h"

/* Where mg_matrix_row_at finds the entries beside the centre, which are stored negated. */
typedef struct {
  int count;
  int direction[MG_DIRECTIONS];
  const real *coupling[MG_DIRECTIONS];
} stored_row;

static void find_row(const mg_operator *op, mg_point p, stored_row *row) {
  row->count = 0;
  for (int s = 0; s < op->stencil.count; s++)
    for (int backward = 0; backward < 2; backward++) {
      const int direction =
          backward ? mg_opposite(op->stencil.direction[s]) : op->stencil.direction[s];
      mg_point q = p;
      if (!mg_move_towards(&op->grid, direction, &q))
        continue;
      row->direction[row->count] = direction;
      row->coupling[row->count++] =
          op->stencil.coupling[s] + mg_offset(&op->grid, backward ? q : p);
    }
}

/* Some entries of a list, each times a weight of the next level, or times 1 where that is NULL. */
typedef struct {
  int count;
  int entry[MG_DIRECTIONS];
  const real *weight[MG_DIRECTIONS];
} weighted_sum;

static void add_term(weighted_sum *sum, const mg_operator *op, int entry, int direction,
                     mg_index coarse) {
  const real *weight = op->stencil.interpolation[direction];
  if (direction != MG_CENTRE && !weight)
    return;
  sum->entry[sum->count] = entry;
  sum->weight[sum->count++] = weight ? weight + coarse : NULL;
}

static vector evaluate(const weighted_sum *sum, const vector *entries, mg_index i) {
  vector total = {0};
  for (int t = 0; t < sum->count; t++)
    total +=
        sum->weight[t] ? entries[sum->entry[t]] * load(sum->weight[t] + i) : entries[sum->entry[t]];
  return total;
}

/* As mg_interpolation_point. */
void mg_interpolation_inner(const mg_operator *op, mg_segment segment) {
  const mg_family family = mg_family_of(op, segment.start);
  stored_row row;
  find_row(op, segment.start, &row);
  const real *landing[MG_DIRECTIONS]; /* the diagonal where a projected coupling lands */
  for (int e = 0; e < row.count; e++) {
    const int direction = mg_project(row.direction[e], family.between);
    mg_point q = segment.start;
    const bool moves = direction != row.direction[e] && mg_move_towards(&op->grid, direction, &q);
    landing[e] = moves ? op->stencil.diagonal + mg_offset(&op->grid, q) : NULL;
    row.direction[e] = direction;
  }
  weighted_sum nearer[MG_MOST_PARENTS];
  for (int k = 0; k < family.count; k++) {
    nearer[k].count = 0;
    for (int e = 0; e < row.count; e++)
      if (mg_leads_nearer(row.direction[e], family.direction[k]))
        add_term(&nearer[k], op, e, family.direction[k] + row.direction[e] - MG_CENTRE,
                 family.parent[k]);
  }

  const real *diagonals = op->stencil.diagonal + mg_offset(&op->grid, segment.start);
  const vector zero = {0};
  for (mg_index i = 0; i < segment.count; i = next_vector(i, segment.count, LANES)) {
    const vector diagonal = load_points(diagonals, i, segment.step);
    vector centre = diagonal, coupled = zero, couplings[MG_DIRECTIONS];
    for (int e = 0; e < row.count; e++) {
      const vector coupling = load_points(row.coupling[e], i, segment.step);
      const lane_mask merges = row.direction[e] == MG_CENTRE ? zero == 0
                               : landing[e] ? load_points(landing[e], i, segment.step) == 0
                                            : zero != 0;
      centre = choose(merges, centre - coupling, centre);
      couplings[e] = choose(merges, zero, coupling);
      coupled += size_of(couplings[e]);
    }
    const lane_mask cut_off = (coupled <= MG_NEGLIGIBLE_COUPLING * diagonal) |
                              (MG_MOST_COUPLING_PER_CENTRE * centre < coupled);
    vector row_sum = centre;
    for (int e = 0; e < row.count; e++)
      row_sum -= couplings[e];
    const vector even_weight =
        choose(row_sum > 0, 1 - row_sum / diagonal, broadcast(1)) / (real)family.count;
    for (int k = 0; k < family.count; k++) {
      const vector weight =
          choose(cut_off, even_weight, evaluate(&nearer[k], couplings, i) / centre);
      store(op->stencil.interpolation[family.direction[k]] + family.parent[k] + i,
            choose(diagonal == 0, zero, weight));
    }
  }
}

/* A fine point in a column of P. */
typedef struct {
  const real *weight; /* NULL for 1 */
  mg_index offset;
  int place; /* in the patch, as the row's directions are too */
  stored_row row;
} column_point;

static int find_column(const mg_operator *op, mg_point coarse, column_point *column) {
  int count = 0;
  for (int direction = 0; direction < MG_DIRECTIONS; direction++) {
    const real *weight = op->stencil.interpolation[direction];
    mg_point p = mg_fine_point(op, coarse);
    if ((direction != MG_CENTRE && !weight) || !mg_move_towards(&op->grid, direction, &p))
      continue;
    column_point *point = &column[count++];
    point->weight = weight ? weight + mg_offset(&op[1].grid, coarse) : NULL;
    point->offset = mg_offset(&op->grid, p);
    point->place = MG_PATCH_CENTRE + mg_patch_offset(direction);
    find_row(op, p, &point->row);
    for (int e = 0; e < point->row.count; e++)
      point->row.direction[e] = mg_patch_offset(point->row.direction[e]);
  }
  return count;
}

static void find_entry(const mg_operator *op, mg_point coarse, int direction, weighted_sum *sum) {
  mg_overlap overlap;
  sum->count = 0;
  if (!mg_find_overlap(op, coarse, direction, &overlap))
    return;
  for (int z = overlap.lo[MG_Z]; z <= overlap.hi[MG_Z]; z++)
    for (int y = overlap.lo[MG_Y]; y <= overlap.hi[MG_Y]; y++)
      for (int x = overlap.lo[MG_X]; x <= overlap.hi[MG_X]; x++)
        add_term(sum, op, overlap.centre + mg_patch_step(x, y, z), mg_direction(x, y, z),
                 overlap.neighbour);
}

/* As mg_galerkin_point. */
void mg_galerkin_inner(const mg_operator *op, const mg_galerkin_args *args, mg_segment segment) {
  const mg_stencil *coarse = &op[1].stencil;
  column_point column[MG_DIRECTIONS];
  weighted_sum diagonal_entry, entries[MG_CENTRE];
  const int points = find_column(op, segment.start, column);
  find_entry(op, segment.start, MG_CENTRE, &diagonal_entry);
  for (int s = 0; s < coarse->count; s++)
    find_entry(op, segment.start, coarse->direction[s], &entries[s]);

  const mg_index step = 1 + op->halved[MG_X], first = mg_offset(&op[1].grid, segment.start);
  const vector zero = {0};
  for (mg_index i = 0; i < segment.count; i = next_vector(i, segment.count, LANES)) {
    vector patch[MG_PATCH_POINTS] = {{0}}, magnitude = zero;
    for (const column_point *point = column; point < column + points; point++) {
      const vector diagonal = load_points(op->stencil.diagonal + point->offset, i, step);
      const vector weight =
          choose(diagonal == 0, zero, point->weight ? load(point->weight + i) : broadcast(1));
      magnitude += size_of(weight) * load_points(args->fine_magnitude + point->offset, i, step);
      vector *around = patch + point->place;
      around[0] += weight * diagonal;
      for (int e = 0; e < point->row.count; e++)
        around[point->row.direction[e]] -= weight * load_points(point->row.coupling[e], i, step);
    }
    const vector diagonal = evaluate(&diagonal_entry, patch, i);
    const lane_mask alive = diagonal > MG_NOISE_SHARE * magnitude;
    store(args->coarse_magnitude + first + i, choose(alive, magnitude, zero));
    store(coarse->diagonal + first + i, choose(alive, diagonal, zero));
    for (int s = 0; s < coarse->count; s++)
      store(coarse->coupling[s] + first + i, choose(alive, -evaluate(&entries[s], patch, i), zero));
  }
}
