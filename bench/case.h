/* One benchmark problem, as every solver's program reads it from its arguments:
 *
 *     PROGRAM DIM N dirichlet|neumann|periodic random|sine|checkerboard REPEATS [MORE...]
 *     PROGRAM DIM N driven FILE REPEATS [MORE...]
 *
 * Dirichlet problems are on nodes, and the others on cells. The box is the unit one, unless it
 * comes from a file of media.py, with a medium that is driven from u = 1 to u = 0 along one axis.
 */
#ifndef MG_BENCH_CASE_H
#define MG_BENCH_CASE_H

#include "mg_gpu.h"

#include <stdbool.h>

#ifdef __cplusplus
extern "C" {
#endif

enum { CASE_ARGUMENTS = 6, BATCH_ROUNDS = 9 };

typedef struct {
  int dim, repeats;
  int64_t n, points;
  mg_gpu_face_kind kind;
  int64_t first, unknowns; /* along an axis */
  double h;
  bool is_sine;
  int64_t side[3]; /* n and h again, by axis */
  double spacing[3];
  int driven_axis;      /* or -1 */
  double *f, *u, *k[3]; /* on all points; k may be NULL for 1 */
} bench_case;

/* Exits with a message on bad arguments, like require. */
bench_case read_case(int argc, char **argv, int extra_arguments);
void require(bool holds, const char *message);

/* A Dirichlet case with a random f and a u for each repeat, and one of those. */
bench_case read_batch(int argc, char **argv, int extra_arguments);
bench_case item_of(const bench_case *batch, int index);

mg_gpu_problem problem_of(const bench_case *c);
mg_gpu_input input_of(const bench_case *c);

/* Zeros, on huge pages where the system has them: the same terms for every solver. */
double *allocate_values(int64_t count);

/* anchor u + the sum of link (u - its neighbour) = source. Links are 0 but between unknowns. */
typedef struct {
  bool is_unknown;
  double link[6], anchor, source; /* by face */
  int64_t neighbour[6];
} equation;

equation equation_at(const bench_case *c, int64_t index);

/* The eigenvalue of the 1D operator for the ith coefficient of its transform. */
double eigenvalue(const bench_case *c, int64_t i);

double now(void);

typedef struct {
  double setup_s, solve_s;   /* the best of the repeats */
  double resident_s, axpy_s; /* without transfers, and an axpy over such arrays; or 0 */
  int64_t iterations;
} timing;

/* Prints a JSON object with the timing, and the residual of c->u by a check of its own. */
void report(const bench_case *c, timing t, const char *device);

/* The same for the item with the largest residual. */
void report_batch(const bench_case *batch, timing t, const char *device);

#ifdef __cplusplus
}
#endif

#endif
