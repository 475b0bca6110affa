#include "effective/sample.h"

#include "common.h"
#include "effective/census.h"
#include "input/field.h"
#include "input/spelling.h"
#include "progress.h"
#include "ranks/ranks.h"
#include "shape.h"

#include <stdlib.h>
#include <string.h>

typedef struct {
  char text[320];
} value_list;

static value_list describe_values(const phase_table *held) {
  enum { MOST_SHOWN = 12 };
  value_list list = {"more than 256 values"};
  if (held->count > MOST_SHOWN)
    snprintf(list.text, sizeof list.text, "%d values from %.9g to %.9g", held->count,
             held->value[0], held->value[held->count - 1]);
  else if (held->count > 0)
    snprintf(list.text, sizeof list.text, held->count > 1 ? "the values" : "only the value");
  for (int i = 0; i < held->count && held->count <= MOST_SHOWN; i++)
    snprintf(list.text + strlen(list.text), 24, "%s%.9g",
             i == 0                ? " "
             : i + 1 < held->count ? ", "
                                   : " and ",
             held->value[i]);
  return list;
}

static void take_typed_phases(const scan_settings *given, const array *file, sample *scan) {
  const phase_table held = scan->phases;
  phase_table *table = &scan->phases;
  table->count = given->phase_count;
  for (int i = 0; i < given->phase_count; i++) {
    table->value[i] = given->phases[i].value;
    table->k[i] = given->phases[i].k;
  }
  scan->labels = label_cells(file, &scan->grid, table, true);
  for (int i = 0; i < given->phase_count; i++)
    if (table->share[i] == 0)
      fail(EXIT_BAD_INPUT, "--phase: no voxel of %s has the value %.9g; it holds %s", given->file,
           table->value[i], describe_values(&held).text);
}

/* The formula is evaluated once for each value, as a list that is read as the file would be. */
static void evaluate_for_values(const char *formula, const array *file, phase_table *table) {
  const array values = {.rank = 1,
                        .n = {table->count, 1, 1},
                        .type = DOUBLES,
                        .samples = (const unsigned char *)table->value,
                        .white = file->white,
                        .is_mask = file->is_mask};
  define_variable("g", &values);
  const mg_gpu_field k =
      compute_field("--k", formula, &(grid){.dim = 1, .n = {table->count, 1, 1}});
  for (int i = 0; i < table->count; i++) {
    table->k[i] = k.values ? k.values[i] : k.constant;
    if (!(table->k[i] >= 0 && isfinite(table->k[i])))
      fail(EXIT_BAD_INPUT, "--k is %g where g is %.9g; it must be finite and at least 0",
           table->k[i], table->value[i]);
  }
  free((void *)k.values);
  int same = 1;
  while (same < table->count && table->k[same] == table->k[0])
    same++;
  if (same == table->count && same > 1)
    warn_user("--k is %g in every voxel, though the scan holds %s", table->k[0],
              describe_values(table).text);
}

static void evaluate_for_cells(const char *formula, const array *file, sample *scan) {
  scan->phases.count = 0;
  define_variable("g", file);
  mg_gpu_field k = compute_field("--k", formula, &scan->grid);
  warn_if_constant("--k", formula, k, &scan->grid);
  if (k.values && rank_count() == 1 &&
      (scan->labels = label_values(k.values, grid_points(&scan->grid)))) {
    free((void *)k.values);
    return;
  }
  for (int axis = 0; axis < 3; axis++)
    scan->definition.k[axis] = k;
}

static void find_conductivities(const settings *s, const array *file, sample *scan) {
  const char *formula = s->fields[K];
  phase_table *table = &scan->phases;
  show_activity("finding the phases");
  *table = list_values(s->scan.file, file, &scan->grid);
  if (s->scan.phase_count > 0) {
    take_typed_phases(&s->scan, file, scan);
  } else if (formula && (table->count == 0 || mentions(formula, "x") || mentions(formula, "y") ||
                         mentions(formula, "z"))) {
    evaluate_for_cells(formula, file, scan);
  } else {
    if (formula)
      evaluate_for_values(formula, file, table);
    else if (table->count == 2)
      table->k[1] = 1;
    else
      fail(EXIT_BAD_INPUT,
           "%s holds %s; say which conduct, by --phase VALUE=K for each or by a formula such as "
           "--k 'g<90 ? 1 : 0'",
           s->scan.file, describe_values(table).text);
    scan->labels = label_cells(file, &scan->grid, table, false);
  }
  forget_variables();
}

static void choose_voxel(const scan_settings *given, const array *file, int dim, sample *scan) {
  const per_axis *flag = &given->voxel;
  if (flag->count > 1 && flag->count != dim)
    fail(EXIT_BAD_INPUT, "--voxel has %d values, but the sample has %d dimensions", flag->count,
         dim);
  if (flag->count == 0 && file->is_uneven)
    fail(EXIT_BAD_INPUT,
         "%s is unevenly spaced, but a sample has voxels of one size; resample it, or give --voxel",
         given->file);
  scan->voxel_source = flag->count > 0 ? FROM_FLAG : file->spacing[0] > 0 ? FROM_FILE : AS_CUBES;
  for (int axis = 0; axis < dim; axis++)
    scan->voxel[axis] = scan->voxel_source == FROM_FLAG ? flag->along[flag->count > 1 ? axis : 0]
                        : scan->voxel_source == FROM_FILE && axis < file->rank ? file->spacing[axis]
                                                                               : 1;
  if (scan->voxel_source == FROM_FILE)
    memcpy(scan->unit, file->unit, sizeof scan->unit);
}

/* The grid is laid out twice, since its size must be known to find its lengths. */
static void lay_out(const settings *s, array *file, sample *scan) {
  settings cells = *s;
  cells.centering = MG_GPU_CELL;
  if (s->dim && file->rank > s->dim)
    ignore_gaps(file);
  if (file->may_be_list && !file->is_table && s->n_count == 0)
    fail(EXIT_BAD_INPUT, "%s has %lld values but no shape; give --n", s->scan.file,
         (long long)array_points(file));
  const grid sizes = lay_out_grid(&cells, file);
  choose_voxel(&s->scan, file, sizes.dim, scan);
  fit_to_grid("the scan", s->scan.file, file, &sizes);
  cells.length.count = sizes.dim;
  for (int axis = 0; axis < sizes.dim; axis++) {
    scan->definition.n[axis] = sizes.n[axis];
    scan->definition.length[axis] = cells.length.along[axis] =
        scan->voxel[axis] * (double)sizes.n[axis];
  }
  for (int face = 0; face < 6 && s->scan.is_periodic; face++)
    cells.faces[face].kind = MG_GPU_PERIODIC;
  scan->definition.dim = sizes.dim;
  scan->grid = lay_out_grid(&cells, file);
}

sample load_sample(const settings *s) {
  if (!s->scan.file)
    fail(EXIT_BAD_INPUT, "mg_gpu effective needs a scan, as in mg_gpu effective scan.tif");
  if (s->fields[K] && s->scan.phase_count > 0)
    fail(EXIT_BAD_INPUT, "--k and --phase both set k; give one of them");
  sample scan = {0};
  int64_t expected[4];
  MG_GPU_INIT(problem, &scan.definition);
  read_only_share(share_of_layers(s));
  expected_counts(s, expected);
  file_array file = load_array("the scan", s->scan.file, expected);
  scan.is_image = file.array.is_image;
  lay_out(s, &file.array, &scan);
  find_conductivities(s, &file.array, &scan);
  close_array(&file);
  if (scan.labels) {
    scan.definition.labels = scan.labels->of_point;
    scan.definition.label_k = scan.labels->value;
    scan.definition.label_count = scan.labels->count;
  }
  return scan;
}

void free_sample(sample *scan) {
  free(scan->labels);
  free((void *)scan->definition.k[0].values);
}
