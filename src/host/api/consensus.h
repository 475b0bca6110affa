/* Checks that all ranks describe the same problem and ask for the same solve, since they would
 * otherwise wait for each other for ever. A rank takes what it knows of a face from those that
 * touch it. These do nothing for one process. */
#ifndef MG_HOST_API_CONSENSUS_H
#define MG_HOST_API_CONSENSUS_H

#include "host/backend/backend.h"

mg_gpu_code mg_concur_on_problem(mg_backend *backend, mg_gpu_problem *problem,
                                 const mg_gpu_options *options, mg_gpu_error *error);

mg_gpu_code mg_concur_on_input(mg_backend *backend, const mg_gpu_problem *problem,
                               mg_gpu_input *input, mg_gpu_error *error);

mg_gpu_code mg_concur_on_study(mg_backend *backend, const mg_gpu_effective_input *input,
                               mg_gpu_error *error);

mg_gpu_code mg_concur_on_conductors(mg_backend *backend, const mg_gpu_conductor *conductors,
                                    int count, mg_gpu_error *error);

#endif
