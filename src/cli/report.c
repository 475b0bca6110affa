#include "report.h"

#include "common.h"
#include "output/text.h"
#include "ranks/ranks.h"

#include <math.h>
#include <stdio.h>

static const char *precision_name(const mg_gpu_info *info) {
  return info->precision == MG_GPU_PRECISION_MIXED ? "mixed" : "double";
}

static void print_method(const report *r) {
  static const char *const smoothers[] = {"red-black Gauss-Seidel", "lexicographic Gauss-Seidel",
                                          "Jacobi"};
  const mg_gpu_info *info = &r->run->info;
  const mg_gpu_options *options = &r->settings->options;
  fprintf(results(), "method     %s", mg_gpu_method_name(info->method));
  static const char *const levels[] = {"", "matrix-free", "Galerkin", "aggregation"};
  const int shape = info->coarse_operator == MG_GPU_AGGREGATION ? 'K' : "VWF"[options->cycle];
  if (info->method != MG_GPU_METHOD_CG && info->method != MG_GPU_METHOD_RELAX)
    fprintf(results(), ", %c(%d,%d) on %d %s level%s", shape, info->pre, info->post, info->levels,
            levels[info->coarse_operator], info->levels == 1 ? "" : "s");
  fprintf(
      results(), ", %s, omega %.4g, %s precision\n",
      smoothers[info->coarse_operator == MG_GPU_AGGREGATION ? MG_GPU_RED_BLACK : options->smoother],
      info->omega, precision_name(info));
}

void print_heading(const report *r) {
  const grid *g = &r->problem->grid;
  const mg_gpu_info *info = &r->run->info;
  if (*info->note)
    fprintf(results(), "note       solving on the CPU: %s\n", info->note);
  fprintf(results(), "problem    %s on ",
          r->settings->fields[RHS] ? "given f" : problem_names[r->settings->problem]);
  for (int axis = 0; axis < g->dim; axis++)
    fprintf(results(), "%s%lld", axis ? " x " : "", (long long)g->n[axis]);
  fprintf(results(), " %s, %lld unknowns\n", g->cell_centred ? "cells" : "nodes",
          (long long)info->unknowns);
  fprintf(results(), "device     %s: %s\n", mg_gpu_backend_name(info->backend), info->device_name);
  if (uses_mpi)
    fprintf(results(), "ranks      %d\n", rank_count());
  print_method(r);
}

void print_summary(const report *r) {
  const mg_gpu_result *result = &r->run->result;
  const mg_gpu_info *info = &r->run->info;
  fprintf(results(), "\nstatus     %s after %lld iteration%s, residual %.2e\n",
          mg_gpu_status_name(result->status), (long long)result->iterations,
          result->iterations == 1 ? "" : "s", result->residual);
  if (result->iterations > 0)
    fprintf(results(), "work       %.1f work units, mean factor %.4f per iteration\n",
            result->work_units, mean_factor(r->run));
  if (r->run->has_switched)
    fprintf(results(),
            "levels     the Galerkin levels were slow, so %d aggregation levels took over\n",
            info->levels);
  if (!isnan(result->error_estimate))
    fprintf(results(), "estimate   error %.1e of the range of u, flux imbalance %.1e\n",
            result->error_estimate, result->flux_imbalance);
  if (!isnan(result->error_max))
    fprintf(results(), "error      max %.4e, l2 %.4e\n", result->error_max, result->error_l2);
  fprintf(results(), "flux in  ");
  for (int face = 0; face < 2 * r->problem->grid.dim; face++)
    fprintf(results(), "  %s %.6g", mg_gpu_face_name((mg_gpu_face)face), result->flux[face] + 0);
  if (has_fixed_points(r->problem))
    fprintf(results(), "\nfixed      inflow %.6g, outflow %.6g", result->fixed_inflow,
            result->fixed_outflow);
  fprintf(results(), "\ntime       set-up %s, solve %s", duration_text(info->setup_s).text,
          duration_text(result->solve_s).text);
  if (info->backend == MG_GPU_BACKEND_CUDA)
    fprintf(results(), " (%s without transfers)",
            duration_text(result->solve_s - result->transfer_s).text);
  fprintf(results(), ", %.3g million unknowns/s\n", (double)info->unknowns / result->solve_s / 1e6);
  if (r->problem->conductors)
    print_conductors(r->problem->conductors, &r->capacitance);
  if (r->comparison.height > 0) {
    fputc('\n', results());
    print_table(&r->comparison);
  }
  if (r->profile.height > 0) {
    fprintf(results(), "\nProfile, with each operation run alone. An axpy moves %.1f GB/s here.\n",
            r->axpy_bandwidth / 1e9);
    print_table(&r->profile);
  }
}

static void put_history(json *out, const char *key, const run *r, size_t member) {
  json_open(out, key, '[');
  for (int64_t i = 0; i < r->recorded; i++)
    json_number(out, NULL, *(const double *)((const char *)&r->history[i] + member));
  json_close(out, ']');
}

static void put_solver(json *out, const report *r) {
  const mg_gpu_info *info = &r->run->info;
  json_string(out, "backend", mg_gpu_backend_name(info->backend));
  json_string(out, "device", info->device_name);
  json_open(out, "shape", '[');
  for (int axis = r->problem->grid.dim - 1; axis >= 0; axis--)
    json_number(out, NULL, (double)r->problem->grid.n[axis]);
  json_close(out, ']');
  if (uses_mpi)
    json_number(out, "ranks", rank_count());
  json_number(out, "unknowns", (double)info->unknowns);
  json_string(out, "method", mg_gpu_method_name(info->method));
  json_string(out, "coarse_operator", mg_gpu_coarse_operator_name(info->coarse_operator));
  json_string(out, "precision", precision_name(info));
  json_number(out, "levels", info->levels);
  json_number(out, "omega", info->omega);
  json_number(out, "bytes", (double)info->bytes);
  json_number(out, "scratch_bytes", (double)info->scratch_bytes);
  json_number(out, "floating_regions", (double)info->floating_regions);
}

void print_json(const report *r) {
  const mg_gpu_result *result = &r->run->result;
  json out = json_begin();
  put_solver(&out, r);
  json_string(&out, "status", mg_gpu_status_name(result->status));
  json_string(&out, "message", result->message);
  json_string(&out, "warning", warnings_so_far());
  json_number(&out, "iterations", (double)result->iterations);
  json_number(&out, "residual", result->residual);
  json_number(&out, "error_estimate", result->error_estimate);
  json_number(&out, "flux_imbalance", result->flux_imbalance);
  put_history(&out, "history", r->run, offsetof(mg_gpu_progress, residual));
  json_number(&out, "mean_factor", mean_factor(r->run));
  json_number(&out, "work_units", result->work_units);
  json_number(&out, "setup_s", r->run->info.setup_s);
  json_number(&out, "solve_s", result->solve_s);
  json_number(&out, "transfer_s", result->transfer_s);
  if (r->problem->input.exact) {
    json_number(&out, "error_max", result->error_max);
    json_number(&out, "error_l2", result->error_l2);
    put_history(&out, "error_max_history", r->run, offsetof(mg_gpu_progress, error_max));
    put_history(&out, "error_l2_history", r->run, offsetof(mg_gpu_progress, error_l2));
  }
  json_open(&out, "flux", '{');
  for (int face = 0; face < 2 * r->problem->grid.dim; face++)
    json_number(&out, mg_gpu_face_name((mg_gpu_face)face), result->flux[face] + 0);
  json_close(&out, '}');
  if (has_fixed_points(r->problem)) {
    json_number(&out, "fixed_inflow", result->fixed_inflow);
    json_number(&out, "fixed_outflow", result->fixed_outflow);
  }
  if (r->problem->conductors)
    json_conductors(&out, r->problem->conductors, &r->capacitance);
  if (r->comparison.height > 0)
    json_table(&out, "compare", &r->comparison);
  if (r->profile.height > 0) {
    json_number(&out, "axpy_bytes_per_s", r->axpy_bandwidth);
    json_table(&out, "profile", &r->profile);
  }
  json_end(&out);
}
