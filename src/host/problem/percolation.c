/* The clusters that reach a face of their rank's box are the nodes of a small graph, whose edges
 * cross the cuts between ranks and the periodic seams. Every rank gets all of it. */
#include "host/problem/percolation.h"

#include "host/problem/clusters.h"
#include "host/problem/coefficients.h"
#include "host/problem/shared_regions.h"
#include "host/runtime/lattice.h"

#include <stdlib.h>

typedef struct {
  mg_index name; /* the same on all ranks, and rising along the list */
  mg_index cells, parent;
  int periods[MG_AXES]; /* by which it lies beyond its parent */
  unsigned faces;       /* of the whole sample, that it touches */
  unsigned circled;     /* the axes that it goes round */
} node;

typedef struct {
  mg_index from, to; /* names */
  mg_index seam;     /* the axis whose seam it crosses, or MG_OUTSIDE */
} edge;

typedef struct {
  mg_backend *backend;
  const mg_system *system;
  mg_scratch *scratch;
  mg_gpu_error *error;
  mg_clusters clusters;
  mg_index base; /* of this rank's names */
} survey;

static int compare_names(const void *a, const void *b) {
  return (*(const mg_index *)a > *(const mg_index *)b) -
         (*(const mg_index *)a < *(const mg_index *)b);
}

static int compare_edges(const void *a, const void *b) {
  const edge *one = a, *other = b;
  return one->from != other->from ? compare_names(&one->from, &other->from)
         : one->to != other->to   ? compare_names(&one->to, &other->to)
                                  : compare_names(&one->seam, &other->seam);
}

static bool is_outer_face(const survey *s, int face) {
  const mg_tiling *tiling = s->system->partition.tiling;
  return !tiling || tiling->place[face / 2] == (face % 2 ? tiling->count[face / 2] - 1 : 0);
}

static void *from_all_ranks(const survey *s, void *own, mg_index *count, size_t size) {
  return s->backend->is_shared ? mg_gather_all(s->backend, own, count, size, s->scratch, s->error)
                               : own;
}

static node *list_nodes(const survey *s, mg_index *count) {
  const mg_clusters *c = &s->clusters;
  unsigned outer = 0;
  for (int face = 0; face < MG_FACES; face++)
    outer |= (unsigned)is_outer_face(s, face) << face;
  *count = 0;
  for (mg_index i = 0; i < mg_pore_count(c); i++)
    *count += c->pores[i].faces != 0;
  node *nodes = mg_take_scratch(s->scratch, *count + 1, sizeof *nodes, s->error), *next = nodes;
  for (mg_index i = 0; nodes && i < mg_pore_count(c); i++)
    if (c->pores[i].faces)
      *next++ = (node){s->base + i, c->pores[i].cells, .faces = c->pores[i].faces & outer};
  return from_all_ranks(s, nodes, count, sizeof *nodes);
}

/* Those from this rank's high face along an axis. Returns their end. */
static edge *add_edges(const survey *s, int axis, edge *next) {
  const mg_tiling *tiling = s->system->partition.tiling;
  const bool is_cut = tiling && tiling->count[axis] > 1,
             wraps = mg_whole_grid(s->system)->periodic[axis],
             is_last = is_outer_face(s, 2 * axis + 1);
  const mg_index cells = mg_cells_of_face(&s->clusters, 2 * axis);
  mg_index *near =
      is_cut || wraps ? mg_take_scratch(s->scratch, 2 * cells, sizeof *near, s->error) : NULL;
  if (!near)
    return next;
  mg_index *far = near + cells;
  mg_map_face(&s->clusters, 2 * axis, s->base, is_cut ? near : far);
  if (is_cut && mg_pass_down(s->backend, axis, near, far, (size_t)cells * sizeof *near, s->error))
    return next;
  mg_map_face(&s->clusters, 2 * axis + 1, s->base, near);
  for (mg_index i = 0; i < cells && (wraps || !is_last); i++)
    if (near[i] != MG_OUTSIDE && far[i] != MG_OUTSIDE)
      *next++ = (edge){near[i], far[i], is_last ? axis : MG_OUTSIDE};
  mg_return_scratch(s->scratch, near);
  return next;
}

static edge *list_edges(const survey *s, mg_index *count) {
  mg_index most = 0;
  for (int axis = 0; axis < MG_AXES; axis++)
    most +=
        mg_has_axis(mg_whole_grid(s->system)->dim, axis) * mg_cells_of_face(&s->clusters, 2 * axis);
  edge *edges = mg_take_scratch(s->scratch, most, sizeof *edges, s->error), *end = edges;
  for (int axis = 0; axis < MG_AXES && !s->error->code; axis++)
    end = mg_has_axis(mg_whole_grid(s->system)->dim, axis) ? add_edges(s, axis, end) : end;
  *count = s->error->code
               ? 0
               : mg_sort_without_repeats(edges, end - edges, sizeof *edges, compare_edges);
  return from_all_ranks(s, edges, count, sizeof *edges);
}

/* Adds the periods by which a node lies beyond its root, times a sign. */
static node *root_of(node *nodes, mg_index count, mg_index name, int sign, int periods[MG_AXES]) {
  node *at = bsearch(&name, nodes, (size_t)count, sizeof *nodes, compare_names);
  for (; at->parent != at - nodes; at = &nodes[at->parent])
    for (int axis = 0; axis < MG_AXES; axis++)
      periods[axis] += sign * at->periods[axis];
  return at;
}

/* A cluster goes round an axis if it meets itself a period or more away. */
static void join(node *nodes, mg_index count, edge e) {
  int periods[MG_AXES] = {e.seam == MG_X, e.seam == MG_Y, e.seam == MG_Z};
  node *from = root_of(nodes, count, e.from, 1, periods),
       *to = root_of(nodes, count, e.to, -1, periods);
  node *larger = from->cells >= to->cells ? from : to, *smaller = larger == from ? to : from;
  for (int axis = 0; axis < MG_AXES; axis++)
    if (from == to)
      from->circled |= (unsigned)(periods[axis] != 0) << axis;
    else
      smaller->periods[axis] = smaller == to ? periods[axis] : -periods[axis];
  if (from == to)
    return;
  smaller->parent = larger - nodes;
  larger->cells += smaller->cells;
  larger->faces |= smaller->faces;
  larger->circled |= smaller->circled;
}

static void count_connected(const survey *s, mg_percolation *found) {
  mg_index node_count, edge_count;
  node *nodes = list_nodes(s, &node_count);
  const edge *edges = s->error->code ? NULL : list_edges(s, &edge_count);
  if (s->error->code || !edges)
    return;
  for (mg_index i = 0; i < node_count; i++)
    nodes[i].parent = i;
  for (mg_index i = 0; i < edge_count; i++)
    join(nodes, node_count, edges[i]);
  for (const node *at = nodes; at < nodes + node_count; at++)
    for (int axis = 0; axis < MG_AXES && at->parent == at - nodes; axis++)
      if (mg_whole_grid(s->system)->periodic[axis] ? (at->circled >> axis & 1) == 1
                                                   : (at->faces >> 2 * axis & 3) == 3)
        found->connected_cells[axis] += (double)at->cells;
}

mg_percolation mg_survey_percolation(mg_queue *queue, const mg_system *system, mg_scratch *scratch,
                                     mg_gpu_error *error) {
  mg_backend *backend = queue->backend;
  survey s = {backend, system, scratch, error,
              .base = backend->is_shared ? (mg_index)mg_link_of(backend)->rank << 40 : 0};
  mg_model model = system->model;
  mg_percolation found = {0};
  if (backend->on_host || !mg_fetch_coefficients(queue, &model.domain, scratch, error))
    s.clusters = mg_find_clusters(
        &model, mg_own_part(&system->partition, 0, mg_unknowns(&model.level[0].grid)), scratch,
        error);
  if (!error->code)
    count_connected(&s, &found);
  double totals[] = {s.clusters.conducting_cells, s.clusters.total_k};
  if (!error->code)
    mg_combine(backend, MG_SUM, totals, 2);
  found.conducting_cells = totals[0];
  found.total_k = totals[1];
  mg_clear_scratch(scratch);
  return found;
}
