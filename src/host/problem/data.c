#include "host/problem/data.h"

#include "host/hierarchy/operations.h"
#include "host/hierarchy/setup.h"
#include "host/problem/floating.h"
#include "host/runtime/lattice.h"

static const mg_domain *domain_of(const mg_gpu_solver *solver) {
  return &solver->setup.model.domain;
}

static bool has_face(const mg_gpu_solver *solver, int face) {
  return mg_has_axis(mg_operator_of(solver, 0)->grid.dim, face / 2);
}

static bool has_dirichlet_nodes(const mg_domain *domain, int face) {
  return domain->face[face] == MG_GPU_DIRICHLET && !domain->cell_centred;
}

static bool is_zero(mg_field field) {
  return !field.values && field.constant == 0;
}

/* A GPU works on copies, so that its recorded graphs hold no pointer of the caller's. */
static mg_field stage(mg_gpu_solver *solver, mg_gpu_field field, real *copy, mg_index count) {
  if (!field.values)
    return (mg_field){NULL, field.constant};
  if (solver->backend->on_host)
    return (mg_field){field.values, 0};
  mg_copy(&solver->queue, copy, field.values, (size_t)count * sizeof(real));
  return (mg_field){copy, 0};
}

mg_gpu_code mg_stage_input(mg_gpu_solver *solver, const mg_gpu_input *input, real *u, mg_data *data,
                           mg_gpu_error *error) {
  mg_backend *backend = solver->backend;
  const mg_domain *domain = domain_of(solver);
  const mg_arrays *arrays = &solver->arrays;
  const mg_index points = mg_domain_points(domain);
  const int dim = mg_operator_of(solver, 0)->grid.dim;
  if (input->exact && !backend->on_host && !solver->exact &&
      !(solver->exact = mg_allocate(backend, mg_array_bytes(solver), MG_OWN, error)))
    return MG_GPU_ERROR_MEMORY;
  if (input->memory == MG_GPU_DEVICE)
    backend->ops->follow(backend, input->stream);

  *data = (mg_data){.args.u = backend->on_host ? u : arrays->solution};
  data->args.f = stage(solver, input->f, arrays->b, points);
  data->guess = stage(solver, input->guess, arrays->solution, points);
  data->exact = stage(solver, (mg_gpu_field){input->exact, 0}, solver->exact, points).values;
  if (domain->fixed)
    data->args.fixed_value = stage(solver, input->fixed_value, arrays->fixed_value, points);
  for (int outer = 0; outer < 2 * dim; outer++) {
    const int face = mg_inner_face(dim, outer);
    if (domain->face[face] != MG_GPU_PERIODIC)
      data->args.face_value[face] = stage(solver, input->face_value[outer],
                                          arrays->face_value[face], mg_face_points(domain, face));
  }
  return MG_GPU_OK;
}

static void check_array(mg_gpu_solver *solver, const real *values, mg_index count) {
  if (values)
    mg_push(&solver->queue, MG_CHECK_FINITE, 0, mg_flat(count))->check =
        (mg_check_args){values, true};
}

/* Whether every point inside the faces has an equation, with only unknowns for neighbours. */
static bool has_plain_interior(const mg_gpu_solver *solver) {
  return !domain_of(solver)->fixed && solver->setup.survey.lone_points == 0;
}

void mg_check_finite(mg_gpu_solver *solver, const mg_data *data) {
  const mg_domain *domain = domain_of(solver);
  const mg_index points = mg_domain_points(domain);
  const real *f = data->args.f.values;
  mg_zero(&solver->queue, solver->setup.model.scalars, MG_SLOTS * sizeof(real));
  check_array(solver, has_plain_interior(solver) ? NULL : f, points);
  check_array(solver, data->guess.values, points);
  check_array(solver, data->exact, points);
  check_array(solver, data->args.fixed_value.values, points);
  for (int face = 0; face < MG_FACES; face++) {
    check_array(solver, data->args.face_value[face].values, mg_face_points(domain, face));
    if (f && has_dirichlet_nodes(domain, face))
      mg_push(&solver->queue, MG_CHECK_FINITE, 0, mg_face_layer(mg_all_points(domain), face))
          ->check = (mg_check_args){f, false};
  }
}

/* A GPU's f is its b, so each point is written once, from its own f. */
static void write_source(mg_gpu_solver *solver, const mg_data *data) {
  mg_data_args args = data->args;
  args.u = solver->arrays.b;
  mg_lattice box = mg_unknowns(&mg_operator_of(solver, 0)->grid);
  if (solver->setup.survey.lone_points > 0)
    mg_reduce(solver, MG_LONE_SOURCE, (mg_fold){MG_FOLD_MAX, MG_SLOT_LONE_SOURCE, 1})->data = args;
  if (!has_plain_interior(solver)) {
    mg_push(&solver->queue, MG_SOURCE, 0, box)->data = args;
    return;
  }
  for (int face = MG_FACES - 1; face >= 0; face--)
    if (has_face(solver, face) && domain_of(solver)->face[face] != MG_GPU_PERIODIC)
      mg_push(&solver->queue, MG_SOURCE, 0, mg_peel(&box, face))->data = args;
  const real scale = domain_of(solver)->source_scale;
  if (args.f.values)
    mg_push(&solver->queue, MG_AXPY, 0, box)->axpy =
        (mg_axpy_args){args.u, args.f.values, NULL, scale, MG_NO_SLOT, MG_NO_SLOT};
  else
    mg_push(&solver->queue, MG_ASSIGN, 0, box)->assign =
        (mg_assign_args){args.u, {NULL, scale * args.f.constant}};
}

mg_rhs mg_form_source(mg_gpu_solver *solver, const mg_data *data) {
  const mg_domain *domain = domain_of(solver);
  solver->has_boundary_data = false;
  for (int face = 0; face < MG_FACES; face++)
    solver->has_boundary_data |= !is_zero(data->args.face_value[face]);
  /* The LU takes its right-hand side unscaled, so it needs a level above it. */
  const bool is_scaled_f = data->args.f.values && !solver->has_boundary_data &&
                           !domain->half_volumes && has_plain_interior(solver) &&
                           !mg_has_floating_regions(&solver->setup.survey) &&
                           solver->setup.levels > 1;
  if (is_scaled_f)
    return (mg_rhs){data->args.f.values, domain->source_scale};
  write_source(solver, data);
  mg_remove_net_source(solver, solver->arrays.b);
  return (mg_rhs){solver->arrays.b, 1};
}

void mg_prescribe(mg_gpu_solver *solver, const mg_data *data, real *u) {
  const mg_domain *domain = domain_of(solver);
  mg_data_args args = data->args;
  args.u = u;
  mg_lattice box = mg_all_points(domain);
  for (int face = MG_FACES - 1; face >= 0; face--)
    if (has_dirichlet_nodes(domain, face))
      mg_push(&solver->queue, MG_PRESCRIBE, 0, mg_peel(&box, face))->data = args;
  if (domain->fixed)
    mg_push(&solver->queue, MG_PRESCRIBE, 0, box)->data = args;
}

static void queue_flux(mg_gpu_solver *solver, mg_kernel kernel, mg_lattice points,
                       mg_data_args args, mg_index face, mg_index slot) {
  mg_task *task = mg_push(&solver->queue, kernel, 0, points);
  task->fold = (mg_fold){MG_FOLD_SUM, slot, 1};
  task->data = args;
  task->data.face = face;
}

void mg_measure_fluxes(mg_gpu_solver *solver, const mg_data *data, mg_gpu_result *result) {
  const mg_domain *domain = domain_of(solver);
  const mg_lattice box = mg_all_points(domain);
  const int dim = mg_operator_of(solver, 0)->grid.dim;
  for (int outer = 0; outer < 2 * dim; outer++) {
    const int face = mg_inner_face(dim, outer);
    const bool is_sealed =
        domain->face[face] == MG_GPU_NEUMANN && is_zero(data->args.face_value[face]);
    queue_flux(solver, MG_FACE_FLUX, is_sealed ? mg_flat(0) : mg_face_layer(box, face), data->args,
               face, MG_SLOT_FLUX + outer);
  }
  if (domain->fixed) {
    queue_flux(solver, MG_FIXED_FLUX, box, data->args, 1, MG_SLOT_FIXED_INFLOW);
    queue_flux(solver, MG_FIXED_FLUX, box, data->args, -1, MG_SLOT_FIXED_OUTFLOW);
  }
  const real *scalars = mg_read_scalars(&solver->queue);
  const real unit = domain->h[MG_X] / domain->source_scale * domain->h[MG_Y] * domain->h[MG_Z];
  for (int outer = 0; outer < 2 * dim; outer++)
    result->flux[outer] = unit * scalars[MG_SLOT_FLUX + outer];
  result->fixed_inflow = unit * scalars[MG_SLOT_FIXED_INFLOW];
  result->fixed_outflow = unit * scalars[MG_SLOT_FIXED_OUTFLOW];
}
