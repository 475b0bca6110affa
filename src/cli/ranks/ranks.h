/* All that differs between mg_gpu and mg_gpu_mpi. Each program links one of this folder's sources.
 */
#ifndef MG_CLI_RANKS_H
#define MG_CLI_RANKS_H

#include "grid.h"
#include "mg_gpu_ranks.h"

extern const bool uses_mpi;

void begin_ranks(int *argc, char ***argv);
void end_ranks(void);

int own_rank(void);
int rank_count(void);

/* All ranks call these together. A rank that fails calls the first in place of whichever the others
 * come to next, so each of the rest must follow a meeting; see meet_other_ranks. */

/* Gives every rank the exit code and the message of the first whose code is not 0. */
int share_failure(int exit_code, char *message, int size);

void take_largest(double *values, int count);

void take_sums(double *values, int count);

mg_gpu_code find_effective(const mg_gpu_box *box, const mg_gpu_problem *sample,
                           const mg_gpu_options *options, const mg_gpu_effective_input *input,
                           mg_gpu_effective_result *result, mg_gpu_error *error);

mg_gpu_code create_solver(const mg_gpu_box *box, const mg_gpu_problem *problem,
                          const mg_gpu_options *options, mg_gpu_solver **solver,
                          mg_gpu_error *error);

/* Each writes its box of the grid into the file that the first rank names, from byte `start`.
 * Returns whether all could, and leaves the cause in errno if it is known. */
bool write_boxes(const char *path, int64_t start, const grid *g, const double *values);

#endif
