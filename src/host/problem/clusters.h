/* The connected sets of conducting cells within one rank's box, as if nothing lay beyond it. */
#ifndef MG_HOST_PROBLEM_CLUSTERS_H
#define MG_HOST_PROBLEM_CLUSTERS_H

#include "host/base/scratch.h"
#include "host/problem/system.h"

/* Conducting cells that follow each other along x. A cluster is known by its first such stretch. */
typedef struct {
  mg_index first, end; /* from the box's start */
  mg_index cells;      /* of the cluster, in its first stretch */
  unsigned faces;      /* likewise: those of the box that it touches, a bit each */
} mg_pore;

/* In the scratch. */
typedef struct {
  mg_index n[MG_AXES];
  mg_index *first_of_row; /* and the count of all, after the last */
  mg_pore *pores;
  mg_index *cluster; /* of each */
  double conducting_cells, total_k;
} mg_clusters;

/* The model's k must be on the host, and the same along every axis. */
mg_clusters mg_find_clusters(const mg_model *model, mg_lattice box, mg_scratch *scratch,
                             mg_gpu_error *error);

static inline mg_index mg_pore_count(const mg_clusters *clusters) {
  return clusters->first_of_row[clusters->n[MG_Y] * clusters->n[MG_Z]];
}

static inline mg_index mg_cells_of_face(const mg_clusters *clusters, int face) {
  return clusters->n[(face / 2 + 1) % MG_AXES] * clusters->n[(face / 2 + 2) % MG_AXES];
}

/* Writes the cluster of each cell on a face, plus `base`, or MG_OUTSIDE where it insulates. */
void mg_map_face(const mg_clusters *clusters, int face, mg_index base, mg_index *map);

#endif
