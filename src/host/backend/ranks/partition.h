/* Which rank holds what of each level.
 *
 * A rank's arrays are a window on the level: its own box with a halo round it. Kernels take the
 * window for a whole grid with the problem's own faces. What they compute is wrong at its false
 * ends, and each step carries that one point further in, until an exchange renews the halo.
 *
 *     the level     |.......hhhhoooooooohhhh.......|     periodic     |ooooohhhh..........hhhh|
 *     the window           |hhhhoooooooohhhh|                         |ooooohhhh|hhhh|
 *
 * An even number of points is cut out, so colours, coarse points and seams are the whole level's.
 * Transfers work on a view, which is the halved window, and not on the next level's own window.
 * On small levels neighbouring ranks form groups that each hold one box, and at last the whole. */
#ifndef MG_HOST_BACKEND_RANKS_PARTITION_H
#define MG_HOST_BACKEND_RANKS_PARTITION_H

#include "kernels/model.h"

/* The callers' boxes, by the kernels' axes. */
typedef struct {
  int count[MG_AXES], place[MG_AXES];
  mg_index *cuts[MG_AXES]; /* each box's first point, and the end */
  int *rank_at;            /* by place, with x fastest */
} mg_tiling;

/* The rank at a place on this one's line along an axis. */
static inline int mg_rank_along(const mg_tiling *tiling, int axis, int place) {
  int index = 0;
  for (int a = MG_Z; a >= MG_X; a--)
    index = index * tiling->count[a] + (a == axis ? place : tiling->place[a]);
  return tiling->rank_at[index];
}

/* Along one axis, local point i is the whole's i + shift[i >= split]. */
typedef struct {
  mg_index n, split, shift[2];
} mg_window;

static inline mg_index mg_whole_index(mg_window window, mg_index i) {
  return i + window.shift[i >= window.split];
}

static inline mg_index mg_shift_at(mg_window window, mg_index whole_index) {
  return window.shift[whole_index >= window.split + window.shift[0]];
}

typedef struct {
  mg_index n[MG_AXES];
  bool halved[MG_AXES];
  int grouped[MG_AXES]; /* ranks that hold the same box */
  double points;        /* on all ranks together */
  /* Of a network: how many of its ghosts come from each neighbour, and how many go there. */
  int peers, peer[MG_FACES];
  mg_index received[MG_FACES], sent[MG_FACES];
} mg_shared_level;

enum { MG_MOST_VIEW_ARRAYS = 2 + MG_CENTRE };

typedef struct {
  const mg_tiling *tiling; /* NULL for one process, which has only the next three members */
  mg_grid finest;
  mg_index points[MG_AXES], first[MG_AXES]; /* the whole domain's n and first */
  bool cell_centred, has_views;
  bool views_lie_in_windows; /* of the next level, and so need no arrays of their own */
  int first_whole;           /* the level from which on every rank holds everything */
  mg_shared_level level[MG_MAX_LEVELS];
  real *view[MG_MOST_VIEW_ARRAYS];
  mg_index shared_regions; /* floating regions that span ranks */
} mg_partition;

typedef enum { MG_IN_WINDOWS, MG_IN_VIEWS, MG_IN_BOXES } mg_holding;
typedef enum { MG_AT_POINTS, MG_ON_FACE, MG_ACROSS_AXIS } mg_array_form;

/* One of the ways in which an array lies on the ranks. */
typedef struct {
  mg_holding holding;
  int level; /* a view's is the finer one */
  mg_array_form form;
  int face; /* or either face of that axis */
} mg_spread;

/* What the ranks at one place along an axis have of it. The finest level's Dirichlet nodes count.
 */
typedef struct {
  mg_span held; /* what they answer for, in the whole's indices */
  mg_window window;
  int group_first, group_size;
} mg_stretch;

mg_stretch mg_stretch_at(const mg_partition *partition, mg_spread spread, int axis, int place);
mg_stretch mg_own_stretch(const mg_partition *partition, mg_spread spread, int axis);

/* How far from its own box a rank's equations are right. */
int mg_halo_depth(const mg_partition *partition, int level);

void mg_begin_partition(mg_partition *partition, const mg_tiling *tiling, const mg_domain *whole,
                        const mg_grid *grid);

/* Gives a model the domain and the finest grid of this rank's window. */
void mg_take_window(const mg_partition *partition, const mg_domain *whole, mg_model *window);

/* The same on every rank. */
double mg_largest_window(const mg_partition *partition);

/* Shares out the whole levels, and gives this rank's windows on them. False if there are too many.
 */
bool mg_share_grids(mg_partition *partition, const mg_operator *whole, int levels,
                    mg_operator *windows);

mg_grid mg_local_grid(const mg_partition *partition, mg_spread spread);

mg_grid mg_view_grid(const mg_partition *partition, int level);

static inline bool mg_has_view(const mg_partition *partition, int level) {
  return partition->has_views && level < partition->first_whole;
}

/* The points of a window's lattice that lie in this rank's own box. */
mg_lattice mg_own_part(const mg_partition *partition, int level, mg_lattice points);

/* The same for a lattice of the whole finest level. */
mg_lattice mg_own_part_of_whole(const mg_partition *partition, mg_lattice points);

/* Every `step`th layer of the finest window, such that the whole grid's middle one is among them.
 */
mg_lattice mg_sampled_layers(const mg_partition *partition, mg_lattice window, mg_index step);

#endif
