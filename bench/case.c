#include "case.h"

#include <math.h>
#include <omp.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>

void require(bool holds, const char *message) {
  if (!holds) {
    fprintf(stderr, "%s\n", message);
    exit(1);
  }
}

double now(void) {
  return omp_get_wtime();
}

double *allocate_values(int64_t count) {
  const size_t page = 2 << 20, bytes = ((size_t)count * sizeof(double) / page + 1) * page;
  double *values = aligned_alloc(page, bytes);
  require(values, "out of memory");
  madvise(values, bytes, MADV_HUGEPAGE);
  return memset(values, 0, bytes);
}

static double sine_at(const bench_case *c, int64_t index) {
  double product = 1;
  for (int axis = 0; axis < c->dim; axis++, index /= c->n)
    product *= sin(M_PI * (double)(index % c->n) * c->h);
  return product;
}

static void fill_source(bench_case *c) {
  unsigned short state[3] = {1, 2, 3};
  long double total = 0;
  for (int64_t i = 0; i < c->points; i++)
    total += c->f[i] = c->is_sine ? c->dim * M_PI * M_PI * sine_at(c, i) : erand48(state);
  const double mean = c->kind == MG_GPU_DIRICHLET ? 0 : (double)(total / (long double)c->points);
  for (int64_t i = 0; i < c->points; i++)
    c->f[i] -= mean;
}

bench_case read_case(int argc, char **argv, int extra_arguments) {
  require(argc == CASE_ARGUMENTS + extra_arguments,
          "bad arguments: see bench/case.h, or use scripts/bench");
  bench_case c = {.dim = (int)strtol(argv[1], NULL, 10),
                  .n = strtoll(argv[2], NULL, 10),
                  .repeats = (int)strtol(argv[5], NULL, 10)};
  require((c.dim == 2 || c.dim == 3) && c.n >= 3 && c.n < 1 << 20 && c.repeats > 0,
          "bad size or repeats");
  c.kind = strcmp(argv[3], "neumann") == 0    ? MG_GPU_NEUMANN
           : strcmp(argv[3], "periodic") == 0 ? MG_GPU_PERIODIC
                                              : MG_GPU_DIRICHLET;
  c.first = c.kind == MG_GPU_DIRICHLET;
  c.unknowns = c.n - 2 * c.first;
  c.points = c.n * c.n * (c.dim == 3 ? c.n : 1);
  c.h = 1 / (double)(c.n - c.first);
  c.is_sine = strcmp(argv[4], "sine") == 0;
  c.f = allocate_values(c.points);
  c.u = allocate_values(c.points);
  fill_source(&c);
  if (strcmp(argv[4], "checkerboard") == 0) {
    c.k = allocate_values(c.points);
    for (int64_t i = 0; i < c.points; i++)
      c.k[i] = (i % c.n * 8 / c.n + i / c.n % c.n * 8 / c.n) % 2 ? 1e4 : 1;
  }
  return c;
}

mg_gpu_problem problem_of(const bench_case *c) {
  mg_gpu_problem problem;
  MG_GPU_INIT(problem, &problem);
  problem.dim = c->dim;
  problem.centering = c->kind == MG_GPU_DIRICHLET ? MG_GPU_NODE : MG_GPU_CELL;
  for (int axis = 0; axis < c->dim; axis++) {
    problem.n[axis] = c->n;
    problem.face_kind[2 * axis] = problem.face_kind[2 * axis + 1] = c->kind;
    problem.k[axis].values = c->k;
  }
  return problem;
}

double coupling(const bench_case *c, int64_t index, int64_t distance) {
  return (c->k ? 2 / (1 / c->k[index] + 1 / c->k[index + distance]) : 1) / (c->h * c->h);
}

double eigenvalue(const bench_case *c, int64_t i) {
  const double angle = M_PI * c->h * (double)(c->kind == MG_GPU_PERIODIC ? 2 * i : i + c->first);
  return pow(2 * sin(angle / 2) / c->h, 2);
}

/* False for a Dirichlet node. */
static bool residual_at(const bench_case *c, int64_t i, double *r) {
  *r = c->f[i];
  for (int64_t stride = 1; stride < c->points; stride *= c->n)
    for (int side = -1; side <= 1; side += 2) {
      const bool on_face = i / stride % c->n == (side < 0 ? 0 : c->n - 1);
      if (on_face && c->kind == MG_GPU_DIRICHLET)
        return false;
      const int64_t distance = side * stride * (on_face ? 1 - c->n : 1);
      if (!on_face || c->kind == MG_GPU_PERIODIC)
        *r += coupling(c, i, distance) * (c->u[i + distance] - c->u[i]);
    }
  return true;
}

/* getrusage would count the memory of the process that started this one too. */
static double peak_mib(void) {
  FILE *status = fopen("/proc/self/status", "r");
  require(status, "/proc/self/status cannot be read");
  char line[256];
  double kib = 0;
  while (fgets(line, sizeof line, status))
    if (strncmp(line, "VmHWM:", 6) == 0)
      kib = strtod(line + 6, NULL);
  fclose(status);
  return kib / 1024;
}

void report(const bench_case *c, timing t, const char *device) {
  double r_squared = 0, f_squared = 0, error = 0;
#pragma omp parallel for reduction(+ : r_squared, f_squared) reduction(max : error)
  for (int64_t i = 0; i < c->points; i++) {
    double r;
    if (residual_at(c, i, &r)) {
      r_squared += r * r;
      f_squared += c->f[i] * c->f[i];
    }
    if (c->is_sine)
      error = isnan(c->u[i]) ? INFINITY : fmax(error, fabs(c->u[i] - sine_at(c, i)));
  }

  require(isfinite(r_squared), "the answer is not finite");
  printf("{\"device\": \"%s\", \"setup_s\": %g, \"solve_s\": %g, \"total_s\": %g, "
         "\"resident_s\": %g, \"axpy_s\": %g, \"iterations\": %lld, \"residual\": %g, "
         "\"error_max\": %g, \"peak_mib\": %g}\n",
         device, t.setup_s, t.solve_s, t.total_s, t.resident_s, t.axpy_s, (long long)t.iterations,
         sqrt(r_squared / f_squared), error, peak_mib());
}
