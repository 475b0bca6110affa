/* The pressure projection of an incompressible flow in a closed box, in a time loop: one solver,
 * with each pressure as the next guess. With a GPU, the solver works on device arrays. */
#include <mg_gpu.h>

#include <math.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#ifdef WITH_CUDA
#include <cuda_runtime_api.h>
#endif

enum { N = 128, STEPS = 10 };
static const double h = 1.0 / N, dt = 0.01;

/* A staggered grid: velocities on the cells' faces, and 0 on the walls. */
static double vx[N][N + 1], vy[N + 1][N], source[N][N], pressure[N][N];

static void push_fluid(double time) {
  for (int y = 1; y < N; y++)
    for (int x = 0; x < N; x++)
      vy[y][x] += dt * exp(-100 * (pow((x + 0.5) * h - 0.4 - time, 2) + pow(y * h - 0.3, 2)));
}

/* Sets the source of -laplace(p) = -div(v) / dt, and returns the largest divergence. */
static double find_divergence(void) {
  double largest = 0;
  for (int y = 0; y < N; y++)
    for (int x = 0; x < N; x++) {
      const double divergence = (vx[y][x + 1] - vx[y][x] + vy[y + 1][x] - vy[y][x]) / h;
      source[y][x] = -divergence / dt;
      largest = isnan(divergence) ? INFINITY : fmax(largest, fabs(divergence));
    }
  return largest;
}

static void subtract_gradient(void) {
  for (int i = 1; i < N; i++)
    for (int j = 0; j < N; j++) {
      vx[j][i] -= dt * (pressure[j][i] - pressure[j][i - 1]) / h;
      vy[i][j] -= dt * (pressure[i][j] - pressure[i - 1][j]) / h;
    }
}

static void require(bool holds, const char *message) {
  if (!holds) {
    fprintf(stderr, "%s\n", message);
    exit(1);
  }
}

/* A GPU flow solver would run the steps above as kernels, and need no copies. */
static void copy(void *to, const void *from, bool involves_gpu) {
#ifdef WITH_CUDA
  if (involves_gpu)
    require(cudaMemcpyAsync(to, from, sizeof source, cudaMemcpyDefault, NULL) == cudaSuccess &&
                cudaStreamSynchronize(NULL) == cudaSuccess,
            "a copy failed");
#endif
  if (!involves_gpu)
    memcpy(to, from, sizeof source);
}

int main(void) {
  mg_gpu_problem problem;
  MG_GPU_INIT(problem, &problem);
  problem.n[0] = problem.n[1] = N;
  problem.centering = MG_GPU_CELL;
  for (int face = MG_GPU_XLO; face <= MG_GPU_YHI; face++)
    problem.face_kind[face] = MG_GPU_NEUMANN;

  mg_gpu_error error;
  mg_gpu_solver *solver;
  mg_gpu_array *f, *p; /* in the solver's memory; cudaMalloc would do as well */
  require(!mg_gpu_create(&problem, NULL, &solver, &error), error.message);
  const bool on_gpu = !mg_gpu_use_device(solver, NULL); /* however small the grid */
  require(!mg_gpu_array_create(solver, &f, &error) && !mg_gpu_array_create(solver, &p, &error),
          error.message);
  mg_gpu_info info;
  MG_GPU_INIT(info, &info);
  mg_gpu_get_info(solver, &info);
  printf("solving on %s\n", info.device_name);

  mg_gpu_input input;
  mg_gpu_result result;
  MG_GPU_INIT(input, &input);
  MG_GPU_INIT(result, &result);
  input.f.values = mg_gpu_array_values(f);
  input.memory = on_gpu ? MG_GPU_DEVICE : MG_GPU_HOST;
  for (int step = 0; step < STEPS; step++) {
    push_fluid(step * dt);
    const double before = find_divergence();
    copy(mg_gpu_array_values(f), source, on_gpu);
    require(!mg_gpu_solve(solver, &input, mg_gpu_array_values(p), &result, &error), error.message);
    input.guess.values = mg_gpu_array_values(p);
    copy(pressure, mg_gpu_array_values(p), on_gpu);
    subtract_gradient();
    const double after = find_divergence();
    printf("step %d: %lld iterations, divergence %.1e -> %.1e\n", step,
           (long long)result.iterations, before, after);
    require(after < 1e-6 * before, "the flow is not free of divergence");
  }
  mg_gpu_array_destroy(f);
  mg_gpu_array_destroy(p);
  mg_gpu_destroy(solver);
  return 0;
}
