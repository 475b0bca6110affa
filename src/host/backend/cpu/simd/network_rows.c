/* Networks over a range of nodes: whole slices in vectors, and the ends as kernels/network.h has
 * them. */
#include "host/backend/cpu/simd/rows.h"
#include "kernels/network.h"

#include <string.h>

enum { WIDTH = LANES < MG_SLICE ? LANES : MG_SLICE };
typedef real nodes __attribute__((vector_size(WIDTH * sizeof(real)), aligned(sizeof(real))));
#define AT(array, i) (*(nodes *)((array) + (i)))

/* Separate loads are quicker than the gather instruction on most processors. */
ALWAYS_INLINE nodes fetch(const real *values, const uint32_t *at) {
#if LANES >= 8
  return (nodes){values[at[0]], values[at[1]], values[at[2]], values[at[3]],
                 values[at[4]], values[at[5]], values[at[6]], values[at[7]]};
#elif LANES == 4
  return (nodes){values[at[0]], values[at[1]], values[at[2]], values[at[3]]};
#else
  return (nodes){values[at[0]], values[at[1]]};
#endif
}

ALWAYS_INLINE nodes add_pulls(const mg_rows *rows, mg_span entries, const real *u, nodes sum) {
  for (mg_index e = entries.first; e < entries.end; e += MG_SLICE) {
    stream(rows->weight + e);
    stream(rows->neighbour + e);
    sum += AT(rows->weight, e) * fetch(u, rows->neighbour + e);
  }
  return sum;
}

/* Runs one statement for each node i at the ends of a segment, and another for WIDTH from i on. */
#define FOR_NODES(i, segment, one, several)                                                        \
  for (mg_index i = (segment).start.at[MG_X], end = (i) + (segment).count; (i) < end;)             \
    if ((i) % WIDTH || (i) + WIDTH > end) {                                                        \
      one;                                                                                         \
      (i)++;                                                                                       \
    } else {                                                                                       \
      several;                                                                                     \
      (i) += WIDTH;                                                                                \
    }

ALWAYS_INLINE void relax(const mg_network *network, const mg_node_relax_args *args, mg_index i) {
  const mg_rows *rows = &network->rows;
  nodes sum = AT(args->f, i) + 0;
  if (args->before)
    sum = add_pulls(rows, mg_entries_of(rows, i, MG_EARLIER, MG_LATER), args->before,
                    sum + AT(network->damping, i) * AT(args->before, i));
  const int known = args->before ? MG_LATER : MG_EARLIER;
  AT(args->u, i) = AT(network->inverse_diagonal, i) *
                   add_pulls(rows, mg_entries_of(rows, i, known, known + 1), args->u, sum);
}

ALWAYS_INLINE nodes image_of(const mg_rows *rows, const real *u, mg_index i) {
  const mg_span entries = mg_entries_of(rows, i, MG_EARLIER, MG_LISTS);
  const nodes own = AT(u, i);
  nodes image = AT(rows->anchor, i) * own + 0;
  for (mg_index e = entries.first; e < entries.end; e += MG_SLICE) {
    stream(rows->weight + e);
    stream(rows->neighbour + e);
    image += AT(rows->weight, e) * (own - fetch(u, rows->neighbour + e));
  }
  return image;
}

/* The value or 0, with no branch. */
ALWAYS_INLINE real kept_if(bool condition, real value) {
  typedef real few __attribute__((vector_size(16)));
  typedef lane_bits few_bits __attribute__((vector_size(16)));
  return ((few)((few_bits)(few){value} & (few_bits){-(lane_bits)condition}))[0];
}

/* Groups differ in size, so a loop over each one's members would end on a wrong guess. */
static void gather(mg_aggregates groups, mg_restrict_args args, mg_index first, mg_index count) {
  memset(args.coarse + first, 0, (size_t)count * sizeof(real));
  int32_t latest = MG_OUTSIDE;
  real sum = 0;
  for (uint32_t m = groups.first_member[first], end = groups.first_member[first + count]; m < end;
       m++) {
    const uint32_t member = groups.member[m];
    const int32_t parent = groups.parent[member];
    sum = kept_if(parent == latest, sum) + args.fine[member];
    args.coarse[latest = parent] = sum;
  }
}

static void spread(const int32_t *parents, mg_spread_args args, mg_index first, mg_index count) {
  for (mg_index i = first; i < first + count; i++)
    args.corrected[i] =
        args.u[i] + kept_if(parents[i] >= 0, args.coarse[parents[i] & ~(parents[i] >> 31)]);
}

/* Local copies tell the compiler that no store changes the pointers. */
void mg_network_map(const mg_operator *op, const mg_task *task, mg_segment segment) {
  const mg_network network = op->network;
  const mg_rows *rows = &network.rows;

  const mg_index first = segment.start.at[MG_X];
  if (task->kernel == MG_NETWORK_RELAX) {
    const mg_node_relax_args args = task->node_relax;
    FOR_NODES(i, segment, mg_relax_node(&network, &args, i), relax(&network, &args, i))
  } else if (task->kernel == MG_NETWORK_RESIDUAL) {
    const mg_residual_args args = task->residual;
    FOR_NODES(i, segment, mg_node_residual(&network, &args, i),
              AT(args.r, i) = add_pulls(rows, mg_entries_of(rows, i, MG_SAME, MG_LISTS), args.u,
                                        AT(network.damping, i) * AT(args.u, i) + 0))
  } else if (task->kernel == MG_SPREAD) {
    spread(op->aggregates.parent, task->spread, first, segment.count);
  } else {
    gather(op->aggregates, task->restriction, first, segment.count);
  }
}

static void image(const mg_operator *op, const real *u, mg_segment segment, real *restrict values) {
  const mg_rows rows = op->network.rows;
  const mg_index first = segment.start.at[MG_X];
  FOR_NODES(i, segment, values[i - first] = mg_node_image(&rows, u, i),
            AT(values, i - first) = image_of(&rows, u, i))
}

const mg_row_kernels mg_network_rows = {.image = image};
