/* Calls every function of the header beside it, with guard bytes behind each struct. */
#include "mg_gpu.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define CHECK(condition) ((condition) ? (void)0 : (puts("failed: " #condition), exit(1)))

enum { N = 33, GUARD = 0x5a };

static struct {
  mg_gpu_problem problem;
  char after_problem[64];
  mg_gpu_options options;
  char after_options[64];
  mg_gpu_input input;
  char after_input[64];
  mg_gpu_result result;
  char after_result[64];
  mg_gpu_info info;
  char after_info[64];
  mg_gpu_error error;
  char after_error[64];
} s;

static int count_calls(const mg_gpu_progress *progress, void *calls) {
  return progress->iteration != (*(int *)calls)++;
}

static void count_mismatches(const char *kernel, int cases, int mismatches, void *total) {
  *(int *)total += mismatches + (cases == 0) + (*kernel == 0);
}

static int is_intact(const char *guard) {
  return guard[0] == GUARD && memcmp(guard, guard + 1, 63) == 0;
}

int main(void) {
  static double k[N * N], z[N * N];
  memset(&s, GUARD, sizeof s);
  MG_GPU_INIT(problem, &s.problem);
  MG_GPU_INIT(options, &s.options);
  MG_GPU_INIT(input, &s.input);
  MG_GPU_INIT(result, &s.result);
  MG_GPU_INIT(info, &s.info);
  s.problem.n[0] = s.problem.n[1] = N;
  s.problem.face_kind[MG_GPU_YLO] = s.problem.face_kind[MG_GPU_YHI] = MG_GPU_NEUMANN;
  s.options.backend = MG_GPU_BACKEND_CPU;
  s.options.profile = 1;
  mg_gpu_solver *solver;
  mg_gpu_array *u;
  CHECK(mg_gpu_create(&s.problem, &s.options, &solver, &s.error) == MG_GPU_OK);
  CHECK(mg_gpu_array_create(solver, &u, &s.error) == MG_GPU_OK);

  for (int i = 0; i < N * N; i++)
    k[i] = i < N ? 1 : 3; /* the edge row has half a width */
  s.problem.k[0].values = s.problem.k[1].values = k;
  CHECK(mg_gpu_update(solver, &s.problem, &s.error) == MG_GPU_OK);
  int calls = 0, mismatches = 0;
  s.input.face_value[MG_GPU_XLO].constant = 1;
  s.input.callback = count_calls;
  s.input.callback_context = &calls;
  CHECK(mg_gpu_solve(solver, &s.input, mg_gpu_array_values(u), &s.result, &s.error) == MG_GPU_OK);
  CHECK(s.result.status == MG_GPU_CONVERGED && calls == s.result.iterations + 1);
  CHECK(fabs(s.result.flux[MG_GPU_XLO] - (3 - 1.0 / (N - 1))) < 1e-6 && !*s.result.warning);
  CHECK(fabs(mg_gpu_array_values(u)[N * N / 2] - 0.5) < 1e-6);
  CHECK(mg_gpu_precondition(solver, k, z, MG_GPU_HOST, NULL, &s.error) == MG_GPU_OK && z[0] == 1);
  mg_gpu_get_info(solver, &s.info);
  CHECK(s.info.unknowns == N * (N - 2) && s.info.backend == MG_GPU_BACKEND_CPU && !*s.info.note);
  mg_gpu_profile_entry entries[2];
  CHECK(mg_gpu_get_profile(solver, entries, 2) > 2 && entries[1].calls > 0);
  double seconds;
  CHECK(mg_gpu_time_axpy(solver, &seconds, &s.error) == MG_GPU_OK && seconds > 0);
  CHECK(mg_gpu_solve(solver, &s.input, NULL, &s.result, &s.error) == MG_GPU_ERROR_INPUT);
  CHECK(s.result.status == MG_GPU_FAILED);
  mg_gpu_array_destroy(u);
  mg_gpu_destroy(solver);

  CHECK(mg_gpu_verify(MG_GPU_BACKEND_CPU, 0, count_mismatches, &mismatches, &s.error) == MG_GPU_OK);
  CHECK(mismatches == 0 && mg_gpu_host_memory_available() > 0 && *mg_gpu_version());
  CHECK(mg_gpu_probe_device(1000, &s.error) == MG_GPU_ERROR_NO_DEVICE);
  CHECK(strcmp(mg_gpu_status_name(MG_GPU_FAILED), "failed") == 0);
  CHECK(strcmp(mg_gpu_backend_name(MG_GPU_BACKEND_REFERENCE), "reference") == 0);
  CHECK(strcmp(mg_gpu_method_name(MG_GPU_METHOD_RELAX), "relax") == 0);
  CHECK(strcmp(mg_gpu_face_name(MG_GPU_ZHI), "zhi") == 0);
  CHECK(is_intact(s.after_problem) && is_intact(s.after_options) && is_intact(s.after_input));
  CHECK(is_intact(s.after_result) && is_intact(s.after_info) && is_intact(s.after_error));
  return 0;
}
