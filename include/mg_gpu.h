/* mg_gpu: multigrid for -div(k grad u) + c u = f on structured grids, on NVIDIA GPUs and CPUs.
 *
 * Create a solver once, solve many times:
 *
 *     mg_gpu_problem problem;  MG_GPU_INIT(problem, &problem);
 *     problem.n[0] = problem.n[1] = 1025;
 *     mg_gpu_solver *solver;   mg_gpu_error error;
 *     if (mg_gpu_create(&problem, NULL, &solver, &error)) puts(error.message);
 *
 *     mg_gpu_input input;      MG_GPU_INIT(input, &input);
 *     mg_gpu_result result;    MG_GPU_INIT(result, &result);
 *     input.f.values = f;
 *     if (mg_gpu_solve(solver, &input, u, &result, &error)) puts(error.message);
 *     mg_gpu_destroy(solver);
 *
 * Arrays are C-ordered with x last, shape (nz, ny, nx), and hold every point, boundary nodes too.
 * A mg_gpu_layout describes any other array. The library never prints or exits. One solver serves
 * one thread at a time; different solvers are independent. */
#ifndef MG_GPU_H
#define MG_GPU_H

#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

#define MG_GPU_VERSION "0.2.0"

#if defined(__GNUC__)
#define MG_GPU_API __attribute__((visibility("default")))
#else
#define MG_GPU_API
#endif

/* ---- Errors ---- */

typedef enum {
  MG_GPU_OK = 0,
  MG_GPU_ERROR_INPUT,     /* a bad value, or options that cannot work together */
  MG_GPU_ERROR_MEMORY,    /* the message gives the bytes needed and available */
  MG_GPU_ERROR_NO_DEVICE, /* a GPU was demanded and none is usable */
  MG_GPU_ERROR_CUDA,      /* a CUDA or cuBLAS call failed; the solver can only be destroyed */
  MG_GPU_ERROR_RANKS      /* communication failed, with the same consequence */
} mg_gpu_code;

#define MG_GPU_MESSAGE_SIZE 512

/* Filled by every call that takes one. The pointer may be NULL. */
typedef struct {
  mg_gpu_code code;
  char message[MG_GPU_MESSAGE_SIZE];
} mg_gpu_error;

/* ---- The problem ---- */

/* An array where `values` is set, else the same `constant` everywhere. */
typedef struct {
  const double *values;
  double constant;
} mg_gpu_field;

typedef enum { MG_GPU_FLOAT64, MG_GPU_FLOAT32 } mg_gpu_type;

/* How an array lies in memory, if it is not packed doubles, as all zeros say. Its pointer is that
 * of its first point, past any ghost layer, and is cast to the member's type. Nothing between its
 * points is written. */
typedef struct {
  mg_gpu_type type;  /* a mask is always bytes */
  int64_t stride[3]; /* in elements along the grid's x, y, z; all 0 for packed */
} mg_gpu_layout;

/* x is the radius. Cylindrical: (r) or (r, z). Spherical: (r) or (r, polar angle). Polar: (r,
 * angle) or (r, angle, z). The condition on a face at r = 0 or at a pole is ignored. In the first
 * two, fluxes are totals over the full revolution. */
typedef enum {
  MG_GPU_CARTESIAN,
  MG_GPU_CYLINDRICAL,
  MG_GPU_SPHERICAL,
  MG_GPU_POLAR
} mg_gpu_coordinates;

typedef enum { MG_GPU_HOST, MG_GPU_DEVICE } mg_gpu_memory;
typedef enum { MG_GPU_NODE, MG_GPU_CELL } mg_gpu_centering;
typedef enum { MG_GPU_XLO, MG_GPU_XHI, MG_GPU_YLO, MG_GPU_YHI, MG_GPU_ZLO, MG_GPU_ZHI } mg_gpu_face;

typedef enum {
  MG_GPU_DIRICHLET, /* u = g */
  MG_GPU_NEUMANN,   /* k du/dn = g, with n the outward normal */
  MG_GPU_ROBIN,     /* k du/dn + a u = g */
  MG_GPU_PERIODIC,  /* on both faces of an axis */
  /* Space goes on without sources or bodies, with the k and c of the outer layer, and u tends to g,
   * which is one constant for all such faces. Where that is impossible, u stays bounded. */
  MG_GPU_OPEN
} mg_gpu_face_kind;

#define MG_GPU_MOST_CONDUCTORS 254

/* Everything the operator depends on. The solver keeps copies of the arrays. */
typedef struct {
  size_t size;                   /* set by MG_GPU_INIT */
  int dim;                       /* 1, 2 or 3 (2) */
  mg_gpu_centering centering;    /* (node) */
  int64_t n[3];                  /* points along x, y, z */
  double length[3];              /* the box (1) */
  mg_gpu_face_kind face_kind[6]; /* by mg_gpu_face (Dirichlet) */
  double robin_a[6];             /* a >= 0, read on Robin faces */
  mg_gpu_field k[3];             /* k >= 0 along x, y, z (1); the three may share one array */
  mg_gpu_field shift;            /* c >= 0 (0) */
  const uint8_t *fixed;          /* nonzero marks a fixed point (none) */
  mg_gpu_memory memory;          /* where the arrays above live (host) */
  void *stream;                  /* the cudaStream_t that fills them, for device arrays */

  double origin[3]; /* the box's low corner (0) */
  /* Uneven spacing, in place of origin and length, and always in host memory: the n + 1 increasing
   * cell edges, or the n nodes. Periodic nodes have one more, a period after the first. */
  const double *grid[3];
  mg_gpu_coordinates coordinates;
  /* k on the faces across an axis, in place of k[axis]. Along that axis there are n + 1 for cells,
   * and n - 1 for nodes (n if periodic); see mg_gpu_face_count. */
  const double *face_k[3];
  const double *robin_values[6]; /* in place of robin_a, with the shape of face_value */
  /* A level set. Points where it is <= 0 are fixed, and fixed_value holds on its zero contour. */
  const double *surface;
  mg_gpu_layout k_layout[3], shift_layout, fixed_layout, face_k_layout[3], robin_layout[6],
      surface_layout;

  /* In place of k, for a mask or a few phases: one byte a point, which stays one byte. A point's k
   * is label_k[label], or without that table the label itself. */
  const uint8_t *labels;
  const double *label_k;       /* always in host memory */
  int64_t label_count;         /* the table's entries, up to 256 */
  mg_gpu_layout labels_layout; /* only its strides count */

  /* For each point the number of its conductor, from 1 to conductor_count, or 0. Such a point is
   * fixed at the conductor's potential. For curved walls, let `surface` enclose the same points.
   * Conductors must not touch each other, or other fixed points. */
  const uint8_t *conductors;
  int64_t conductor_count;
  const char *const *conductor_names; /* for messages (their numbers) */
  mg_gpu_layout conductors_layout;    /* only its strides count */
} mg_gpu_problem;

/* The entries of face_k and face_flux along their own axis. */
MG_GPU_API int64_t mg_gpu_face_count(const mg_gpu_problem *problem, int axis);

/* ---- The method ---- */

typedef enum {
  MG_GPU_BACKEND_AUTO, /* a usable GPU, unless the grid is small and the arrays are the host's */
  MG_GPU_BACKEND_CUDA,
  MG_GPU_BACKEND_CPU,
  MG_GPU_BACKEND_REFERENCE /* plain serial loops */
} mg_gpu_backend;

typedef enum {
  MG_GPU_METHOD_AUTO,  /* the fastest safe choice, the same on every back end */
  MG_GPU_METHOD_CYCLE, /* plain cycles */
  MG_GPU_METHOD_FMG,   /* full multigrid as the first iteration, then cycles */
  MG_GPU_METHOD_PCG,   /* conjugate gradients preconditioned by a symmetric cycle */
  MG_GPU_METHOD_CG,    /* conjugate gradients preconditioned by one symmetric sweep */
  MG_GPU_METHOD_RELAX  /* the smoother alone */
} mg_gpu_method;

typedef enum { MG_GPU_CYCLE_V, MG_GPU_CYCLE_W, MG_GPU_CYCLE_F } mg_gpu_cycle;
typedef enum { MG_GPU_RED_BLACK, MG_GPU_LEXICOGRAPHIC, MG_GPU_JACOBI } mg_gpu_smoother;
typedef enum { MG_GPU_FULL_WEIGHTING, MG_GPU_INJECTION } mg_gpu_restriction;
typedef enum { MG_GPU_CORRECTION, MG_GPU_FAS } mg_gpu_scheme;

typedef enum {
  MG_GPU_COARSE_AUTO, /* chosen from the coefficients, and changed if that proves slow */
  MG_GPU_REDISCRETIZE,
  MG_GPU_GALERKIN,
  MG_GPU_AGGREGATION /* for methods auto and pcg, on under 2^31 points a rank */
} mg_gpu_coarse_operator;

/* Where a GPU solver applies the coarsest level's LU. The bytes are the same. */
typedef enum {
  MG_GPU_COARSE_SOLVE_AUTO, /* on the device with aggregation, else on the host */
  MG_GPU_COARSE_SOLVE_HOST,
  MG_GPU_COARSE_SOLVE_DEVICE
} mg_gpu_coarse_solve;

/* Of the cycles. u, the residual that is reported and every sum are double either way, and u meets
 * the same tolerance. Mixed falls back to double wherever float would not be safe. */
typedef enum {
  MG_GPU_PRECISION_AUTO,  /* mixed for method auto, else double */
  MG_GPU_PRECISION_MIXED, /* for methods auto and pcg */
  MG_GPU_PRECISION_DOUBLE
} mg_gpu_precision;

#define MG_GPU_DEFAULT (-1)         /* leaves a count or the weight to the solver */
#define MG_GPU_OMEGA_OPTIMAL (-2.0) /* the best SOR weight, for MG_GPU_METHOD_RELAX */

typedef struct {
  size_t size; /* set by MG_GPU_INIT */
  mg_gpu_backend backend;
  int device;  /* CUDA device number (MG_GPU_DEFAULT: the caller's current one) */
  int threads; /* CPU threads (MG_GPU_DEFAULT: as many as OpenMP offers) */
  mg_gpu_method method;
  mg_gpu_cycle cycle;
  int pre, post; /* sweeps before and after the coarse correction (MG_GPU_DEFAULT) */
  mg_gpu_smoother smoother;
  double omega; /* the smoother's weight (MG_GPU_DEFAULT) */
  mg_gpu_restriction restriction;
  mg_gpu_coarse_operator coarse_operator;
  mg_gpu_scheme scheme;
  int levels;   /* at most this many levels (MG_GPU_DEFAULT) */
  int coarsest; /* coarsen until no side has more points than this (MG_GPU_DEFAULT) */
  int reserve;  /* nonzero: hold memory for any coefficients, so that no update can need more */
  int profile;  /* nonzero: time every operation, for mg_gpu_get_profile; slows the solve */
  int unused;   /* was padding, which older programs may not have kept at 0 */
  mg_gpu_coarse_solve coarse_solve;
  mg_gpu_precision precision;
} mg_gpu_options;

/* ---- One solve ---- */

typedef enum { MG_GPU_NORM_L2, MG_GPU_NORM_MAX } mg_gpu_norm;

/* Whose residual tol is relative to: a guess of zero's, or the given guess's. */
typedef enum { MG_GPU_RELATIVE_TO_ZERO, MG_GPU_RELATIVE_TO_GUESS } mg_gpu_tol_reference;

typedef struct {
  int64_t iteration;          /* 0 for the start */
  double residual;            /* relative */
  double error_max, error_l2; /* NaN unless the input has an exact solution */
  double work_units;          /* so far */
} mg_gpu_progress;

/* Called at the start and after every iteration. A nonzero return cancels the solve. */
typedef int (*mg_gpu_callback)(const mg_gpu_progress *progress, void *context);

/* A conductor's charge is the flux out of it. A solve reads one of the two, and writes the other.
 */
typedef struct {
  double potential, charge;
  int64_t floats; /* nonzero: the charge is given */
} mg_gpu_conductor;

/* A solve stops at |r| <= max(tol |b|, atol), where b is the residual of the zero guess. With the
 * automatic method and no atol it also goes on until the estimated error is at most 20 tol times
 * the range of u, and a constant added to u changes neither rule.
 */
typedef struct {
  size_t size;                /* set by MG_GPU_INIT */
  mg_gpu_field f;             /* (0) must not overlap u */
  mg_gpu_field face_value[6]; /* g (0); an array has the grid's shape without the face's axis */
  mg_gpu_field fixed_value;   /* (0) read at the fixed points */
  mg_gpu_field guess;         /* (0) may be u itself */
  const double *exact;        /* a solution to measure the error against at every iteration */
  mg_gpu_memory memory;       /* where the arrays above and u live (host) */
  mg_gpu_norm norm;           /* (root mean square) */
  void *stream;               /* the cudaStream_t that fills them, for device arrays */
  double tol, atol;           /* (1e-8, 0) */
  int64_t max_iterations;     /* (MG_GPU_DEFAULT: 500 for multigrid, 200000 for cg and relax) */
  int64_t iterations;         /* run exactly this many (MG_GPU_DEFAULT: stop at the tolerance) */
  mg_gpu_callback callback;
  void *callback_context;
  mg_gpu_tol_reference tol_reference; /* (zero) */

  double gradient[3];   /* on periodic axes, u = gradient . x + a periodic part (0) */
  double *face_flux[3]; /* gets -k du/dx on the faces across each axis, shaped like face_k (none) */
  mg_gpu_layout u_layout, f_layout, face_value_layout[6], fixed_value_layout, guess_layout,
      exact_layout, face_flux_layout[3];

  /* One for each of the problem's, in host memory (all held at 0). Floating ones take a solve each,
   * once for a set-up and a tolerance, and one more in every call. The callback sees all of those,
   * each from its iteration 0. */
  mg_gpu_conductor *conductors;
} mg_gpu_input;

typedef enum {
  MG_GPU_CONVERGED,      /* the tolerance is met */
  MG_GPU_ROUNDING_FLOOR, /* the residual is down to rounding error, which is above the tolerance */
  MG_GPU_COMPLETED,      /* the exact number of iterations asked for has run */
  MG_GPU_MAX_ITERATIONS, /* not solved, like all that follow */
  MG_GPU_DIVERGED,
  MG_GPU_CANCELLED,
  MG_GPU_FAILED, /* the call returned an error */
  MG_GPU_STALLED /* no further progress, and u is not known to be right */
} mg_gpu_status;

/* What a warning is about. The text has a part for each kind, in this order, with "; " between. */
typedef enum {
  MG_GPU_WARNS_OF_BODIES = 1, /* the grid misses a body or part of one, or an open face's reach */
  MG_GPU_WARNS_OF_NET_SOURCE = 2, /* one was removed from a floating region */
  MG_GPU_WARNS_OF_FLUXES = 4,     /* one has lost its digits */
  MG_GPU_WARNS_OF_SPEED = 8       /* faster levels did not fit in memory */
} mg_gpu_warning_kind;

typedef struct {
  size_t size; /* set by MG_GPU_INIT */
  mg_gpu_status status;
  int64_t iterations;
  double residual;            /* |r| / |b| of the returned u; over the first |r| where b = 0 */
  double error_max, error_l2; /* NaN unless the input has an exact solution */
  double flux[6];             /* the total of k du/dn on each face: what flows in */
  double fixed_inflow;        /* from the fixed points that feed the domain */
  double fixed_outflow;       /* into the fixed points that drain it */
  double work_units;          /* operator applications, in sweeps over the finest grid */
  double solve_s;             /* the whole call, less monitor_s */
  double transfer_s;          /* the part of solve_s spent copying between host and device */
  double monitor_s;           /* spent in the callback and on measuring the error */
  char message[MG_GPU_MESSAGE_SIZE]; /* explains the status, or notes points that are cut off */
  char warning[MG_GPU_MESSAGE_SIZE]; /* see mg_gpu_warning_kind */
  double error_estimate; /* of max|error| / (max u - min u); NaN unless the solve stops on it */
  double flux_imbalance; /* the sum of all fluxes and sources, over the largest of them */
  int64_t warning_kinds; /* the sum of the warning's kinds */
} mg_gpu_result;

/* What a solver chose. The strings last as long as the solver. */
typedef struct {
  size_t size; /* set by MG_GPU_INIT */
  mg_gpu_backend backend;
  int device; /* of the CUDA back end */
  mg_gpu_method method;
  int pre, post, levels;
  mg_gpu_coarse_operator coarse_operator;
  double omega;
  int64_t unknowns;
  int64_t floating_regions; /* those of more than one point */
  size_t bytes;             /* held in the back end's memory */
  double setup_s;           /* of the latest create or update */
  const char *device_name;
  const char *note;           /* why the automatic back end is not the GPU, or empty */
  size_t scratch_bytes;       /* host memory that the latest set-up took besides, and gave back */
  mg_gpu_precision precision; /* mixed or double */
  /* Not MG_GPU_OK if the automatic back end wanted a GPU that is there, and could not use it. The
   * note has the cause. */
  mg_gpu_code gpu_refusal;
} mg_gpu_info;

/* Sets a struct to its defaults: MG_GPU_INIT(options, &my_options). Structs grow at their end from
 * release to release, and the size recorded here tells the library which fields the caller has. */
#define MG_GPU_INIT(kind, pointer) mg_gpu_##kind##_init((pointer), sizeof(mg_gpu_##kind))
MG_GPU_API void mg_gpu_problem_init(mg_gpu_problem *problem, size_t size);
MG_GPU_API void mg_gpu_options_init(mg_gpu_options *options, size_t size);
MG_GPU_API void mg_gpu_input_init(mg_gpu_input *input, size_t size);
MG_GPU_API void mg_gpu_result_init(mg_gpu_result *result, size_t size);
MG_GPU_API void mg_gpu_info_init(mg_gpu_info *info, size_t size);

typedef struct mg_gpu_solver mg_gpu_solver;

/* Builds the hierarchy. `options` may be NULL. On failure *solver is NULL and nothing is held. */
MG_GPU_API mg_gpu_code mg_gpu_create(const mg_gpu_problem *problem, const mg_gpu_options *options,
                                     mg_gpu_solver **solver, mg_gpu_error *error);

/* Takes new coefficients, fixed points or faces for the same grid and the same open faces, and then
 * gives the bytes a fresh solver would. Memory is reused; it grows only if the new problem needs
 * more than any before it, or for a second set of aggregation levels (see mg_gpu_options.reserve).
 * A refused problem leaves the solver as it was. */
MG_GPU_API mg_gpu_code mg_gpu_update(mg_gpu_solver *solver, const mg_gpu_problem *problem,
                                     mg_gpu_error *error);

/* Solves into u, which is complete on return, on the device too. MG_GPU_OK means that the
 * iteration ran: result->status says whether it converged. Refused input leaves u untouched.
 * With a float32 u, the result describes the double iterate before it is rounded.
 *
 * A solve allocates in these cases, each once: the first with an exact solution, a layout or face
 * fluxes, the first that has u for its guess with varying coefficients, a move to the GPU (see
 * mg_gpu_use_device), and, without options.reserve, when Galerkin levels that the solver chose
 * itself prove slow, or aggregation stalls in float. It then sets up better levels, keeps them, and
 * starts again. If they do not fit, it warns and goes on with the slow ones. */
MG_GPU_API mg_gpu_code mg_gpu_solve(mg_gpu_solver *solver, const mg_gpu_input *input, void *u,
                                    mg_gpu_result *result, mg_gpu_error *error);

/* Where a batch ran. */
typedef struct {
  size_t size; /* set by MG_GPU_INIT */
  mg_gpu_backend backend;
  mg_gpu_code gpu_refusal;        /* as in mg_gpu_info */
  int64_t solvers;                /* that worked side by side */
  double setup_s;                 /* of the first problem */
  char note[MG_GPU_MESSAGE_SIZE]; /* as in mg_gpu_info */
} mg_gpu_batch_info;

MG_GPU_API void mg_gpu_batch_info_init(mg_gpu_batch_info *info, size_t size);

/* Solves `count` problems on one grid: inputs[i] goes into u[i] and results[i], with the bytes that
 * a new solver would give. There is one problem for all, or one for each. On the CPU small grids
 * run one to a thread, so callbacks may be called on several at once; if one cancels, the solves
 * that have not begun are cancelled too. Otherwise one solver, with its memory, serves the whole
 * batch. An error names the first solve that it befell; later ones may be left out, as
 * MG_GPU_FAILED. `options` and `info` may be NULL. */
MG_GPU_API mg_gpu_code mg_gpu_solve_many(const mg_gpu_problem *problems, int64_t problem_count,
                                         const mg_gpu_options *options, const mg_gpu_input *inputs,
                                         void *const *u, mg_gpu_result *results, int64_t count,
                                         mg_gpu_batch_info *info, mg_gpu_error *error);

/* The conductors' capacitances, by one solve each. Both matrices are symmetric, in host memory, and
 * may be NULL. Charges are the Maxwell matrix times the potentials. The mutual one has the
 * capacitance between two conductors, and on its diagonal that to ground, which is all else that
 * holds a value. Of the input, which may be NULL, only tol, max_iterations and the callback count.
 * The result is that of the solve that took longest; if one is not solved, the matrices are NaN. */
MG_GPU_API mg_gpu_code mg_gpu_capacitance(mg_gpu_solver *solver, const mg_gpu_input *input,
                                          double *maxwell, double *mutual, mg_gpu_result *result,
                                          mg_gpu_error *error);

/* z = M r, where M is one symmetric cycle from zero: an approximate inverse for a Krylov method of
 * the caller's own. M is linear, in double, and the identity on Dirichlet nodes and fixed points.
 * It belongs to the symmetric matrix, whose rows for nodes on Neumann and Robin faces are halved
 * for each face. In general each row is multiplied by its volume over the mean one. The first call
 * sets up aggregation levels anew in double, which the solver then keeps to. */
MG_GPU_API mg_gpu_code mg_gpu_precondition(mg_gpu_solver *solver, const double *r, double *z,
                                           mg_gpu_memory memory, void *stream, mg_gpu_error *error);

/* y = A x, where A is the symmetric matrix that mg_gpu_precondition belongs to: the identity on
 * Dirichlet nodes and fixed points, whose values reach no other row. Open faces are refused, since
 * their matrix is dense. */
MG_GPU_API mg_gpu_code mg_gpu_apply(mg_gpu_solver *solver, const double *x, double *y,
                                    mg_gpu_memory memory, void *stream, mg_gpu_error *error);

/* With the automatic back end a small grid starts on the CPU, and moves to the GPU, which
 * allocates, in the first call that has device arrays. This moves it now, and fails if the solver
 * is not on a GPU afterwards. */
MG_GPU_API mg_gpu_code mg_gpu_use_device(mg_gpu_solver *solver, mg_gpu_error *error);

MG_GPU_API void mg_gpu_get_info(const mg_gpu_solver *solver, mg_gpu_info *info);

/* Accepts NULL. */
MG_GPU_API void mg_gpu_destroy(mg_gpu_solver *solver);

/* ---- The effective conductivity of a sample ---- */

typedef struct {
  int axis;                  /* along which the sample is now driven */
  int axes_done, axis_count; /* of those that need a solve */
  int is_finished;           /* this axis is, and the input's u and face_flux hold its fields */
  int64_t iteration;
  double residual;
  double seconds_left; /* for all axes; NaN until it can be guessed */
} mg_gpu_effective_progress;

/* A nonzero return cancels. */
typedef int (*mg_gpu_effective_callback)(const mg_gpu_effective_progress *progress, void *context);

typedef struct {
  size_t size; /* set by MG_GPU_INIT */
  int axes;    /* the sum of 1 for x, 2 for y and 4 for z (0: all) */
  /* Nonzero: all faces are periodic, and u has a mean gradient of 1 along the axis. Otherwise it is
   * 1 on the axis's low face and 0 on its high one, and the other faces are sealed. */
  int periodic;
  double tol;             /* (1e-8) */
  int64_t max_iterations; /* for each axis (MG_GPU_DEFAULT) */
  mg_gpu_effective_callback callback;
  void *callback_context;
  /* Packed host arrays, which each axis overwrites (none). With any of them, even an axis with no
   * way across is solved. */
  double *u, *face_flux[3];
} mg_gpu_effective_input;

/* Arrays are by axis. What depends on an axis that was not asked for is NaN. */
typedef struct {
  size_t size;          /* set by MG_GPU_INIT */
  mg_gpu_status status; /* the worst of the axes' */
  mg_gpu_backend backend;
  double k_eff[3];      /* 0 with no way across */
  double tortuosity[3]; /* the factor mean_k / k_eff; NaN with no way across */
  double tensor[3][3];  /* if periodic: the mean of k du/dx[i] for a gradient along j */
  double mean_k;
  double porosity;              /* the share of cells with k > 0 */
  double connected_porosity[3]; /* the share that lies on a way across, with its dead ends */
  int64_t percolates[3], iterations[3];
  double setup_s, solve_s;
  size_t bytes; /* the most that the solver held */
  char message[MG_GPU_MESSAGE_SIZE], warning[MG_GPU_MESSAGE_SIZE]; /* as in mg_gpu_result */
  int64_t warning_kinds;
  char device_name[MG_GPU_MESSAGE_SIZE], note[MG_GPU_MESSAGE_SIZE]; /* as in mg_gpu_info */
} mg_gpu_effective_result;

MG_GPU_API void mg_gpu_effective_input_init(mg_gpu_effective_input *input, size_t size);
MG_GPU_API void mg_gpu_effective_result_init(mg_gpu_effective_result *result, size_t size);

/* The sample is a problem with n, length, and labels or one k for all axes. Its points are taken as
 * cells, and its faces are not read. `options` and `input` may be NULL. */
MG_GPU_API mg_gpu_code mg_gpu_effective(const mg_gpu_problem *sample, const mg_gpu_options *options,
                                        const mg_gpu_effective_input *input,
                                        mg_gpu_effective_result *result, mg_gpu_error *error);

/* ---- Names, as the command line and JSON spell them ---- */

MG_GPU_API const char *mg_gpu_version(void);
MG_GPU_API const char *mg_gpu_status_name(mg_gpu_status status);
MG_GPU_API const char *mg_gpu_backend_name(mg_gpu_backend backend);
MG_GPU_API const char *mg_gpu_method_name(mg_gpu_method method);
MG_GPU_API const char *mg_gpu_coarse_operator_name(mg_gpu_coarse_operator coarse_operator);
MG_GPU_API const char *mg_gpu_face_name(mg_gpu_face face);

/* ---- The machine ---- */

/* MG_GPU_OK if the GPU is usable; otherwise the error says why not. */
MG_GPU_API mg_gpu_code mg_gpu_probe_device(int device, mg_gpu_error *error);

/* Bytes of host memory that this process can still take. */
MG_GPU_API size_t mg_gpu_host_memory_available(void);

/* An array of one double per grid point in the memory of a solver's back end, for callers who do
 * not link CUDA themselves. It may outlive the solver; release it with mg_gpu_array_destroy. */
typedef struct mg_gpu_array mg_gpu_array;
MG_GPU_API mg_gpu_code mg_gpu_array_create(const mg_gpu_solver *solver, mg_gpu_array **array,
                                           mg_gpu_error *error);
/* The same in host memory, page-locked if the solver is on a GPU, so that it crosses the bus with
 * no copy on the host. Pass it as MG_GPU_HOST. */
MG_GPU_API mg_gpu_code mg_gpu_array_create_pinned(const mg_gpu_solver *solver, mg_gpu_array **array,
                                                  mg_gpu_error *error);
/* As mg_gpu_array_create, of any size. */
MG_GPU_API mg_gpu_code mg_gpu_array_create_sized(const mg_gpu_solver *solver, size_t bytes,
                                                 mg_gpu_array **array, mg_gpu_error *error);
MG_GPU_API double *mg_gpu_array_values(const mg_gpu_array *array);
MG_GPU_API void mg_gpu_array_destroy(mg_gpu_array *array);

/* ---- Diagnostics ---- */

typedef struct {
  int level; /* 0 is the finest */
  const char *operation;
  int64_t calls;
  double seconds;
  double bytes; /* the least memory traffic that those calls need */
} mg_gpu_profile_entry;

/* Copies up to `capacity` entries of the latest solve's profile, and returns how many exist. */
MG_GPU_API size_t mg_gpu_get_profile(const mg_gpu_solver *solver, mg_gpu_profile_entry *entries,
                                     size_t capacity);

/* Times y += a x over the finest grid on the solver's back end: the best of several runs. */
MG_GPU_API mg_gpu_code mg_gpu_time_axpy(mg_gpu_solver *solver, double *seconds,
                                        mg_gpu_error *error);

typedef void (*mg_gpu_verify_callback)(const char *kernel, int cases, int mismatches,
                                       void *context);

/* Runs every kernel of a back end against the reference on random data, and reports each. */
MG_GPU_API mg_gpu_code mg_gpu_verify(mg_gpu_backend backend, int device,
                                     mg_gpu_verify_callback report, void *context,
                                     mg_gpu_error *error);

#ifdef __cplusplus
}
#endif

#endif
