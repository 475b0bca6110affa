/* The pressure projection of a flow with a heavy drop in it, in a time loop. The arrays are those
 * of a typical flow code: float, with a ghost layer, and with 1 / density on the faces. The solver
 * uses them where they lie, on the GPU if there is one, and its face fluxes correct the velocity.
 */
#include <mg_gpu.h>

#include <math.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>

#ifdef WITH_CUDA
#include <cuda_runtime_api.h>
#endif

/* Rows have room for the N + 1 faces and a ghost at each end. */
enum { N = 96, ROW = N + 3, FIRST = ROW + 1, STEPS = 5 };
static const double h = 1.0 / N;
static const float ghost = -777;
static const mg_gpu_layout ghosted = {MG_GPU_FLOAT32, {1, ROW}};
static const int next_along[2] = {1, ROW};

typedef float field[ROW * ROW];
typedef struct {
  field velocity[2], lightness[2], flux[2], source, pressure;
} flow;

static int at(int x, int y) {
  return FIRST + x + ROW * y;
}

static void require(bool holds, const char *message) {
  if (!holds) {
    fprintf(stderr, "%s\n", message);
    exit(1);
  }
}

static void start(flow *f) {
  for (int i = 0; i < ROW * ROW; i++)
    f->pressure[i] = f->flux[0][i] = f->flux[1][i] = ghost;
  for (int axis = 0; axis < 2; axis++)
    for (int y = 0; y < N + axis; y++)
      for (int x = 0; x < N + !axis; x++) {
        const double radius = hypot((x + 0.5 * axis) * h - 0.5, (y + 0.5 * !axis) * h - 0.6);
        f->lightness[axis][at(x, y)] = radius < 0.15 ? 1e-3F : 1;
      }
}

static void let_the_drop_fall(flow *f) {
  for (int y = 1; y < N; y++)
    for (int x = 0; x < N; x++)
      f->velocity[1][at(x, y)] -= 0.01F * (1 - f->lightness[1][at(x, y)]);
}

/* Sets the source of -div(grad p / density) = -div(v), and returns the largest divergence. */
static double find_divergence(flow *f) {
  double largest = 0;
  for (int y = 0; y < N; y++)
    for (int x = 0; x < N; x++) {
      double divergence = 0;
      for (int axis = 0, i = at(x, y); axis < 2; axis++)
        divergence += ((double)f->velocity[axis][i + next_along[axis]] - f->velocity[axis][i]) / h;
      f->source[at(x, y)] = (float)-divergence;
      largest = isnan(divergence) ? INFINITY : fmax(largest, fabs(divergence));
    }
  return largest;
}

static void add_fluxes(flow *f) {
  for (int axis = 0; axis < 2; axis++)
    for (int y = 0; y < N + axis; y++)
      for (int x = 0; x < N + !axis; x++)
        f->velocity[axis][at(x, y)] += f->flux[axis][at(x, y)];
}

static int count_ghosts(const field values) {
  int count = 0;
  for (int i = 0; i < ROW * ROW; i++)
    count += values[i] == ghost;
  return count;
}

/* A GPU flow solver would run the steps above as kernels, and need no copies. */
static void mirror(flow *to, const flow *from) {
#ifdef WITH_CUDA
  require(to == from ||
              (cudaMemcpyAsync(to, from, sizeof *to, cudaMemcpyDefault, NULL) == cudaSuccess &&
               cudaStreamSynchronize(NULL) == cudaSuccess),
          "a copy failed");
#else
  require(to == from, "this example was built without CUDA");
#endif
}

static flow *on_the_gpu_if_any(flow *host) {
  void *memory = host;
#ifdef WITH_CUDA
  require(mg_gpu_probe_device(MG_GPU_DEFAULT, NULL) ||
              cudaMalloc(&memory, sizeof *host) == cudaSuccess,
          "the GPU has no room");
#endif
  mirror(memory, host);
  return memory;
}

int main(void) {
  static flow host;
  start(&host);
  flow *shared = on_the_gpu_if_any(&host);

  mg_gpu_problem problem;
  mg_gpu_input input;
  MG_GPU_INIT(problem, &problem);
  MG_GPU_INIT(input, &input);
  problem.centering = MG_GPU_CELL;
  problem.memory = input.memory = shared == &host ? MG_GPU_HOST : MG_GPU_DEVICE;
  for (int axis = 0; axis < 2; axis++) {
    problem.n[axis] = N;
    problem.face_kind[2 * axis] = problem.face_kind[2 * axis + 1] = MG_GPU_NEUMANN;
    problem.face_k[axis] = (const void *)&shared->lightness[axis][FIRST];
    input.face_flux[axis] = (void *)&shared->flux[axis][FIRST];
    problem.face_k_layout[axis] = input.face_flux_layout[axis] = ghosted;
  }
  input.f.values = (const void *)&shared->source[FIRST];
  input.f_layout = input.u_layout = input.guess_layout = ghosted;

  mg_gpu_error error;
  mg_gpu_solver *solver;
  mg_gpu_result result;
  MG_GPU_INIT(result, &result);
  require(!mg_gpu_create(&problem, NULL, &solver, &error), error.message);
  for (int step = 0; step < STEPS; step++) {
    let_the_drop_fall(&host);
    const double before = find_divergence(&host);
    mirror(shared, &host);
    require(!mg_gpu_solve(solver, &input, &shared->pressure[FIRST], &result, &error),
            error.message);
    input.guess.values = (const void *)&shared->pressure[FIRST];
    mirror(&host, shared);
    add_fluxes(&host);
    const double after = find_divergence(&host);
    printf("step %d: %lld iterations, divergence %.1e -> %.1e\n", step,
           (long long)result.iterations, before, after);
    require(after < 1e-6 * before, "the flow is not free of divergence");
  }
  require(count_ghosts(host.pressure) == ROW * ROW - N * N &&
              count_ghosts(host.flux[0]) == ROW * ROW - N * (N + 1),
          "a ghost was overwritten");
  mg_gpu_destroy(solver);
#ifdef WITH_CUDA
  if (shared != &host)
    cudaFree(shared);
#endif
  return 0;
}
