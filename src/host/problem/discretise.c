#include "host/problem/discretise.h"

#include "host/base/error.h"
#include "host/problem/bodies.h"
#include "host/problem/difficulty.h"
#include "host/problem/exterior.h"
#include "host/problem/layouts.h"
#include "host/problem/metric.h"
#include "host/runtime/lattice.h"
#include "kernels/domain.h"

static mg_field field_from(mg_gpu_field field) {
  return (mg_field){field.values, field.values ? 0 : field.constant};
}

static void add_general_arrays(const mg_gpu_problem *problem, mg_domain *domain) {
  domain->surface = problem->surface;
  domain->is_general = problem->surface || mg_has_metric(problem);
  for (int outer = 0; outer < 2 * problem->dim; outer++) {
    const int face = mg_inner_face(problem->dim, outer);
    domain->face_k[face / 2] = problem->face_k[outer / 2];
    domain->robin_values[face] = problem->robin_values[outer];
    domain->is_general |= domain->face_k[face / 2] || domain->robin_values[face];
  }
}

static void add_labels(const mg_gpu_problem *problem, mg_domain *domain) {
  domain->labels = problem->labels;
  for (int label = 0; problem->labels && label < MG_LABELS; label++)
    domain->k_of_label[label] = !problem->label_k              ? label
                                : label < problem->label_count ? problem->label_k[label]
                                                               : NAN;
}

void mg_lay_out_domain(const mg_gpu_problem *problem, mg_domain *domain, mg_grid *grid) {
  *domain = (mg_domain){.n = {1, 1, 1}, .h = {1, 1, 1}};
  *grid = (mg_grid){.n = {1, 1, 1}, .dim = problem->dim};
  for (int face = 0; face < MG_FACES; face++)
    domain->face[face] = MG_GPU_NEUMANN;
  domain->cell_centred = problem->centering == MG_GPU_CELL;
  domain->shift = field_from(problem->shift);
  domain->fixed = problem->fixed;
  domain->conductors = problem->conductor_count;
  domain->is_open = mg_has_open_face(problem);
  domain->angle = mg_has_angle(problem) ? mg_inner_axis(problem->dim, 1) : MG_X;

  for (int outer = 0; outer < problem->dim; outer++) {
    const int axis = mg_inner_axis(problem->dim, outer);
    grid->periodic[axis] = problem->face_kind[2 * outer] == MG_GPU_PERIODIC;
    const bool nodes_on_faces = !domain->cell_centred && !grid->periodic[axis];
    grid->n[axis] = domain->n[axis] = mg_grid_shape(problem).n[outer];
    domain->h[axis] = problem->length[outer] / (real)(problem->n[outer] - nodes_on_faces);
    domain->k[axis] = field_from(problem->k[outer]);
    for (int side = 0; side < 2; side++) {
      const mg_gpu_face_kind kind = mg_outermost_kind(problem, 2 * outer + side);
      domain->margin[2 * axis + side] = mg_margin_of(problem, 2 * outer + side);
      domain->face[2 * axis + side] = kind;
      domain->robin_a[2 * axis + side] =
          kind == MG_GPU_ROBIN ? problem->robin_a[2 * outer + side] : 0;
      if (nodes_on_faces && kind == MG_GPU_DIRICHLET) {
        grid->n[axis]--;
        domain->first[axis] += side == 0;
      } else if (nodes_on_faces) {
        domain->uneven_volumes = true;
      }
    }
  }
  grid->stride[MG_X] = 1;
  grid->stride[MG_Y] = domain->n[MG_X];
  grid->stride[MG_Z] = domain->n[MG_X] * domain->n[MG_Y];
  for (int axis = 0; axis < MG_AXES; axis++)
    grid->origin += domain->first[axis] * grid->stride[axis];
  add_general_arrays(problem, domain);
  add_labels(problem, domain);
}

/* An array of equal values becomes a constant, which needs no stored operator. */
static mg_gpu_code scan(const mg_system *system, mg_field *field, const char *name,
                        mg_scanner scanner, mg_summary *found, mg_gpu_error *error) {
  const mg_index count = mg_domain_points(&system->model.domain);
  *found =
      field->values
          ? mg_summarise(scanner, &(mg_scan){.values = field->values, .points = mg_flat(count)})
          : mg_summary_of(field->constant);
  if (found->least < 0 && !field->values)
    return mg_fail(error, MG_GPU_ERROR_INPUT, "%s is %g; it must be finite and at least 0", name,
                   field->constant);
  if (found->least < 0) {
    real value = 0;
    const mg_index index = mg_find_invalid(scanner, field->values, count, 0, &value);
    return mg_refuse_value(system, name, MG_OUTSIDE, index, value, error);
  }
  if (system->partition.tiling && field->values)
    *found = mg_summarise_whole(scanner, system,
                                (mg_scan){.values = field->values, .points = mg_whole_box(system)});
  if (found->least == found->most)
    *field = (mg_field){NULL, found->most};
  return MG_GPU_OK;
}

static mg_gpu_code scan_labels(mg_system *system, mg_scanner scanner, mg_summary k[MG_AXES],
                               mg_gpu_error *error) {
  mg_domain *domain = &system->model.domain;
  mg_scan labels = {.kind = MG_SCAN_LABELS,
                    .marks = domain->labels,
                    .points = mg_flat(mg_domain_points(domain)),
                    .domain = *domain};
  if (system->partition.tiling)
    labels.points = mg_whole_box(system);
  const mg_summary found = system->partition.tiling ? mg_summarise_whole(scanner, system, labels)
                                                    : mg_summarise(scanner, &labels);
  if (found.least < 0)
    return mg_fail(error, MG_GPU_ERROR_INPUT, "a label lies beyond the end of the table of k");
  for (int axis = 0; axis < MG_AXES; axis++)
    if (mg_has_axis(mg_finest_grid(system)->dim, axis)) {
      k[axis] = found;
      domain->k[axis].constant = found.least == found.most ? found.most : 0;
    }
  domain->labels = found.least == found.most ? NULL : domain->labels;
  return MG_GPU_OK;
}

static mg_gpu_code scan_conductivity(mg_system *system, mg_scanner scanner, mg_summary k[MG_AXES],
                                     mg_gpu_error *error) {
  mg_field *fields = system->model.domain.k;
  const int dim = mg_finest_grid(system)->dim;
  bool isotropic = true;
  for (int axis = 1; axis < MG_AXES; axis++)
    isotropic &=
        !mg_has_axis(dim, axis) || (fields[axis].values == fields[0].values &&
                                    !islessgreater(fields[axis].constant, fields[0].constant) &&
                                    isnan(fields[axis].constant) == isnan(fields[0].constant));
  for (int outer = 0; outer < dim; outer++) {
    const int axis = mg_inner_axis(dim, outer);
    const char *const names[] = {"kx", "ky", "kz"};
    if (isotropic && outer > 0) {
      fields[axis] = fields[0];
      k[axis] = k[0];
    } else if (scan(system, &fields[axis], isotropic ? "k" : names[outer], scanner, &k[axis],
                    error)) {
      return error->code;
    }
  }
  return MG_GPU_OK;
}

static mg_gpu_code scale_equations(mg_model *model, real k_unit, const mg_summary k[MG_AXES],
                                   mg_summary shift, mg_gpu_error *error) {
  mg_domain *domain = &model->domain;
  const real hx = domain->h[MG_X];
  domain->source_scale = hx / k_unit * hx;
  bool in_range = isnormal(domain->source_scale) && shift.most * domain->source_scale < 1e290;
  for (int axis = 0; axis < MG_AXES; axis++) {
    if (!mg_has_axis(model->level[0].grid.dim, axis))
      continue;
    const real ratio = hx / domain->h[axis];
    domain->link_scale[axis] = ratio * ratio / k_unit;
    domain->face_scale[axis] = domain->source_scale / domain->h[axis];
    in_range &=
        isnormal(domain->link_scale[axis]) && isnormal(domain->face_scale[axis]) &&
        k[axis].most * domain->link_scale[axis] < 1e100 &&
        fmax(domain->robin_a[2 * axis], domain->robin_a[2 * axis + 1]) * domain->face_scale[axis] <
            1e290;
  }
  if (!in_range)
    return mg_fail(error, MG_GPU_ERROR_INPUT,
                   "k / h^2, c or a Robin coefficient is beyond the range of double precision; "
                   "rescale the problem");
  return MG_GPU_OK;
}

static mg_index count_fixed(const mg_system *system, mg_lattice box, mg_scanner scanner) {
  const mg_scan marks = {.kind = MG_SCAN_MARKS, .marks = system->model.domain.fixed, .points = box};
  return marks.marks ? (mg_index)mg_summarise_whole(scanner, system, marks).sum : 0;
}

/* The sums count halos too. */
static mg_summary range_of(mg_scanner scanner, const real *values, mg_index count) {
  const mg_scan all = {.values = values, .points = mg_flat(count)};
  return mg_join_over_ranks(scanner.queue->backend, mg_summarise(scanner, &all));
}

static bool fixes_an_open_face(const mg_system *system, mg_scanner scanner) {
  for (int face = 0; face < MG_FACES; face++)
    if (system->model.domain.margin[face] > 0 &&
        count_fixed(system, mg_face_layer(mg_callers_box(system), face), scanner) > 0)
      return true;
  return false;
}

mg_gpu_code mg_survey_coefficients(mg_system *system, const mg_grid_sizes *sizes,
                                   mg_scanner scanner, mg_gpu_error *error) {
  mg_model *model = &system->model;
  mg_domain *domain = &model->domain;
  mg_survey *survey = &system->survey;
  const mg_grid *grid = &model->level[0].grid;
  mg_ranges ranges = {.sizes = *sizes};
  mg_summary *k = ranges.k;
  if ((domain->labels ? scan_labels : scan_conductivity)(system, scanner, k, error) ||
      scan(system, &domain->shift, "the shift", scanner, &ranges.shift, error))
    return error->code;
  const bool fixes_nothing =
      domain->fixed && count_fixed(system, mg_whole_box(system), scanner) == 0;
  if (fixes_nothing) {
    domain->fixed = NULL;
    domain->surface = NULL;
  }

  *survey =
      (mg_survey){.constant = !domain->shift.values && !domain->fixed && !domain->is_general,
                  .has_even_shift = ranges.shift.least > 0 &&
                                    ranges.shift.most <= mg_even_shift_ratio * ranges.shift.least,
                  .fixes_nothing = fixes_nothing,
                  .fixed_points = count_fixed(system, mg_unknowns(mg_whole_grid(system)), scanner)};
  if (domain->surface)
    survey->missed_bodies = mg_count_missed_bodies(system, scanner.queue->backend);
  for (int face = 0; face < MG_FACES; face++) {
    ranges.robin[face] = domain->robin_values[face] ? range_of(scanner, domain->robin_values[face],
                                                               mg_face_points(domain, face))
                                                    : mg_summary_of(domain->robin_a[face]);
    domain->robin_a[face] = ranges.robin[face].most;
  }
  real k_most = 0;
  for (int axis = 0; axis < MG_AXES; axis++)
    if (mg_has_axis(grid->dim, axis)) {
      if (domain->face_k[axis])
        k[axis] = range_of(scanner, domain->face_k[axis], mg_face_array_size(domain, axis));
      survey->constant &= !mg_k_varies(domain, axis) && k[axis].least > 0;
      survey->has_insulators |= k[axis].least == 0;
      k_most = fmax(k_most, k[axis].most);
    }
  /* A stored operator gives a single point no equation, unless it is anchored. */
  survey->has_insulators |= domain->is_general && mg_whole_points(system) == 1;
  survey->box_floats = !survey->has_insulators && !domain->fixed && ranges.shift.most == 0 &&
                       !mg_has_anchoring_face(domain);
  survey->fixes_an_open_face = fixes_an_open_face(system, scanner);
  if (domain->is_open && ranges.shift.most > 0 && !mg_has_anchoring_face(domain))
    survey->screening_length = sqrt(k_most / ranges.shift.most) / sizes->extent;

  const real k_unit = survey->constant ? k[MG_X].most : k_most > 0 ? ldexp(1, ilogb(k_most)) : 1;
  if (scale_equations(model, k_unit, k, ranges.shift, error))
    return error->code;
  mg_assess_difficulty(system, scanner, &ranges);
  return MG_GPU_OK;
}
