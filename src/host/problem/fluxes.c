#include "host/problem/fluxes.h"

#include "host/problem/scan.h"
#include "host/runtime/lattice.h"

static int face_count(const mg_system *system) {
  return 2 * mg_finest_grid(system)->dim;
}

static int inner_face(const mg_system *system, int outer) {
  return mg_inner_face(mg_finest_grid(system)->dim, outer);
}

static void queue_total(mg_queue *queue, mg_kernel kernel, mg_lattice points, mg_fold fold,
                        mg_data_args args) {
  mg_task *task = mg_push(queue, kernel, 0, points);
  task->fold = fold;
  task->data = args;
}

void mg_queue_total_source(mg_queue *queue, const mg_system *system, const mg_data *data) {
  const mg_lattice box = mg_callers_window(system);
  if (!mg_has_source(system, data) &&
      !(system->survey.lone_points > 0 && mg_has_boundary_data(system, data)))
    return;
  queue_total(queue, MG_SOURCE_FLUX, box, (mg_fold){MG_FOLD_SUM, MG_SLOT_SOURCE, 1}, data->args);
}

/* Each boundary's net flux, gross flux or sensitivity. */
static const real *measure_boundaries(mg_queue *queue, const mg_system *system, mg_data_args args,
                                      mg_fold_kind kind, real totals[MG_BOUNDARIES]) {
  const mg_domain *domain = &system->model.domain;
  const mg_lattice box = mg_callers_window(system);
  for (int outer = 0; outer < face_count(system); outer++) {
    const int face = inner_face(system, outer);
    const bool is_sealed = domain->face[face] == MG_GPU_NEUMANN && domain->margin[face] == 0 &&
                           mg_is_zero(args.face_value[face]);

    args.face = face;
    queue_total(queue, MG_FACE_FLUX, is_sealed ? mg_flat(0) : mg_face_layer(box, face),
                (mg_fold){kind, MG_SLOT_FLUX + outer, 1}, args);
  }
  for (int sign = 1; domain->fixed && sign >= -1; sign -= 2) {
    args.face = sign;
    queue_total(queue, MG_FIXED_FLUX, box,
                (mg_fold){kind, sign > 0 ? MG_SLOT_FIXED_INFLOW : MG_SLOT_FIXED_OUTFLOW, 1}, args);
  }
  const real *scalars = mg_read_scalars(queue);
  for (int outer = 0; outer < MG_FACES; outer++)
    totals[outer] = scalars[MG_SLOT_FLUX + outer];
  totals[MG_FIXED_INFLOW] = scalars[MG_SLOT_FIXED_INFLOW];
  totals[MG_FIXED_OUTFLOW] = scalars[MG_SLOT_FIXED_OUTFLOW];
  return scalars;
}

/* Of all terms but one boundary's, or of all with MG_OUTSIDE. */
static real sum_without(const mg_balance *balance, int left_out) {
  real sum = balance->source - balance->removed - balance->sink;
  for (int i = 0; i < MG_BOUNDARIES; i++)
    sum += i == left_out ? 0 : i == MG_FIXED_OUTFLOW ? -balance->flux[i] : balance->flux[i];
  return sum;
}

static real largest_without(const mg_balance *balance, int left_out) {
  real largest = fmax(fabs(balance->source), fmax(fabs(balance->removed), fabs(balance->sink)));
  for (int i = 0; i < MG_BOUNDARIES; i++)
    largest = i == left_out ? largest : fmax(largest, fabs(balance->flux[i]));
  return largest;
}

static void set_scale(mg_balance *balance, real scale) {
  const real sum = fabs(sum_without(balance, MG_OUTSIDE));
  balance->scale = scale;
  balance->imbalance = sum == 0 ? 0 : sum / scale;
}

mg_balance mg_measure_balance(mg_queue *queue, const mg_system *system, const mg_data *data,
                              real *u, mg_sources sources) {
  const mg_domain *domain = &system->model.domain;
  mg_data_args args = data->args;
  args.u = u;
  if (!mg_is_zero(domain->shift))
    queue_total(queue, MG_SINK_FLUX, mg_callers_window(system),
                (mg_fold){MG_FOLD_SUM, MG_SLOT_SINK, 1}, args);
  mg_balance balance = {.removed = sources.removed};
  const real *scalars = measure_boundaries(queue, system, args, MG_FOLD_SUM, balance.flux);
  balance.source = scalars[MG_SLOT_SOURCE];
  balance.sink = scalars[MG_SLOT_SINK];
  set_scale(&balance, fmax(largest_without(&balance, MG_OUTSIDE), sources.gross));
  return balance;
}

int mg_driven_axis(const mg_system *system, const mg_data *data) {
  int driven = MG_OUTSIDE,
      drives = mg_has_source(system, data) + mg_fixed_points_drive(system, data);
  for (int outer = 0; outer < face_count(system); outer++) {
    const int face = inner_face(system, outer);
    drives += mg_face_drives(system, data, face);
    if (face % 2 && data->args.rise[face / 2] != 0) {
      driven = outer / 2;
      drives++;
    }
  }
  return drives == 1 && !system->model.domain.is_open ? driven : MG_OUTSIDE;
}

void mg_correct_driven_flux(const mg_system *system, const mg_data *data, int axis, real u_dot_r,
                            mg_balance *balance) {
  const real excess = u_dot_r / data->args.rise[inner_face(system, 2 * axis) / 2];
  if (!isfinite(excess))
    return;
  balance->flux[2 * axis] += excess;
  balance->flux[2 * axis + 1] -= excess;
  set_scale(balance, largest_without(balance, MG_OUTSIDE));
}

mg_audit mg_audit_balance(mg_queue *queue, const mg_system *system, const mg_data *data, real *u,
                          real error, int corrected_axis, mg_balance *balance) {
  mg_data_args args = data->args;
  mg_audit audit = {{0}, 0, 0, false};
  real gross[MG_BOUNDARIES], scale = balance->scale, noise = 0, most = 0;
  args.u = u;
  if (mg_has_source(system, data))
    queue_total(queue, MG_SOURCE_FLUX, mg_callers_window(system),
                (mg_fold){MG_FOLD_SIZES, MG_SLOT_GROSS_SOURCE, 1}, args);
  scale = fmax(scale,
               measure_boundaries(queue, system, args, MG_FOLD_SIZES, gross)[MG_SLOT_GROSS_SOURCE]);
  args.sensitivity = true;
  measure_boundaries(queue, system, args, MG_FOLD_SUM, audit.sensitivity);
  audit.sensitivity[MG_FIXED_OUTFLOW] = audit.sensitivity[MG_FIXED_INFLOW];
  for (int i = 0; i < face_count(system); i++)
    if (system->model.domain.face[inner_face(system, i)] == MG_GPU_PERIODIC)
      audit.sensitivity[i] = fmax(audit.sensitivity[i], audit.sensitivity[i ^ 1]);
  for (int i = 0; i < MG_BOUNDARIES; i++) {
    noise += mg_rounding_of_u * audit.sensitivity[i];
    if (gross[i] > mg_significant_flow * (error + mg_rounding_of_u) * audit.sensitivity[i])
      scale = fmax(scale, gross[i]);
    if (audit.sensitivity[i] > most && i / 2 != corrected_axis) {
      most = audit.sensitivity[i];
      audit.least_certain = i;
    }
  }
  set_scale(balance, scale);
  for (int i = 0; i < MG_BOUNDARIES; i++)
    if (i != audit.least_certain && i / 2 != corrected_axis && audit.sensitivity[i] > 0)
      audit.noise = fmax(audit.noise, DBL_EPSILON / 2 * audit.sensitivity[i] / scale);
  /* Without weak links, fluxes that are all down to rounding are zero, and not merely small. */
  audit.is_at_rest = scale <= mg_significant_flow * noise &&
                     system->survey.strongest <= mg_faint_flux * system->survey.weakest;
  if (audit.is_at_rest) {
    set_scale(balance, most);
    audit.noise = 0;
  }
  return audit;
}

real mg_flux_drift(const mg_audit *audit, real error, real bound, const mg_balance *earlier,
                   const mg_balance *balance) {
  real drift = 0;
  for (int i = 0; i < MG_BOUNDARIES; i++) {
    const real moved = earlier ? fabs(balance->flux[i] - earlier->flux[i]) : INFINITY;
    if (i != audit->least_certain && error > mg_least_error)
      drift = fmax(drift, fmin(fmin(bound, moved), error * audit->sensitivity[i]));
  }
  return drift == 0 || audit->is_at_rest ? 0 : drift / balance->scale;
}

/* Of all terms but one boundary's. Unknown without an earlier balance, unless they are all zero. */
static real change_since(const mg_balance *earlier, const mg_balance *now, int left_out) {
  if (!earlier)
    return largest_without(now, left_out) == 0 ? 0 : INFINITY;
  real change = fabs(now->sink - earlier->sink);
  for (int i = 0; i < MG_BOUNDARIES; i++)
    change += i == left_out ? 0 : fabs(now->flux[i] - earlier->flux[i]);
  return change;
}

bool mg_recover_flux(const mg_system *system, const mg_audit *audit, real error, real tolerance,
                     const mg_balance *earlier, mg_balance *balance) {
  const int face = audit->least_certain;
  if (face >= MG_FACES || system->model.domain.face[inner_face(system, face)] == MG_GPU_PERIODIC)
    return false;
  const real gap = fabs(sum_without(balance, MG_OUTSIDE)), others = largest_without(balance, face);
  real doubt = change_since(earlier, balance, face);
  for (int i = 0; i < MG_BOUNDARIES; i++)
    doubt += i == face ? 0 : mg_rounding_of_u * audit->sensitivity[i];
  if (gap > mg_significant_flow * (error + mg_rounding_of_u) * audit->sensitivity[face] ||
      doubt > tolerance * others)
    return false;
  balance->flux[face] = -sum_without(balance, face);
  balance->scale = others > 0 ? largest_without(balance, MG_OUTSIDE) : audit->sensitivity[face];
  /* The sum is now zero by construction, which shows nothing. */
  balance->imbalance = (others > 0 ? fmax(doubt, mg_rounding_of_u * others) : gap) / balance->scale;
  return true;
}

void mg_queue_flux_densities(mg_queue *queue, const mg_system *system, const mg_data *data,
                             int axis, real *u) {
  const mg_domain *domain = &system->model.domain;
  mg_lattice before_faces = mg_all_points(domain);
  before_faces.first[axis] -= domain->cell_centred;
  before_faces.end[axis] = before_faces.first[axis] + mg_faces_along(domain, axis);
  mg_task *task = mg_push(queue, MG_FLUX_DENSITY, 0, before_faces);
  task->data = data->args;
  task->data.face = axis;
  task->data.u = u;
  task->data.densities = data->densities[axis];
}

static real unit_of_flux(const mg_domain *domain) {
  return domain->h[MG_X] / domain->source_scale * domain->h[MG_Y] * domain->h[MG_Z] *
         domain->measure;
}

/* Without any anchor, what the faces show is only the error of u. */
static real flow_to_anchors(const mg_system *system, const mg_balance *balance) {
  const mg_domain *domain = &system->model.domain;
  if (!mg_has_anchoring_face(domain) && mg_is_zero(domain->shift))
    return 0;
  real flow = balance->sink - balance->source;
  for (int outer = 0; outer < face_count(system); outer++)
    flow -= domain->face[inner_face(system, outer)] == MG_GPU_PERIODIC ? 0 : balance->flux[outer];
  return flow;
}

void mg_measure_charges(mg_queue *queue, const mg_system *system, const mg_data *data, real *u,
                        const mg_balance *balance) {
  enum { AT_ONCE = MG_SLOTS - MG_SLOT_CHARGE };
  const mg_domain *domain = &system->model.domain;
  const real unit = unit_of_flux(domain);
  mg_data_args args = data->args;
  args.u = u;
  for (int first = 0; first <= domain->conductors; first += AT_ONCE) {
    const int count = (int)mg_min(AT_ONCE, domain->conductors + 1 - first);
    for (int i = 0; i < count; i++) {
      args.conductor = first + i > 0 ? first + i : MG_PLAIN_FIXED;
      queue_total(queue, MG_FIXED_FLUX, mg_callers_window(system),
                  (mg_fold){MG_FOLD_SUM, MG_SLOT_CHARGE + i, 1}, args);
    }
    const real *scalars = mg_read_scalars(queue);
    for (int i = 0; i < count; i++)
      data->charges[first + i] = unit * scalars[MG_SLOT_CHARGE + i] + 0;
  }
  data->charges[0] = fmax(0, unit * flow_to_anchors(system, balance) - data->charges[0]);
}

void mg_report_balance(const mg_system *system, const mg_balance *balance, mg_gpu_result *result) {
  const real unit = unit_of_flux(&system->model.domain);
  for (int outer = 0; outer < face_count(system); outer++)
    result->flux[outer] = unit * balance->flux[outer];
  result->fixed_inflow = unit * balance->flux[MG_FIXED_INFLOW];
  result->fixed_outflow = unit * balance->flux[MG_FIXED_OUTFLOW];
  result->flux_imbalance = balance->imbalance;
}
