#include "host/problem/datum.h"

#include "host/runtime/lattice.h"
#include "host/runtime/vectors.h"
#include "kernels/fold.h"

/* Those that tie u to no given value of its own: the shift and Robin faces. */
static bool has_soft_anchors(const mg_domain *domain) {
  bool has_some = !mg_is_zero(domain->shift);
  for (int face = 0; face < MG_FACES; face++)
    has_some |= domain->robin_a[face] > 0;
  return has_some;
}

static real total_of(mg_queue *queue, mg_rhs b) {
  mg_reduce(queue, MG_TOTAL, (mg_fold){MG_FOLD_SUM, MG_SLOT_OVERLAP, 1})->mean =
      (mg_mean_args){(real *)b.values, MG_OF_SOURCE, 0, false};
  return b.scale * mg_read_scalars(queue)[MG_SLOT_OVERLAP];
}

/* With no data and a datum of -1, each point's source is its anchor. */
void mg_sum_anchors(mg_queue *queue, const mg_system *system, const mg_data *data) {
  const mg_data none = {.args.datum = -1, .room = data->room};
  if (has_soft_anchors(&system->model.domain) && isnan(data->room->all_anchors))
    data->room->all_anchors = total_of(queue, mg_form_source(queue, system, &none, false));
}

/* A face's values, or with MG_FACES those of the fixed points. NULL if it prescribes none. */
static const mg_field *prescribed_by(const mg_domain *domain, const mg_data_args *args, int face) {
  if (face == MG_FACES)
    return domain->fixed ? &args->fixed_value : NULL;
  return domain->face[face] == MG_GPU_DIRICHLET ? &args->face_value[face] : NULL;
}

static real fold_ties(mg_queue *queue, const mg_domain *domain, mg_data_args args,
                      mg_fold_kind kind) {
  const mg_lattice box = mg_all_points(domain);
  for (int face = 0; face <= MG_FACES; face++)
    if (prescribed_by(domain, &args, face)) {
      mg_task *task = mg_push(queue, MG_TIE, 0, face < MG_FACES ? mg_face_layer(box, face) : box);
      task->fold = (mg_fold){kind, MG_SLOT_TIE + face, 1};
      task->data = args;
      task->data.face = face;
    }
  const real *scalars = mg_read_scalars(queue);
  real folded = 0;
  for (int face = 0; face <= MG_FACES; face++)
    if (prescribed_by(domain, &args, face))
      folded = mg_fold_join(kind, folded, scalars[MG_SLOT_TIE + face]);
  return folded;
}

/* A maximum is one of sizes, so the least value is found as the furthest below the largest size. */
static real least_tied_value(mg_queue *queue, const mg_domain *domain, mg_data_args args,
                             real least_tie) {
  args.least_tie = least_tie;
  args.datum = fold_ties(queue, domain, args, MG_FOLD_MAX);
  return args.datum - fold_ties(queue, domain, args, MG_FOLD_MAX);
}

/* The least of the values that hold the unknowns most strongly. Beside that face u is then near 0,
 * where it has the most digits for the flux. */
static mg_datum find_prescribed_value(mg_queue *queue, const mg_domain *domain, mg_data_args args) {
  const mg_field *first = NULL;
  bool are_alike = !args.potentials;
  for (int face = 0; face <= MG_FACES; face++) {
    const mg_field *values = prescribed_by(domain, &args, face);
    first = first ? first : values;
    are_alike &= !values || (!values->values && values->constant == first->constant);
  }
  const real common = first ? first->constant : 0;
  if (are_alike)
    return (mg_datum){common, common, common, 0};
  const real strongest = fold_ties(queue, domain, args, MG_FOLD_MAX),
             value = least_tied_value(queue, domain, args, strongest / mg_strong_tie);
  return (mg_datum){value, value, least_tied_value(queue, domain, args, DBL_MIN), 0};
}

static real ambient_value(const mg_system *system, const mg_data *data, real otherwise) {
  const mg_domain *domain = &system->model.domain;
  for (int face = 0; face < MG_FACES; face++)
    if (mg_face_anchors(domain, face) && !data->args.face_value[face].values &&
        !domain->robin_values[face])
      return data->args.face_value[face].constant /
             (domain->face[face] == MG_GPU_DIRICHLET ? 1 : domain->robin_a[face]);
  return domain->fixed && !data->args.fixed_value.values && !data->args.potentials
             ? data->args.fixed_value.constant
             : otherwise;
}

mg_datum mg_find_datum(mg_queue *queue, const mg_system *system, const mg_data *data, mg_rhs b) {
  const mg_domain *domain = &system->model.domain;
  const real anchors = data->room->all_anchors;
  /* Summing the equations shows that this is the mean of u, weighted by the anchors. */
  if (has_soft_anchors(domain) && anchors > 2 * fold_ties(queue, domain, data->args, MG_FOLD_SUM)) {
    const real mean = total_of(queue, b) / anchors;
    return (mg_datum){mean, ambient_value(system, data, mean), mean, mg_least_error * fabs(mean)};
  }
  return find_prescribed_value(queue, domain, data->args);
}
