/* The solver behind the public handle. Only the API and the diagnostics see it whole. */
#ifndef MG_HOST_API_SOLVER_H
#define MG_HOST_API_SOLVER_H

#include "host/api/packing.h"
#include "host/hierarchy/setup.h"
#include "host/method/solution.h"

/* What each conductor at 1 V has given since the latest set-up; see electrostatics.c. */
typedef struct {
  double *charges, tol;
  bool is_known[MG_LABELS];
} mg_responses;

struct mg_gpu_solver {
  mg_hierarchy hierarchy;
  mg_workspace workspace;
  mg_storage *storage;
  mg_queue queue;

  mg_gpu_options options;
  mg_gpu_problem problem;     /* its pointers are stale, but for the grid */
  double *positions[MG_AXES]; /* copies of that */
  mg_buffers buffers;
  mg_responses responses;
  bool may_move_to_gpu; /* it is on the CPU only because its grid is small */
  real *exact;          /* a GPU's copy, allocated on first use */
  real *second_u;       /* likewise, for a preview, a trial, or to spare a guess */
  mg_gpu_ranks ranks;   /* if it was made by mg_gpu_create_shared */
  double setup_s;
  char device_name[sizeof((mg_backend *)0)->name];
  char note[MG_GPU_MESSAGE_SIZE];
  mg_gpu_code gpu_refusal;
  mg_gpu_error refused_switch; /* to aggregation, since the latest set-up */
};

/* Records why the automatic back end fell back to the CPU. */
void mg_note_fallback(mg_gpu_solver *solver, const mg_gpu_error *why_not);

/* Moves a solver that may go to the GPU there, if the caller's arrays are on it. */
mg_gpu_code mg_move_for(mg_gpu_solver *solver, mg_gpu_memory memory, mg_gpu_error *error);

/* The problem as the solver holds it, with its own copies of the arrays. */
mg_gpu_problem mg_held_problem(const mg_gpu_solver *solver);

static inline mg_job mg_job_of(mg_gpu_solver *solver) {
  return (mg_job){&solver->hierarchy, &solver->workspace, &solver->queue};
}

/* Around the work of every API call. Leaving waits for it and reports the back end's failure. */
void mg_enter(mg_gpu_solver *solver);
mg_gpu_code mg_leave(mg_gpu_solver *solver, mg_gpu_error *error);

/* For a call that fails before it has entered. The solver may be NULL. */
mg_gpu_code mg_tell_other_ranks(mg_gpu_solver *solver, mg_gpu_error *error);

/* Both read the caller's structs into this release's, and check them. */
mg_gpu_code mg_read_problem(mg_gpu_problem *ours, const mg_gpu_problem *problem,
                            mg_gpu_error *error);
mg_gpu_code mg_read_options(mg_gpu_options *ours, const mg_gpu_options *options,
                            mg_gpu_error *error);

/* mg_gpu_create_shared. An error that is set already reaches the other ranks. */
mg_gpu_code mg_create_among(const mg_gpu_ranks *ranks, const mg_gpu_box *box,
                            const mg_gpu_problem *problem, const mg_gpu_options *options,
                            mg_gpu_solver **solver, mg_gpu_error *error);

/* Of one double for each of the caller's points. */
size_t mg_box_bytes(const mg_gpu_solver *solver);

/* With ranks and a box, on a shared back end. */
mg_gpu_solver *mg_create_on(mg_gpu_backend kind, const mg_gpu_problem *problem,
                            const mg_gpu_options *options, const mg_gpu_ranks *ranks,
                            const mg_gpu_box *box, mg_gpu_error *error);

#endif
