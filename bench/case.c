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

static void read_medium(bench_case *c, const char *path) {
  struct {
    double side[3], length[3], driven_axis, has_kz;
  } head;
  FILE *file = fopen(path, "rb");
  require(file && fread(&head, sizeof head, 1, file) == 1, "the medium cannot be read");
  c->driven_axis = (int)head.driven_axis;
  c->points = 1;
  for (int axis = 0; axis < 3; axis++) {
    c->points *= c->side[axis] = (int64_t)head.side[axis];
    c->spacing[axis] = head.length[axis] / head.side[axis];
  }
  c->k[0] = c->k[1] = allocate_values(c->points);
  c->k[2] = head.has_kz > 0 ? allocate_values(c->points) : c->k[0];
  const size_t count = (size_t)c->points;
  require(fread(c->k[0], sizeof(double), count, file) == count &&
              (c->k[2] == c->k[0] || fread(c->k[2], sizeof(double), count, file) == count),
          "the medium is cut short");
  fclose(file);
}

static void fill_box(bench_case *c, const char *source) {
  c->points = 1;
  for (int axis = 0; axis < 3; axis++) {
    c->points *= c->side[axis] = axis < c->dim ? c->n : 1;
    c->spacing[axis] = c->h;
  }
  c->is_sine = strcmp(source, "sine") == 0;
  c->f = allocate_values(c->points);
  fill_source(c);
  if (strcmp(source, "checkerboard") == 0) {
    double *k = c->k[0] = c->k[1] = c->k[2] = allocate_values(c->points);
    for (int64_t i = 0; i < c->points; i++)
      k[i] = (i % c->n * 8 / c->n + i / c->n % c->n * 8 / c->n) % 2 ? 1e4 : 1;
  }
}

bench_case read_case(int argc, char **argv, int extra_arguments) {
  require(argc == CASE_ARGUMENTS + extra_arguments,
          "bad arguments: see bench/case.h, or use scripts/bench");
  bench_case c = {.dim = (int)strtol(argv[1], NULL, 10),
                  .n = strtoll(argv[2], NULL, 10),
                  .repeats = (int)strtol(argv[5], NULL, 10),
                  .driven_axis = -1};
  require((c.dim == 2 || c.dim == 3) && c.n >= 3 && c.n < 1 << 20 && c.repeats > 0,
          "bad size or repeats");
  c.kind = strcmp(argv[3], "dirichlet") == 0  ? MG_GPU_DIRICHLET
           : strcmp(argv[3], "periodic") == 0 ? MG_GPU_PERIODIC
                                              : MG_GPU_NEUMANN;
  c.first = c.kind == MG_GPU_DIRICHLET;
  c.unknowns = c.n - 2 * c.first;
  c.h = 1 / (double)(c.n - c.first);
  if (strcmp(argv[3], "driven") == 0)
    read_medium(&c, argv[4]);
  else
    fill_box(&c, argv[4]);
  c.u = allocate_values(c.points);
  return c;
}

/* Every item is aligned alike, as FFTW needs. */
static int64_t item_pitch(const bench_case *c) {
  return (c->points + 7) / 8 * 8;
}

bench_case read_batch(int argc, char **argv, int extra_arguments) {
  bench_case c = read_case(argc, argv, extra_arguments), all = c;
  require(c.kind == MG_GPU_DIRICHLET && !c.is_sine && !c.k[0], "a batch is Dirichlet and random");
  all.points = item_pitch(&c) * c.repeats;
  c.f = all.f = allocate_values(all.points);
  c.u = allocate_values(all.points);
  fill_source(&all);
  return c;
}

bench_case item_of(const bench_case *batch, int index) {
  bench_case item = *batch;
  item.f += index * item_pitch(batch);
  item.u += index * item_pitch(batch);
  return item;
}

mg_gpu_problem problem_of(const bench_case *c) {
  mg_gpu_problem problem;
  MG_GPU_INIT(problem, &problem);
  problem.dim = c->dim;
  problem.centering = c->kind == MG_GPU_DIRICHLET ? MG_GPU_NODE : MG_GPU_CELL;
  for (int axis = 0; axis < c->dim; axis++) {
    problem.n[axis] = c->side[axis];
    problem.length[axis] = c->driven_axis < 0 ? 1 : c->spacing[axis] * (double)c->side[axis];
    problem.face_kind[2 * axis] = problem.face_kind[2 * axis + 1] =
        axis == c->driven_axis ? MG_GPU_DIRICHLET : c->kind;
    problem.k[axis].values = c->k[axis];
  }
  return problem;
}

mg_gpu_input input_of(const bench_case *c) {
  mg_gpu_input input;
  MG_GPU_INIT(input, &input);
  input.f.values = c->f;
  if (c->driven_axis >= 0)
    input.face_value[2 * c->driven_axis].constant = 1;
  return input;
}

equation equation_at(const bench_case *c, int64_t index) {
  equation e = {.is_unknown = true, .source = c->f ? c->f[index] : 0};
  int64_t stride = 1;
  for (int axis = 0; axis < c->dim; stride *= c->side[axis++])
    for (int high = 0; high < 2; high++) {
      const int64_t n = c->side[axis], at = index / stride % n, from_face = high ? n - 1 - at : at;
      const int64_t other = index + (high ? stride : -stride) * (from_face == 0 ? 1 - n : 1);
      const double *k = c->k[axis], scale = 1 / (c->spacing[axis] * c->spacing[axis]);
      const double link = (k ? 2 / (1 / k[index] + 1 / k[other]) : 1) * scale;
      e.neighbour[2 * axis + high] = other;
      e.is_unknown &= from_face >= c->first;
      if (from_face == 0 && k && axis == c->driven_axis) {
        e.anchor += 2 * k[index] * scale;
        e.source += high ? 0 : 2 * k[index] * scale;
      } else if (from_face == 1 && c->first) {
        e.anchor += link;
      } else if (from_face > 0 || c->kind == MG_GPU_PERIODIC) {
        e.link[2 * axis + high] = link;
      }
    }
  return e;
}

double eigenvalue(const bench_case *c, int64_t i) {
  const double angle = M_PI * c->h * (double)(c->kind == MG_GPU_PERIODIC ? 2 * i : i + c->first);
  return pow(2 * sin(angle / 2) / c->h, 2);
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

static double relative_residual(const bench_case *c, double *largest_error) {
  double r_squared = 0, f_squared = 0, error = 0;
#pragma omp parallel for reduction(+ : r_squared, f_squared) reduction(max : error)
  for (int64_t i = 0; i < c->points; i++) {
    const equation e = equation_at(c, i);
    double r = e.source - e.anchor * c->u[i];
    for (int face = 0; face < 2 * c->dim; face++)
      r += e.link[face] * (c->u[e.neighbour[face]] - c->u[i]);
    r_squared += e.is_unknown ? r * r : 0;
    f_squared += e.is_unknown ? e.source * e.source : 0;
    if (c->is_sine)
      error = isnan(c->u[i]) ? INFINITY : fmax(error, fabs(c->u[i] - sine_at(c, i)));
  }

  require(isfinite(r_squared), "the answer is not finite");
  *largest_error = error;
  return sqrt(r_squared / f_squared);
}

void report(const bench_case *c, timing t, const char *device) {
  double error = 0;
  const double residual = relative_residual(c, &error);
  printf("{\"device\": \"%s\", \"setup_s\": %g, \"solve_s\": %g, "
         "\"resident_s\": %g, \"axpy_s\": %g, \"iterations\": %lld, \"residual\": %g, "
         "\"error_max\": %g, \"peak_mib\": %g}\n",
         device, t.setup_s, t.solve_s, t.resident_s, t.axpy_s, (long long)t.iterations, residual,
         error, peak_mib());
}

void report_batch(const bench_case *batch, timing t, const char *device) {
  bench_case worst = *batch;
  double largest = 0, error = 0;
  for (int i = 0; i < batch->repeats; i++) {
    const bench_case item = item_of(batch, i);
    const double residual = relative_residual(&item, &error);
    worst = residual > largest ? item : worst;
    largest = fmax(largest, residual);
  }
  report(&worst, t, device);
}
