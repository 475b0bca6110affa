#include "effective/report.h"

#include "common.h"
#include "input/file.h"
#include "output/json.h"
#include "output/text.h"
#include "ranks/ranks.h"

static const char *const axis_names[] = {"x", "y", "z"};

/* Neighbours with the same k share a line, unless they were typed one by one. */
static int end_of_line(const phase_table *table, int first, bool is_typed) {
  int end = first + 1;
  while (!is_typed && end < table->count && table->k[end] == table->k[first])
    end++;
  return end;
}

static void print_phase(const char *values, double share, double k) {
  fprintf(results(), "%-20s %7.2f%%   %.6g\n", values, 100 * share, k);
}

static bool print_phases(const phase_table *table, bool is_typed) {
  enum { MOST_LINES = 12 };
  int lines = 0;
  for (int i = 0; i < table->count; i = end_of_line(table, i, is_typed))
    lines++;
  if (lines == 0 || (lines > MOST_LINES && !is_typed))
    return false;
  fprintf(results(), "\n%-20s %8s   k\n", "stored value", "share");
  for (int first = 0, end; first < table->count; first = end) {
    end = end_of_line(table, first, is_typed);
    char values[48];
    double share = 0;
    for (int i = first; i < end; i++)
      share += table->share[i];
    if (end > first + 1)
      snprintf(values, sizeof values, "%.7g to %.7g", table->value[first], table->value[end - 1]);
    else
      snprintf(values, sizeof values, "%.9g", table->value[first]);
    print_phase(values, share, table->k[first]);
  }
  if (is_typed && table->share[table->count] > 0)
    print_phase("all others", table->share[table->count], 0);
  return true;
}

void print_sample(const settings *s, const sample *scan) {
  static const char *const sources[] = {"taken as cubes, since the file stores no size",
                                        "as the file stores it", "from --voxel"};
  const grid *g = &scan->grid;
  fprintf(results(), "sample     ");
  for (int axis = 0; axis < g->dim; axis++)
    fprintf(results(), "%s%lld", axis ? " x " : "", (long long)g->n[axis]);
  fprintf(results(), " voxels, x first, %s\n",
          s->scan.is_periodic ? "periodic" : "sealed at the sides");
  fprintf(results(), "voxel      %s, %s\n", describe_voxel(g->dim, scan->voxel, scan->unit).text,
          sources[scan->voxel_source]);
  if (!print_phases(&scan->phases, s->scan.phase_count > 0))
    fprintf(results(), "k          %s, where g is the stored value\n", s->fields[K]);
  fflush(stdout);
}

static bool is_found(const mg_gpu_effective_result *found, int axis) {
  return !isnan(found->k_eff[axis]);
}

static void print_tensor(int dim, const mg_gpu_effective_result *found) {
  fprintf(results(), "\ntensor");
  for (int j = 0; j < dim && j < 3; j++)
    fprintf(results(), " %13s", axis_names[j]);
  for (int i = 0; i < dim && i < 3; i++) {
    fprintf(results(), "\n%-6s", axis_names[i]);
    for (int j = 0; j < dim && j < 3; j++)
      if (is_found(found, j))
        fprintf(results(), " %13.6g", found->tensor[i][j] + 0);
      else
        fprintf(results(), " %13s", "-");
  }
  fputc('\n', results());
}

void print_effective(const sample *scan, const mg_gpu_effective_result *found, bool is_periodic) {
  fprintf(results(), "\nporosity   %.6g\nmean k     %.6g\n", found->porosity, found->mean_k);
  fprintf(results(),
          "\naxis           k_eff   tortuosity factor   connected porosity   iterations\n");
  for (int axis = 0; axis < 3; axis++) {
    char tortuosity[24] = "no way across";
    if (found->percolates[axis])
      snprintf(tortuosity, sizeof tortuosity, "%.6g", found->tortuosity[axis]);
    if (is_found(found, axis))
      fprintf(results(), "%-6s %13.6g %19s %20.6g %12lld\n", axis_names[axis], found->k_eff[axis],
              tortuosity, found->connected_porosity[axis], (long long)found->iterations[axis]);
  }
  if (is_periodic)
    print_tensor(scan->grid.dim, found);
  fprintf(results(), "\nstatus     %s\n", mg_gpu_status_name(found->status));
  fprintf(results(), "device     %s: %s\n", mg_gpu_backend_name(found->backend),
          found->device_name);
  fprintf(results(), "time       set-up %s, solve %s\n", duration_text(found->setup_s).text,
          duration_text(found->solve_s).text);
}

static void put_by_axis(json *out, const char *key, const mg_gpu_effective_result *found,
                        const double values[3]) {
  json_open(out, key, '{');
  for (int axis = 0; axis < 3; axis++)
    if (is_found(found, axis))
      json_number(out, axis_names[axis], values[axis]);
  json_close(out, '}');
}

static void put_sample(json *out, const sample *scan) {
  json_open(out, "shape", '[');
  for (int axis = scan->grid.dim - 1; axis >= 0; axis--)
    json_number(out, NULL, (double)scan->grid.n[axis]);
  json_close(out, ']');
  json_open(out, "voxel", '{');
  for (int axis = 0; axis < scan->grid.dim; axis++)
    json_number(out, axis_names[axis], scan->voxel[axis]);
  json_close(out, '}');
  json_string(out, "unit", scan->unit);
  json_open(out, "phases", '[');
  for (int i = 0; i < scan->phases.count; i++) {
    json_open(out, NULL, '{');
    json_number(out, "value", scan->phases.value[i]);
    json_number(out, "share", scan->phases.share[i]);
    json_number(out, "k", scan->phases.k[i]);
    json_close(out, '}');
  }
  json_close(out, ']');
}

void print_effective_json(const sample *scan, const mg_gpu_effective_result *found,
                          bool is_periodic) {
  const int64_t *iterations = found->iterations;
  json out = json_begin();
  put_sample(&out, scan);
  put_by_axis(&out, "k_eff", found, found->k_eff);
  put_by_axis(&out, "tortuosity", found, found->tortuosity);
  json_open(&out, "percolates", '{');
  for (int axis = 0; axis < 3; axis++)
    if (is_found(found, axis))
      json_bool(&out, axis_names[axis], found->percolates[axis]);
  json_close(&out, '}');
  put_by_axis(
      &out, "iterations", found,
      (const double[]){(double)iterations[0], (double)iterations[1], (double)iterations[2]});
  json_number(&out, "mean_k", found->mean_k);
  json_number(&out, "porosity", found->porosity);
  put_by_axis(&out, "connected_porosity", found, found->connected_porosity);
  if (is_periodic) {
    json_open(&out, "tensor", '[');
    for (int i = 0; i < scan->grid.dim; i++) {
      json_open(&out, NULL, '[');
      for (int j = 0; j < scan->grid.dim; j++)
        json_number(&out, NULL, found->tensor[i][j] + 0);
      json_close(&out, ']');
    }
    json_close(&out, ']');
  }
  json_string(&out, "status", mg_gpu_status_name(found->status));
  json_string(&out, "message", found->message);
  json_string(&out, "warning", warnings_so_far());
  json_string(&out, "backend", mg_gpu_backend_name(found->backend));
  json_string(&out, "device", found->device_name);
  if (uses_mpi)
    json_number(&out, "ranks", rank_count());
  json_number(&out, "bytes", (double)found->bytes);
  json_number(&out, "setup_s", found->setup_s);
  json_number(&out, "solve_s", found->solve_s);
  json_end(&out);
}
