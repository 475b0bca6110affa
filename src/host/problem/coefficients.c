#include "host/problem/coefficients.h"

enum { FIELDS = MG_AXES + 1 };

static mg_field *field_of(mg_domain *domain, int field) {
  return field < MG_AXES ? &domain->k[field] : &domain->shift;
}

static const real *values_of(const mg_domain *domain, int field) {
  return field < MG_AXES ? domain->k[field].values : domain->shift.values;
}

/* Fields may share an array. */
static int first_sharing(const mg_domain *domain, int field) {
  int first = 0;
  while (values_of(domain, first) != values_of(domain, field))
    first++;
  return first;
}

static bool owns_array(const mg_domain *domain, int field) {
  return values_of(domain, field) && first_sharing(domain, field) == field;
}

static void copy_arrays(mg_queue *queue, const mg_domain *to, const mg_domain *from) {
  const size_t points = (size_t)mg_domain_points(from);
  for (int field = 0; field < FIELDS; field++)
    if (owns_array(from, field))
      mg_copy(queue, (void *)values_of(to, field), values_of(from, field), points * sizeof(real));
  if (from->fixed)
    mg_copy(queue, (void *)to->fixed, from->fixed, points);
}

static void carve_arrays(mg_carver *from, mg_domain *domain) {
  const mg_index points = mg_domain_points(domain);
  const mg_domain given = *domain;
  for (int field = 0; field < FIELDS; field++)
    field_of(domain, field)->values = owns_array(&given, field)
                                          ? mg_carve_reals(from, points)
                                          : values_of(domain, first_sharing(&given, field));
  if (given.fixed)
    domain->fixed = mg_carve(from, points, 1);
}

mg_gpu_code mg_fetch_coefficients(mg_queue *queue, mg_domain *domain, mg_scratch *scratch,
                                  mg_gpu_error *error) {
  const mg_domain given = *domain;
  mg_domain measured = given;
  mg_carver measure = {NULL, 0};
  carve_arrays(&measure, &measured);
  mg_carver from = {mg_take_scratch(scratch, 1, measure.used, error), 0};
  if (error->code)
    return error->code;
  carve_arrays(&from, domain);
  copy_arrays(queue, domain, &given);
  mg_wait(queue);
  return queue->backend->error.code;
}

static void carve_regions(mg_carver *from, mg_system *system) {
  mg_regions *regions = &system->model.regions;
  /* Room to spare, so that an update with other pores seldom needs more. */
  const mg_index least = system->survey.constant ? 0 : mg_domain_points(&system->model.domain) / 16;
  const mg_index runs = mg_max(least, system->survey.runs),
                 count = mg_max(least, system->survey.regions);
  regions->runs = mg_carve(from, runs, sizeof(mg_run));
  regions->run_sum = mg_carve_reals(from, runs);
  regions->first_run = mg_carve(from, count + 1, sizeof(mg_index));
  regions->volume = mg_carve_reals(from, count);
  regions->mean = mg_carve_reals(from, count);
}

static bool has_robin_nodes(const mg_domain *domain) {
  for (int face = 0; face < MG_FACES; face++)
    if (domain->robin_a[face] > 0)
      return !domain->cell_centred;
  return false;
}

void mg_carve_system(mg_carver *from, mg_system *system, bool on_host) {
  mg_model *model = &system->model;
  mg_domain *domain = &model->domain;
  const mg_index points = mg_domain_points(domain), nx = domain->n[MG_X];
  model->scalars = mg_carve_reals(from, MG_SLOTS);
  /* One for each segment of a row, or each tile of a pass. */
  model->partials =
      mg_carve_reals(from, MG_CONCURRENT_REDUCTIONS * (points / nx * (nx / 128 + 1) + nx / 16 + 1));
  system->b = mg_carve_reals(from, points);
  if (!on_host) {
    /* b takes the place of f, unless the flux of a Robin node will need f there. */
    system->f = has_robin_nodes(domain) ? mg_carve_reals(from, points) : system->b;
    system->solution = mg_carve_reals(from, points);
    system->fixed_value = domain->fixed ? mg_carve_reals(from, points) : NULL;
    for (int face = 0; face < MG_FACES; face++)
      if (mg_has_axis(mg_finest_grid(system)->dim, face / 2))
        system->face_value[face] = mg_carve_reals(from, mg_face_points(domain, face));
  }
  carve_arrays(from, domain);
  carve_regions(from, system);
}

void mg_upload_coefficients(mg_queue *queue, const mg_system *held, const mg_system *given) {
  const mg_regions *to = &held->model.regions, *from = &given->model.regions;
  const size_t count = (size_t)given->survey.regions;
  copy_arrays(queue, &held->model.domain, &given->model.domain);
  if (count == 0)
    return;
  mg_copy(queue, (void *)to->runs, from->runs, (size_t)given->survey.runs * sizeof(mg_run));
  mg_copy(queue, (void *)to->first_run, from->first_run, (count + 1) * sizeof(mg_index));
  mg_copy(queue, (void *)to->volume, from->volume, count * sizeof(real));
}
