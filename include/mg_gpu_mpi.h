/* mg_gpu on MPI. mg_gpu_ranks.h says what each rank passes; after mg_gpu_mpi_create all ranks make
 * the calls of mg_gpu.h together. The library never initialises, finalises or aborts MPI, and calls
 * it only from the caller's thread. Destroy a solver before MPI_Finalize. */
#ifndef MG_GPU_MPI_H
#define MG_GPU_MPI_H

#include "mg_gpu_ranks.h"

#include <mpi.h>

#ifdef __cplusplus
extern "C" {
#endif

/* mg_gpu_propose_box for the calling rank. `ranks_along` may be NULL for the solver's choice. */
MG_GPU_API mg_gpu_code mg_gpu_mpi_propose_box(MPI_Comm comm, const mg_gpu_problem *problem,
                                              const int ranks_along[3], mg_gpu_box *box,
                                              mg_gpu_error *error);

/* The solver works on a duplicate of the communicator. By default a rank takes the GPU of its rank
 * on the node, and halos pass through page-locked memory. With MG_GPU_CUDA_AWARE_MPI=1 in the
 * environment, MPI is given device memory. */
MG_GPU_API mg_gpu_code mg_gpu_mpi_create(MPI_Comm comm, const mg_gpu_box *box,
                                         const mg_gpu_problem *problem,
                                         const mg_gpu_options *options, mg_gpu_solver **solver,
                                         mg_gpu_error *error);

/* Those two on a Fortran communicator, for the module mg_gpu. */
MG_GPU_API mg_gpu_code mg_gpu_mpi_propose_box_f(int comm, const mg_gpu_problem *problem,
                                                const int ranks_along[3], mg_gpu_box *box,
                                                mg_gpu_error *error);
MG_GPU_API mg_gpu_code mg_gpu_mpi_create_f(int comm, const mg_gpu_box *box,
                                           const mg_gpu_problem *problem,
                                           const mg_gpu_options *options, mg_gpu_solver **solver,
                                           mg_gpu_error *error);

/* As mg_gpu_effective. */
MG_GPU_API mg_gpu_code mg_gpu_mpi_effective(MPI_Comm comm, const mg_gpu_box *box,
                                            const mg_gpu_problem *sample,
                                            const mg_gpu_options *options,
                                            const mg_gpu_effective_input *input,
                                            mg_gpu_effective_result *result, mg_gpu_error *error);

#ifdef __cplusplus
}
#endif

#endif
