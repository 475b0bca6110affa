#include "host/problem/data.h"

#include "host/problem/floating.h"
#include "host/runtime/lattice.h"
#include "host/runtime/vectors.h"

static const mg_domain *domain_of(const mg_system *system) {
  return &system->model.domain;
}

static bool has_face(const mg_system *system, int face) {
  return mg_has_axis(mg_finest_grid(system)->dim, face / 2);
}

static bool has_dirichlet_nodes(const mg_domain *domain, int face) {
  return domain->face[face] == MG_GPU_DIRICHLET && !domain->cell_centred;
}

/* A GPU works on copies, so that its recorded graphs hold no pointer of the caller's. */
static mg_field stage(mg_queue *queue, mg_gpu_field field, real *copy, mg_index count) {
  if (!field.values)
    return (mg_field){NULL, field.constant};
  if (queue->backend->on_host)
    return (mg_field){field.values, 0};
  if (copy != field.values)
    mg_copy(queue, copy, field.values, (size_t)count * sizeof(real));
  return (mg_field){copy, 0};
}

void mg_stage_input(mg_queue *queue, const mg_system *system, mg_data_room *room,
                    const mg_gpu_input *input, real *u, real *exact, mg_data *data) {
  mg_backend *backend = queue->backend;
  const mg_domain *domain = domain_of(system);
  const mg_index points = mg_domain_points(domain);
  const int dim = mg_finest_grid(system)->dim;
  if (input->memory == MG_GPU_DEVICE)
    backend->ops->follow(backend, input->stream);

  *data = (mg_data){.args.u = backend->on_host ? u : room->solution, .room = room};
  data->args.f = stage(queue, input->f, room->f, points);
  data->guess = stage(queue, input->guess, room->solution, points);
  data->exact = stage(queue, (mg_gpu_field){input->exact, 0}, exact, points).values;
  if (domain->fixed)
    data->args.fixed_value = stage(queue, input->fixed_value, room->fixed_value, points);
  for (int outer = 0; outer < 2 * dim; outer++) {
    const int face = mg_inner_face(dim, outer);
    const int axis = face / 2;
    data->args.rise[axis] =
        input->gradient[outer / 2] * (domain->h[axis] * mg_whole_side(system, axis));
    if (domain->margin[face] > 0)
      data->args.far_value = input->face_value[outer].constant;
    if (domain->face[face] != MG_GPU_PERIODIC &&
        (domain->margin[face] == 0 || mg_face_anchors(domain, face)))
      data->args.face_value[face] = stage(queue, input->face_value[outer], room->face_value[face],
                                          mg_face_points(domain, face));
  }
}

void mg_stage_potentials(mg_queue *queue, const real *potentials, mg_data *data) {
  data->args.potentials =
      stage(queue, (mg_gpu_field){potentials, 0}, data->room->potentials, MG_LABELS).values;
}

static void check_array(mg_queue *queue, mg_lattice points, mg_check_args args) {
  if (args.values)
    mg_push(queue, MG_CHECK_FINITE, 0, points)->check = args;
}

void mg_check_array(mg_queue *queue, const mg_system *system, const mg_data *data, int array,
                    real *refused) {
  const mg_lattice box = mg_all_points(domain_of(system));
  const real *at_points[] = {data->args.f.values, data->guess.values, data->exact,
                             data->args.fixed_value.values};
  if (array < MG_FACES)
    check_array(queue, mg_face_layer(box, array),
                (mg_check_args){data->args.face_value[array].values, array, refused});
  else
    check_array(queue, box, (mg_check_args){at_points[array - MG_FACES], array, refused});
}

/* Whether every point inside the faces has an equation, a whole cell, and only unknowns for
 * neighbours. */
static bool has_plain_interior(const mg_system *system) {
  return !domain_of(system)->fixed && !domain_of(system)->metric[MG_X] &&
         system->survey.lone_points == 0;
}

void mg_check_finite(mg_queue *queue, const mg_system *system, const mg_data *data) {
  const mg_domain *domain = domain_of(system);
  mg_zero(queue, system->model.scalars, MG_SLOTS * sizeof(real));
  for (int array = 0; array <= MG_FIXED_VALUE_ARRAY; array++)
    if (array != MG_F_ARRAY || !has_plain_interior(system))
      mg_check_array(queue, system, data, array, NULL);
  for (int face = 0; face < MG_FACES; face++)
    if (has_dirichlet_nodes(domain, face))
      check_array(queue, mg_face_layer(mg_all_points(domain), face),
                  (mg_check_args){data->args.f.values, MG_F_ARRAY, NULL});
}

static bool is_shifted(const mg_system *system, const mg_data *data) {
  return (data->args.datum != 0 || data->args.far_value != 0) &&
         !mg_is_zero(domain_of(system)->shift);
}

static void write_source(mg_queue *queue, const mg_system *system, const mg_data *data) {
  mg_data_args args = data->args;
  args.u = data->room->b;
  mg_lattice box = mg_unknowns(mg_finest_grid(system));
  if (system->survey.lone_points > 0 &&
      (mg_has_source(system, data) || mg_has_boundary_data(system, data)))
    mg_reduce(queue, MG_LONE_SOURCE, (mg_fold){MG_FOLD_MAX, MG_SLOT_LONE_SOURCE, 1})->data = args;
  if (!has_plain_interior(system) || is_shifted(system, data)) {
    mg_push(queue, MG_SOURCE, 0, box)->data = args;
    return;
  }
  for (int face = MG_FACES - 1; face >= 0; face--)
    if (has_face(system, face) && domain_of(system)->face[face] != MG_GPU_PERIODIC)
      mg_push(queue, MG_SOURCE, 0, mg_peel(&box, face))->data = args;
  const real scale = domain_of(system)->source_scale;
  if (args.f.values)
    mg_push(queue, MG_AXPY, 0, box)->axpy =
        (mg_axpy_args){args.u, args.f.values, NULL, mg_times(scale)};
  else
    mg_push(queue, MG_ASSIGN, 0, box)->assign =
        (mg_assign_args){args.u, {NULL, scale * args.f.constant}, 0};
}

bool mg_face_drives(const mg_system *system, const mg_data *data, int face) {
  const mg_domain *domain = domain_of(system);
  const mg_field g = data->args.face_value[face];
  const real of_datum = domain->face[face] == MG_GPU_DIRICHLET ? 1 : domain->robin_a[face];
  return g.values || g.constant != of_datum * data->args.datum ||
         (domain->robin_values[face] && data->args.datum != 0);
}

bool mg_has_boundary_data(const mg_system *system, const mg_data *data) {
  for (int face = 0; face < MG_FACES; face++)
    if (mg_face_drives(system, data, face))
      return true;
  return mg_has_rises(data);
}

bool mg_has_source(const mg_system *system, const mg_data *data) {
  return !mg_is_zero(data->args.f) || is_shifted(system, data);
}

bool mg_fixed_points_drive(const mg_system *system, const mg_data *data) {
  const mg_field value = data->args.fixed_value;
  return domain_of(system)->fixed &&
         (value.values || data->args.potentials || value.constant != data->args.datum);
}

bool mg_regions_are_at_rest(const mg_system *system, const mg_data *data) {
  const mg_domain *domain = domain_of(system);
  bool at_rest = mg_is_zero(data->args.f) && !mg_has_rises(data);
  for (int face = 0; face < MG_FACES; face++)
    at_rest &= mg_is_zero(data->args.face_value[face]) ||
               (mg_face_anchors(domain, face) && !domain->robin_values[face]);
  return at_rest && !system->survey.box_floats;
}

static bool weighs_f_evenly(const mg_system *system) {
  return !domain_of(system)->uneven_volumes && has_plain_interior(system) &&
         !mg_has_floating_regions(&system->survey);
}

bool mg_needs_no_b(const mg_system *system, const mg_gpu_input *input) {
  const mg_domain *domain = domain_of(system);
  bool is_plain = weighs_f_evenly(system) && mg_is_zero(domain->shift);
  for (int face = 0; face < MG_FACES; face++)
    is_plain &= !input->face_value[face].values && input->face_value[face].constant == 0 &&
                input->gradient[face / 2] == 0 && domain->robin_a[face] == 0;
  return is_plain;
}

mg_rhs mg_form_source(mg_queue *queue, const mg_system *system, const mg_data *data,
                      bool may_scale) {
  const mg_domain *domain = domain_of(system);
  const bool is_scaled_f = may_scale && data->args.f.values && !is_shifted(system, data) &&
                           !mg_has_boundary_data(system, data) && weighs_f_evenly(system);
  if (is_scaled_f)
    return (mg_rhs){data->args.f.values, domain->source_scale};
  write_source(queue, system, data);
  if (!mg_regions_are_at_rest(system, data))
    mg_remove_net_source(queue, system, data->room->b,
                         domain->is_open && data->args.f_form == MG_F_IN_MARGINS);
  return (mg_rhs){data->room->b, 1};
}

void mg_add_rises(mg_queue *queue, const mg_system *system, const mg_data *data) {
  mg_data_args args = data->args;
  args.u = data->room->b;
  for (args.face = 0; args.face < MG_FACES; args.face++)
    if (args.rise[args.face / 2] != 0)
      mg_push(queue, MG_ADD_RISE, 0,
              mg_face_layer(mg_unknowns(mg_finest_grid(system)), (int)args.face))
          ->data = args;
}

void mg_prescribe(mg_queue *queue, const mg_system *system, const mg_data *data, real *u) {
  const mg_domain *domain = domain_of(system);
  mg_data_args args = data->args;
  args.u = u;
  mg_lattice box = mg_all_points(domain);
  for (int face = MG_FACES - 1; face >= 0; face--)
    if (has_dirichlet_nodes(domain, face))
      mg_push(queue, MG_PRESCRIBE, 0, mg_peel(&box, face))->data = args;
  if (domain->fixed)
    mg_push(queue, MG_PRESCRIBE, 0, box)->data = args;
}
