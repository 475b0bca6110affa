#include "host/problem/clusters.h"

#include "host/problem/shared_regions.h"

/* Counts a row's pores, and lists them if there is a place. */
static mg_index scan_row(const mg_domain *domain, mg_index offset, mg_index n, mg_pore *pores,
                         long double *total_k) {
  mg_index count = 0;
  double sum = 0;
  for (mg_index x = 0; x < n; x++) {
    const mg_index first = x;
    for (; x < n && mg_k_at(domain, MG_X, offset + x) > 0; x++)
      sum += mg_k_at(domain, MG_X, offset + x);
    if (x > first && pores)
      pores[count] = (mg_pore){first, x, 0, 0};
    count += x > first;
  }
  *total_k += sum;
  return count;
}

static void join_rows(const mg_clusters *c, mg_index row, mg_index earlier) {
  mg_index a = c->first_of_row[row], b = c->first_of_row[earlier];
  while (a < c->first_of_row[row + 1] && b < c->first_of_row[earlier + 1]) {
    if (c->pores[a].first < c->pores[b].end && c->pores[b].first < c->pores[a].end) {
      const mg_index one = mg_root_of(c->cluster, a), other = mg_root_of(c->cluster, b);
      c->cluster[mg_max(one, other)] = mg_min(one, other);
    }
    ++*(c->pores[a].end < c->pores[b].end ? &a : &b);
  }
}

static unsigned faces_of(const mg_clusters *c, mg_index row, const mg_pore *pore) {
  const mg_index y = row % c->n[MG_Y], z = row / c->n[MG_Y], first[] = {pore->first, y, z},
                 end[] = {pore->end, y + 1, z + 1};
  unsigned faces = 0;
  for (int axis = 0; axis < MG_AXES; axis++)
    faces |= (unsigned)((first[axis] == 0) | (end[axis] == c->n[axis]) << 1) << 2 * axis;
  return faces;
}

mg_clusters mg_find_clusters(const mg_model *model, mg_lattice box, mg_scratch *scratch,
                             mg_gpu_error *error) {
  mg_clusters c = {0};
  for (int axis = 0; axis < MG_AXES; axis++)
    c.n[axis] = mg_lattice_count(&box, axis);
  const mg_index rows = c.n[MG_Y] * c.n[MG_Z];
  c.first_of_row = mg_take_scratch(scratch, rows + 1, sizeof *c.first_of_row, error);
  for (int lists = 0; lists < 2 && !error->code; lists++) {
    long double total_k = 0;
    c.first_of_row[0] = 0;
    for (mg_index row = 0; row < rows; row++)
      c.first_of_row[row + 1] =
          c.first_of_row[row] +
          scan_row(&model->domain, mg_offset(&model->level[0].grid, mg_lattice_row(&box, row)),
                   c.n[MG_X], lists ? c.pores + c.first_of_row[row] : NULL, &total_k);
    c.total_k = (double)total_k;
    if (!lists)
      c.pores = mg_take_scratch(scratch, mg_pore_count(&c) + 1, sizeof *c.pores, error);
  }
  if (error->code ||
      !(c.cluster = mg_take_scratch(scratch, mg_pore_count(&c) + 1, sizeof *c.cluster, error)))
    return c;
  for (mg_index i = 0; i < mg_pore_count(&c); i++)
    c.cluster[i] = i;
  for (mg_index row = 0; row < rows; row++) {
    if (row % c.n[MG_Y] > 0)
      join_rows(&c, row, row - 1);
    if (row >= c.n[MG_Y])
      join_rows(&c, row, row - c.n[MG_Y]);
  }
  for (mg_index row = 0; row < rows; row++)
    for (mg_index i = c.first_of_row[row]; i < c.first_of_row[row + 1]; i++) {
      mg_pore *first = &c.pores[c.cluster[i] = mg_root_of(c.cluster, i)];
      first->cells += c.pores[i].end - c.pores[i].first;
      first->faces |= faces_of(&c, row, &c.pores[i]);
      c.conducting_cells += (double)(c.pores[i].end - c.pores[i].first);
    }
  return c;
}

void mg_map_face(const mg_clusters *c, int face, mg_index base, mg_index *map) {
  const int axis = face / 2;
  for (mg_index i = 0; i < mg_cells_of_face(c, face); i++)
    map[i] = MG_OUTSIDE;
  for (mg_index row = 0; row < c->n[MG_Y] * c->n[MG_Z]; row++) {
    const mg_index line = axis == MG_Y ? row / c->n[MG_Y] : row % c->n[MG_Y];
    for (mg_index i = c->first_of_row[row]; i < c->first_of_row[row + 1]; i++) {
      const mg_pore *pore = &c->pores[i];
      if (!(faces_of(c, row, pore) >> face & 1))
        continue;
      if (axis == MG_X)
        map[row] = base + c->cluster[i];
      for (mg_index x = pore->first; axis != MG_X && x < pore->end; x++)
        map[line * c->n[MG_X] + x] = base + c->cluster[i];
    }
  }
}
