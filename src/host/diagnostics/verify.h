/* Holds a back end's kernels to the reference's bytes. */
#ifndef MG_HOST_VERIFY_H
#define MG_HOST_VERIFY_H

#include "mg_gpu.h"

#include <stdbool.h>

#ifdef __cplusplus
extern "C" {
#endif

enum { MG_VERIFY_CHECKS = 23 };

/* A grid to try the kernels on. The coefficients and all data are random. */
typedef struct {
  int dim;
  int64_t n[3];
  mg_gpu_centering centering;
  mg_gpu_face_kind kind[3]; /* on both faces of each axis */
  bool varying;             /* k and c fields with insulators, and fixed points unless it floats */
  double stretch;           /* of the cells along x */
} mg_verify_case;

typedef struct {
  int cases[MG_VERIFY_CHECKS], mismatches[MG_VERIFY_CHECKS];
} mg_verify_tally;

const char *mg_verify_check_name(int check);

/* Adds one case to the tally. */
mg_gpu_code mg_verify_grid(const mg_verify_case *grid, const mg_gpu_options *options,
                           mg_verify_tally *tally, mg_gpu_error *error);

#ifdef __cplusplus
}
#endif

#endif
